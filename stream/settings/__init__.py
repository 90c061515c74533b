"""The settings file: its tables, defaults and checks."""

from stream.settings.load import load_settings, parse_settings
from stream.settings.model import Settings

__all__ = ["Settings", "load_settings", "parse_settings"]
