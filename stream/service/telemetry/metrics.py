"""What a worker shows to Prometheus."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

from prometheus_client import Metric

from detectors.arrays import SECOND
from stream.engine.batch import ALL, NO_TIME
from stream.engine.judging.standing import Latest
from stream.kafka.topics import Topic
from stream.service.telemetry.definitions import METRICS
from stream.service.telemetry.gauges import FacilityView, InputView, StreamView
from stream.service.telemetry.trouble import has_lapsed, troubles
from stream.settings import Settings
from stream.telemetry.families import Sample, families
from stream.telemetry.feeds import last_heard

__all__ = ["METRICS", "Reading"]


@dataclass(eq=False)
class Reading:
    """A worker at one moment. It is a collector in the sense of prometheus_client."""

    settings: Settings
    counts: Counter[str]
    classes: Mapping[str, int]
    ready: bool
    progress: float
    lag: dict[tuple[str, int], int]  # by stage and partition
    held: int
    topics: Iterable[Topic]
    input: InputView
    facilities: Mapping[str, FacilityView]  # by key

    def collect(self) -> Iterable[Metric]:
        samples = chain(self._counters(), self._health(), self._feeds(), self._streams())
        return families(METRICS, samples)

    def _counters(self) -> Iterator[Sample]:
        for outcome in ("counted", "duplicate", "rejected", "skipped"):
            yield "events_total", (outcome,), self.counts[outcome]
        for status in ("early", "raised", "resolved"):
            yield "alarms_total", (status,), self.counts[status]
        for name in ("points", "revisions", "reviews", "late_syndromes"):
            yield f"{name}_total", (), self.counts[name]
        yield "late_events_total", (), self.counts["late"]
        yield "too_old_events_total", (), self.counts["too_old"]
        yield "lost_records_total", (), self.counts["lost"]
        for code, count in {"E": 0, **self.classes}.items():
            yield "patient_class_messages_total", (code,), count

    def _health(self) -> Iterator[Sample]:
        yield "ready", (), self.ready
        yield "progress_timestamp_seconds", (), self.progress
        yield "held_events", (), self.held
        yield "watermark_timestamp_seconds", (), self._watermark
        yield "last_loss_timestamp_seconds", (), self.input.lost_at / SECOND
        yield "last_replacement_timestamp_seconds", (), self.input.replaced_at / SECOND
        for (stage, partition), lag in self.lag.items():
            yield "lag_records", (stage, str(partition)), lag
        for topic in self.topics:
            yield "topic_warnings", (topic.name,), len(topic.warnings)

    def _feeds(self) -> Iterator[Sample]:
        """Beyond the cap, a facility has only its newest event and the troubles that it is in."""
        ordered = sorted(self.facilities.items(), key=lambda item: item[1].feed.facility)
        for i, (key, facility) in enumerate(ordered):
            name, within = facility.feed.facility, i < self.settings.metrics.max_streams
            if facility.newest is not None:
                yield "facility_last_event_timestamp_seconds", (name,), facility.newest / SECOND
            for kind, present in troubles(facility, self._idle_until(key)).items():
                if within or present:
                    yield "facility_trouble", (name, kind), present
            for figure, value in _figures(facility).items() if within else ():
                yield f"facility_{figure}", (name,), value

    def _streams(self) -> Iterator[Sample]:
        settings = self.settings
        streams: list[StreamView] = []
        quiet = max(settings.quiet.seconds, 2 * settings.period.seconds)
        for key, facility in self.facilities.items():
            lapsed = has_lapsed(facility, self._idle_until(key), quiet)
            streams += map(_calmed, facility.streams) if lapsed else facility.streams
        # Whole facilities come first, and the order is fixed so that series do not come and go.
        streams.sort(key=lambda stream: (stream.syndrome != ALL, stream.facility, stream.syndrome))
        shown = [s for i, s in enumerate(streams) if i < settings.metrics.max_streams or s.in_alarm]
        yield "streams", (), len(streams)
        yield "hidden_streams", (), len(streams) - len(shown)
        for stream in shown:
            yield from _stream_samples(stream)

    @property
    def _watermark(self) -> float | None:
        return None if self.input.watermark == NO_TIME else self.input.watermark / SECOND

    def _idle_until(self, key: str) -> float | None:
        """Silence is measured up to the watermark, so that a backlog makes nobody silent."""
        return None if key in self.input.busy else self._watermark


def _figures(facility: FacilityView) -> dict[str, float | None]:
    feed = facility.feed
    return {
        "last_received_timestamp_seconds": last_heard(feed),
        "usual_silence_seconds": feed.usual_silence_seconds,
        "median_delay_seconds": feed.median_delay_seconds,
        "slow_delay_seconds": feed.slow_delay_seconds,
        "usual_slow_delay_seconds": feed.usual_slow_delay_seconds,
        "complete_ratio": feed.complete,
        "rejected_ratio": facility.rejected,
        "warming_streams": len(feed.warming_up),
        "blind_streams": len(feed.blind),
        "late_events_total": feed.late,
        "late_syndromes_total": feed.late_syndromes,
        "too_old_events_total": feed.too_old,
        "rejected_records_total": feed.rejected,
    }


def _calmed(stream: StreamView) -> StreamView:
    return stream._replace(latest=[chart._replace(state="quiet") for chart in stream.latest])


def _stream_samples(stream: StreamView) -> Iterator[Sample]:
    labels = stream.facility, stream.syndrome
    yield "stream_visits_total", labels, stream.visits
    if stream.latest:
        expected = (chart.expected for chart in stream.latest if not math.isnan(chart.expected))
        yield "stream_observed_visits", labels, stream.latest[0].visits
        yield "stream_expected_visits", labels, next(expected, math.nan)
    for chart in stream.latest:
        yield "stream_statistic_ratio", (*labels, chart.detector), _ratio(chart)
        yield "stream_alarm", (*labels, chart.detector), chart.state != "quiet"
        yield "stream_early_alarm", (*labels, chart.detector), chart.state == "early"


def _ratio(chart: Latest) -> float:
    return chart.statistic / chart.limit if chart.limit else math.nan
