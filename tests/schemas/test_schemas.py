import json

import jsonschema
import pytest

from schemas.generate import FOLDER, render


def test_the_schema_files_are_current():
    assert {path: path.read_text() for path in FOLDER.iterdir()} == render(), "run `make generated`"


@pytest.mark.parametrize(
    ("event", "valid"),
    [
        ({"time": "2024-03-01T10:00:00Z"}, True),
        ({"time": "2024-03-01T10:00:00Z", "syndrome": ["ili", "gi"], "ward": 3}, True),
        ({"facility": "North"}, False),
        ({"time": "2024-03-01T10:00:00Z", "syndrome": {"name": "ili"}}, False),
    ],
)
def test_the_event_schema_tells_good_from_bad(event, valid):
    schema = json.loads((FOLDER / "event.schema.json").read_text())
    assert jsonschema.Draft202012Validator(schema).is_valid(event) == valid
