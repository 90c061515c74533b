"""Prints the comparisons. Without a folder of real series it runs only the simulated ones."""

import argparse
import time
from pathlib import Path

from benchmarks.compare import noufaily, real, surges
from stream.evaluation.page import Table

SIMULATED = {"noufaily": noufaily.tables, "surges": surges.simulated}
REAL = {"logs": surges.real, "charts": real.each_chart, "peers": real.beside_peers}


def markdown(table: Table) -> str:
    header, *rows = ("| " + " | ".join(row) + " |" for row in table.rows)
    rule = "|---" + "|--:" * (len(table.rows[0]) - 1) + "|"
    return "\n".join([f"{table.title}:", "", header, rule, *rows, ""])


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="the folder of real series")
    parser.add_argument("--only", action="append", choices=[*SIMULATED, *REAL], help="a part")
    given = parser.parse_args()
    parts = given.only or [*SIMULATED, *(REAL if given.data else ())]
    if REAL.keys() & parts and not (given.data and given.data.is_dir()):
        parser.error("the real series need their folder; docs/evidence/data.md lists them")
    for part in parts:
        for table in SIMULATED[part]() if part in SIMULATED else REAL[part](given.data):
            print(markdown(table), flush=True)
    if not given.data:
        print("The real series were left out, as no folder was given.")
    print(f"{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
