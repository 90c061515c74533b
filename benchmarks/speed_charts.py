"""The charts' speed, beside their peers."""

import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.measure import Row, best_of
from detectors.arrays import Floats
from detectors.charts import Aewma, Chart, Ewmag, Glr
from detectors.counts.sampling import draw_counts
from detectors.laws import make_laws
from detectors.limits.averages import average_limits

MEAN = 10.0
STEPS = 50_000
CHANCE = 0.0027

# Like ours it restarts after a signal, and looks back 400 periods.
_GLRPOIS = """
suppressMessages(library(surveillance))
counts <- scan(file("stdin"), quiet = TRUE)
series <- create.disProg(seq_along(counts), counts, rep(0, length(counts)))
control <- list(range = seq_along(counts), mu0 = rep({mean}, length(counts)), c.ARL = {limit},
                M = 400, change = "intercept", dir = "inc")
cat(min(replicate(3, system.time(algo.glrpois(series, control))[["elapsed"]])))
"""


def algorithm_1(means: Floats, chance: float, draws: int = 500_000, seed: int = 0) -> Floats:
    """Shen's simulation of EWMAG's limits, for a rate of 1 and a smoothing of 0.1."""
    random = np.random.default_rng(seed)
    kept, limits = np.ones(1), []
    for mean in means:
        averages = np.sort(
            0.9 * random.choice(kept, draws) + 0.1 * random.poisson(mean, draws) / mean
        )
        kept = averages[: int(draws * (1 - chance))]
        limits.append(kept[-1])
    return np.array(limits)


def _step(chart: Chart, counts: Floats, laws: Floats) -> float:
    return best_of(lambda: chart.advance(chart.start(), counts, laws)) / len(counts)


def _focus(counts: Floats, limit: float) -> float | None:
    try:
        from changepoint_online import Focus, Poisson
    except ImportError:
        return None

    def work() -> None:
        detector = Focus(Poisson(lam=MEAN), side="right")
        for count in counts.tolist():
            detector.update(count)
            if detector.statistic() > limit:
                detector = Focus(Poisson(lam=MEAN), side="right")

    return best_of(work, 3) / len(counts)


def _glrpois(counts: Floats, limit: float) -> float | None:
    if not shutil.which("Rscript"):
        return None
    done = subprocess.run(
        ["Rscript", "-e", _GLRPOIS.format(mean=MEAN, limit=limit).strip()],
        input=" ".join(map(str, counts.tolist())),
        capture_output=True,
        text=True,
    )
    return None if done.returncode else float(done.stdout) / len(counts)


def _beside(work: str, ours: float, peer: str, theirs: float | None, target: int) -> Row:
    mine, aim = f"{ours * 1e6:.3g} µs", f"{target:,} times as fast"
    if theirs is None:
        return Row(work, mine, f"{peer}: not installed", target=aim)
    ratio = theirs / ours
    return Row(work, mine, f"{peer}: {theirs * 1e6:,.1f} µs", f"{ratio:,.0f}", aim, ratio >= target)


def _glr() -> Iterator[Row]:
    laws = make_laws(np.full(STEPS, MEAN))
    counts = draw_counts(laws)
    limit = float(Glr().run([0], MEAN).limit[0])
    ours = _step(Glr(), counts, laws)
    yield _beside("GLR in bulk, a step", ours, "changepoint-online", _focus(counts, limit), 30)
    # R starts again on all the remaining counts after each signal, so a long series is unfair.
    yield _beside("GLR in bulk, a step", ours, "R's glrpois", _glrpois(counts[:5000], limit), 10)


def _ewmag() -> Iterator[Row]:
    means = np.random.default_rng(0).uniform(1, 4, STEPS // 5)
    chart = Ewmag(false_alarm_every=1 / CHANCE)
    ours = _step(chart, np.zeros(len(means)), make_laws(means))
    means = means[:30]
    start = time.perf_counter()
    simulated = algorithm_1(means, CHANCE)
    theirs = (time.perf_counter() - start) / len(means)
    yield _beside("An EWMAG limit", ours, "Algorithm 1, 500,000 draws", theirs, 1000)

    # The first limits fall on single values of the statistic, where "as accurate" has no measure.
    truth = np.mean([algorithm_1(means, CHANCE, seed=seed) for seed in range(1, 9)], axis=0)
    chain, sampled = (
        float(np.sqrt(np.mean(((limits - truth) / (truth - 1))[4:] ** 2)))
        for limits in (chart.run(np.zeros(len(means)), means).limit, simulated)
    )
    yield Row(
        "Its error, against 4,000,000 draws",
        f"{chain:.2%}",
        f"Algorithm 1, 500,000 draws: {sampled:.2%}",
        f"{chain / sampled:.1f}",
        "as accurate",
        chain <= sampled,
    )


def _defaults() -> Iterator[Row]:
    random = np.random.default_rng(0)
    means = np.repeat(np.geomspace(0.3, 300, 120), 730) * random.uniform(0.7, 1.3, 87_600)
    laws = make_laws(means, random.uniform(1, 2, len(means)), inflation=1.2)
    counts = draw_counts(laws)
    charts = (Aewma(), Ewmag(), Glr())

    def streams() -> None:
        average_limits.cache_clear()
        for chart in charts:
            for first in range(0, len(means), 730):
                chart.advance(chart.start(), counts[first : first + 730], laws[first : first + 730])

    yield Row(
        "Default charts, 87,600 changing laws, with calibration", f"{best_of(streams, 2):.2f} s"
    )

    def singly(advance: Callable[[Floats, Floats], object]) -> None:
        for t in range(50_000, 55_000):
            advance(counts[t : t + 1], laws[t : t + 1])

    calls = (best_of(partial(singly, partial(chart.advance, chart.start()))) for chart in charts)
    figures = ", ".join(f"{seconds / 5000 * 1e6:.1f}" for seconds in calls)
    yield Row("AEWMA, EWMAG and GLR, one period a call", f"{figures} µs")


def measure() -> Iterator[Row]:
    yield from _glr()
    yield from _ewmag()
    yield from _defaults()
