"""Tells a feed that was down from a facility that had no visits.

A silence is an outage when the facility's usual visits at those times of the week make it too
unlikely. This is kept apart from the baseline, so that it works in the warm-up and with every kind
of baseline.
"""

import math
from typing import Literal

import numpy as np

from detectors.arrays import DAY, Floats, Ints
from detectors.compiled import inner, kernel
from detectors.periods import Periods

WHOLE, MISSING, PARTIAL = 0, 1, 2
QUALITIES: tuple[Literal["missing", "partial"] | None, ...] = (None, "missing", "partial")

_EVIDENCE_NEEDED = math.log(1e6)
_EVIDENCE_AT_EDGE = math.log(1e3)  # for a silence in which a period ends, or an outage goes on
_SIZE = 20.0  # of the negative binomial that gives the chance of a zero: allows for overdispersion
_WEEKS = 6  # remembered for each time of the week
_HOURS = 168

# `state` has these fields, then the usual count and the number of weeks seen for each slot.
_EVIDENCE, _RECENT_SEEN, _RECENT_USUAL, _SLOTS = 0, 1, 2, 3
# `hourly` has the same two rows for each hour of the week, then whether the last period was flawed.
_WAS_DOWN = 2 * _HOURS


class Outages:
    def __init__(self, period: int) -> None:
        self.slots = 7 * DAY // period if period <= DAY else 1
        self.state = np.zeros(_SLOTS + 2 * self.slots)
        self.hourly = np.zeros(_WAS_DOWN + 1)

    def classify(self, periods: Periods, hours: Ints, steps: Ints) -> tuple[Ints, Floats]:
        """The quality of each new period, and the share of it that the feed was up for.

        Periods with the same `steps` close together, and are judged together.
        """
        days = periods.length / DAY
        return _classify(self.state, self.hourly, periods.clock, days, hours, steps)

    def reclassify(self, periods: Periods, visits: Floats) -> tuple[Ints, Floats]:
        """The quality of each period of a whole history, and its usual count.

        What is usual comes from the weeks in which the feed was clearly up, wherever they lie.
        """
        slots = np.round(periods.clock[:-1] * DAY / periods.length).astype(np.int64) % self.slots
        weeks = np.arange(len(visits))[::-1] // self.slots
        totals = np.bincount(weeks, visits)
        ranked = np.sort(totals)
        typical = ranked[ranked.cumsum().searchsorted(ranked.sum() / 4)]
        up = totals[weeks] >= typical / 2
        seen = np.bincount(slots[up], minlength=self.slots)
        usual = np.bincount(slots[up], visits[up], self.slots) / np.maximum(seen, 1)
        scratch = Outages(periods.length)
        scratch.state[:] = np.r_[0, 1, 1, usual, np.minimum(seen, _WEEKS)]
        counts, together = visits.astype(np.int64)[:, None].copy(), np.zeros(len(visits), np.int64)
        quality, _ = scratch.classify(periods, counts, together)
        if self.state[_SLOTS + self.slots :].min() < 2:
            self.state[_RECENT_SEEN:] = scratch.state[_RECENT_SEEN:]
        return quality, usual[slots]


def starts_late(begin: int, end: int, earliest: int, visits: int) -> bool:
    """Whether a feed's first visit comes too far into its period for chance."""
    covered = (end - earliest) / (end - begin)
    return 0 < covered < 0.9 and covered**visits < 1e-3


