"""A stream's recent periods as its charts last saw them, so that they can be judged again.

A row holds the laws of a period's full count, which are made once, and what was in by the last
look.
"""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Bools, Floats
from detectors.charts.base import Chart
from detectors.delays import thin
from detectors.laws import COLUMNS, MEAN, is_minor, prefer_shares
from stream.engine.counting.outages import PARTIAL
from stream.engine.counting.past import Past, Whole

_OWN, _GIVEN = slice(COLUMNS), slice(COLUMNS, 2 * COLUMNS)  # the second is given the exposure
# _BASIS is the exposure for which a law was made, and _GROWTH the exposure now known over that.
COUNT, _QUALITY, _SHARE, _UNSURE, _BASIS, _GROWTH, _MINOR, WIDTH = range(
    2 * COLUMNS, 2 * COLUMNS + 8
)
_LEAST_IN = 0.3  # share of a facility's visits, with less than which they are no exposure


class Seen(NamedTuple):
    """Consecutive periods, ready for the charts."""

    first: int
    counts: Floats
    partial: Bools
    laws: Floats  # of the counts so far
    shares: Floats  # the same, for a chart that uses exposure
    waits: Bools  # whether that second law had to wait for the exposure

    def by(self, chart: Chart) -> tuple[Floats, Floats]:
        """The counts and laws for one chart. A partial period can show a rise, but no fall."""
        laws = self.shares if chart.uses_exposure else self.laws
        if chart.watches_falls:
            return np.where(self.partial & (self.counts < laws[:, MEAN]), np.nan, self.counts), laws
        return self.counts, laws


def make_rows(first: int, laws: Floats, shares: Floats | None, whole: Whole | None) -> Floats:
    """Rows for new periods, which `update` then fills."""
    rows = np.zeros((len(laws), WIDTH))
    rows[:, _OWN], rows[:, _GROWTH] = laws, 1.0
    if whole is not None:
        span = whole.past.rows(first, first + len(laws))
        rows[:, _BASIS] = whole.basis[span]
        if shares is not None:
            rows[:, _GIVEN], rows[:, _MINOR] = shares, is_minor(laws[:, MEAN], whole.expected[span])
    return rows


def update(rows: Floats, first: int, past: Past, whole: Past | None) -> None:
    """Bring rows up to what is in by now."""
    span = past.rows(first, first + len(rows))
    rows[:, COUNT], rows[:, _QUALITY] = past.judged[span], past.quality[span]
    rows[:, _SHARE], rows[:, _UNSURE] = past.share[span], past.unsure[span]
    if whole is not None:
        span = whole.rows(first, first + len(rows))
        share = whole.share[span]
        full = np.where(share < _LEAST_IN, np.nan, whole.judged[span]) / np.maximum(
            share, _LEAST_IN
        )
        basis, growth = rows[:, _BASIS], np.where(full == 0, 0.0, np.nan)
        rows[:, _GROWTH] = np.divide(full, basis, out=growth, where=basis > 0)


def see(rows: Floats, first: int, needs_exposure: bool, thinned: bool = True) -> Seen:
    laws = shares = rows[:, _OWN].copy()
    if needs_exposure:
        laws[:, MEAN] *= rows[:, _GROWTH]
    minor = rows[:, _MINOR] > 0
    if has_shares := np.count_nonzero(minor):
        given = rows[:, _GIVEN].copy()
        given[:, MEAN] *= rows[:, _GROWTH]
        shares = prefer_shares(laws, given, minor)
    if thinned and np.count_nonzero(rows[:, _SHARE] != 1):
        share, unsure = rows[:, _SHARE].copy(), rows[:, _UNSURE].copy()
        laws = thin(laws, share, unsure)
        shares = thin(shares, share, unsure) if has_shares else laws
    return Seen(first, rows[:, COUNT].copy(), rows[:, _QUALITY] == PARTIAL, laws, shares, minor)
