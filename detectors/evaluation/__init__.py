"""Fair comparisons of charts: on simulated shifts, and on outbreaks added to a real history."""

from detectors.evaluation.contest import Contender, Contest, Match
from detectors.evaluation.forecasts import Background
from detectors.evaluation.injection import Trials, inject
from detectors.evaluation.outbreaks import SHAPES, Outbreak
from detectors.evaluation.shifts import Profile, erced, extra_loss, profile

__all__ = [
    "SHAPES",
    "Background",
    "Contender",
    "Contest",
    "Match",
    "Outbreak",
    "Profile",
    "Trials",
    "erced",
    "extra_loss",
    "inject",
    "profile",
]
