"""What a zone's counts are worth as evidence of a rise.

With Poisson counts and nothing shared, a zone with count C and expectation B scores
C log(C / B) + B - C. Three things widen that:

- Each count is divided by its dispersion, and the score takes the negative binomial's longer tail.
- In each window, all places share a random factor with mean 1 and a learnt variance. It is
  estimated from the places outside the zone, and taken out; its error adds to the zone's variance.
  A factor under 1 is taken as 1, since a fall elsewhere is no rise here.
  A zone of all the places has none outside it, and so bears the whole of that variance.
- What is left, such as noise that only neighbours share, is learnt by kind of zone and window.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detectors.arrays import Floats, Ints
from detectors.compiled import inner
from detectors.limits.likelihood import score
from detectors.scans.cells import (
    COUNT,
    DISPERSION,
    EXPECTED,
    INFLATION,
    SILENCE,
    Cells,
    is_judged,
)
from detectors.scans.zones import KINDS, SIZES

WINDOWS = 8  # a constant, so that the compiler can unroll the sums
# Where a place's or zone's sums begin, each with one element a window. All are divided by the
# dispersion. TAIL sums the expected count over the tail, and TAMED is the count without extremes.
SEEN, DUE, TAIL, TAMED, SUMS = range(0, 5 * WINDOWS, WINDOWS)

_FIRST_SHARED = 0.05**2
_FIRST_WEIGHT = 60.0  # independent zones that the first scale of 1 is worth
_OVERLAP = np.array([*SIZES, *[1] * (KINDS - len(SIZES))])  # the zones of a kind that hold a place
_MEMORY = 365  # periods
_CLIP, _CLIPPED_MEAN = 6.25, 0.978  # of a squared error, and the mean that a normal one then has


class Noise(NamedTuple):
    shared: Floats  # by window: the variance of the shared factor
    shared_weight: Floats
    scale: Floats  # by kind and window: a zone's variance, over what the rest of the model says
    scale_weight: Floats

    @classmethod
    def first(cls) -> "Noise":
        shape = KINDS, WINDOWS
        return cls(
            np.full(WINDOWS, _FIRST_SHARED), np.zeros(WINDOWS), np.ones(shape), np.zeros(shape)
        )


@inner
def sum_windows(
    cells: Cells, windows: Ints, silent: int, noise: Noise, sums: Floats, total: Floats
) -> int:
    """Fill in each place's sums and their total. Returns how many places have any."""
    values, reporting = cells.values, 0
    shared = max(noise.shared[0], 0.0) if noise.shared_weight[0] > 0 else 0.0
    for i in range(SUMS):
        total[i] = 0.0
    for place in range(len(sums)):
        seen = due = tail = 0.0
        lag, inflation = 0, np.nan
        for w in range(WINDOWS):
            while lag < windows[w] and cells.news[place, SILENCE] <= silent:
                if is_judged(cells, place, lag):
                    expected, whole = values[place, lag, EXPECTED], values[place, lag, DISPERSION]
                    # A stream's own dispersion includes the shared noise, which is taken out.
                    own = max(whole - shared * expected, min(whole, 1.0), 0.25 * whole)
                    seen += values[place, lag, COUNT] / own
                    due += expected / own
                    tail += expected / (own * max(own, 1.0))
                    if np.isnan(inflation):
                        inflation = max(values[place, lag, INFLATION], 0.5)
                lag += 1
            weight = 1 / (inflation - (inflation - 1) / windows[w]) if due > 0 else 0.0
            mean = weight * due
            reach = 3 * math.sqrt(mean + max(noise.shared[w], 0.0) * mean**2) + 1
            sums[place, SEEN + w], sums[place, DUE + w] = weight * seen, mean
            sums[place, TAIL + w] = weight * tail
            sums[place, TAMED + w] = min(max(weight * seen, mean - reach), mean + reach)
        reporting += due > 0
        for i in range(SUMS):
            total[i] += sums[place, i]
    return reporting


