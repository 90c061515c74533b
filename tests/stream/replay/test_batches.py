"""What a replay writes depends on none of the sizes by which it shares out its work."""

import errno

import pytest

from stream.errors import UserError
from stream.replay import outputs, replay
from stream.settings import Settings

SIZES = {
    "small batches": {"inputs.files.logs.sorter.BATCH": 500},
    "from disk": {"inputs.files.logs.sorter.BATCH": 512, "inputs.files.logs.sorter.MEMORY": 1000},
    "few points a batch": {
        "inputs.files.logs.sorter.BATCH": 500,
        "inputs.files.logs.event_log._STREAM_PERIODS": 1,
    },
    "short stretches": {"engine.judging.detector._STRETCH": 7},
    "one stretch": {"engine.judging.detector._STRETCH": 10_000},
    "small writes": {"replay.outputs._ROWS_A_WRITE": 1000},
}


@pytest.fixture
def visits(tocsin, tmp_path):
    shape = ["--facilities", 2, "--syndromes", 2, "--days", 500, "--rate", 8, "--outbreaks", 8]
    tocsin("simulate", *shape, "-o", "visits.csv")
    return [tmp_path / "visits.csv"]


def written(visits, out):
    result = replay(visits, Settings(), out, report=False)
    assert sum(alarm.status == "early" for alarm in result.alarms) >= 16
    return {path.name: sorted(path.read_text().splitlines()) for path in out.iterdir()}


def test_no_size_changes_a_result(visits, tmp_path):
    usual = written(visits, tmp_path / "usual")
    for name, sizes in SIZES.items():
        with pytest.MonkeyPatch.context() as patch:
            for constant, size in sizes.items():
                patch.setattr(f"stream.{constant}", size)
            assert written(visits, tmp_path / name) == usual, name


def test_a_full_disk_fails_the_replay_though_another_thread_met_it(visits, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(outputs, "_write_points", fail)
    with pytest.raises(UserError, match=r"cannot write the results .*No space left"):
        replay(visits, Settings(), tmp_path / "out", report=False)
    assert not (tmp_path / "out").exists()
