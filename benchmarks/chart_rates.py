"""How often the default charts signal on simulated Poisson counts whose mean they know.

python -m benchmarks.chart_rates
"""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.tables import show
from detectors.arrays import Floats
from detectors.charts import Aewma, Chart, Ewmag, Glr
from detectors.counts.sampling import draw_counts
from detectors.laws import make_laws

CONSTANT = np.ones(1)
WEEKLY = np.array([1.25, 1.1, 1.05, 1.0, 1.0, 0.83, 0.77])
MEANS = (0.02, 0.2, 2, 5, 30, 5000)


def signal_rate(chart: Chart, laws: Floats, signals: int = 1600, seed: int = 0) -> float:
    """The simulated rate over the one asked for. Its standard error is 1 / sqrt(signals)."""
    random, state = np.random.default_rng(seed), chart.start()
    wanted = int(signals * chart.false_alarm_every)
    block = np.tile(laws, (min(wanted, 50_000) // len(laws), 1))
    found = periods = 0
    while periods < wanted - len(laws):
        found += int(
            np.count_nonzero(chart.advance(state, draw_counts(block, random), block).signal)
        )
        periods += len(block)
    return found / periods * chart.false_alarm_every


def _rows() -> Iterator[Sequence[str]]:
    yield "Chart", "Rhythm", *(f"{mean:,g}" for mean in MEANS)
    for chart in (Aewma(), Ewmag(), Glr()):
        for name, rhythm in (("constant", CONSTANT), ("weekly", WEEKLY)):
            rates = (f"{signal_rate(chart, make_laws(mean * rhythm)):.2f}" for mean in MEANS)
            yield type(chart).__name__.upper(), name, *rates


if __name__ == "__main__":
    show([("Signals over those asked for, by the mean count", _rows())])
