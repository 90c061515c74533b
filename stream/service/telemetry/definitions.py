"""The name, labels and meaning of each metric."""

from stream.telemetry.families import Definition

_FACILITY = ("facility",)
_STREAM = (*_FACILITY, "syndrome")
_CHART = (*_STREAM, "detector")

METRICS = {
    "tocsin_events_total": Definition(
        ("outcome",), "Events by outcome: counted, duplicate, rejected or skipped."
    ),
    "tocsin_late_events_total": Definition((), "Counted events whose period had closed."),
    "tocsin_late_syndromes_total": Definition(
        (), "Syndromes added to a known visit after its period had closed."
    ),
    "tocsin_too_old_events_total": Definition((), "Events too old to be used."),
    "tocsin_patient_class_messages_total": Definition(
        ("patient_class",), "Messages that state a patient class, whether that class counts or not."
    ),
    "tocsin_points_total": Definition((), "Points published."),
    "tocsin_revisions_total": Definition((), "Revisions published."),
    "tocsin_reviews_total": Definition((), "Records read from the reviews topic."),
    "tocsin_alarms_total": Definition(("status",), "Alarms published: early, raised or resolved."),
    "tocsin_lost_records_total": Definition(
        (), "Records that Kafka's retention deleted before they were read."
    ),
    "tocsin_last_loss_timestamp_seconds": Definition(
        (), "When such a loss was last found, or 0. It outlasts a restart."
    ),
    "tocsin_last_replacement_timestamp_seconds": Definition(
        (), "When the events topic was last found to be a new one, or 0. It outlasts a restart."
    ),
    "tocsin_topic_warnings": Definition(
        ("topic",), "Settings of the topic that may lose records, or that could not be checked."
    ),
    "tocsin_ready": Definition((), "1 if /readyz succeeds; 0 during recovery or a stall."),
    "tocsin_progress_timestamp_seconds": Definition(
        (), "When the worker last finished a round of work with the broker answering."
    ),
    "tocsin_lag_records": Definition(
        ("stage", "partition"), "Records not yet read, in each partition that this worker owns."
    ),
    "tocsin_held_events": Definition((), "Events that wait for other partitions to catch up."),
    "tocsin_watermark_timestamp_seconds": Definition(
        (), "All that was written to the events topic by this time has been read."
    ),
    "tocsin_streams": Definition((), "Streams that this worker owns."),
    "tocsin_hidden_streams": Definition((), "Streams left out here by metrics.max_streams."),
    "tocsin_facility_last_event_timestamp_seconds": Definition(
        _FACILITY, "The time of the facility's newest event."
    ),
    "tocsin_facility_trouble": Definition(
        (*_FACILITY, "kind"),
        "1 while it is silent, rejected, late, warming_up, syndrome_warming_up or blind.",
    ),
    "tocsin_facility_last_received_timestamp_seconds": Definition(
        _FACILITY, "When it last sent anything that could be used."
    ),
    "tocsin_facility_usual_silence_seconds": Definition(
        _FACILITY, "The longest silence that is usual for it."
    ),
    "tocsin_facility_median_delay_seconds": Definition(
        _FACILITY, "The median delay from a visit to its first message, of late."
    ),
    "tocsin_facility_slow_delay_seconds": Definition(
        _FACILITY, "The delay within which nine visits in ten come, of late."
    ),
    "tocsin_facility_usual_slow_delay_seconds": Definition(
        _FACILITY, "The same, over a longer past."
    ),
    "tocsin_facility_complete_ratio": Definition(
        _FACILITY, "The share of a period's visits that is usually in when it closes."
    ),
    "tocsin_facility_rejected_ratio": Definition(
        _FACILITY, "The share of its last 20 records that was rejected."
    ),
    "tocsin_facility_warming_streams": Definition(
        _FACILITY, "Its streams that are not judged yet."
    ),
    "tocsin_facility_blind_streams": Definition(
        _FACILITY, "Its streams that are too far below the expected to show a rise."
    ),
    "tocsin_facility_late_events_total": Definition(
        _FACILITY, "Its visits that came after their period had closed."
    ),
    "tocsin_facility_late_syndromes_total": Definition(_FACILITY, "Its syndromes that did."),
    "tocsin_facility_too_old_events_total": Definition(_FACILITY, "Its events too old to be used."),
    "tocsin_facility_rejected_records_total": Definition(
        _FACILITY, "Rejected records that named it, or had it as their key."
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
