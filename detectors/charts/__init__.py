"""The charts, and their registry."""

from detectors.charts.base import Chart

CHARTS: dict[str, type[Chart]] = {}
