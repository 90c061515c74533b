"""Maximum likelihood for a segment of zero-inflated Poisson counts, against their usual law.

A segment is (zeros, others, total, mean of a zero's Poisson part, sum of the others' Poisson
means, p). A fit is (log likelihood ratio, p, factor on the Poisson mean). With `sign` 1 neither
estimate may lie under its usual value, and with -1 neither may lie over it.
"""

import math

from detectors.compiled import inner, kernel

Segment = tuple[float, float, float, float, float, float]
Fit = tuple[float, float, float]


@inner
def _log_zero(p: float, mean: float) -> float:
    return -mean if p >= 1 else math.log1p(p * math.expm1(-mean))


@inner
def _at(segment: Segment, p: float, factor: float) -> Fit:
    zeros, others, total, mean, due, usual = segment
    if p == usual and factor == 1:
        return 0.0, p, factor
    ratio = zeros * (_log_zero(p, factor * mean) - _log_zero(usual, mean)) if zeros else 0.0
    if others:
        ratio += others * math.log(p / usual) + total * math.log(factor) - (factor - 1) * due
    return ratio, p, factor


@inner
def _bounded(value: float, usual: float, sign: int) -> float:
    return max(value, usual) if sign > 0 else min(value, usual)


@inner
def better(one: Fit, other: Fit) -> Fit:
    """The fit with the greater likelihood."""
    return other if other[0] > one[0] else one


@kernel
def fit_p(segment: Segment, sign: int) -> Fit:
    """The chance of the Poisson part changes, and its mean does not."""
    zeros, others, _, mean, _, usual = segment
    p = min(others / ((zeros + others) * -math.expm1(-mean)), 1.0)
    return _at(segment, _bounded(p, usual, sign), 1.0)


@kernel
def fit_mean(segment: Segment, sign: int) -> Fit:
    """The Poisson mean changes, and the chance of the Poisson part does not."""
    zeros, others, total, mean, due, p = segment
    least = total / (due + zeros * mean)
    if not (zeros and others) or p >= 1:
        return _at(segment, p, _bounded(least, 1.0, sign))
    # The likelihood can have two peaks, as the zeros are put down to one part or the other.
    best = (0.0, p, 1.0)
    for start in (total / due, least):
        factor = _bounded(start, 1.0, sign)
        for _ in range(200):
            part = p * math.exp(-factor * mean)
            share = part / (1 - p + part)
            exposed = due + zeros * mean * share
            slope = total / exposed**2 * zeros * mean**2 * share * (1 - share)
            step = (total / exposed - factor) / (1 - min(slope, 0.6))
            before, factor = factor, _bounded(max(factor + step, least), 1.0, sign)
            if abs(factor - before) < 1e-7 * factor:
                break
        best = better(best, _at(segment, p, factor))
    return best


@kernel
def fit_both(segment: Segment, sign: int) -> Fit:
    """Both change. If the free estimates break a bound, the best fit lies on an edge."""
    zeros, others, total, mean, due, usual = segment
    if zeros and total > others:
        # Newton's method on the mean of a Poisson count that is not zero, from above.
        average = rate = total / others
        for _ in range(60):
            tail = math.exp(-rate)
            step = (rate - average * (1 - tail)) / (1 - average * tail)
            rate -= step
            if abs(step) < 1e-7 * rate:
                break
        factor = rate * others / due
        p = others / ((zeros + others) * -math.expm1(-factor * mean))
        if p <= 1 and sign * (p - usual) >= 0 and sign * (factor - 1) >= 0:
            return _at(segment, p, factor)
    best = better(fit_p(segment, sign), fit_mean(segment, sign))
    if sign > 0 and others:
        best = better(best, _at(segment, 1.0, max(total / (due + zeros * mean), 1.0)))
    return best
