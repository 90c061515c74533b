"""The slow part of the expected count: its level, slope and yearly wave, on the log scale.

Each is a dynamic Poisson regression (West, Harrison and Migon 1985), which updates its estimates
and their covariance one period at a time. Several run side by side, from steady to wandering, and
are averaged by how well each has forecast the stream. So a stream is followed only as closely as
its own past demands, and a yearly wave counts only as far as the history supports it.
"""

import math

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inner

YEAR = 365.25
WEEKS = 52  # equal parts of it

# For each candidate: the share of a day's surprise that its level takes up; the likely size of its
# drift in a day (at most), its change in a year and its yearly wave; and its prior chance.
CANDIDATES = np.array(
    [
        (0.003, 0.002, 0.02, 0.02, 0.06),
        (0.003, 0.002, 0.03, 0.18, 0.34),
        (0.015, 0.01, 0.25, 0.10, 0.15),
        (0.015, 0.01, 0.20, 0.45, 0.15),
        (0.06, 0.03, 0.20, 0.15, 0.15),
        (0.13, 0.08, 0.10, 0.10, 0.15),
    ]
)
_GAIN, _DRIFT, _SLOPE, _WAVE, _PRIOR = range(5)
_TERMS = 6  # level, slope, and two yearly harmonics
# A candidate's rows: the covariance of its terms, their estimates, their covariance with the last
# forecast, and a row of single numbers.
_ESTIMATES, _GAINS, _NOTES = range(_TERMS, _TERMS + 3)
_SCORE, _LOG_RATE, _VARIANCE = range(3)
_SEEN, _SIZE = 3, 4  # fading sums over the last periods, in the first candidate's notes
SHAPE = (len(CANDIDATES), _TERMS + 3, _TERMS)
_LEAST_SCORE = -8.0  # so that a candidate can come back when the stream changes its ways


@inner
def _prior_variance(candidate: int, term: int) -> float:
    if term == 1:
        return float(CANDIDATES[candidate, _SLOPE]) ** 2
    return float(CANDIDATES[candidate, _WAVE] * (1.0 if term < 4 else 0.35)) ** 2


@inner
def begin(trend: Floats, rate: float, variance: float) -> None:
    trend[:] = 0.0
    for c in range(len(trend)):
        trend[c, _ESTIMATES, 0] = math.log(rate)
        trend[c, 0, 0] = variance
        for i in range(1, _TERMS):
            trend[c, i, i] = _prior_variance(c, i)


@inner
def copy(source: Floats, target: Floats) -> None:
    for c in range(len(source)):
        for i in range(_TERMS + 3):
            for j in range(_TERMS):
                target[c, i, j] = source[c, i, j]


@inner
def shift(trend: Floats, ratio: float) -> None:
    """Move the level, and let the next periods settle where it lies."""
    for c in range(len(trend)):
        trend[c, _ESTIMATES, 0] += math.log(ratio)
        trend[c, 0, 0] += math.log(ratio) ** 2
    trend[0, _NOTES, _SEEN] *= ratio


@inner
def _terms(clock: float, ahead: float) -> tuple[float, float, float, float, float, float]:
    angle = 2 * math.pi * clock / YEAR
    sin, cos = math.sin(angle), math.cos(angle)
    return 1.0, ahead / YEAR, sin, cos, 2 * sin * cos, cos * cos - sin * sin


_WEEKLY_TERMS = np.array([_terms((week + 0.5) * YEAR / WEEKS, 0.0) for week in range(WEEKS)])


@inner
def _drift(candidate: int, noise: float) -> float:
    """The variance that a day adds to the level. `noise` is that of the log of a day's count."""
    return float(min(CANDIDATES[candidate, _GAIN] ** 2 * noise, CANDIDATES[candidate, _DRIFT] ** 2))


@inner
def forecast(trend: Floats, clock: float, ahead: float, noise: float) -> tuple[float, float]:
    """The rate at a time `ahead` days beyond the last `pass_time`, and its relative variance."""
    x = _terms(clock, ahead)
    total = mean = square = 0.0
    for c in range(len(trend)):
        log_rate, variance = 0.0, ahead * _drift(c, noise)
        for i in range(_TERMS):
            log_rate += x[i] * trend[c, _ESTIMATES, i]
            row = 0.0
            for j in range(_TERMS):
                row += trend[c, i, j] * x[j]
            trend[c, _GAINS, i] = row
            variance += x[i] * row
        log_rate, variance = min(max(log_rate, -100.0), 100.0), max(variance, 1e-12)
        chance = CANDIDATES[c, _PRIOR] * math.exp(trend[c, _NOTES, _SCORE])
        trend[c, _NOTES, _LOG_RATE], trend[c, _NOTES, _VARIANCE] = log_rate, variance
        apart = log_rate - trend[0, _NOTES, _LOG_RATE]
        total += chance
        mean += chance * apart
        square += chance * (variance + apart * apart)
    mean /= total
    return math.exp(trend[0, _NOTES, _LOG_RATE] + mean), min(square / total - mean * mean, 2.0)


