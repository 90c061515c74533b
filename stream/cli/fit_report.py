"""What `tocsin fit` prints for a stream, laid out as gamlss does."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from detectors.baselines.diagnosis import Diagnosis, Model
from stream.evaluation.histories import History
from stream.settings import Settings
from stream.terminal import printable

_WIDTH = 96
_STARS = ((0.001, "***"), (0.01, "**"), (0.05, "*"))


def describe_stream(
    history: History, diagnosis: Diagnosis, in_use: str, settings: Settings
) -> Iterator[str]:
    counts, edges = history.series.counts, history.series.periods.edges
    name = printable(f"{history.facility} / {history.syndrome}")
    first, last = (settings.calendar.local(int(time)).date() for time in (edges[0], edges[-1] - 1))
    missing = f" ({np.isnan(counts).sum():,} missing or partial)" if np.isnan(counts).any() else ""
    yield f"== {name} ".ljust(_WIDTH, "=")
    yield (
        f"{np.nansum(counts):,.0f} visits in {len(counts):,} periods of {settings.period}"
        f"{missing}, {first} to {last}"
    )
    if diagnosis.gaps:
        yield from _estimates(diagnosis.gaps, "gaps")
    if diagnosis.counts:
        yield from _estimates(diagnosis.counts[0], "counts")
        yield from _comparison(diagnosis)
    yield ""
    yield "Verdict: " + "\n         ".join(diagnosis.verdict)
    yield f"Baseline in use at the end: {in_use}"


def _estimates(model: Model, what: str) -> Iterator[str]:
    yield f"\nRegression of {model.checks.size:,} {what}, family {model.family}"
    rows = zip(model.terms, model.fit.estimates.tolist(), model.fit.errors.tolist(), strict=True)
    for parameter, own in groupby(rows, key=lambda row: row[0][0]):
        yield f"  {parameter}"
        yield f"    {'Term':<12}{'Estimate':>12}{'Std. Error':>12}{'z value':>10}{'Pr(>|z|)':>10}"
        for (_, term), estimate, error in own:
            z = estimate / error
            chance = math.erfc(abs(z) / math.sqrt(2))
            shown = "<2e-16" if chance < 2e-16 else f"{chance:.2g}"
            stars = next((mark for level, mark in _STARS if chance < level), "")
            line = f"    {term:<12}{estimate:12.6f}{error:12.6f}{z:10.2f}{shown:>10} {stars}"
            yield line.rstrip()
    size, terms = model.checks.size, len(model.terms)
    yield (
        f"  Global deviance {model.fit.deviance:.2f}, AIC {model.aic:.2f}, "
        f"SBC {model.fit.deviance + terms * math.log(size):.2f}; {terms} degrees of freedom used, "
        f"{size - terms:,} left"
    )


def _comparison(diagnosis: Diagnosis) -> Iterator[str]:
    titles = ("mean", "variance", "skewness", "kurtosis", "Filliben", "lag 1")
    yield f"\n{'Quantile residuals':<25}{''.join(f'{title:>10}' for title in titles)}{'AIC':>11}"
    yield f"  {'if the model is right':<23}{''.join(f'{x:10.3f}' for x in (0, 1, 0, 3, 1, 0))}"
    # The gaps' AIC is of other data than the counts', so it would only mislead here.
    rows = [(model, model.family, f"{model.aic:11.1f}") for model in diagnosis.counts]
    if diagnosis.gaps:
        rows.append((diagnosis.gaps, "Weibull gaps", ""))
    for model, name, aic in rows:
        yield f"  {name:<23}{''.join(f'{value:10.3f}' for value in model.checks[1:])}{aic}"
    fitted = {model.family for model in diagnosis.counts}
    for family, what in (("negative binomial", "variance"), ("zero-inflated Poisson", "zeros")):
        if family not in fitted:
            yield f"  {family:<23}not fitted: no {what} beyond the Poisson's to estimate"
