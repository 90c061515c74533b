"""The baselines, and their registry."""

from detectors.baselines.auto import Auto
from detectors.baselines.base import Baseline, Series
from detectors.baselines.counts import CountRegression, ZeroInflated
from detectors.baselines.fixed import Fixed
from detectors.baselines.sarima import Sarima
from detectors.baselines.weibull import Weibull

__all__ = [
    "BASELINES",
    "Auto",
    "Baseline",
    "CountRegression",
    "Fixed",
    "Sarima",
    "Series",
    "Weibull",
    "ZeroInflated",
]

BASELINES: dict[str, type[Baseline]] = {
    "auto": Auto,
    "weibull": Weibull,
    "counts": CountRegression,
    "zip": ZeroInflated,
    "sarima": Sarima,
    "fixed": Fixed,
}
