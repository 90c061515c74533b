import os
from datetime import date, timedelta

from benchmarks.complaints import adt_feed
from stream.inputs.files.formats.stored import FIRST_BLOCK


def test_it_leaves_nothing_for_a_replay_to_compile(tocsin, tmp_path):
    tocsin("simulate", "--outbreaks", 2, "-o", "visits.csv")
    assert (tmp_path / "visits.csv").stat().st_size > FIRST_BLOCK
    (tmp_path / "visits.hl7").write_bytes(b"\n".join(text for _, text in adt_feed(2000)))
    rows = (f"{date(2023, 1, 1) + timedelta(day)},{20 + day % 7}\n" for day in range(500))
    (tmp_path / "counts.csv").write_text("date,count\n" + "".join(rows))

    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    assert "Compiling" in tocsin("compile", env=fresh).stderr
    for name in ("visits.csv", "visits.hl7", "counts.csv"):
        assert "Compiling" not in tocsin("replay", name, env=fresh).stderr, name
