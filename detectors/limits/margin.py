"""The margin that keeps a sparse stream under the false-alarm rate asked for."""

from detectors.compiled import inner


@inner
def caution(mean: float) -> float:
    """The share of the rate to aim at. Under 2 counts a period, limits are less exact."""
    return min(1.0, 0.85 + 0.1 * mean)
