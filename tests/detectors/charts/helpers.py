import csv

import numpy as np

from benchmarks.chart_rates import signal_rate
from detectors.laws import make_laws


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
