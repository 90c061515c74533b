"""The hourly rhythm, which turns clock time into a time in which visits come evenly."""

import numpy as np

from detectors.arrays import HOUR, Floats
from detectors.charts.surge.state import OFFSET, RHYTHM, SEEN, WEEK
from detectors.compiled import allocating, inlined

_PRIOR = 30.0  # visits that it takes to move an estimate halfway from its smoother neighbour
_FADE = 1 - 1 / 26  # each week


@inlined
def hour_of_week(state: Floats, time: float) -> tuple[int, float, float]:
    """A time's hour of the local week, the hours before that week, and the part of the hour."""
    hours = (time + state[OFFSET]) * (1 / HOUR)
    before = np.floor(hours * (1 / WEEK)) * WEEK
    hour = min(max(int(hours - before), 0), WEEK - 1)
    return hour, before, hours - before - hour


@inlined
def even_time(state: Floats, time: float) -> float:
    """The average hours' worth of visits that the rhythm puts before a time."""
    hour, before, part = hour_of_week(state, time)
    low, high = state[np.uint64(RHYTHM + hour)], state[np.uint64(RHYTHM + hour + 1)]
    return float(before + low + part * (high - low))


@allocating
def fit_rhythm(state: Floats) -> None:
    """A factor for the hour times one for the weekday, departed from only on evidence."""
    hours, days, total = np.empty(24), np.empty(7), 0.0
    for hour in range(24):
        hours[hour] = 1.0
    for day in range(7):
        days[day] = 24 / 7
        for hour in range(24):
            seen = state[SEEN + 24 * day + hour]
            hours[hour] += seen
            days[day] += seen
        total += days[day]
    for hour in range(24):
        near = (hours[hour - 1] + hours[hour] + hours[(hour + 1) % 24]) / 3
        share = near * (hours[hour] + _PRIOR) / (near + _PRIOR) / total
        for day in range(7):
            slot, usual = 24 * day + hour, share * days[day]
            state[RHYTHM + 1 + slot] = usual * (state[SEEN + slot] + _PRIOR) / (usual + _PRIOR)
            state[SEEN + slot] *= _FADE
    for slot in range(RHYTHM, RHYTHM + WEEK):
        state[slot + 1] += state[slot]
    scale = WEEK / state[RHYTHM + WEEK]
    for slot in range(RHYTHM, RHYTHM + WEEK + 1):
        state[slot] *= scale
