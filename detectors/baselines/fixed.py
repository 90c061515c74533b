"""A baseline that is given, not learnt."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta

from detectors.arrays import DAY, Floats
from detectors.baselines.base import Baseline, Series, State
from detectors.counts.renewal import renewal_laws
from detectors.laws import DAY_OFF, make_laws
from detectors.periods import Periods


class Fixed(Baseline, frozen=True, kw_only=True):
    """A known law, with no warm-up.

    It takes one of `mean`, `rate`, or `scale` and `shape`. With none of them it reads a count
    table's `expected` column.

    >>> from detectors.periods import Calendar
    >>> law = Fixed(mean=10, p=0.8).expect({}, Calendar().periods(0, 1))
    >>> law[0, :2].round(2).tolist()  # the mean, and the variance over it
    [8.0, 3.0]
    """

    mean: Annotated[float | None, Meta(description="Expected count in a period")] = None
    rate: Annotated[float | None, Meta(description="Expected count for a unit of exposure")] = None
    scale: Annotated[
        float | None, Meta(description="Weibull scale of the gaps between visits, in days")
    ] = None
    shape: Annotated[float | None, Meta(description="Weibull shape of the gaps; 1 is Poisson")] = (
        None
    )
    dispersion: Annotated[float, Meta(gt=0, description="Variance over mean; 1 is Poisson")] = 1.0
    p: Annotated[
        float,
        Meta(gt=0, le=1, description="Chance of the Poisson part of a zero-inflated count"),
    ] = 1.0

    def __post_init__(self) -> None:
        given = [name for name in ("mean", "rate", "scale") if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"give only one of `{'` and `'.join(given)}`")
        if (self.scale is None) != (self.shape is None):
            raise ValueError("`scale` and `shape` go together; give both")
        if self.shape is not None and not 0.1 <= self.shape <= 50:
            raise ValueError("`shape` must be from 0.1 to 50")
        if self.scale is not None and self.p != 1:
            raise ValueError("Weibull gaps are not zero-inflated; give `p` with `mean` instead")
        for name in (*given, "dispersion"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"`{name}` must be a finite number above 0")

    @property
    def needs_exposure(self) -> bool:
        return self.rate is not None

    def expect(self, state: State, periods: Periods) -> Floats:
        return self._laws(periods.cut(0, 1), np.full(1, self.mean or np.nan))

    def advance(self, state: State, series: Series, first: int) -> Floats:
        if self.rate is not None:
            if series.exposure is None:
                raise ValueError(
                    "a fixed baseline's `rate` is for a unit of exposure, and the input has none; "
                    "name the column as `exposure` under [input], or give `mean` instead"
                )
            means = self.rate * series.exposure[first:]
        elif self.mean is not None or self.scale is not None:
            means = np.full(len(series.counts) - first, self.mean or np.nan)
        elif series.expected is not None:
            means = series.expected[first:]
        else:
            raise ValueError(
                "a fixed baseline needs one of `mean`, `rate`, or `scale` and `shape` under "
                "[baseline], or a count table's column named as `expected` under [input]"
            )
        return self._laws(series.periods.cut(first, len(series.counts)), means)

    def describe(self, state: State) -> str:
        named = [(name, getattr(self, name)) for name in ("mean", "rate", "scale", "shape")]
        parts = [f"{name} {value:g}" for name, value in named if value is not None]
        extras = [
            f"{name} {getattr(self, name):g}"
            for name in ("dispersion", "p")
            if getattr(self, name) != 1
        ]
        return "fixed: " + ", ".join((parts or ["the expected column"]) + extras)

    def _laws(self, periods: Periods, means: Floats) -> Floats:
        if self.scale is not None and self.shape is not None:
            gap = self.scale * math.gamma(1 + 1 / self.shape)
            means = np.diff(periods.edges) / DAY / gap
            if self.dispersion != 1:
                return make_laws(means, self.dispersion, day_off=periods.day_off)
            laws = renewal_laws(means, self.shape)
            laws[:, DAY_OFF] = periods.day_off
            return laws
        means = np.where((means >= 0) & (means < np.inf), means, np.nan)
        return make_laws(
            self.p * means,
            self.dispersion + (1 - self.p) * np.fmax(means, 0),
            p=self.p,
            rate=self.p * self.rate if self.rate else 1.0,
            day_off=periods.day_off,
        )
