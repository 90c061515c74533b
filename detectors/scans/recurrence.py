"""How often a deployment's scans give a score by chance, learnt from their own past.

A score's *strength* is the log of the days that it would take to come by chance if the model held
exactly. It never does, so the peaks of strength that the deployment has had are kept, and the
highest are fitted with an exponential tail (peaks over a threshold). The model counts as a few
peaks more, so it decides at first and gives way as the past grows.
"""

import math
from operator import itemgetter

import numpy as np
from msgspec import Struct, field

# A zone that follows the model has a peak above a score s in this times exp(-s) of its periods.
_PEAKS = 0.25
_FIRST_PEAKS = 4.0  # that the model's rate is worth
_FIRST_SLOPE_PEAKS = 15.0  # and its slope
_FIRST_SLOPE = 1.2  # over 1, since the lower peaks are so common that they hide one another
_MEMORY = 100  # fitted peaks
_MOST_PEAKS = 5000
# Few false alarms get this far over the limit, so such a peak is taken for an outbreak, which must
# not raise the limit for the next. It grows only with the root of the slope, or outbreaks that
# were let in would let in more.
_REAL = 4.0


def chance_score(tests: float, period_days: float) -> float:
    """The score that comes about once a day, by the model, among this many independent zones."""
    return math.log(_PEAKS * tests / period_days)


def fitted_every(every: float, period_days: float) -> float:
    """The days between the peaks that are fitted: several for each false alarm, and not too few."""
    return min(every, max(min(every / 4, 15), 4 * period_days))


class Recurrence(Struct):
    days: float = 0.0  # for which the peaks have been kept
    peaks: list[tuple[float, float]] = field(default_factory=list)  # `days` then, and the strength
    # The fit: peaks over `threshold` come once in `every` days, and get e times rarer each `slope`.
    threshold: float = 0.0
    every: float = 1.0
    slope: float = 1.0

    def of(self, strength: float) -> float:
        """The mean days to a peak of this strength.

        >>> round(Recurrence().of(math.log(30)))
        30
        """
        return self.every * math.exp(min((strength - self.threshold) / self.slope, 600))

    def limit(self, every: float) -> float:
        """The strength that comes once in this many days."""
        return self.threshold + self.slope * math.log(every / self.every)

    def add(self, strength: float, every: float) -> None:
        """Keep a peak, where false alarms are to come once in `every` days."""
        if strength < self.limit(every) + _REAL * math.sqrt(self.slope):
            self.peaks.append((self.days, strength))

    def fit(self, every: float, floor: float) -> None:
        """Fit the peaks that come once in `every` days. None under `floor` has been added."""
        span = min(self.days, max(_MEMORY * every, 90))
        del self.peaks[:-_MOST_PEAKS]
        if len(self.peaks) == _MOST_PEAKS:
            span = min(span, self.days - self.peaks[0][0])
        while self.peaks and self.peaks[0][0] < self.days - span:
            del self.peaks[0]
        strengths = -np.sort(-np.fromiter(map(itemgetter(1), self.peaks), float, len(self.peaks)))
        first_days = _FIRST_PEAKS * every
        wanted = (span + first_days) / every
        # With k real peaks above it, the threshold is where the model's own make up the rest.
        above = int(
            (np.arange(len(strengths)) + 1 + first_days * np.exp(-strengths) < wanted).sum()
        )
        below = strengths[above] if above < len(strengths) else floor
        self.threshold = max(float(below), math.log(first_days / (wanted - above)))
        self.every = (span + first_days) / (above + first_days * math.exp(-self.threshold))
        excess = float((strengths[:above] - self.threshold).sum())
        self.slope = (excess + _FIRST_SLOPE * _FIRST_SLOPE_PEAKS) / (above + _FIRST_SLOPE_PEAKS)
