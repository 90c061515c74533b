"""What a scan knows of each place's last periods, and how a new look at a period changes it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.arrays import Floats, Ints
from detectors.compiled import inner

# One period of one place, as it stood at a time. NaN is a count that is missing, or no law yet.
LOOK = np.dtype(
    [
        ("place", "<i4"),
        ("period", "<i4"),
        ("as_of", "<i8"),
        ("count", "<f8"),
        ("expected", "<f8"),
        ("dispersion", "<f8"),
        ("inflation", "<f4"),
        ("complete", "<f4"),
    ]
)
Looks = NDArray[Any]

# The fields of a cell. CHANGED is 1 if the latest looks changed it.
COUNT, EXPECTED, DISPERSION, INFLATION, COMPLETE, AS_OF, CHANGED = range(7)
# The fields of a place's news: what has lately been added to its count and its expected count,
# whichever periods it was added to; the periods since then; and 1 if the latest looks added to it.
NEW_COUNT, NEW_EXPECTED, SILENCE, FRESH = range(4)
NO_PERIOD = -(2**31)
_FADE = 0.5  # of the news, in a period
_LEAST_EXPECTED = 1e-3


class Cells(NamedTuple):
    values: Floats  # by place, periods before the newest, and field
    news: Floats  # by place and field
    newest: Ints  # one element: the number of the newest period

    @classmethod
    def empty(cls, depth: int) -> "Cells":
        return cls(
            np.empty((0, depth, CHANGED + 1)), np.empty((0, FRESH + 1)), np.array([NO_PERIOD])
        )

    def grown(self, places: int) -> "Cells":
        """A copy with room for this many places."""
        more = places - len(self.values)
        values = np.concatenate([self.values, np.full((more, *self.values.shape[1:]), np.nan)])
        news = np.concatenate([self.news, np.zeros((more, FRESH + 1))])
        return Cells(values, news, self.newest.copy())


@inner
def is_judged(cells: Cells, place: int, lag: int) -> bool:
    return bool(cells.values[place, lag, COUNT] >= 0 and cells.values[place, lag, EXPECTED] > 0)


@inner
def take(cells: Cells, looks: Looks, first: int, stop: int) -> tuple[int, int]:
    """Take in some looks. Returns the latest `as_of` that changed a cell, and the first looks."""
    values, news = cells.values, cells.news
    newest = cells.newest[0]
    for i in range(first, stop):
        newest = max(newest, looks[i]["period"])
    _age(cells, newest - cells.newest[0])
    cells.newest[0] = newest
    latest, begun = -(2**62), 0
    for i in range(first, stop):
        look = looks[i]
        place, lag = look["place"], newest - look["period"]
        if lag >= values.shape[1] or look["as_of"] < values[place, lag, AS_OF]:
            continue
        count, expected = look["count"], look["expected"]
        if expected < _LEAST_EXPECTED:
            expected = _LEAST_EXPECTED
        old, old_expected = values[place, lag, COUNT], values[place, lag, EXPECTED]
        seen = not np.isnan(values[place, lag, AS_OF])
        values[place, lag, AS_OF] = look["as_of"]
        if seen and _same(old, count) and _same(old_expected, expected):
            continue
        latest, begun = max(latest, look["as_of"]), begun + (not seen)
        if is_judged(cells, place, lag):
            news[place, NEW_COUNT] -= old
            news[place, NEW_EXPECTED] -= old_expected
        values[place, lag, COUNT], values[place, lag, EXPECTED] = count, expected
        values[place, lag, DISPERSION] = look["dispersion"] if look["dispersion"] > 0 else 1.0
        values[place, lag, INFLATION] = look["inflation"] if look["inflation"] > 0 else 1.0
        values[place, lag, COMPLETE], values[place, lag, CHANGED] = look["complete"], 1.0
        if is_judged(cells, place, lag):
            news[place, NEW_COUNT] += count
            news[place, NEW_EXPECTED] += expected
            news[place, SILENCE], news[place, FRESH] = 0.0, 1.0
    return latest, begun


@inner
def _age(cells: Cells, periods: int) -> None:
    values, news = cells.values, cells.news
    fade = _FADE ** float(periods)
    for place in range(len(values)):
        news[place, NEW_COUNT] *= fade
        news[place, NEW_EXPECTED] *= fade
        news[place, SILENCE] += periods
        news[place, FRESH] = 0.0
        for lag in range(values.shape[1] - 1, -1, -1):
            if periods:
                for field in range(CHANGED):
                    kept = lag >= periods
                    values[place, lag, field] = (
                        values[place, lag - periods, field] if kept else np.nan
                    )
            values[place, lag, CHANGED] = 0.0


@inner
def _same(one: float, other: float) -> bool:
    return bool(one == other or (np.isnan(one) and np.isnan(other)))
