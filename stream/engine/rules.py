"""The settings, in the form in which every part of the engine uses them."""

import numpy as np

from detectors.arrays import DAY, HOUR
from detectors.baselines import BASELINES
from detectors.baselines.base import Baseline, Series
from detectors.charts import CHARTS
from detectors.charts.base import Chart
from stream.errors import UserError
from stream.settings import Settings
from stream.settings.methods import make_baseline, make_charts

# Enough for a chart or baseline that is added later to start warm, whatever is in use now.
_LEAST_HISTORY = 800


class Rules:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.calendar = settings.calendar
        self.baseline = make_baseline(settings)
        self.charts = make_charts(settings)
        self.period = settings.period.microseconds
        self.grace = settings.grace.microseconds
        self.quiet = max(2, -(-settings.quiet.microseconds // self.period))
        self.history = max(_LEAST_HISTORY, self.baseline.memory(self.period))
        self.remember = settings.remember_visits.microseconds
        # The step by which one event may move a clock: less than a date that is one day out.
        self.step = max(self.grace, min(20 * HOUR, self.period * 5 // 6))
        self.year = 366 * DAY // self.period
        self.defined = frozenset(syndrome.name.casefold() for syndrome in settings.syndrome)
        self.shares = self.baseline.learns_rates and any(
            chart.uses_exposure for chart in self.charts.values()
        )
        self._suits_events = False

    def closes(self, period: int) -> int:
        """The event time at which a period closes."""
        return self.calendar.start(period + 1) + self.grace

    def kind(self, method: Chart | Baseline) -> str:
        """The name under which a chart or baseline is registered."""
        registry = CHARTS if isinstance(method, Chart) else BASELINES
        return next(kind for kind, known in registry.items() if known is type(method))

    def check_events(self) -> None:
        """Refuse a baseline that needs a table's columns now, not when a period first closes."""
        if not self._suits_events:
            unknown, now = np.full(1, np.nan), 20_000 * DAY // self.period
            series = Series(self.calendar.periods(now, now + 1), unknown, unknown)
            try:
                self.baseline.advance(self.baseline.start(self.period), series, 0)
            except ValueError as error:
                raise UserError(str(error)) from None
            self._suits_events = True
