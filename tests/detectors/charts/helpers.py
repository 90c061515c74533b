import csv

import numpy as np

from detectors.counts.sampling import draw_counts
from detectors.laws import make_laws

CONSTANT = np.ones(1)
WEEKLY = np.array([1.25, 1.1, 1.05, 1.0, 1.0, 0.83, 0.77])
WEEKEND = np.array([1.15] * 5 + [0.625] * 2)


def signal_rate(chart, laws, signals=1600, seed=0):
    """The simulated rate over the one asked for. Its standard error is 1 / sqrt(signals)."""
    random, state = np.random.default_rng(seed), chart.start()
    wanted = int(signals * chart.false_alarm_every)
    block = np.tile(laws, (min(wanted, 200_000) // len(laws), 1))
    found = periods = 0
    while periods < wanted - len(laws):
        found += np.count_nonzero(chart.advance(state, draw_counts(block, random), block).signal)
        periods += len(block)
    return found / periods * chart.false_alarm_every


def poisson_rate(chart, means, **options):
    return signal_rate(chart, make_laws(means), **options)


def reference(shared, name):
    """A file of R's results as columns: numbers where they can be, with NaN for an empty cell."""
    with (shared / "reference" / name).open() as file:
        rows = list(csv.DictReader(file))
    words = {"": "nan", "TRUE": "1", "FALSE": "0"}
    columns = {}
    for key in rows[0]:
        try:
            columns[key] = np.array([float(words.get(row[key], row[key])) for row in rows])
        except ValueError:
            columns[key] = np.array([row[key] for row in rows])
    return columns
