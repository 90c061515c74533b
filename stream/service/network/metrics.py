"""What the network stage shows to Prometheus."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric

from detectors.arrays import SECOND
from stream.service.network.sequencer import Sequencer
from stream.telemetry.families import Definition, Sample, families

METRICS = {
    "tocsin_incident_paging": Definition(
        ("incident", "syndrome", "place"),
        "1 while an open incident is unreviewed or has grown clearly since its review, else 0.",
    ),
    "tocsin_incident_recurrence_seconds": Definition(
        ("incident",), "How often the deployment would see something this strong by chance."
    ),
    "tocsin_incidents_total": Definition(
        ("status",), "Records of incidents published: opened, updated or resolved."
    ),
    "tocsin_open_incidents": Definition((), "Incidents that are open."),
    "tocsin_unplaced_facilities": Definition(
        (), "Facilities that are watched, but are missing from the places table."
    ),
    "tocsin_network_watermark_timestamp_seconds": Definition(
        (), "The time up to which the network stage has every monitor's evidence."
    ),
}


def gauges(sequencer: Sequencer, unplaced: int) -> Iterator[Sample]:
    paging = sequencer.paging
    yield "open_incidents", (), len(paging.latest)
    yield "unplaced_facilities", (), unplaced
    yield "network_watermark_timestamp_seconds", (), max(sequencer.watermark, 0) / SECOND
    for name, record in paging.latest.items():
        yield "incident_paging", (name, *paging.labels[name]), paging.pages(name)
        if record.recurrence_days is not None:
            yield "incident_recurrence_seconds", (name,), record.recurrence_days * 86400


def collect(samples: list[Sample], counts: Counter[str]) -> list[Metric]:
    statuses = ("opened", "updated", "resolved")
    return families(METRICS, [*samples, *(("incidents_total", (s,), counts[s]) for s in statuses)])
