"""When a facility's feed is in such trouble that an outbreak there could go unseen."""

from detectors.arrays import SECOND
from stream.engine.batch import ALL
from stream.service.monitor.rejections import MOSTLY
from stream.service.telemetry.gauges import FacilityView
from stream.telemetry.feeds import is_later_than_usual, is_silent


def troubles(facility: FacilityView, now: float | None) -> dict[str, bool]:
    """By kind. `now` is the watermark, in seconds, and None while the facility is not idle."""
    feed = facility.feed
    return {
        "silent": now is not None and is_silent(feed, now),
        "rejected": facility.rejected > MOSTLY,
        "late": is_later_than_usual(feed),
        "warming_up": ALL in feed.warming_up,
        "syndrome_warming_up": facility.cold and ALL not in feed.warming_up,
        "blind": bool(feed.blind),
    }


def has_lapsed(facility: FacilityView, now: float | None, quiet: float) -> bool:
    """Whether its episodes would have ended by now, had it gone on sending ordinary counts."""
    if now is None or facility.newest is None:
        return False
    usual = max(facility.feed.usual_silence_seconds or 0, facility.pace / SECOND)
    return now - facility.newest / SECOND > quiet + usual
