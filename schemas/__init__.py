"""The records that cross Tocsin's boundaries. Their JSON Schemas are in `schemas/json`."""

from schemas.records import Alarm, Event, Point, Reject

__all__ = ["Alarm", "Event", "Point", "Reject"]
