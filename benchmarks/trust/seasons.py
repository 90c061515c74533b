"""The figures on real series with waves: their own seasons, and rises added to them."""

from collections import Counter
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.tables import Table, show
from benchmarks.trust.series import Run, run, settings_of, streams, together
from detectors.arrays import DAY, Floats
from detectors.baselines import Series
from detectors.baselines.base import warm_up
from stream.engine.batch import Counts
from stream.settings import Settings
from stream.settings.methods import make_baseline, make_charts

# The factor on each day's count. A rise is caught if a chart signals in its last two weeks.
RISES = {
    "Threefold": np.full(14, 3.0),
    "Doubling": 2 ** (np.arange(1, 15) / 14),
    "From a few cases": 1 + 2 ** (np.arange(-55, 1) / 14),
    "Nothing added": np.ones(14),
}


class _Monitor:
    """The baseline and the charts, part of the way through a stream."""

    def __init__(self, stream: Counts, settings: Settings) -> None:
        self.stream, self.baseline = stream, make_baseline(settings)
        self.periods = settings.calendar.periods(stream.first, stream.first + len(stream.counts))
        self.charts = list(make_charts(settings).values())
        self.next = 0
        self.states = self.baseline.start(self.periods.length), [c.start() for c in self.charts]

    def go_to(self, stop: int) -> None:
        self._judge(self.stream.counts[self.next : stop], self.states)
        self.next = stop

    def would_signal(self, counts: Floats, last: int) -> bool:
        """Whether, if these counts came next, one of the last would signal."""
        return any(row[-last:].max() > 0 for row in self._judge(counts, deepcopy(self.states)))

    def _judge(self, counts: Floats, states: Any) -> list[Floats]:
        first = max(self.next - self.baseline.memory(self.periods.length), 0)
        stop, exposure = self.next + len(counts), self.stream.exposure
        series = Series(
            self.periods.cut(first, stop),
            np.r_[self.stream.counts[first : self.next], counts],
            None if exposure is None else exposure[first:stop],
        )
        laws = self.baseline.advance(states[0], series, self.next - first)
        pairs = zip(self.charts, states[1], strict=True)
        return [chart.advance(state, counts, laws).signal for chart, state in pairs]


def added_rises(data: Path, name: str) -> pl.DataFrame:
    """Whether each rise is caught, with a row for each stream and week in which it begins."""
    settings, rng, rows = settings_of(name), np.random.default_rng(0), []
    days = settings.period.microseconds // DAY
    week = 7 // days
    for stream in streams(data, name):
        monitor, peaks = _Monitor(stream, settings), _peaks(stream, week)
        # A step of eight days begins on each weekday in turn.
        for first in range(warm_up(days * DAY), len(stream.counts) - 2 * week, week + (week > 1)):
            monitor.go_to(first)
            after_peak = any(0 < first - peak <= 10 * week for peak in peaks)
            row: dict[str, Any] = {"syndrome": stream.syndrome, "after_peak": after_peak}
            for label, daily in RISES.items():
                factors = daily.reshape(-1, days).mean(1)
                counts = stream.counts[first : first + len(factors)]
                if len(counts) == len(factors):
                    added = rng.poisson(np.nan_to_num(counts) * (factors - 1))
                    row[label] = monitor.would_signal(counts + added, 2 * week)
            rows.append(row)
    return pl.DataFrame(rows)


def _peaks(stream: Counts, week: int) -> list[int]:
    """The middle of each week that is the highest within 20 weeks."""
    rates = stream.counts if stream.exposure is None else stream.counts / stream.exposure
    sums, reach = np.convolve(np.nan_to_num(rates), np.ones(week), "same"), 20 * week
    return [i for i, own in enumerate(sums) if own == sums[max(i - reach, 0) : i + reach].max()]


def septembers(found: Run) -> Counter[int]:
    """How many streams had an episode begin in each year's September."""
    begun = {(*e[:2], int(e.raised[:4])) for e in found.episodes if e.raised[5:7] == "09"}
    return Counter(year for *_, year in begun)


def share_raised(found: Run) -> float:
    """The share of the time in which an episode is open."""
    last = str(found.points["period_start"].max())[:10]
    spans = [np.datetime64(e.resolved or last) - np.datetime64(e.raised) for e in found.episodes]
    return float(np.sum(spans).astype(float)) / 365.25 / found.years


def tables(data: Path) -> Iterator[Table]:
    names = ("National", "New York", "New York by age")
    rows = [["Series", "Stream-years", "Episodes a stream-year", "Time with one open"]]
    for name in names:
        found = run(data, name)
        figures = f"{found.years:.1f}", f"{together([found]):.1f}", f"{share_raised(found):.0%}"
        rows.append([name, *figures])
    yield "Episodes in series with waves", rows

    rows = [["Raised", "Resolved"]]
    pandemic = [e for e in run(data, "National").episodes if e.raised.startswith("2009")]
    yield "National episodes of 2009", rows + [[e.raised, str(e.resolved)] for e in pandemic]

    raised, years = septembers(run(data, "New York")), range(2016, 2020)
    rows = [[str(year) for year in years], [str(raised[year]) for year in years]]
    yield "New York's streams, of 12, raised in September", rows

    trials = {name: added_rises(data, name) for name in names}
    trials["New York, influenza-like only"] = trials["New York"].filter(syndrome="ili")
    rows = [["Series", "Starts", "Threefold after a peak", *RISES]]
    for name, caught in sorted(trials.items()):
        shares = [caught.filter("after_peak")["Threefold"], *(caught[label] for label in RISES)]
        rows.append(
            [name, f"{len(caught):,}", *(f"{s.drop_nulls().to_numpy().mean():.0%}" for s in shares)]
        )
    yield "Added rises that are caught", rows


def main(data: Path | None) -> None:
    if data:
        show(tables(data))
    else:
        print("\nThe real series with waves are left out: they need --data.")
