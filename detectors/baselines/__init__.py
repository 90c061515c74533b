"""The baselines, and their registry."""

from detectors.baselines.base import Baseline

BASELINES: dict[str, type[Baseline]] = {}
