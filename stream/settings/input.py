"""The `[input]` and `[[syndrome]]` tables."""

from stream.settings.section import Section


class Input(Section, frozen=True, kw_only=True):
    """How files and messages are read."""


class Syndrome(Section, frozen=True, kw_only=True):
    """A syndrome, defined by complaint terms and diagnosis codes."""

    name: str
