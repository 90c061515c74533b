"""Braimah, Omaku, Saheed and Momo: the run lengths of a Poisson CUSUM."""

from collections.abc import Iterator

from benchmarks.papers.table import Cell, Table
from detectors.calibration import run_length
from detectors.charts import Cusum
from detectors.laws import make_laws

USUAL, CHANGED, REFERENCE = 1.153, 1.563, 1.348
# The paper gives these in its text, by limit: in control, and out of control.
PRINTED = {2.348: (15.0,), 1.696: (12.2, 5.9), 0.696: (6.4, 3.8)}
_AIM = (
    "15 is the run length that the authors asked their program for, not the one that it gave. "
    "They likewise ask for 10 and 5, and report 12.2 and 6.4."
)


def tables() -> Iterator[Table]:
    cells = []
    for limit, printed in PRINTED.items():
        chart = Cusum(reference=REFERENCE, limit=limit)
        for mean, value in zip((USUAL, CHANGED), printed, strict=False):
            ours = run_length(chart, make_laws(USUAL), mean / USUAL).mean
            reason = _AIM if len(printed) == 1 else ""
            cells.append(Cell(f"h = {limit}", f"mean {mean}", value, ours, reason))
    yield Table("Braimah: run lengths of the CUSUM with k = 1.348", cells)