@kernel
def _classify(
    state: Floats, hourly: Floats, clock: Floats, days: float, hours: Ints, steps: Ints
) -> tuple[Ints, Floats]:
    slots = (len(state) - _SLOTS) // 2
    usual, weeks = state[_SLOTS : _SLOTS + slots], state[_SLOTS + slots :]
    fade = math.exp(-days / 3)
    visits, quality = np.zeros(len(hours), np.int64), np.zeros(len(hours), np.int64)
    coverage = np.zeros(len(hours))
    for i in range(len(hours)):
        coverage[i] = 1.0
        for hour in range(hours.shape[1]):
            visits[i] += hours[i, hour]
    low = False  # whether the period before was below its usual count
    i = 0
    while i < len(visits):
        stop = i + 1
        after_outage = state[_EVIDENCE] >= _EVIDENCE_NEEDED
        # Less is expected when the last few days were low, as at the end of a wave.
        trend = min(1.0, state[_RECENT_SEEN] / max(state[_RECENT_USUAL], 1e-9))
        if visits[i]:
            state[_EVIDENCE] = 0.0
            mean = usual[round(clock[i] / days) % slots]
            low = visits[i] < mean
            coverage[i] = _coverage(hourly, round(clock[i] * 24), hours[i], trend * mean)
            resumes = after_outage and low and (len(hours[i]) == 1 or not _starts_at_once(hours[i]))
            if resumes or coverage[i] < 1:
                quality[i] = PARTIAL
        else:
            while stop < len(visits) and not visits[stop] and steps[stop] == steps[i]:
                stop += 1
            for j in range(i, stop):
                mean = trend * usual[round(clock[j] / days) % slots]
                state[_EVIDENCE] += _SIZE * math.log1p(mean / _SIZE)
            if state[_EVIDENCE] >= _EVIDENCE_NEEDED:
                for j in range(i, stop):
                    quality[j] = MISSING
                if i and low and visits[i - 1] and steps[i - 1] == steps[i]:
                    quality[i - 1] = PARTIAL
        for j in range(i, stop):
            slot = round(clock[j] / days) % slots
            if quality[j] == MISSING:
                usual[slot] *= 0.9  # so that a new closing day is not an outage for ever
            elif quality[j] == WHOLE:
                state[_RECENT_SEEN] = fade * state[_RECENT_SEEN] + visits[j]
                state[_RECENT_USUAL] = fade * state[_RECENT_USUAL] + usual[slot]
                weeks[slot] = min(weeks[slot] + 1, _WEEKS)
                usual[slot] += (visits[j] - usual[slot]) / weeks[slot]
            if quality[j] != MISSING:  # partial ones too, so that new opening hours are learnt
                _learn_hours(hourly, round(clock[j] * 24), hours[j])
            hourly[_WAS_DOWN] = quality[j] != WHOLE
        i = stop
    return quality, coverage


@inner
def _starts_at_once(visits: Ints) -> bool:
    """Whether a period has a visit in its first sixth."""
    found = False
    for hour in range(max(len(visits) // 6, 1)):
        found |= visits[hour] > 0
    return found


@inner
def _coverage(hourly: Floats, first: int, visits: Ints, mean: float) -> float:
    """The share of a period's usual visits that lies outside any silence too long for chance."""
    total = lost = due = known = 0.0
    began = 0
    for hour in range(len(visits)):
        total += hourly[(first + hour) % _HOURS]
    for hour in range(len(visits) + 1):
        if hour < len(visits):
            slot = (first + hour) % _HOURS
            if not visits[hour]:
                due, known = due + hourly[slot], known + hourly[slot] * hourly[_HOURS + slot]
                continue
        if due > 3:
            size = 1 / (1 / _SIZE + 1 / known)
            at_edge = hour == len(visits) or (began == 0 and hourly[_WAS_DOWN] > 0)
            needed = _EVIDENCE_AT_EDGE if at_edge else _EVIDENCE_NEEDED
            lost += due if size * math.log1p(min(mean / total, 1.0) * due / size) >= needed else 0.0
        due, known, began = 0.0, 0.0, hour + 1
    return max(1 - lost / total, 0.05) if lost else 1.0


@inner
def _learn_hours(hourly: Floats, first: int, visits: Ints) -> None:
    for hour in range(len(visits)):
        slot = (first + hour) % _HOURS
        hourly[_HOURS + slot] = min(hourly[_HOURS + slot] + 1, 2 * _WEEKS)
        hourly[slot] += (visits[hour] - hourly[slot]) / hourly[_HOURS + slot]
