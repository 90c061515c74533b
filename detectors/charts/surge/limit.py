"""The surge chart's design for each period, from the level and the stream's own record."""

import math

from detectors.arrays import DAY, HOUR, Floats
from detectors.charts.surge import state as at
from detectors.charts.surge.rhythm import even_time, fit_rhythm
from detectors.compiled import inlined, inner

MINUTE = HOUR // 60
WARM_UP = 4  # weeks
_RECENT = 200.0  # visits by which the feed's clock is judged
_HIGH = 3.0  # a peak of the sum that is worth learning from
_REAL = 3.0  # a peak this far over the threshold is taken for a real surge, and not learnt
_PRIOR_PEAKS = 15.0  # that the theory is worth
# Real tails grow heavier beyond the peaks that are seen often, so the record's excess over the
# theory is enlarged, and the chart aims under the rate asked for.
_BEND, _AIM = 1.3, 0.7
_FADE = 1 - 1 / 104  # of the record, each week
_OUTAGE = 10.0  # a gap of so many expected visits says nothing of the shape


@inner
def open_period(
    state: Floats,
    start: int,
    end: int,
    offset: float,
    expected: float,
    design: tuple[float, float, float, float],
) -> None:
    """Set the chart up for a period. See `Surge.design`."""
    state[at.OPENED], state[at.CLOSES], state[at.OFFSET] = start, end, offset
    _judge_feed(state)
    # Visits with a default time are in the expected count, but in no hour. They may stop, so their
    # share is believed only slowly, and only so far.
    believed = min(state[at.UNTIMED] + 0.003 * (end - start) / DAY, 0.25)
    state[at.UNTIMED] = min(state[at.HEAPED] / (state[at.VISITS] + 1), believed)
    if math.isnan(state[at.FITTED]):
        state[at.FITTED] = start
    weeks = (start + HOUR - int(state[at.FITTED])) // (7 * DAY)
    if weeks > 0:
        state[at.FITTED] = start
        if state[at.STANDING] != at.COARSE:
            state[at.WEEKS] += weeks
            fit_rhythm(state)
            _fit_shape(state)
    if state[at.STANDING] == at.WARMING and state[at.WEEKS] >= WARM_UP and 0 < expected < 1e15:
        state[at.STANDING] = at.WATCHING
        keep = max(1 - (end - start) / (DAY - HOUR), 0.0)
        hours = even_time(state, end) - even_time(state, start)
        state[at.LEVEL_VISITS] = keep * state[at.LEVEL_VISITS] + expected * (1 - state[at.UNTIMED])
        state[at.LEVEL_HOURS] = keep * state[at.LEVEL_HOURS] + max(hours, 1e-6)
        state[at.LEVEL_BEFORE] = state[at.LEVEL]
        state[at.LEVEL] = state[at.LEVEL_VISITS] / state[at.LEVEL_HOURS]
        _set_limit(state, design)


@inlined
def learn(state: Floats, total: float, gap: float) -> None:
    """Learn from a visit that is too old to be moved by a late one."""
    if gap < _OUTAGE and total <= state[at.THRESHOLD]:
        state[at.GAPS] += 1
        state[at.GAP_SUM] += gap
        state[at.GAP_SQUARES] += gap * gap
        state[at.PEAKS_DUE] += state[at.PEAK_RATE]
    peak = state[at.PEAK]
    if peak > _HIGH and total <= 0 and peak < state[at.THRESHOLD] + _REAL * state[at.TAIL]:
        state[at.PEAKS] += 1
        state[at.PEAK_EXCESS] += peak - _HIGH
    state[at.PEAK] = max(peak, total) if total > 0 else 0.0


@inlined
def _judge_feed(state: Floats) -> None:
    """Find the clock's resolution, and whether the times can be used at all."""
    visits = max(state[at.VISITS], 8.0)
    state[at.RESOLUTION] = 0.0
    for i in range(len(at.GRIDS)):
        if state[at.ON_GRID + i] > 0.7 * visits:
            state[at.RESOLUTION] = at.GRIDS[i] * MINUTE
    state[at.STANDING] = at.DISORDERED if state[at.LATE] > visits / 2 else at.WARMING
    if state[at.RESOLUTION] == at.GRIDS[-1] * MINUTE or state[at.HEAPED] > visits / 2:
        state[at.STANDING] = at.COARSE
    keep = _RECENT / max(state[at.VISITS], _RECENT)
    for slot in range(at.VISITS, at.GAPS):
        state[slot] *= keep


@inlined
def _fit_shape(state: Floats) -> None:
    """The Weibull shape with the gaps' variation, where that is clearly more than chance gives.

    Gaps more regular than chance earn no lower limit: a queue evens out only the shortest.
    """
    gaps, state[at.SHAPE] = state[at.GAPS], 1.0
    # Where several visits share a tick of the clock, the variation is the clock's.
    fine = state[at.LEVEL] * state[at.RESOLUTION] < 0.25 * HOUR
    if fine and gaps >= 30 and state[at.GAP_SUM] > 0:
        variation = gaps * state[at.GAP_SQUARES] / state[at.GAP_SUM] ** 2 - 1
        if variation > 1.03 + 4 / math.sqrt(gaps):
            state[at.SHAPE] = max(variation**-0.543, 0.3)  # the rule of Justus and others
    state[at.UNIT] = math.gamma(1 + 1 / state[at.SHAPE])
    for slot in (at.GAPS, at.GAP_SUM, at.GAP_SQUARES, at.PEAKS, at.PEAKS_DUE, at.PEAK_EXCESS):
        state[slot] *= _FADE


@inlined
def _set_limit(state: Floats, design: tuple[float, float, float, float]) -> None:
    """Peaks over h come at a rate of c exp(-h / tail). In theory c is known and the tail is 1."""
    every, fixed, ratio, least = design
    level = state[at.LEVEL]
    if math.isnan(ratio):
        # About the least rise that six hours can show.
        ratio = max(min(1 + 8 / math.sqrt(6 * level), 6.0), 2.0, least)
    state[at.SPACING] = min(HOUR / (2 * ratio * level), 20.0 * MINUTE)
    reward = state[at.REWARD] = state[at.SHAPE] * math.log(ratio)
    ratio = state[at.RATE_RATIO] = math.exp(reward)
    drift, surge_drift = ratio - 1 - reward, reward - 1 + 1 / ratio
    state[at.PEAK_RATE] = (drift / ratio) ** 2 / surge_drift * math.exp(-_HIGH)
    peaks = state[at.PEAKS] + _PRIOR_PEAKS
    tail = 1 + _BEND * max((state[at.PEAK_EXCESS] - state[at.PEAKS]) / peaks, 0.0)
    # A calm record earns little, as it may come from a level that was too high.
    rate = state[at.PEAK_RATE] * level * max(peaks / (state[at.PEAKS_DUE] + _PRIOR_PEAKS), 0.7)
    # However rare the visits, it takes four.
    threshold = max(_HIGH + tail * math.log(rate * every / _AIM), 2.1 * reward)
    state[at.TAIL], state[at.THRESHOLD] = (tail, threshold) if math.isnan(fixed) else (1.0, fixed)
