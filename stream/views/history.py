"""One stream's points, laid out by period, each in its latest revision."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta, timezone
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Bools, Floats
from stream.engine.counting.outages import QUALITIES
from stream.store.keys import moment

# Times in the views are whole seconds since the epoch.
POINT = np.dtype(
    [
        ("start", "i8"),
        ("offset", "i4"),  # of the local clock
        ("detector", "u2"),  # index into a list of names
        ("signal", "?"),
        ("quality", "u1"),  # index into QUALITIES
        ("revision", "i4"),
        ("count", "f8"),
        ("expected", "f4"),
        ("dispersion", "f4"),
        ("statistic", "f4"),
        ("limit", "f4"),
        ("complete", "f4"),
        ("reporting", "f4"),  # facilities in a total
    ]
)
NUMBERS = ("count", "expected", "dispersion", "statistic", "limit", "complete", "reporting")
Points = NDArray[np.void]
_DIGITS = 4


class History:
    """`shares` names the detectors that may expect a share of the visits, and not a count."""

    def __init__(self, points: Points, detectors: Sequence[str], shares: Collection[str]) -> None:
        points = points[np.lexsort((-points["revision"], points["start"]))]
        self.starts, latest, column = np.unique(
            points["start"], return_index=True, return_inverse=True
        )
        self.offsets, self.count, self.quality, self.complete, self.reporting = (
            points[name][latest] for name in ("offset", "count", "quality", "complete", "reporting")
        )
        self.first_count = points["count"][np.append(latest, len(points))[1:] - 1]
        used, row = np.unique(points["detector"], return_inverse=True)
        table = blank((len(used), len(self.starts)))
        cells, newest = np.unique(row * len(self.starts) + column, return_index=True)
        table.reshape(-1)[cells] = points[newest]
        self.charts: dict[str, Points] = dict(
            sorted(zip((detectors[number] for number in used), table, strict=True))
        )
        self._shares = shares
        self.expected, self.dispersion = self.normal(self.charts)

    def __len__(self) -> int:
        return len(self.starts)

    def between(self, first: float, last: float) -> slice:
        """The periods that start from one time to another, both included."""
        return slice(self.starts.searchsorted(first), self.starts.searchsorted(last, "right"))

    def normal(self, detectors: Collection[str]) -> tuple[Floats, Floats]:
        """The expected count and its dispersion, from the plainest of these that knows them."""
        expected, dispersion = np.full((2, len(self)), np.nan)
        for name in sorted(self.charts.keys() & detectors, key=lambda n: (n in self._shares, n)):
            # The surge chart is never revised, so it may have judged an earlier count.
            current = (self.charts[name]["count"] == self.count) | np.isnan(self.count)
            unknown = np.isnan(expected) & current
            expected[unknown] = self.charts[name]["expected"][unknown]
            dispersion[unknown] = self.charts[name]["dispersion"][unknown]
        return expected, dispersion

    def by_share(self, detectors: Collection[str], part: slice) -> bool:
        """Whether these detectors all judged those periods as shares of the visits."""
        return all(name in self._shares for name in detectors) and not np.array_equal(
            self.normal(detectors)[0][part], self.expected[part], equal_nan=True
        )

    def period(self, default: int) -> int:
        """The length of a period, which a clock change does not alter."""
        steps = np.diff(self.starts[-6:] + self.offsets[-6:])
        return int(steps[steps > 0].min()) if (steps > 0).any() else default

    def label(self, index: int) -> str:
        return label(int(self.starts[index]), int(self.offsets[index]))

    def series(self, kept: Bools | None = None) -> dict[str, Any]:
        """The periods as JSON-ready columns: all of them, or those `kept`."""
        rows = np.arange(len(self)) if kept is None else np.flatnonzero(kept)
        return {
            "period_start": list(
                map(label, self.starts[rows].tolist(), self.offsets[rows].tolist())
            ),
            "count": self.count[rows].tolist(),
            "expected": rounded(self.expected[rows]),
            "dispersion": rounded(self.dispersion[rows]),
            "first_count": self.first_count[rows].tolist(),
            "complete": rounded(self.complete[rows]),
            "reporting": self.reporting[rows].tolist(),
            "quality": [QUALITIES[quality] for quality in self.quality[rows].tolist()],
            "charts": [
                {
                    "detector": name,
                    "statistic": rounded(chart["statistic"][rows]),
                    "limit": rounded(chart["limit"][rows]),
                    "signal": chart["signal"][rows].tolist(),
                }
                for name, chart in self.charts.items()
            ],
        }


def blank(shape: int | tuple[int, int]) -> Points:
    """Points of which nothing is known."""
    points = np.zeros(shape, POINT)
    for name in NUMBERS:
        points[name] = np.nan
    return points


def total(histories: Sequence[History], first: float, last: float) -> History:
    """The sum of some streams over a stretch of time, with like held against like.

    A stream adds to a period only where both its count and its expected count are known, unless
    no stream has an expected count there.
    """
    parts = [(one, one.between(first, last)) for one in histories]
    starts, offsets, count, expected, dispersion, complete = (
        np.concatenate([getattr(one, name)[part] for one, part in parts])
        for name in ("starts", "offsets", "count", "expected", "dispersion", "complete")
    )
    periods, one_of, period = np.unique(starts, return_index=True, return_inverse=True)
    judged = np.isfinite(count + expected)
    used = judged | (np.isfinite(count) & ~np.isin(period, period[judged]))

    def summed(values: Floats) -> Floats:
        sums = np.bincount(period[used], values[used], len(periods))
        return np.where(np.isin(np.arange(len(periods)), period[used]), sums, np.nan)

    points = blank(len(periods))
    points["start"], points["offset"] = periods, offsets[one_of]
    points["count"], points["expected"] = summed(count), summed(expected)
    points["reporting"] = summed(np.ones(len(starts)))
    points["quality"] = np.isnan(points["count"]) * QUALITIES.index("missing")
    with np.errstate(all="ignore"):
        points["dispersion"] = summed(expected * np.nan_to_num(dispersion, nan=1)) / summed(
            expected
        )
        in_the_end = summed(expected / np.where(complete > 0, complete, 1))
        points["complete"] = summed(expected) / in_the_end
    return History(points, ["total"], ())


@lru_cache(maxsize=1 << 16)
def label(start: int, offset: int) -> str:
    """A time in ISO 8601, by the local clock."""
    epoch = datetime(1970, 1, 1, tzinfo=timezone(timedelta(seconds=offset)))
    return (epoch + timedelta(seconds=start + offset)).isoformat()


def seconds(text: str) -> int:
    """The time in such a label."""
    return moment(text)[0]


def rounded(values: NDArray[Any]) -> list[float]:
    """Four significant digits or a whole number, to keep the page small. JSON makes NaN null."""
    wide = values.astype(np.float64)
    with np.errstate(all="ignore"):
        decimals = np.nan_to_num(_DIGITS - 1 - np.floor(np.log10(np.abs(wide))))
        scale = 10.0 ** decimals.clip(0, 12)
        short: list[float] = (np.round(wide * scale) / scale).tolist()
    return short
