"""The log of a worker or a listener: one JSON object a line, on standard error."""

import json
import logging
import traceback
from datetime import UTC, datetime

REPEAT_SECONDS = 10
_STANDARD = {*vars(logging.makeLogRecord({})), "message"}


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{key: value for key, value in vars(record).items() if key not in _STANDARD},
        }
        if record.exc_info and record.exc_info[0]:
            # The exception's own text is left out, as it may quote a record.
            line["error"] = record.exc_info[0].__name__
            frames = traceback.extract_tb(record.exc_info[2])
            line["stack"] = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in frames]
        return json.dumps(line, default=str)


class _Repeats(logging.Filter):
    """While a broker is down, the clients complain many times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if record.name.startswith("stream."):
            return True
        if "CoordinatorNotAvailable" in record.getMessage():
            return False  # a new broker says this for a moment to its first consumer
        place = record.pathname, record.lineno
        if record.created < self._last.get(place, 0) + REPEAT_SECONDS:
            return False
        self._last[place] = record.created
        return True


def start_logging(libraries: bool) -> None:
    """With `libraries`, the clients' errors show too. Their warnings never do: they are routine."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Json())
    handler.addFilter(_Repeats())
    level = logging.ERROR if libraries else logging.CRITICAL
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.getLogger("stream").setLevel(logging.INFO)
    logging.captureWarnings(True)
