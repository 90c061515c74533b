"""Fits each plain model to a whole history, and says which suits it."""

from typing import NamedTuple

import numpy as np

from detectors.arrays import DAY, Floats
from detectors.baselines.base import Series
from detectors.baselines.regression import counts as count_models
from detectors.baselines.regression import gaps as gap_models
from detectors.baselines.regression import timing
from detectors.baselines.regression.likelihood import Fit
from detectors.baselines.regression.residuals import Checks, check_counts, check_gaps
from detectors.baselines.regression.terms import (
    SCALE_TERMS,
    SHAPE_TERMS,
    count_design,
    count_terms,
    gap_design,
)
from detectors.counts.renewal import renewal_laws
from detectors.laws import DISPERSION

_LEAST_PERIODS = 14
_LEAST_VISITS = 10
_WORTH_A_PARAMETER = 5.41  # of deviance: the 1% point, where the simpler law is on the boundary
_SIGMAS = {
    "negative binomial": "sigma (log link; the variance is mu + sigma mu^2)",
    "zero-inflated Poisson": "sigma (logit link; the chance of an extra zero)",
}


class Model(NamedTuple):
    family: str
    terms: list[tuple[str, str]]  # the parameter and the term of each estimate
    fit: Fit
    checks: Checks

    @property
    def aic(self) -> float:
        return self.fit.deviance + 2 * len(self.terms)


class Diagnosis(NamedTuple):
    gaps: Model | None
    counts: list[Model]  # those that could be fitted, the best first
    verdict: list[str]  # sentences


def diagnose(series: Series) -> Diagnosis:
    """Fit the Weibull regression and the three count regressions. `times` covers all periods."""
    periods = series.periods
    design = count_design(periods.length, periods.clock)
    sample = count_models.sample_of(series.counts, series.exposure, design)
    if len(sample.counts) < _LEAST_PERIODS or sample.counts.sum() < _LEAST_VISITS:
        need = f"{_LEAST_PERIODS} periods and {_LEAST_VISITS} visits"
        return Diagnosis(None, [], [f"There is too little to fit: a model needs {need}."])
    with np.errstate(all="ignore"):
        counts = _fit_counts(sample, periods.length)
        gaps, gap_verdict = _fit_gaps(series)
    return Diagnosis(gaps, counts, [*_count_verdict(counts[0]), gap_verdict])


def _fit_counts(sample: count_models.Sample, period: int) -> list[Model]:
    terms = count_terms(period)
    poisson = count_models.fit_poisson(sample, terms, len(sample.counts) * period / DAY)
    names = [("mu (log link)", name) for name, on in zip(terms, poisson.used, strict=True) if on]
    models = [Model("Poisson", names, poisson.fit, check_counts(sample.counts, poisson))]
    for extend in (count_models.fit_negative_binomial, count_models.fit_zero_inflated):
        if found := extend(sample, poisson):
            own = [*names, (_SIGMAS[found.family], "(Intercept)")]
            models.append(Model(found.family, own, found.fit, check_counts(sample.counts, found)))
    return sorted(
        models, key=lambda model: model.fit.deviance + _WORTH_A_PARAMETER * len(model.terms)
    )


def _count_verdict(best: Model) -> list[str]:
    name = best.family[0].upper() + best.family[1:]
    if faults := best.checks.faults():
        verdict = [f"{name} counts come closest, but their residuals {' and '.join(faults)}."]
    else:
        verdict = [f"{name} counts suit this stream."]
    if best.checks.is_correlated:
        verdict.append(
            "One period's error runs on into the next, from drift or outbreaks, so a plain model "
            "will signal too often; `auto` allows for that."
        )
    return verdict


def _fit_gaps(series: Series) -> tuple[Model | None, str]:
    if series.times is None:
        return None, "Weibull gaps cannot be fitted: there are no event times."
    tally = np.zeros(timing.TALLY)
    found, _ = timing.take_gaps(series.times, series.periods, series.counts, timing.NO_TIME, tally)
    (starts, lengths), tick = found, timing.tick(tally)
    design, reason = gap_design(starts), timing.objection(tally)
    fitted = None if reason else gap_models.fit_sample(lengths, design, tick)
    if fitted is None:
        return None, f"Weibull gaps cannot be fitted: {timing.REASONS[reason or timing.FAILED]}."
    terms = [("mu (log link; the scale, in days)", name) for name in SCALE_TERMS]
    terms += [("sigma (log link; the shape)", name) for name in SHAPE_TERMS]
    used = [term for term, on in zip(terms, fitted.used, strict=True) if on]
    model = Model(
        "Weibull", used, fitted.fit, check_gaps(lengths, design, tick, fitted.coefficients)
    )
    if faults := model.checks.faults():
        return model, f"Weibull gaps do not suit it: their residuals {' and '.join(faults)}."
    totals = gap_models.totals(fitted.coefficients, starts, lengths)
    if not gap_models.has_right_mean(fitted.coefficients, totals):
        return model, "Weibull gaps do not suit it: the fitted rate is not the observed one."
    return model, _gap_verdict(series, fitted.coefficients)


def _gap_verdict(series: Series, coefficients: Floats) -> str:
    """For gaps that look Weibull: what their shape means, and whether they explain the counts."""
    means, shapes = gap_models.period_means(coefficients, series.periods)
    shape = float(np.average(shapes, weights=means))
    pattern = "regular" if shape > 1.05 else "clustered" if shape < 0.95 else "about random"
    text = f"Weibull gaps suit it, with a shape of {shape:.2f}: visits are {pattern}"
    known = series.counts >= 0
    # One law's dispersion stands for all: where periods hold few gaps, each is slow to work out.
    variance = means[known].sum() * renewal_laws(means.mean(), shape)[0, DISPERSION]
    ratio = ((series.counts - means)[known] ** 2).sum() / variance
    if ratio > 1 + max(3 * (2 / known.sum()) ** 0.5, 0.15):
        return f"{text}. But the counts have {ratio:.1f} times the variance that the gaps explain."
    return f"{text}."
