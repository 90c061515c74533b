"""The baselines, and their registry."""

from detectors.baselines.auto import Auto
from detectors.baselines.base import Baseline
from detectors.baselines.fixed import Fixed

__all__ = ["BASELINES", "Auto", "Baseline", "Fixed"]

BASELINES: dict[str, type[Baseline]] = {"auto": Auto, "fixed": Fixed}
