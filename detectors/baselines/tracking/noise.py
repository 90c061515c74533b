"""How far counts stray from their forecasts, learnt from the stream's own forecast errors."""

import math
from typing import Any

import numpy as np

from detectors.compiled import inner

NOISE = np.dtype(
    [
        (name, np.float64)
        for name in (
            "periods",  # that the next two are means of
            "excess",  # of the variance over the mean, above Poisson's 1
            "typical",  # the expected count
            "growth",  # log odds that the excess grows in step with the expected count
            "high",  # periods above the _HIGH quantile
            "high_due",  # and how many there should have been
            "smooth",  # an EWMA of the standardised errors
            "runs",  # the periods that the next two are sums over
            "together",  # the square of `smooth`, scaled to the variance of one error
            "apart",  # what that would be if the model's own correlation were all
        )
    ]
)
Noise = Any  # a record of that type

EXTREME = 3.5  # standard normal units
_HIGH, _HIGH_CHANCE = 2.75, 0.003
_LEAST_DISPERSION = 0.4  # counts steadier than this are an artefact that will not last
_LEAST_ERROR = 0.001  # relative, however large the counts
_SMOOTHING = 0.15
_MEMORY = 500  # days
_LONGER = 1.6  # the excess variance of a long sum, over that of the EWMA


@inner
def begin(noise: Noise, dispersion: float, typical: float) -> None:
    noise.periods, noise.excess, noise.typical = 7.0, dispersion - 1, typical
    noise.growth = noise.high = noise.high_due = noise.smooth = 0.0
    noise.runs = noise.together = noise.apart = 1.0


@inner
def dispersion(noise: Noise, mean: float) -> float:
    """Variance over mean of a count whose mean is known."""
    excess: float = noise.excess
    if excess > 0:
        grows = 1 / (1 + math.exp(-noise.growth))
        excess *= 1 - grows + grows * min(mean / noise.typical, 10.0)
    return max(1 + excess, _LEAST_DISPERSION, mean * _LEAST_ERROR**2)


@inner
def predictive(noise: Noise, mean: float, unsure: float) -> float:
    """Variance over mean of a count about a forecast whose own relative variance is `unsure`."""
    usual = dispersion(noise, noise.typical)
    kurtosis = 6 * max(usual - 1, 0.0) / (noise.typical + 0.1)
    error = (2 + kurtosis) / noise.periods
    # Too low an estimate adds more false alarms than too high a one takes away: Student's t.
    spread = dispersion(noise, mean) * (1 + min(2 * error, 0.5)) + mean * unsure
    # Where high counts come more often than the variance explains, as on days of ice or storm,
    # widen the law until they do not. That far out, a tail goes as the variance to the fourth.
    surplus = noise.high - noise.high_due - math.sqrt(noise.high_due + 1)
    if surplus > 0:
        spread *= (1 + surplus / (noise.high_due + 1)) ** 0.25
    # Counts are taken as steadier than Poisson only on clear evidence, and hardly at all when low.
    if spread < 1:
        clear = (1 - usual) ** 2 > 4 * error
        return 1 - (1 - spread) * mean**2 / (mean**2 + 3) if clear else 1.0
    return spread


@inner
def inflation(noise: Noise) -> float:
    """How much more sums of errors vary than the model explains, so far as chance cannot."""
    # Errors far smaller than the law allows, as in a stream of zeros, may run together harmlessly.
    excess = noise.together / max(noise.apart, 0.8 * noise.runs) - 1
    chance = 1 / (_SMOOTHING * noise.runs)
    excess *= excess**2 / (excess**2 + chance)
    # Where errors do run together, the longer sums that charts also weigh do so all the more.
    return float(1 + (_LONGER * excess if excess > 0 else excess))


@inner
def bounds(mean: float, spread: float) -> tuple[float, float]:
    """The counts beyond which a period is extreme: Cornish and Fisher's quantiles."""
    reach = EXTREME * math.sqrt(mean * spread)
    skew = (EXTREME**2 - 1) / 6 * max(2 * spread - 1, 0.0)
    return mean - reach, mean + reach + skew


@inner
def surprise(count: float, mean: float, spread: float) -> float:
    """A count's error in standard normal units, allowing for the long tail of low counts."""
    error = (count - mean) / math.sqrt(mean * spread)
    if error <= 0:
        return error
    skew = max(2 * spread - 1, 0.0) / math.sqrt(mean * spread)
    # The deviance residual of a Poisson count with the same skewness.
    ratio = error * skew
    if ratio < 1e-3:
        return error
    return math.sqrt(2 * ((1 + ratio) * math.log1p(ratio) - ratio)) / skew


@inner
def information(mean: float) -> float:
    """How much a count says about the noise, from 0 to 1."""
    return mean / (mean + 0.1)


@inner
def learn(
    noise: Noise,
    count: float,
    mean: float,
    unsure: float,
    correlation: float,
    weight: float,
    days: float,
) -> None:
    """Learn from a count and its forecast `mean`, whose own relative variance is `unsure`."""
    memory = min(max(_MEMORY / days, 150.0), 2000.0)
    usual = dispersion(noise, mean)
    spread = max(usual + mean * unsure, 0.5 * usual)
    fade = 1 - 0.25 * weight / memory
    is_high = count > 1 and surprise(count, mean, spread) > _HIGH
    noise.high = fade * noise.high + weight * is_high
    noise.high_due = fade * noise.high_due + weight * _HIGH_CHANCE
    low, high = bounds(mean, spread)
    count = min(max(count, low), high)
    error = count - mean
    # An error that is mostly the forecast's own says little about the noise.
    weight *= information(mean) * min(usual / spread, 1.0) ** 2
    if not weight > 0:
        return
    if noise.excess > 0:
        flat = 1 + noise.excess + mean * max(unsure, 0.0)
        grown = flat + noise.excess * (min(mean / noise.typical, 10.0) - 1)
        odds = math.log(flat / grown) + min(error**2 / mean, 9 * spread) * (1 / flat - 1 / grown)
        noise.growth = min(max(noise.growth + 0.25 * weight * odds, -3.0), 3.0)
    noise.periods += weight * (1 - noise.periods / memory)
    # Taking the count, not the mean, from the square leaves only what Poisson cannot explain.
    excess = (error**2 - count) / mean - mean * unsure
    noise.excess += weight * (excess - noise.excess) / noise.periods
    noise.typical += weight * (mean - noise.typical) / noise.periods

    error = min(error / math.sqrt(mean * spread), EXTREME) * math.sqrt(weight)
    # Hours run together for days, which takes a longer average to see.
    smoothing = _SMOOTHING * min(max(math.sqrt(days), 0.5), 1.0)
    noise.smooth += smoothing * (error - noise.smooth)
    keep = 1 - weight / memory
    noise.runs = keep * noise.runs + weight
    noise.together = keep * noise.together + noise.smooth**2 * (2 - smoothing) / smoothing
    noise.apart = keep * noise.apart + correlation * error**2
