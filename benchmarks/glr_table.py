"""Simulates how often the GLR chart signals, and writes the table that its limits come from.

    python -m benchmarks.glr_table [MILLIONS_OF_PERIODS]

The mean is jittered from period to period, which averages out the jumps that whole counts cause.
`detectors.limits.glr` puts them back for the means that a stream really has.
"""

import sys

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import kernel
from detectors.counts.sampling import draw_counts
from detectors.laws import make_laws
from detectors.limits.glr import MEANS, TABLE, TAILS, TERMS, TOP, VERSION, WINDOWS, abscissa
from detectors.limits.likelihood import score

LIMITS = np.concatenate([[0.02, 0.1, 0.25], np.arange(0.5, TOP + 0.1, 0.5)])
BLOCK = 1_000_000


@kernel
def count_signals(
    counts: Floats, means: Floats, tail: float, sign: int, limits: Floats, windows: Floats
) -> Floats:
    """The signals of a restarting chart, for every limit and window in one pass."""
    seen, due = np.cumsum(counts) / tail, np.cumsum(means) / tail
    signals = np.zeros((len(windows), len(limits)))
    restarted = np.zeros((len(windows), len(limits)))
    hull, size = np.zeros(len(counts), np.int64), 0
    for t in range(1, len(counts)):
        # A segment is of no use if a shorter one with no less excess lies inside it.
        excess = sign * (seen[t - 1] - due[t - 1])
        while size and sign * (seen[hull[size - 1]] - due[hull[size - 1]]) >= excess:
            size -= 1
        hull[size] = t - 1
        size += 1
        level = 0
        for i in range(size - 1, -1, -1):
            length = t - hull[i]
            if length > windows[-1] or level == len(limits):
                break
            count, expected = seen[t] - seen[hull[i]], due[t] - due[hull[i]]
            least = expected if sign > 0 else count * count / expected
            if (
                sign * (count - expected) <= 0
                or (count - expected) ** 2 < 2 * limits[level] * least
            ):
                continue
            value = score(max(count, 0.0), expected, tail)
            while level < len(limits) and value > limits[level]:
                for w in range(len(windows)):
                    if length <= min(windows[w], t - restarted[w, level]):
                        signals[w, level] += 1
                        restarted[w, level] = t
                level += 1
    return signals


def smooth(signals: Floats, periods: int) -> Floats:
    """A polynomial for log(rate) + limit, which varies slowly."""
    # Where a limit is out of reach the last rate stands in, which errs toward fewer signals.
    level = np.log(np.maximum(signals, 1) / periods) + LIMITS
    known = signals >= 30
    level[~known] = level[known][-1] if known.any() else np.log(30 / periods)
    weights = 1 / np.sqrt(1 / np.maximum(signals, 30) + 0.01**2)
    places = [abscissa(limit) for limit in LIMITS]
    return np.polynomial.polynomial.polyfit(places, level, TERMS - 1, w=weights)


def main(millions: int = 4) -> None:
    random = np.random.default_rng(2013)
    table = np.empty((2, len(MEANS), len(TAILS), len(WINDOWS), TERMS))
    for m, t in np.ndindex(len(MEANS), len(TAILS)):
        signals = np.zeros((2, len(WINDOWS), len(LIMITS)))
        # Poisson counts are the commonest, and get the most precise rates.
        blocks = millions * (6 if TAILS[t] == 1 else 1)
        for _ in range(blocks):
            means = MEANS[m] * random.uniform(0.6, 1.4, BLOCK)
            counts = draw_counts(make_laws(means, TAILS[t]), random)
            for side, sign in enumerate((1, -1)):
                signals[side] += count_signals(counts, means, TAILS[t], sign, LIMITS, WINDOWS)
        for side, w in np.ndindex(2, len(WINDOWS)):
            table[side, m, t, w] = smooth(signals[side, w], blocks * BLOCK)
        print(f"mean {MEANS[m]:g}, dispersion {TAILS[t]:g}", flush=True)
    np.savez(str(TABLE), version=VERSION, table=table)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
