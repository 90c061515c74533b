"""The benchmark of Noufaily and others (2019), with each method at one false episode a year."""

from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks.compare import together
from benchmarks.compare.noufaily_series import DAYS, PERIODS, SIGNALS, Simulator
from benchmarks.tables import Table
from detectors.arrays import Floats
from detectors.baselines import Series
from detectors.charts import Chart
from detectors.evaluation import Background, Contest
from detectors.evaluation.forecasts import Forecaster
from detectors.evaluation.injection import Walk
from stream.evaluation.contenders import choose_contenders
from stream.settings import Settings
from stream.settings.methods import DEFAULT_CHARTS

SIZES = (2, 3, 5, 10)
METHODS = {
    "Tocsin's defaults together": DEFAULT_CHARTS,
    **{f"`{name}`": (name,) for name in (*DEFAULT_CHARTS, "farrington", "w2c", "essence")},
}
_SCORED, _LENGTH = 49 * 7, 28  # days; no outbreak has a case after the second


def tables(series: int = 8, onsets: int = 4, seed: int = 2019) -> Iterator[Table]:
    """So many `series` of each signal, and `onsets` in each, at which every size is tried."""
    random = np.random.default_rng(seed)
    simulators = [Simulator(signal, random) for signal in SIGNALS for _ in range(series)]
    unscored = np.arange(DAYS) < DAYS - _SCORED
    backgrounds = [Background(Series(PERIODS, s.background()), None, unscored) for s in simulators]
    contenders, _ = choose_contenders(Settings(), [names[-1] for names in METHODS.values()])
    contest, years = Contest(backgrounds, contenders, together.QUIET), len(simulators) * 49 / 52
    methods = {name: together.matched(contest, own, int(years)) for name, own in METHODS.items()}
    trials: list[Floats] = []
    for stream, simulator in enumerate(simulators):
        days = simulator.open
        fitting = np.flatnonzero((days >= DAYS - _SCORED) & (days < DAYS - _LENGTH))
        outbreaks = {
            int(days[onset]): np.array([simulator.outbreak(onset, size) for size in SIZES])
            for onset in np.sort(random.choice(fitting, onsets, replace=False))
        }
        trials += _shares_gone(contest, methods, stream, outbreaks)
    rows = [
        [
            "Method",
            "False episodes a year",
            "Alarms a year",
            *(f"Size {size}" for size in SIZES),
            "Share gone",
        ]
    ]
    for (name, charts), gone in zip(methods.items(), np.stack(trials, axis=1), strict=True):
        caught = (f"{share:.0%}" for share in np.isfinite(gone).mean(axis=0))
        rates = (f"{n(contest, charts) / years:.2f}" for n in (together.episodes, together.alarms))
        rows.append([name, *rates, *caught, f"{np.minimum(gone, 1).mean():.2f}"])
    yield f"{len(simulators)} series, {len(trials) * len(SIZES):,} outbreaks: detected", rows


def _shares_gone(
    contest: Contest,
    methods: Mapping[str, Mapping[str, Chart]],
    stream: int,
    outbreaks: Mapping[int, Floats],
) -> Iterator[Floats]:
    """For each onset, by method and size: the share of the outbreak's days before its signal."""
    baseline = contest.contenders["glr"].baseline
    forecaster = Forecaster(baseline, contest.backgrounds[stream], shares=False)
    walks = [[Walk(contest, *one, stream) for one in own.items()] for own in methods.values()]
    for onset, counts in outbreaks.items():
        extras = counts[:, onset : onset + _LENGTH].copy()
        laws = forecaster.branch(onset, extras)
        gone = np.full((len(methods), len(SIZES)), np.inf)
        for method, own in enumerate(walks):
            for walk in own:
                walk.move_to(onset)
            for size, extra in enumerate(extras):
                if len(days := np.flatnonzero(extra)):
                    delay = min(walk.delay(extra, laws[size], days[-1] + 1) for walk in own)
                    gone[method, size] = max(delay - 1 - days[0], 0) / (days[-1] + 1 - days[0])
        yield gone
