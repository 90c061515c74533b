"""The figures on simulated daily counts."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.tables import Table, show
from detectors.arrays import Bools, Floats, Ints
from stream.engine import Engine
from stream.engine.batch import Counts
from stream.settings import Settings
from stream.settings.methods import DEFAULT_CHARTS

_FIRST_DAY = 18_262  # 2020-01-01
_WARM_UP = 56
_WEEK = np.array([1.0, 1.0, 1.0, 0.85, 0.85, 1.2, 1.1])


class Runs(NamedTuple):
    """By stream, default chart and day."""

    signals: Bools
    raised: Bools


def simulate(means: Floats, dispersion: float, seed: int) -> Runs:
    """Run a stream for each row of `means` through the engine."""
    rng = np.random.default_rng(seed)
    if dispersion > 1:
        means = rng.gamma(means / (dispersion - 1), dispersion - 1)
    shape = len(means), len(DEFAULT_CHARTS), means.shape[1]
    runs, settings = Runs(np.zeros(shape, np.bool_), np.zeros(shape, np.bool_)), Settings()
    days = {settings.calendar.label(_FIRST_DAY + day): day for day in range(shape[2])}
    for i, counts in enumerate(rng.poisson(means).astype(np.float64)):
        output = Engine(settings).feed_counts(Counts("simulated", "all", _FIRST_DAY, counts))
        runs.signals[i] = [block.trace.signal > 0 for block in output.judged]
        for alarm in output.alarms:
            if alarm.status == "raised":
                runs.raised[i, DEFAULT_CHARTS.index(alarm.detector), days[alarm.period_start]] = (
                    True
                )
    return runs


def quiet_rates(mean: float, dispersion: float, season: bool, streams: int) -> Floats:
    """Each chart's signals over those asked for, in streams of three years."""
    days, seed = np.arange(3 * 365), round(10 * mean + dispersion) * 2 + season
    phases = np.arange(streams)[:, None] / streams
    rhythm = _WEEK[days % 7] * np.exp(0.3 * np.sin(2 * np.pi * (days / 365.25 + phases)))
    signals = simulate(mean * rhythm**season, dispersion, seed).signals
    rates: Floats = signals[:, :, _WARM_UP:].mean(axis=(0, 2)) * 365
    return rates


def with_rise(rise: Floats, dispersion: float, history: int, streams: int) -> Runs:
    """Streams of 30 a day whose mean is multiplied by `rise` after some history; from then on."""
    means = np.tile(30 * np.r_[np.ones(history), rise], (streams, 1))
    runs = simulate(means, dispersion, seed=history + len(rise))
    return Runs(runs.signals[:, :, history:], runs.raised[:, :, history:])


def delays(runs: Runs) -> Ints:
    """The day of each first signal, from 1; the day after the last where there is none."""
    days: Ints = np.where(runs.signals.any(2), runs.signals.argmax(2), runs.signals.shape[2]) + 1
    return days


STEP = np.full(60, 1.5)
RAMP = 1 + np.arange(1, 29) / 28


def tables() -> Iterator[Table]:
    charts = ", ".join(chart.upper() for chart in DEFAULT_CHARTS)

    def cell(figures: Floats, form: str) -> str:
        return ", ".join(format(figure, form) for figure in figures)

    rows = [["Mean a day", "Variance over mean", "No rhythm", "Weekly rhythm and season"]]
    for mean, dispersion in product((0.5, 3, 30, 500, 5000), (1, 3)):
        rates = [
            cell(quiet_rates(mean, dispersion, season, 150), ".2f") for season in (False, True)
        ]
        rows.append([f"{mean:g}", str(dispersion), *rates])
    yield f"Signals over those asked for ({charts})", rows

    rows = [["Days of history", "Variance over mean", "50% step: median days", "Ramps raised"]]
    rows[0].append("Episodes in the step's first 60 days")
    for history, dispersion in product((120, 400, 1200), (1, 2, 3)):
        step, ramp = (with_rise(rise, dispersion, history, 200) for rise in (STEP, RAMP))
        figures = (
            cell(np.median(delays(step), axis=0), "g"),
            cell(ramp.signals.any(2).mean(0), ".0%"),
            cell(step.raised.sum(2).mean(0), ".2f"),
        )
        rows.append([str(history), str(dispersion), *figures])
    yield f"Rises in streams of 30 a day ({charts})", rows


def main(data: Path | None) -> None:
    show(tables())
