"""Poisson, negative binomial and zero-inflated Poisson regression: gamlss's PO, NBI and ZIP.

The mean mu has a log link. Sigma is a constant: the log of alpha in a variance of
mu + alpha mu ** 2, or the log odds of an extra zero.
"""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import scipy  # its parts load only when used

from detectors.arrays import Bools, Floats
from detectors.baselines.regression.likelihood import (
    Fit,
    Slopes,
    maximise,
    regression,
    with_quadratic,
)
from detectors.baselines.regression.terms import Terms, supported

Family = Literal["Poisson", "negative binomial", "zero-inflated Poisson"]
FAMILIES: tuple[Family, ...] = ("Poisson", "negative binomial", "zero-inflated Poisson")


class Sample(NamedTuple):
    """Periods that have a count."""

    counts: Floats
    log_exposure: Floats
    design: Floats  # a row for each term


class CountFit(NamedTuple):
    family: Family
    used: Bools  # which of the terms
    fit: Fit
    means: Floats  # of each period; of its Poisson part where there are extra zeros
    simplified: bool = False  # whether a fuller model failed

    @property
    def sigma(self) -> float:
        """Alpha, or the chance of an extra zero, or 0 for Poisson counts."""
        if self.family == "Poisson":
            return 0.0
        odds = float(np.exp(self.fit.estimates[-1]))
        return odds if self.family == "negative binomial" else odds / (1 + odds)


def sample_of(counts: Floats, exposure: Floats | None, design: Floats) -> Sample:
    """Leave out the periods that have nothing to teach."""
    size = np.ones(len(counts)) if exposure is None else exposure
    usable = (counts >= 0) & (counts < np.inf) & (size > 0) & (size < np.inf)
    return Sample(np.minimum(counts[usable], 1e15), np.log(size[usable]), design[:, usable])


def fit_poisson(sample: Sample, terms: Terms, days: float) -> CountFit:
    """The fullest Poisson regression that the sample, which spans `days`, supports."""
    counts, groups = sample.counts, np.array(list(terms.values()))
    level = np.log(counts.sum() + 0.5) - np.logaddexp.reduce(sample.log_exposure)
    for rung, wanted in enumerate(supported(terms, days, counts.sum())):
        used = np.isin(groups, list(wanted))
        # A weekday or an hour that is always missing can have no term.
        used[1:] &= sample.design[1:].any(axis=1)
        design, start = sample.design[used], np.r_[level, np.zeros(used.sum() - 1)]
        # Half a visit shared among the periods gives a finite estimate to one that never has any.
        for padded in (counts, counts + 0.5 / len(counts)):
            family = partial(_poisson, padded, sample.log_exposure, _log_factorials(counts))
            if fit := maximise(regression(family, design, design[:0]), start):
                means = np.exp(fit.estimates @ design + sample.log_exposure)
                return CountFit("Poisson", used, fit, means, rung > 0)
    fit = Fit(np.array([level]), np.array([[1 / (counts.sum() + 0.5)]]), np.nan)
    return CountFit("Poisson", groups == "level", fit, np.exp(level + sample.log_exposure), True)


def overdispersion(sample: Sample, poisson: CountFit) -> float:
    """Dean and Lawless's score for variance beyond the Poisson's, in standard normal units."""
    excess = ((sample.counts - poisson.means) ** 2 - sample.counts).sum()
    return float(excess / np.sqrt(2 * (poisson.means**2).sum() + 1e-300))


def fit_negative_binomial(sample: Sample, poisson: CountFit) -> CountFit | None:
    """The same terms with a negative binomial law, or None if the counts vary like Poisson's."""
    counts, means = sample.counts, poisson.means
    alpha = ((counts - means) ** 2 - counts).sum() / ((means**2).sum() + 1e-300)
    if not alpha > 0:
        return None
    return _extend(sample, poisson, "negative binomial", np.log(alpha))


def fit_zero_inflated(sample: Sample, poisson: CountFit) -> CountFit | None:
    """The same terms with extra zeros, or None if there are no more zeros than Poisson gives."""
    extra = (sample.counts == 0).mean() - np.exp(-poisson.means).mean()
    if not extra > 0 or not sample.counts.any():
        return None
    return _extend(sample, poisson, "zero-inflated Poisson", np.log(extra / (1 - extra)))


def _extend(sample: Sample, poisson: CountFit, name: Family, sigma: float) -> CountFit | None:
    slopes = _negative_binomial if name == "negative binomial" else _zero_inflated
    design, start = sample.design[poisson.used], np.r_[poisson.fit.estimates, sigma]
    family = partial(slopes, sample.counts, sample.log_exposure, _log_factorials(sample.counts))
    likelihood = regression(family, design, design[:1])
    # A loose tie to the Poisson estimates holds those of a weekday or hour with no visits.
    tie = np.r_[np.full(len(design), 0.1), 0.0]
    tied = with_quadratic(likelihood, tie * start, np.diag(tie))
    fit = maximise(likelihood, start) or maximise(tied, start)
    if fit is None:
        return None
    means = np.exp(fit.estimates[:-1] @ design + sample.log_exposure)
    fit = fit._replace(deviance=-2 * likelihood(fit.estimates).value)
    return poisson._replace(family=name, fit=fit, means=means)


def _log_factorials(counts: Floats) -> Floats:
    return np.asarray(scipy.special.gammaln(counts + 1))


def _poisson(counts: Floats, offset: Floats, factorials: Floats, mu: Floats, _: Floats) -> Slopes:
    means, none = np.exp(mu + offset), np.zeros(len(counts))
    value = (counts * (mu + offset) - means - factorials).sum()
    return Slopes(value, counts - means, none, means, none, none)


def _negative_binomial(
    counts: Floats, offset: Floats, factorials: Floats, mu: Floats, sigma: Floats
) -> Slopes:
    means, size = np.exp(mu + offset), np.exp(-sigma[0])
    total, shrink = size + means, np.log1p(means / size)
    error = (counts - means) / total
    value = (
        scipy.special.gammaln(counts + size)
        - scipy.special.gammaln(size)
        - factorials
        - size * shrink
    )
    value += counts * np.log(means / total)
    by_size = scipy.special.digamma(counts + size) - scipy.special.digamma(size) - shrink - error
    bend = (
        scipy.special.zeta(2, counts + size)
        - scipy.special.zeta(2, size)
        + (means / size + error) / total
    )
    return Slopes(
        value.sum(),
        size * error,
        -size * by_size,
        size * means * (size + counts) / total**2,
        size * means * error / total,
        -size * (size * bend + by_size),
    )


def _zero_inflated(
    counts: Floats, offset: Floats, factorials: Floats, mu: Floats, sigma: Floats
) -> Slopes:
    means, zero = np.exp(mu + offset), counts == 0
    chance = 1 / (1 + np.exp(-sigma))
    extra = zero / (1 + np.exp(-sigma - means))  # the chance that a count is an extra zero
    doubt = extra * (1 - extra)
    value = np.where(zero, np.logaddexp(sigma, -means), counts * (mu + offset) - means - factorials)
    return Slopes(
        (value - np.logaddexp(0, sigma)).sum(),
        counts - means * (1 - extra),
        extra - chance,
        means * (1 - extra - means * doubt),
        -means * doubt,
        chance * (1 - chance) - doubt,
    )
