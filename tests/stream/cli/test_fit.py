import re

import numpy as np
import pytest

from tests.detectors.baselines.feeds import FIRST_DAY, draw, weibull_times


def test_prints_each_stream_of_a_log(tocsin, tmp_path):
    times = weibull_times(20, 1.4, 200).astype("datetime64[us]").astype("datetime64[s]")
    rows = [f"{time},North,flu,{visit}" for visit, time in enumerate(times)]
    # Every visit is sent twice, and one stream is too small to fit.
    lines = ["time,facility,syndrome,visit", *rows, *rows, f"{times[9]},South,heat,x"]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    blocks = tocsin("fit", "log.csv").stdout.split("\n== ")[1:]
    names = ["North / all", "North / flu", "South / all", "South / heat"]
    assert [block.split(" =")[0] for block in blocks] == names
    shape = re.search(r"the shape\)\n.*\n +\(Intercept\) +(\S+) +(\S+)", blocks[1])
    assert float(shape[1]) == pytest.approx(np.log(1.4), abs=3 * float(shape[2]))
    assert "Global deviance" in blocks[1]
    assert "Weibull gaps suit it" in blocks[1]
    assert "too little to fit" in blocks[3]


def test_prints_a_count_table(tocsin, tmp_path):
    days = (FIRST_DAY + np.arange(300)).astype("datetime64[D]")
    rows = [f"{day},{n:.0f}" for day, n in zip(days, draw(np.full(300, 20.0), 3), strict=True)]
    (tmp_path / "table.csv").write_text("\n".join(["date,cases", *rows]))
    printed = tocsin("fit", "table.csv", "--count", "cases").stdout
    assert "Verdict: Negative binomial counts suit this stream." in printed
    assert "there are no event times" in printed


def test_a_missing_file_is_one_message(tocsin):
    assert "nowhere.csv" in tocsin("fit", "nowhere.csv", status=2).stderr
