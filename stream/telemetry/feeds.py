"""When a feed is silent or late. The alerts and the dashboard both go by this."""

from schemas import Feed
from schemas.records import instant

_HOUR = 3600
UNKNOWN_SILENCE = 6 * _HOUR  # is allowed until a feed has shown what is usual for it


def last_heard(feed: Feed) -> float | None:
    """In seconds since the epoch."""
    last = feed.last_received or feed.last_event
    return None if last is None else instant(last) / 1e6


def is_silent(feed: Feed, now: float, unknown: float = UNKNOWN_SILENCE) -> bool:
    usual, last = feed.usual_silence_seconds, last_heard(feed)
    return last is not None and now - last > (unknown if usual is None else usual)


def is_later_than_usual(feed: Feed) -> bool:
    lately, usual = feed.slow_delay_seconds, feed.usual_slow_delay_seconds
    return lately is not None and usual is not None and lately > max(1.5 * usual, usual + _HOUR)
