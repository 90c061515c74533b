"""What a worker shows to Prometheus."""

from typing import NamedTuple


class Definition(NamedTuple):
    labels: tuple[str, ...]
    help: str


_STREAM = ("facility", "syndrome")
_CHART = (*_STREAM, "detector")

# Names that end in _total are counters, and the rest are gauges.
METRICS = {
    "tocsin_events_total": Definition(
        ("outcome",), "Events by outcome: counted, duplicate, rejected or skipped."
    ),
    "tocsin_late_events_total": Definition((), "Counted events whose period had closed."),
    "tocsin_points_total": Definition((), "Points published."),
    "tocsin_alarms_total": Definition(("status",), "Alarms published: early, raised or resolved."),
    "tocsin_lost_records_total": Definition(
        (), "Records that Kafka's retention deleted before they were read."
    ),
    "tocsin_ready": Definition((), "1 if /readyz succeeds; 0 during recovery or a stall."),
    "tocsin_progress_timestamp_seconds": Definition(
        (), "When the worker last finished a round of work with the broker answering."
    ),
    "tocsin_lag_records": Definition(
        ("stage", "partition"), "Records not yet read, in each partition that this worker owns."
    ),
    "tocsin_held_events": Definition((), "Events that wait for other partitions to catch up."),
    "tocsin_streams": Definition((), "Streams that this worker owns."),
    "tocsin_hidden_streams": Definition((), "Streams left out here by metrics.max_streams."),
    "tocsin_facility_last_event_timestamp_seconds": Definition(
        ("facility",), "The time of the facility's newest event."
    ),
    "tocsin_stream_visits_total": Definition(_STREAM, "Visits counted since the stream began."),
    "tocsin_stream_observed_visits": Definition(_STREAM, "Visits in the last closed period."),
    "tocsin_stream_expected_visits": Definition(_STREAM, "Visits expected in that period."),
    "tocsin_stream_statistic_ratio": Definition(
        _CHART, "The chart's statistic over its limit in that period; above 1 is a signal."
    ),
    "tocsin_stream_alarm": Definition(
        _CHART, "1 from an early or raised alarm until its episode is resolved, else 0."
    ),
    "tocsin_stream_early_alarm": Definition(
        _CHART, "1 from an early alarm until its period closes, else 0."
    ),
}
