"""The evaluation's page: one file that works offline, in the style of the report."""

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, NamedTuple

from stream.views.page import plotting_library


class Table(NamedTuple):
    title: str
    rows: list[list[str]]  # the first is the header


class Plot(NamedTuple):
    title: str
    x: dict[str, Any]  # an axis, as Plotly takes it
    y: dict[str, Any]
    lines: list[tuple[str, list[float], list[float]]]  # the name, x and y of each chart


def make_page(
    summary: Sequence[str], tables: Sequence[Table], plots: Mapping[str, Sequence[Plot]]
) -> bytes:
    """The summary, the first group of plots, the tables, and then the other plots."""
    groups = [_group(heading, group) for heading, group in plots.items()]
    paragraphs = [f"<p>{escape(paragraph)}</p>" for paragraph in summary]
    data = json.dumps([plot._asdict() for group in plots.values() for plot in group])
    page = Template(files("stream.evaluation").joinpath("page.html").read_text("utf-8"))
    head, foot = page.substitute(
        style=files("stream.views").joinpath("static/style.css").read_text("utf-8"),
        body="\n".join([*paragraphs, *groups[:1], *map(_table, tables), *groups[1:]]),
        data=data.replace("<", r"\u003c"),
    ).split("<!-- library -->")
    library = plotting_library().replace(b"</script", rb"<\/script")
    return b"%s<script>%s</script>%s" % (head.encode(), library, foot.encode())


def _group(heading: str, plots: Sequence[Plot]) -> str:
    panels = "".join(
        f'<div class="card"><h3>{escape(plot.title)}</h3><div class="plot"></div></div>'
        for plot in plots
    )
    return f'<section><h2>{escape(heading)}</h2><div class="plots">{panels}</div></section>'


def _table(table: Table) -> str:
    rows = "".join(
        f"<tr><{tag}>{escape(first)}</{tag}>"
        + "".join(f'<{tag} class="number">{escape(cell)}</{tag}>' for cell in rest)
        + "</tr>"
        for number, (first, *rest) in enumerate(table.rows)
        for tag in ["td" if number else "th"]
    )
    heading = f'<div class="heading"><h2>{escape(table.title)}</h2></div>'
    return f'<section>{heading}<div class="table"><table>{rows}</table></div></section>'
