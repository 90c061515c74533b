"""Prints the comparisons. Without a folder of real series it runs only the simulated ones."""

import argparse
import time
from pathlib import Path

from benchmarks.compare import noufaily, real, surges
from benchmarks.tables import show

SIMULATED = {"noufaily": noufaily.tables, "surges": surges.simulated}
REAL = {"logs": surges.real, "charts": real.each_chart, "peers": real.beside_peers}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="the folder of real series")
    parser.add_argument("--only", action="append", choices=[*SIMULATED, *REAL], help="a part")
    given = parser.parse_args()
    parts = given.only or [*SIMULATED, *(REAL if given.data else ())]
    if REAL.keys() & parts and not (given.data and given.data.is_dir()):
        parser.error("the real series need their folder; docs/evidence/data.md lists them")
    for part in parts:
        show(SIMULATED[part]() if part in SIMULATED else REAL[part](given.data))
    if not given.data:
        print("\nThe real series were left out, as no folder was given.")
    print(f"\n{time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
