"""The base of every table of the settings file."""

from msgspec import Struct


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Each field has a default and a `Meta(description=...)`, which makes the reference page.

    A check across fields goes in `__post_init__`, and raises ValueError.
    """
