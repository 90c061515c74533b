"""Simulated visits: Weibull gaps, the rhythms of an emergency department, and outbreaks.

Gaps are drawn on a clock that ticks once for each expected visit, and then mapped to real time
through the integral of the rate. So the rate can change from hour to hour while the gaps keep
their shape, and the expected count of any period is known exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gamma
from typing import Literal

import numpy as np

from detectors.arrays import DAY, Floats, Ints
from detectors.periods import Periods

__all__ = ["Arrivals", "Outbreak"]

_WEEK = np.array([1.12, 1.03, 1.0, 0.99, 0.99, 0.92, 0.95])  # from Monday; the mean is 1
_YEAR = 365.2425
_WINTER_PEAK = 20  # day of the year


@dataclass(frozen=True)
class Outbreak:
    """A rise to `ratio` times the normal rate: at once, by the end (ramp) or midway (wave)."""

    start: int
    end: int
    ratio: float
    form: Literal["step", "ramp", "wave"] = "step"

    def factor(self, times: Ints) -> Floats:
        """What the normal rate is multiplied by at each time."""
        progress = (times - self.start) / (self.end - self.start)
        during = (progress >= 0) & (progress < 1)
        if self.form == "step":
            return np.where(during, self.ratio, 1.0)
        height = progress if self.form == "ramp" else np.sin(np.pi * progress) ** 2
        return np.where(during, 1 + (self.ratio - 1) * height, 1.0)


class Arrivals:
    """The visits of one stream, `rate` a day on average over a year.

    A `shape` of 1 makes a Poisson process; above 1 visits are more evenly spread, and below 1
    they cluster. `rhythm` scales the daily, weekly and yearly swings: 0 gives a constant rate.

    >>> from detectors.arrays import HOUR
    >>> from detectors.periods import Calendar
    >>> hours = Calendar("UTC", HOUR).periods(0, 24 * 365)
    >>> round(len(Arrivals(rate=30, shape=1.2, seed=1).during(hours)) / 365)
    30
    """

    def __init__(
        self,
        rate: float,
        shape: float = 1.0,
        *,
        rhythm: float = 1.0,
        outbreaks: Sequence[Outbreak] = (),
        seed: int | Sequence[int] = 0,
    ) -> None:
        if not 0 <= rate < np.inf:
            raise ValueError(f"rate must be 0 or more visits a day, not {rate}")
        if not 0.2 <= shape <= 20:
            raise ValueError(f"shape must be from 0.2 to 20, not {shape}")
        if not 0 <= rhythm <= 1.5:
            raise ValueError(f"rhythm must be from 0 to 1.5, not {rhythm}")
        self.rate, self.shape, self.rhythm, self.outbreaks = rate, shape, rhythm, outbreaks
        self._random = np.random.default_rng(seed)
        self._scale = 1 / gamma(1 + 1 / shape)
        # The wait left at an arbitrary moment, so that the first period is like any other.
        self._ahead = self._scale * self._random.gamma(1 / shape, size=1) ** (1 / shape)

    def expected(self, hours: Periods) -> Floats:
        """The expected number of visits in each hour, outbreaks included."""
        day = (hours.clock[:-1] + hours.length / DAY / 2).astype(np.float64)
        angle = 2 * np.pi * day
        daily = 0.45 * np.cos(angle - 2 * np.pi * 15 / 24) + 0.18 * np.cos(2 * angle - 5.0)
        weekly = _WEEK[(np.floor(day).astype(np.int64) + 3) % 7] - 1
        yearly = 0.12 * np.cos(2 * np.pi * (day - _WINTER_PEAK) / _YEAR)
        expected: Floats = self.rate * np.diff(hours.edges) / DAY
        for swing in (daily, weekly, yearly):
            expected *= 1 + self.rhythm * swing
        for outbreak in self.outbreaks:
            expected *= outbreak.factor(hours.edges[:-1] + hours.length // 2)
        return expected

    def during(self, hours: Periods) -> Ints:
        """The times of the visits in these hours, which follow on from those of the last call."""
        ticks = np.concatenate(([0.0], self.expected(hours).cumsum()))
        while self._ahead[-1] < ticks[-1]:
            gaps = self._random.weibull(self.shape, int(1.05 * (ticks[-1] - self._ahead[-1])) + 16)
            self._ahead = np.concatenate(
                (self._ahead, self._ahead[-1] + self._scale * gaps.cumsum())
            )
        due, later = np.split(self._ahead, [self._ahead.searchsorted(ticks[-1])])
        self._ahead = later - ticks[-1]
        start = hours.edges[0]
        times: Ints = start + np.interp(due, ticks, hours.edges - start).astype(np.int64)
        return times
