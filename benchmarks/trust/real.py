"""The figures on false alarms in real series, and on their known outbreaks."""

import statistics
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import polars as pl

from benchmarks.tables import Table, show
from benchmarks.trust.series import Run, run, together
from stream.settings.methods import DEFAULT_CHARTS

QUIET = (
    "Lancaster",
    "Iowa",
    "Rambam",
    "Welsh ED",
    "Welsh ambulances by nature",
    "Welsh ambulances by board",
)
_OTHERS = ("Welsh ED, hourly", "Iowa, hourly", "Iowa, weekly", "Santiago", "Newport by state")
_OUTBREAKS = (
    ("Cincinnati overdoses, peak 2016-08-24", "Cincinnati", "2016-08-01", None),
    ("Salmonella Newport, peak week 2011-11-14", "Newport", "2011-09-01", None),
    ("German influenza-like visits, peak late 2022-12", "RKI", "2022-11-01", "all/ILI"),
    ("German acute respiratory visits, the same", "RKI", "2022-11-01", "all/ARI"),
    ("German severe respiratory visits, the same", "RKI", "2022-11-01", "all/SARI"),
    ("New York, winter 2024-25", "New York by age", "2024-11-01", "Citywide/All age groups"),
    ("New York, COVID-19 in 2020-03", "New York", "2020-02-24", "Citywide/resp"),
    ("US pandemic influenza, spring 2009", "National", "2009-04-01", None),
)


def episode_rates(runs: Sequence[Run]) -> list[float]:
    """Episodes a stream-year of each default chart, pooled over some series."""
    raised = [a.detector for found in runs for a in found.alarms if a.status == "raised"]
    return [raised.count(chart) / sum(found.years for found in runs) for chart in DEFAULT_CHARTS]


def first_signals(found: Run, since: str, stream: str | None = None) -> list[str]:
    """The date of each default chart's first signal from a date on."""
    signals = found.points.filter(pl.col("period_start") >= since, signal="true")
    if stream:
        signals = signals.filter(pl.col("facility") + "/" + pl.col("syndrome") == stream)
    firsts = [signals.filter(detector=chart)["period_start"].min() for chart in DEFAULT_CHARTS]
    return [str(first)[:10] if first else "none" for first in firsts]


def hours_gained(found: Run) -> tuple[int, list[float]]:
    """How many episodes were raised, and how long before its `raised` each `early` came."""

    def times(status: str) -> dict[tuple[str, ...], datetime]:
        return {
            (a.facility, a.syndrome, a.detector, a.period_start): datetime.fromisoformat(a.at)
            for a in found.alarms
            if a.status == status
        }

    raised = times("raised")
    # An `early` without its `raised` fails here.
    gains = [(raised[key] - at).total_seconds() / 3600 for key, at in times("early").items()]
    return len(raised), gains


def tables(data: Path) -> Iterator[Table]:
    charts = [chart.upper() for chart in DEFAULT_CHARTS]
    rows = [["Series", "Stream-years", "Together", *charts]]
    groups = {name: (name,) for name in QUIET} | {"**These six, pooled**": QUIET}
    for label, names in (groups | {name: (name,) for name in _OTHERS}).items():
        runs = [run(data, name) for name in names]
        years, each = sum(found.years for found in runs), episode_rates(runs)
        rows.append([label, f"{years:.1f}", f"{together(runs):.2f}", *(f"{r:.1f}" for r in each)])
    yield "Episodes a stream-year", rows

    rows = [["Asked, of each chart", "All six streams", "The three of thousands a day"]]
    for years in (1, 100):
        found = run(data, "Santiago", every=f"{365 * years}d")
        rates = (f"{together([part]):.2f}" for part in (found, found.only("total")))
        rows.append([f"{1 / years:g}", *rates])
    yield "Episodes a stream-year in Santiago", rows

    rows = [["Event", "Looking from", *charts]]
    for label, name, since, stream in _OUTBREAKS:
        rows.append([label, since, *first_signals(run(data, name), since, stream)])
    yield "First signal", rows

    rows = [["Series", "Episodes", "With an `early`", "Median hours gained", "Least", "Most"]]
    for name in ("Cincinnati", "Lancaster", "Rambam"):
        raised, gains = hours_gained(run(data, name))
        figures = (statistics.median(gains), min(gains), max(gains)) if gains else (0, 0, 0)
        rows.append([name, str(raised), str(len(gains)), *(f"{hours:.1f}" for hours in figures)])
    yield "Early alarms", rows

    rows = [["Baseline", "Together", *charts]]
    for baseline in ("auto", "weibull", "counts"):
        runs = [run(data, name, baseline) for name in QUIET[:3]]
        rows.append(
            [f"`{baseline}`", *(f"{r:.1f}" for r in (together(runs), *episode_rates(runs)))]
        )
    yield "Episodes a stream-year in Lancaster, Iowa and Rambam, by baseline", rows


def main(data: Path | None) -> None:
    if data:
        show(tables(data))
    else:
        print("\nThe quiet real series and the real outbreaks are left out: they need --data.")