@inner
def pass_time(trend: Floats, days: float, noise: float) -> None:
    years = days / YEAR
    for c in range(len(trend)):
        trend[c, _ESTIMATES, 0] += years * trend[c, _ESTIMATES, 1]
        trend[c, _ESTIMATES, 1] *= 1 - years / 4
        for i in range(_TERMS):
            trend[c, 0, i] += years * trend[c, 1, i]
        for i in range(_TERMS):
            trend[c, i, 0] += years * trend[c, i, 1]
        if trend[c, 0, 0] < 1:
            trend[c, 0, 0] += days * _drift(c, noise)
        for i in range(1, _TERMS):
            prior = _prior_variance(c, i)
            if trend[c, i, i] < prior:
                trend[c, i, i] += prior * years * (0.25 if i == 1 else 0.002)


@inner
def learn(trend: Floats, count: float, size: float, days: float) -> None:
    """Learn the period just `forecast`: a Poisson `count` whose mean is `size` times the rate."""
    best, first = -math.inf, trend[0, _NOTES, _LOG_RATE]
    for c in range(len(trend)):
        log_rate, variance = trend[c, _NOTES, _LOG_RATE], trend[c, _NOTES, _VARIANCE]
        mean = size * math.exp(log_rate)
        # The rate has a gamma law, for which the update is exact even at very low counts.
        ratio = (1 + variance * count) / (1 + variance * mean)
        move, shrink = math.log(ratio), count / (1 + variance * count)
        for i in range(_TERMS):
            gain = trend[c, _GAINS, i]
            trend[c, _ESTIMATES, i] += gain * (move / variance)
            for j in range(_TERMS):
                trend[c, i, j] -= gain * trend[c, _GAINS, j] * shrink
        # Laplace's approximation to the log chance of the count, less what all candidates share.
        fit = count * (log_rate - first + move) - mean * ratio + count
        fit += (move - ratio + 1) / variance - 0.5 * math.log1p(variance * count)
        trend[c, _NOTES, _SCORE] = trend[c, _NOTES, _SCORE] * (1 - days / (2 * YEAR)) + fit
        best = max(best, trend[c, _NOTES, _SCORE])
        trend[c, _NOTES, _LOG_RATE] += move
    for c in range(len(trend)):
        trend[c, _NOTES, _SCORE] = max(trend[c, _NOTES, _SCORE] - best, _LEAST_SCORE)


@inner
def recent_bound(
    trend: Floats, count: float, size: float, keep: float, growth: float, dispersion: float
) -> float:
    """Add a period to a short average, and give the highest log rate that is plausible by it.

    `growth` is the factor by which the rate was expected to change since the last period.
    """
    seen = trend[0, _NOTES, _SEEN] = keep * trend[0, _NOTES, _SEEN] + count
    size = trend[0, _NOTES, _SIZE] = keep * trend[0, _NOTES, _SIZE] / growth + size
    error = math.sqrt(dispersion / (1 + keep) / (seen + 1))
    return math.log((seen + 1) / size) + 1.5 * error + 0.02


@inner
def cap(trend: Floats, highest: float) -> None:
    """Lower each level whose log rate, in the period just learnt, is above `highest`."""
    for c in range(len(trend)):
        trend[c, _ESTIMATES, 0] -= max(trend[c, _NOTES, _LOG_RATE] - highest, 0.0)


@inner
def fill_wave(trend: Floats, wave: Floats) -> None:
    """Give the yearly wave in each week of the year."""
    wave[:] = total = 0.0
    for c in range(len(trend)):
        total += CANDIDATES[c, _PRIOR] * math.exp(trend[c, _NOTES, _SCORE])
    for c in range(len(trend)):
        share = CANDIDATES[c, _PRIOR] * math.exp(trend[c, _NOTES, _SCORE]) / total
        for week in range(WEEKS):
            for i in range(2, _TERMS):
                wave[week] += share * trend[c, _ESTIMATES, i] * _WEEKLY_TERMS[week, i]


def summary(trend: Floats) -> tuple[float, float]:
    """The share of a day's surprise that the level takes up, and the yearly wave's height."""
    chances = CANDIDATES[:, _PRIOR] * np.exp(trend[:, _NOTES, _SCORE])
    chances /= chances.sum()
    wave = chances @ trend[:, _ESTIMATES, 2:4]
    return float(chances @ CANDIDATES[:, _GAIN]), float(np.hypot(*wave))
