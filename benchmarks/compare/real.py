"""The charts on real series, with simulated outbreaks added as `tocsin evaluate FILE` adds them."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.compare import together
from benchmarks.compare.sources import opened
from benchmarks.tables import Table
from detectors.arrays import Floats
from detectors.evaluation import Background, Contest, Outbreak, inject
from stream.evaluation.backgrounds import read_backgrounds
from stream.evaluation.contenders import choose_contenders
from stream.evaluation.history import YEAR, Protocol, evaluate_history
from stream.evaluation.history_results import amoc_table
from stream.settings import Settings
from stream.settings.methods import DEFAULT_CHARTS

# The series that are set aside: never choose a default by these. Farrington gets as many years as
# leave some to score, and New York's series is under a year long.
_PEERS = {
    "Welsh ambulances by board": ("w2c", "essence", "farrington:years=2"),
    "New York by age": ("w2c", "essence"),
}
_TOTALS = {"Wales", "Citywide", "All age groups"}  # streams that are sums of the others
_LENGTH, _ONSETS = 28, 300


def each_chart(folder: Path) -> Iterator[Table]:
    """Each chart by itself, along the AMOC curve."""
    for name, source in opened(folder, ("Iowa", "Lancaster")):
        backgrounds = read_backgrounds(source, ["all"])
        charts = (*DEFAULT_CHARTS, "c2", "w2c", "essence", "sarima")
        contenders, _ = choose_contenders(source.settings, charts)
        found = evaluate_history(backgrounds, contenders, source.settings, Protocol())
        title = f"{name}, {found.years:.1f} scored years: mean delay in days (detection rate)"
        yield title, amoc_table(found).rows


def beside_peers(folder: Path) -> Iterator[Table]:
    """The defaults together, as they come, beside each peer set to raise as many alarms."""
    header = ["Peer", "Stream-years", "Episodes a stream-year", "Tocsin", "The peer, matched"]
    header += ["Change in delay", "Episodes of the peer as it comes"]
    for name, source in opened(folder, list(_PEERS)):
        streams = read_backgrounds(source)
        backgrounds = [one for names, one in streams.items() if not _TOTALS & set(names)]
        rows = [_beside(peer, backgrounds, source.settings) for peer in _PEERS[name]]
        title = f"{name}, {len(backgrounds)} streams: mean delay in days (detection rate)"
        yield title, [header, *rows]


def _beside(peer: str, backgrounds: list[Background], settings: Settings) -> list[str]:
    contenders, _ = choose_contenders(settings, (*DEFAULT_CHARTS, peer))
    contest = Contest(backgrounds, contenders, together.QUIET)
    ours = {name: contenders[name].chart for name in DEFAULT_CHARTS}
    every = contest.periods / (together.alarms(contest, ours) + 0.5)
    theirs = {peer: contest.match(peer, every).chart}
    outbreaks = [Outbreak(*pair) for pair in product(Protocol().shapes, Protocol().sizes)]
    charts = {name: [chart] for name, chart in (ours | theirs).items()}
    delays = inject(contest, charts, outbreaks, _LENGTH, most=_ONSETS).delays
    first, years = np.min([delays[name] for name in ours], axis=0), contest.periods / YEAR
    return [
        f"`{peer}`",
        f"{years:.1f}",
        f"{together.episodes(contest, ours) / years:.2f}",
        *(f"{_mean(own):.1f} ({np.isfinite(own).mean():.0%})" for own in (first, delays[peer])),
        f"{_mean(first) / _mean(delays[peer]) - 1:+.0%}",
        f"{together.episodes(contest, {peer: contenders[peer].chart}) / years:.2f}",
    ]


def _mean(delays: Floats) -> float:
    return float(np.minimum(delays, _LENGTH).mean())
