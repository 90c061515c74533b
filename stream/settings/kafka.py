"""The `[kafka]` and `[metrics]` tables."""

from stream.settings.section import Section


class Kafka(Section, frozen=True, kw_only=True):
    """The broker and the topics."""


class Metrics(Section, frozen=True, kw_only=True):
    """What a worker shows to Prometheus."""
