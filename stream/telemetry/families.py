"""Makes Prometheus's metric families of a table of definitions and some samples."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

# A metric's name without `tocsin_`, its labels' values, and its value: None or NaN if not known.
Sample = tuple[str, tuple[str, ...], float | None]


class Definition(NamedTuple):
    labels: tuple[str, ...]
    help: str


def families(definitions: Mapping[str, Definition], samples: Iterable[Sample]) -> list[Metric]:
    """Names that end in _total are counters, and the rest are gauges."""
    found = {
        name: (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
            name, definition.help, labels=definition.labels
        )
        for name, definition in definitions.items()
    }
    for name, labels, value in samples:
        if value is not None and not math.isnan(value):
            found[f"tocsin_{name}"].add_metric(labels, value)
    return list(found.values())
