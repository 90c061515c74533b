"""Sets charts to raise the same number of false alarms on the same history."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from detectors.arrays import Bools, Floats
from detectors.baselines.base import Baseline
from detectors.charts import Chart, Ears, ZipGlr
from detectors.evaluation.forecasts import Background, Forecaster


def _steps(low: float, high: float) -> list[float]:
    """Settings under 2% apart, and round enough to be printed as they are."""
    return sorted({float(f"{value:.3g}") for value in np.geomspace(low, high, 1024)})


_FALSE_ALARM_EVERY, _LIMITS = _steps(2, 1e9), _steps(0.1, 1000)


class Contender(NamedTuple):
    """A chart, and the baseline that it judges by."""

    chart: Chart
    baseline: Baseline

    @property
    def forecaster(self) -> tuple[Baseline, bool]:
        """Contenders that agree in this are given the same laws."""
        return self.baseline, self.chart.uses_exposure and self.baseline.learns_rates


class Match(NamedTuple):
    """A chart as it was set for a rate, and the false alarms that it then raised."""

    chart: Chart
    false_alarms: int
    allowed: int  # fewer than `false_alarms` only where no setting is strict enough


class Contest:
    """Charts on the untouched history of some streams.

    A period is scored only if every chart judges it. One setting of a chart serves all the
    streams, as it would live, and their false alarms are pooled.
    """

    def __init__(
        self, backgrounds: Sequence[Background], contenders: Mapping[str, Contender], quiet: int
    ) -> None:
        self.backgrounds, self.contenders, self._quiet = backgrounds, contenders, quiet
        self._laws = {
            (baseline, shares): [Forecaster(baseline, b, shares).laws() for b in backgrounds]
            for baseline, shares in {contender.forecaster for contender in contenders.values()}
        }
        self._false_alarms: dict[tuple[str, Chart], int] = {}
        self.judged = dict.fromkeys(contenders, 0)  # periods, by each chart
        self.scored: list[Bools] = []
        for stream, (series, _, excluded) in enumerate(backgrounds):
            scored = np.isfinite(series.counts) if excluded is None else ~excluded
            for name, contender in contenders.items():
                # Any fixed limit spares the work of finding one.
                chart = replace(contender.chart, limit=1.0)
                trace = chart.advance(chart.start(), series.counts, self.laws(name, stream))
                judged = ~np.isnan(trace.statistic)
                self.judged[name] += int(judged.sum())
                scored = scored & judged
            self.scored.append(scored)
        self.periods = sum(int(scored.sum()) for scored in self.scored)

    def laws(self, name: str, stream: int) -> Floats:
        """What a contender expects of a stream's untouched history."""
        return self._laws[self.contenders[name].forecaster][stream]

    def signals(self, name: str, chart: Chart, stream: int) -> Floats:
        """The signals on a stream's untouched history, of a contender set as `chart`."""
        counts = self.backgrounds[stream].series.counts
        return chart.advance(chart.start(), counts, self.laws(name, stream)).signal

    def match(self, name: str, every: float) -> Match:
        """Make a chart as sensitive as it can be with at most one false alarm in `every` periods.

        The search takes a stricter setting to give no more alarms. Restarts can upset that by an
        alarm or two, so the count that is returned is the one observed.
        """
        chart, allowed = self.contenders[name].chart, int(self.periods / every + 1e-9)
        # The limits of these two are costly to derive from a rate, and suit any size of count.
        by_limit = isinstance(chart, Ears | ZipGlr)
        values = _LIMITS if by_limit else _FALSE_ALARM_EVERY

        def tuned(value: float) -> Chart:
            if by_limit:
                return replace(chart, limit=value)
            return replace(chart, false_alarm_every=value, limit=None)

        found = bisect_left(values, True, key=lambda v: self._count(name, tuned(v)) <= allowed)
        best = tuned(values[min(found, len(values) - 1)])
        return Match(best, self._count(name, best), allowed)

    def _count(self, name: str, chart: Chart) -> int:
        if (name, chart) not in self._false_alarms:
            self._false_alarms[name, chart] = sum(
                count_alarms((self.signals(name, chart, stream) != 0) & scored, self._quiet)
                for stream, scored in enumerate(self.scored)
            )
        return self._false_alarms[name, chart]


def count_alarms(signals: Bools, quiet: int) -> int:
    """Count signals, but not those in the `quiet` periods after one that was counted.

    So a busy few days cost one alarm, whether a chart signals on each of them or restarts. A
    count of episodes would do that too, but a chart that never fell silent would have only one.

    >>> count_alarms(np.array([1, 1, 0, 0, 0, 1]) > 0, quiet=2), count_alarms(np.ones(9) > 0, 2)
    (2, 3)
    """
    alarms, free = 0, 0
    for period in np.flatnonzero(signals).tolist():
        if period >= free:
            alarms, free = alarms + 1, period + quiet + 1
    return alarms