@inner
def expect(zone: Floats, total: Floats, w: int, shared: float) -> tuple[float, float]:
    """The shared factor as the other places show it, and how much its error widens a variance."""
    doubt = 1 / (1 + shared * max(total[DUE + w] - zone[DUE + w], 0.0))
    factor = (1 + shared * max(total[TAMED + w] - zone[TAMED + w], 0.0)) * doubt
    return factor, 1 + shared * zone[DUE + w] * doubt


@inner
def zone_score(zone: Floats, w: int, factor: float, widening: float) -> float:
    seen, due = zone[SEEN + w], zone[DUE + w]
    if seen <= factor * due:
        return 0.0
    tail = due / zone[TAIL + w]
    return score(seen, factor * due, tail if tail > 1.000001 else 1.0) / widening


@inner
def cautious_shared(noise: Noise, windows: Ints, reporting: int, shared: Floats) -> None:
    """The shared variances, raised for the error of their own estimates as Student's t would be."""
    for w in range(WINDOWS):
        doubt = 6 * windows[w] / (noise.shared_weight[w] + 3 * windows[w])
        shared[w] = max(noise.shared[w], 0.0) * (1 + doubt) if reporting > 1 else 0.0


@inner
def learn_shared(noise: Noise, windows: Ints, sums: Floats, total: Floats, weight: float) -> None:
    """The shared variance is the mean product of two different places' relative errors."""
    for w in range(WINDOWS):
        due, error = total[DUE + w], total[TAMED + w] - total[DUE + w]
        products, pairs = error**2, due**2
        for place in range(len(sums)):
            products -= (sums[place, TAMED + w] - sums[place, DUE + w]) ** 2
            pairs -= sums[place, DUE + w] ** 2
        if pairs > 1e-6 * due**2:
            usual = due + max(noise.shared[w], 0.0) * due**2
            products *= min(1.0, 9 * usual / max(error**2, 1e-12))
            # Small counts say little about a factor of some percent.
            step = weight * (math.sqrt(pairs) / (100 + math.sqrt(pairs))) ** 2
            noise.shared_weight[w] += step * (1 - noise.shared_weight[w] / _MEMORY)
            step /= noise.shared_weight[w] + 2 + windows[w] / 2
            noise.shared[w] += step * (products / pairs - noise.shared[w])


@inner
def note_error(errors: Floats, kind: int, w: int, squared: float) -> None:
    """Note a zone's squared error, in units of its present scale."""
    errors[kind, w, 0] += min(squared, _CLIP) / _CLIPPED_MEAN
    errors[kind, w, 1] += 1


@inner
def learn_scales(noise: Noise, windows: Ints, errors: Floats, weight: float) -> None:
    for kind in range(KINDS):
        for w in range(WINDOWS):
            zones = errors[kind, w, 1]
            if zones > 0:
                # Zones overlap, and so do windows.
                step = weight * zones / (windows[w] * _OVERLAP[kind])
                noise.scale_weight[kind, w] *= 1 - weight / _MEMORY
                noise.scale_weight[kind, w] += step
                step /= noise.scale_weight[kind, w] + _FIRST_WEIGHT
                change = 1 + step * (errors[kind, w, 0] / zones - 1)
                noise.scale[kind, w] = max(noise.scale[kind, w] * change, 0.6)


def poisson_scores(counts: Floats, expected: Floats) -> Floats:
    """The plain score of each count, which is 0 where it is no more than expected.

    >>> poisson_scores(np.array([43.0, 5]), np.array([20.6585306, 6])).round(4).tolist()
    [9.1806, 0.0]
    """
    expected = np.maximum(expected, 1e-9)
    counts = np.maximum(counts, expected)
    scores: Floats = counts * np.log(counts / expected) + expected - counts
    return scores


def best_subset(counts: Floats, expected: Floats) -> Sequence[int]:
    """The places that score best together, which lead in count over expectation (Neill 2012).

    >>> best_subset(np.array([9.0, 30, 12, 25]), np.array([10.0, 10, 10, 10]))
    [1, 3]
    """
    order = (-counts / np.maximum(expected, 1e-9)).argsort(kind="stable")
    scores = poisson_scores(counts[order].cumsum(), expected[order].cumsum())
    best: list[int] = order[: int(scores.argmax()) + 1].tolist()
    return best
