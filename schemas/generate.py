"""Writes the JSON Schema files from the record types: `make generated`."""

import json
from pathlib import Path

import msgspec

from schemas.records import Alarm, Event, Point, Reject

FOLDER = Path(__file__).parent / "json"


def render() -> dict[Path, str]:
    """The text that each schema file should hold."""
    files = {}
    for record in (Event, Point, Alarm, Reject):
        schema = {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            **msgspec.json.schema(record)["$defs"][record.__name__],
        }
        path = FOLDER / f"{record.__name__.lower()}.schema.json"
        files[path] = json.dumps(schema, indent=2) + "\n"
    return files


if __name__ == "__main__":
    for path, text in render().items():
        path.write_text(text)
