"""The recursion of the zero-inflated GLR charts: a list of the starts that may still win."""

import numpy as np

from detectors.arrays import Floats
from detectors.compiled import inner, kernel
from detectors.counts.zip_fit import better, fit_both, fit_mean, fit_p
from detectors.laws import MEAN, P

VARIANTS = ("p", "lambda", "p-lambda", "t")

# Row 0 of a scan holds running sums, and each later row holds them as they were at a start.
_TIME, _ZEROS, _OTHERS, _TOTAL, _ZERO_MEANS, _OTHER_MEANS, _P = range(7)
_BOUND = 7  # of a start: no score is higher
_ENDS = 8  # of a start: when it can no longer win. Of row 0: how many starts there are
WIDTH = 9


@inner
def skip_scan(scan: Floats) -> None:
    """Count a period without evidence."""
    scan[0, _TIME] += 1


@inner
def advance_scan(
    scan: Floats, count: float, law: Floats, variant: int, sign: int, min_length: int, bar: float
) -> tuple[float, float, float]:
    """Add a period. Returns the best score, and its segment's length and count over expected.

    A score that cannot exceed `bar` is not worked out, which makes simulation much quicker.
    """
    now, size = scan[0], 0
    for i in range(1, int(now[_ENDS]) + 1):
        if scan[i, _ENDS] > now[_TIME]:
            size += 1
            if size < i:
                for column in range(WIDTH):
                    scan[size, column] = scan[i, column]
    size += 1
    for column in range(WIDTH):
        scan[size, column] = now[column]
    scan[size, _ENDS] = now[_TIME] + len(scan) - 1
    now[_ENDS] = size
    now[_TIME] += 1
    now[_TOTAL] += count
    now[_P] += law[P]
    now[_OTHERS if count else _ZEROS] += 1
    now[_OTHER_MEANS if count else _ZERO_MEANS] += law[MEAN] / law[P]

    best, age, ratio = 0.0, 1.0, count / law[MEAN]
    alone = 0.0
    for i in range(size, 0, -1):
        # A period adds no more to a segment's score than it scores alone.
        scan[i, _BOUND] += alone
        if i < size and scan[i, _BOUND] <= bar:
            continue
        zeros, others = now[_ZEROS] - scan[i, _ZEROS], now[_OTHERS] - scan[i, _OTHERS]
        total, length = now[_TOTAL] - scan[i, _TOTAL], zeros + others
        due = max(now[_OTHER_MEANS] - scan[i, _OTHER_MEANS], 1e-12 * others)
        zero_due = max(now[_ZERO_MEANS] - scan[i, _ZERO_MEANS], 1e-12 * zeros)
        p = min((now[_P] - scan[i, _P]) / length, 1.0)
        segment = (zeros, others, total, zero_due / zeros if zeros else due / others, due, p)
        fit = (0.0, p, 1.0)
        if variant == 3:
            fit = fit_both(segment, sign)
        if variant in (0, 2):
            fit = fit_p(segment, sign)
        if variant in (1, 2):
            fit = better(fit, fit_mean(segment, sign))
        score = scan[i, _BOUND] = max(fit[0], 0.0)
        if i == size:
            alone = score
        if score == 0:
            # The next start beats this one for good, once its segment is long enough to count.
            scan[i, _ENDS] = min(scan[i, _ENDS], now[_TIME] + min_length - 1)
        elif score > best and length >= min_length:
            best, age, ratio = score, now[_TIME] - scan[i, _TIME], total / (p * (due + zero_due))
    return best, age, ratio


@kernel
def climb(
    counts: Floats,
    laws: Floats,
    design: tuple[int, int, int, bool, bool],
    top: float,
    longest: int,
) -> tuple[Floats, Floats, int]:
    """Run the chart over and over, each time until it passes `top` or has run `longest`.

    Returns each run's records, the periods for which each stood, and the number of runs. One pass
    so gives the run lengths of all limits up to `top`.
    """
    variant, window, min_length, rises, falls = design
    scans = np.zeros((2, window + 1, WIDTH))
    records, waits = np.zeros(len(counts) + 1), np.zeros(len(counts) + 1)
    size = done = runs = length = 0
    for t in range(len(counts)):
        waits[size] += 1
        length += 1
        best = 0.0
        for side in range(0 if rises else 1, 2 if falls else 1):
            sign, bar = 1 - 2 * side, records[size]
            score = advance_scan(scans[side], counts[t], laws[t], variant, sign, min_length, bar)[0]
            best = max(best, score if side or counts[t] else 0.0)
        if best > top or length == longest:
            size, runs, length = size + 1, runs + 1, 0
            done = size
            scans[:, 0] = 0.0
        elif best > records[size]:
            size += 1
            records[size] = best
    return records[:done], waits[:done], runs
