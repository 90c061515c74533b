"""A facility's clock: how far its events have come, and when the wall clock may go on for them.

The state is an array, with these slots. Messages come in bursts: a burst ends with a silence of
`kafka.idle`, or after an hour. A live feed makes a burst of each visit, and a file makes one.
"""

from typing import NamedTuple

import numpy as np

from detectors.arrays import DAY, HOUR, Ints
from detectors.compiled import inlined
from stream.engine.batch import NO_TIME

NO_PERIOD = -(2**40)
NEVER = -NO_TIME

TIME = 0  # how far the facility's events have come
AHEAD = 1  # a time too far on to be believed until more visits agree
MOVED = 2  # when the event that set TIME was received
LONGEST = 3  # step that TIME has made
EARLIEST = 4
VOTES = 5  # visits in a row that agree with AHEAD
USUAL_STEP = 6
FRONTIER = 7  # the first period that is still open
HEARD = 8  # when the last message was received
FIRST_HEARD = 9
PACE = 10  # how long the facility's newest visits take to come; 0 if they come within the grace
BURST = 11  # when this burst began
SILENCE = 12  # how long TIME had stood still by then
BEFORE = 13  # TIME by then
OLDEST = 14  # the earliest of the burst's visits that are newer than that
LAG = 15  # and the longest that any of those took to come
LATE = 16  # whether late visits wait for a look: one of the next three
NONE_WAIT, OFFERED, NOT_OFFERED = range(3)

_VOTES = 10  # that make a step believed, however unlikely


class Timing(NamedTuple):
    """The settings that the clock goes by, in microseconds."""

    period: int
    grace: int
    step: int  # by which one event may move the clock
    idle: int
    future: int  # by which an event may seem to come before it happens
    horizon: int  # a visit that reaches Kafka later than this is history, and says nothing of pace
    remember: int  # for how long a known id is the same visit, whatever its time
    retain: int  # for how long ids are kept
    history: int


def start() -> Ints:
    clock = np.zeros(LATE + 1, np.int64)
    clock[[TIME, AHEAD, MOVED, HEARD, FIRST_HEARD, BURST, BEFORE]] = NO_TIME
    clock[[EARLIEST, OLDEST]], clock[FRONTIER] = NEVER, NO_PERIOD
    return clock


def newest(clock: Ints) -> int:
    """The newest event time that can be believed if nothing more is sent."""
    time, ahead, _, longest = clock[:EARLIEST].tolist()
    believed = time == NO_TIME or ahead - time <= max(7 * DAY, 2 * longest)
    return int(max(time, ahead) if believed else time)


@inlined
def move(clock: Ints, time: int, received: int, timing: Timing) -> None:
    """Let a new visit move the clock, as far as it can be believed."""
    before, ahead = clock[TIME], clock[AHEAD]
    if time < before - timing.grace:
        return
    clock[EARLIEST] = min(clock[EARLIEST], time)
    reach = before + timing.step
    if received != NO_TIME and clock[MOVED] != NO_TIME:
        reach += max(0, received - clock[MOVED])  # real time that has passed excuses a step as long
    now = before
    if time > reach and ahead != NO_TIME and (before != NO_TIME or abs(time - ahead) <= 366 * DAY):
        ahead = min(ahead, time)
        likely = before == NO_TIME or ahead - before <= 12 * clock[USUAL_STEP]
        if likely or clock[VOTES] + 1 >= _VOTES:
            now, reach, ahead = ahead, ahead + timing.step, time
        else:
            clock[AHEAD] = ahead
            clock[VOTES] += 1
            return
    if time <= reach:
        now, clock[AHEAD], clock[VOTES] = max(now, time), NO_TIME, 0
    else:
        clock[AHEAD], clock[VOTES] = time, 1
    if before != NO_TIME:
        clock[LONGEST] = max(clock[LONGEST], now - before)
        usual = clock[USUAL_STEP]
        step = min(now - before, 12 * usual + HOUR)
        clock[USUAL_STEP] = usual + ((step - usual) >> 4) if usual else now - before
    if now > before:
        clock[TIME], clock[MOVED] = now, received


@inlined
def watermark(clock: Ints, time: int, received: int, timing: Timing) -> int:
    """The event time up to which a new visit shows that the facility has sent what it has."""
    reached = min(clock[TIME], time)
    if received == NO_TIME:
        return int(reached)
    if time > clock[BEFORE]:
        clock[OLDEST], clock[LAG] = min(clock[OLDEST], time), max(clock[LAG], received - time)
    # A file or a backlog may be in any order, so what it covers stays open until it has ended.
    return int(reached - (clock[SILENCE] if received - time > timing.grace else 0))


@inlined
def has_paused(clock: Ints, received: int, timing: Timing) -> bool:
    """Whether a message that is received now begins a burst."""
    return bool(received - clock[HEARD] >= timing.idle or received - clock[BURST] >= HOUR)


@inlined
def begin_burst(clock: Ints, received: int, timing: Timing) -> None:
    clock[PACE] = pace(clock, timing)
    clock[SILENCE] = 0 if clock[MOVED] == NO_TIME else max(received - clock[MOVED], 0)
    clock[BURST], clock[BEFORE], clock[OLDEST], clock[LAG] = received, clock[TIME], NEVER, 0


@inlined
def pace(clock: Ints, timing: Timing) -> int:
    """How long the wall clock waits for this facility, beyond the grace."""
    if clock[OLDEST] == NEVER:
        return int(clock[PACE])
    is_history = clock[TIME] - clock[OLDEST] > max(2 * clock[SILENCE], 2 * DAY)
    # Kafka's timestamps say nothing of a feed's pace in the hour when it is first tried out.
    is_trial = clock[HEARD] - clock[FIRST_HEARD] < HOUR
    if clock[LAG] <= timing.grace or is_history or is_trial:
        return 0
    return int(max(clock[LAG], clock[PACE] - clock[PACE] // 50))


@inlined
def deadline(clock: Ints, start: int, end: int, timing: Timing) -> int:
    """When the wall clock may close a period of an idle facility."""
    time = clock[TIME]
    if time < start:
        return NEVER  # a feed that is down has no periods to judge
    is_file = time - clock[OLDEST] >= min(timing.period, DAY) // 2
    has_all = is_file and time >= end - timing.grace and clock[HEARD] >= end
    waits = time < end + timing.grace and not has_all
    return end + timing.grace + (pace(clock, timing) if waits else 0)


@inlined
def look_due(clock: Ints, end: int, timing: Timing) -> int:
    """When late visits get their look, should the open period that ends at `end` not close."""
    return end + timing.grace + pace(clock, timing) if clock[LATE] != NONE_WAIT else NEVER
