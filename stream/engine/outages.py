"""Tells a feed that was down from a facility that had no visits.

A run of empty periods is an outage when the facility's usual visits at those times of the week
make it a one in a million chance. This is kept apart from the baseline, so that it works in the
warm-up and with every kind of baseline.
"""

import math
from typing import Literal

import numpy as np

from detectors.arrays import DAY, Floats, Ints
from detectors.compiled import kernel
from detectors.periods import Periods

WHOLE, MISSING, PARTIAL = 0, 1, 2
QUALITIES: tuple[Literal["missing", "partial"] | None, ...] = (None, "missing", "partial")

_EVIDENCE_NEEDED = math.log(1e6)
_SIZE = 20.0  # of the negative binomial that gives the chance of a zero: allows for overdispersion
_WEEKS = 6  # remembered for each time of the week

# The state: these fields, then the usual count and the number of weeks seen for each slot.
_EVIDENCE, _RECENT_SEEN, _RECENT_USUAL, _SLOTS = 0, 1, 2, 3


def start(period: int) -> Floats:
    return np.zeros(_SLOTS + 2 * (7 * DAY // period if period <= DAY else 1))


def classify(state: Floats, periods: Periods, visits: Ints, steps: Ints) -> Ints:
    """The quality of each period. Those that close in one step are judged together."""
    return _classify(state, periods.clock, periods.length / DAY, visits, steps)


def starts_late(begin: int, end: int, earliest: int, visits: int) -> bool:
    """Whether a feed's first visit comes too far into its period for chance."""
    covered = (end - earliest) / (end - begin)
    return 0 < covered < 0.9 and covered**visits < 1e-3


@kernel
def _classify(state: Floats, clock: Floats, days: float, visits: Ints, steps: Ints) -> Ints:
    slots = (len(state) - _SLOTS) // 2
    usual, weeks = state[_SLOTS : _SLOTS + slots], state[_SLOTS + slots :]
    fade = math.exp(-days / 3)
    quality = np.zeros(len(visits), np.int64)
    low = False  # whether the period before was below its usual count
    i = 0
    while i < len(visits):
        stop = i + 1
        after_outage = state[_EVIDENCE] >= _EVIDENCE_NEEDED
        if visits[i]:
            state[_EVIDENCE] = 0.0
            low = visits[i] < usual[round(clock[i] / days) % slots]
            if after_outage and low:
                quality[i] = PARTIAL
        else:
            while stop < len(visits) and not visits[stop] and steps[stop] == steps[i]:
                stop += 1
            # Less is expected when the last few days were low, as at the end of a wave.
            trend = min(1.0, state[_RECENT_SEEN] / max(state[_RECENT_USUAL], 1e-9))
            for j in range(i, stop):
                mean = trend * usual[round(clock[j] / days) % slots]
                state[_EVIDENCE] += _SIZE * math.log1p(mean / _SIZE)
            if state[_EVIDENCE] >= _EVIDENCE_NEEDED:
                quality[i:stop] = MISSING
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
        i = stop
    return quality
