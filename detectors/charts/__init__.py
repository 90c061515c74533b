"""The charts, and their registry."""

from detectors.charts.aewma import Aewma
from detectors.charts.base import Chart
from detectors.charts.ewmag import Ewmag
from detectors.charts.glr import Glr

CHARTS: dict[str, type[Chart]] = {
    "aewma": Aewma,
    "ewmag": Ewmag,
    "glr": Glr,
}
