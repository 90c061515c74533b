"""Simulated series for the baselines' tests."""

from math import gamma

import numpy as np

from detectors.arrays import DAY, SECOND
from detectors.baselines import Series
from detectors.periods import Calendar

FIRST_DAY = 18_263  # 2020-01-02, a Thursday


def series_of(counts, period=DAY, holidays=None, timezone="UTC", **columns):
    first = FIRST_DAY * DAY // period
    periods = Calendar(timezone, period, holidays).periods(first, first + len(counts))
    return Series(periods, np.asarray(counts, np.float64), **columns)


def series_from(times, days, period=DAY, timezone="UTC"):
    periods = series_of(np.zeros(days * DAY // period), period, timezone=timezone).periods
    times = times[(times >= periods.edges[0]) & (times < periods.edges[-1])]
    return Series(periods, np.diff(times.searchsorted(periods.edges)).astype(float), times=times)


def weibull_times(rate, shape, days, seed=0, tick=SECOND):
    gaps = np.random.default_rng(seed).weibull(shape, int(1.2 * rate * days) + 100)
    times = (FIRST_DAY + gaps.cumsum() / rate / gamma(1 + 1 / shape)) * DAY
    return times.astype(np.int64) // tick * tick


def draw(means, dispersion=1.0, seed=0):
    rng = np.random.default_rng(seed)
    if dispersion == 1:
        return rng.poisson(means).astype(float)
    return rng.negative_binomial(np.asarray(means) / (dispersion - 1), 1 / dispersion).astype(float)


def learn(baseline, series):
    """The laws of a whole series, and what the baseline then says of itself."""
    state = baseline.start(series.periods.length)
    return baseline.advance(state, series, 0), baseline.describe(state)
