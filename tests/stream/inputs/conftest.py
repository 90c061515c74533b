import pytest

from tests.stream.inputs.reading import read_files


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file. Keywords are settings."""

    def read(content, **settings):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_files(path, **settings)

    return read


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a small file take the paths of a large one."""
    monkeypatch.setattr("stream.inputs.files.formats.stored.FIRST_BLOCK", 400)
    monkeypatch.setattr("stream.inputs.files.formats.stored.BLOCK", 600)
    monkeypatch.setattr("stream.inputs.files.formats.delimited._PIECE", 200)
    monkeypatch.setattr("stream.inputs.files.logs.sorter.MEMORY", 2000)
    monkeypatch.setattr("stream.inputs.files.logs.sorter.BATCH", 64)
    monkeypatch.setattr("stream.inputs.files.logs.sorter._MOST_BATCHES", 1)
