"""The engine: events or a clock reading in, points and alarms out. It does no I/O."""

from stream.engine.batch import Counts, Events
from stream.engine.engine import Engine
from stream.engine.output import Output

__all__ = ["Counts", "Engine", "Events", "Output"]
