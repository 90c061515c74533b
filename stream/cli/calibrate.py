"""`tocsin calibrate`: limits and run lengths under a known, constant baseline."""

import json
import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream.cli.options import Config
from stream.errors import UserError

if TYPE_CHECKING:
    from detectors.arrays import Floats
    from detectors.charts import Chart
    from stream.settings import Settings

_LONGEST = 50_000_000  # periods that the runs of one row may take in all, at the most


def calibrate(
    kinds: Annotated[
        list[str] | None,
        typer.Argument(metavar="[KIND]...", help="Charts; by default those of the settings."),
    ] = None,
    mean: Annotated[float | None, typer.Option(help="Expected count in a period.")] = None,
    dispersion: Annotated[float | None, typer.Option(help="Variance over mean.")] = None,
    p: Annotated[
        float | None, typer.Option(help="Chance of the Poisson part of a zero-inflated count.")
    ] = None,
    scale: Annotated[float | None, typer.Option(help="Weibull scale of gaps, in days.")] = None,
    shape: Annotated[float | None, typer.Option(help="Weibull shape of gaps.")] = None,
    false_alarm_every: Annotated[
        str | None, typer.Option(help="Find the limit for this, such as 365d; a number is periods.")
    ] = None,
    limit: Annotated[float | None, typer.Option(help="Give the run lengths of this limit.")] = None,
    parameters: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A chart's setting, such as smoothing=0.2."
        ),
    ] = None,
    ratios: Annotated[
        list[float] | None,
        typer.Option("--ratio", help="A changed mean, as a multiple. [default: 1.25, 1.5, 2]"),
    ] = None,
    period: Annotated[str | None, typer.Option(help="In place of the setting.")] = None,
    runs: Annotated[int, typer.Option(min=10, help="Runs, where they are simulated.")] = 2000,
    seed: Annotated[int, typer.Option(min=0, help="Of the simulation.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="One line of JSON a chart.")] = False,
    config: Config = None,
) -> None:
    """Find a chart's limit for a false-alarm rate, and its run lengths in and out of control."""
    from msgspec.structs import replace

    from stream.cli.compiling import announce_compiling
    from stream.settings import load_settings
    from stream.settings.convert import read_assignment
    from stream.settings.methods import DEFAULT_CHARTS, make_charts

    announce_compiling()
    settings = load_settings(config, {"period": period})
    if not all(0 < ratio <= 1000 for ratio in ratios or ()):
        raise UserError("--ratio must be over 0 and at most 1000; 1.5 is a rise of 50%")
    given = dict(read_assignment(text, f"--set {text}") for text in parameters or ())
    if limit is not None:
        given["limit"] = limit
    if false_alarm_every is not None:
        given["false_alarm_every"] = _duration(false_alarm_every, settings)
    replaced = (
        {"limit", "false_alarm_every"} if given.keys() & {"limit", "false_alarm_every"} else ()
    )
    tables = [{"kind": kind} for kind in kinds or DEFAULT_CHARTS]
    detectors = tuple(
        {key: value for key, value in table.items() if key not in replaced} | given
        for table in (tables if kinds else settings.detector or tables)
    )
    if limit is not None and len(detectors) > 1:
        raise UserError("each chart's limit has its own units; name one chart to go with --limit")
    baseline = {"mean": mean, "dispersion": dispersion, "p": p, "scale": scale, "shape": shape}
    law, described = _law(settings, baseline)
    charts = make_charts(replace(settings, detector=detectors, min_count=0, min_ratio=1.0))
    if not charts or "surge" in (kinds or ()):
        raise UserError(
            "surge learns its limit from each stream's own times of visits, so no known law gives "
            "one. Name another chart, or count its alarms with `tocsin replay FILE`"
        )
    if not as_json:
        print(f"Baseline {described}. Run lengths are in periods of {settings.period}.")
    for name, chart in charts.items():
        result = _measure(chart, law, ratios, runs, seed)
        print(json.dumps({"detector": name, **result}) if as_json else _table(name, result))


def _duration(text: str, settings: "Settings") -> str:
    try:
        periods = float(text)
    except ValueError:
        return text
    if not 1 < periods < 1e8:
        raise UserError("--false-alarm-every must be over 1 period, and under 100,000,000")
    return f"{periods * settings.period.seconds / 86_400:.12f}d"


def _law(settings: "Settings", options: dict[str, float | None]) -> tuple["Floats", str]:
    from msgspec.structs import replace

    from detectors.laws import MEAN
    from detectors.periods import Calendar
    from stream.settings.methods import make_baseline

    table = dict(settings.baseline) if settings.baseline.get("kind") == "fixed" else {}
    if options["mean"] is not None or options["scale"] is not None:
        table = {}
    table |= {key: value for key, value in options.items() if value is not None}
    if not table.keys() & {"mean", "scale"}:
        raise UserError("say what is normal: give --mean, or --scale and --shape")
    baseline = make_baseline(replace(settings, baseline={**table, "kind": "fixed"}))
    law = baseline.expect({}, Calendar(period=settings.period.microseconds).periods(0, 1))[0]
    if not 1e-6 <= law[MEAN] <= 1e9:
        raise UserError(f"a mean of {law[MEAN]:g} a period is outside 0.000001 to 1,000,000,000")
    described = baseline.describe({})
    if table.keys() - {"kind", "mean"}:
        described += f" ({law[MEAN]:.5g} a period)"
    return law, described


def _measure(
    chart: "Chart", law: "Floats", ratios: list[float] | None, runs: int, seed: int
) -> dict[str, Any]:
    from msgspec.structs import replace

    from detectors.calibration import find_limit, run_length
    from detectors.charts import Cusum, Ewmag
    from detectors.run_lengths import QUANTILES

    every = chart.false_alarm_every if chart.limit is None else None
    limit = find_limit(chart, law) if chart.limit is None else chart.limit
    note = ""
    if every and isinstance(chart, Ewmag):
        note = "The limit starts lower after each signal, and settles at this."
    elif every and isinstance(chart, Cusum):
        note = "This is the fixed limit; with `false_alarm_every` it is set anew each period."
        chart = replace(chart, limit=limit)
    usual = {"up": [1.25, 1.5, 2.0], "down": [0.8, 0.5, 0.25], "both": [0.5, 0.8, 1.25, 2.0]}
    longest = max(_LONGEST // runs, math.ceil(20 * (every or 0)), 1000)
    rows = []
    for ratio in dict.fromkeys([1.0, *(ratios or usual[getattr(chart, "direction", "up")])]):
        found = run_length(chart, law, ratio, runs=runs, seed=seed, longest=longest)
        rows.append(
            {
                "ratio": ratio,
                "mean": found.mean,
                "deviation": found.deviation,
                "quantiles": dict(zip(map(str, QUANTILES), found.quantiles, strict=True)),
                "standard_error": found.error,
                "simulated": found.simulated,
                "lower_bound": found.cut_short,
            }
        )
    return {"false_alarm_every": every, "limit": limit, "note": note, "run_lengths": rows}


def _table(name: str, result: dict[str, Any]) -> str:
    every = result["false_alarm_every"]
    # Rounded up, since a limit just under a value that whole counts can reach is another chart.
    limit = math.ceil(result["limit"] * 1e5 - 1e-9) / 1e5
    aim = f" for a false alarm every {every:,.6g} periods" if every else ""
    lines = [f"\n{name}: limit {limit:.12g}{aim}", *filter(None, [result["note"]])]
    layout = "{:>11} {:>12} {:>11} {:>8} {:>8} {:>8}  {}"
    lines.append(
        layout.format("Mean count", "Run length", "Deviation", "10%", "Median", "90%", "Method")
    )
    for row in result["run_lengths"]:
        method = f"simulated, standard error {row['standard_error']:.2g}"
        lines.append(
            layout.format(
                "normal" if row["ratio"] == 1 else f"x {row['ratio']:g}",
                ("> " if row["lower_bound"] else "") + _number(row["mean"], 2),
                _number(row["deviation"], 2),
                *(_number(value, 0) for value in row["quantiles"].values()),
                method if row["simulated"] else "Markov chain",
            )
        )
    return "\n".join(lines)


def _number(value: float, places: int) -> str:
    return f"{value:,.{places}f}" if value < 1e6 else f"{value:.1e}"
