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
