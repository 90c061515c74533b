"""The verdict of a chart that keeps one statistic for rises and another for falls."""

from detectors.arrays import Floats
from detectors.charts.steps import RUN, report, skip_run
from detectors.compiled import kernel

# A side is a row of the state that begins with these.
VALUE, SIDE_LIMIT, SIDE_RUN = range(3)
SIDE = SIDE_RUN + RUN


@kernel
def skip_sides(sides: Floats) -> None:
    """Count a period without evidence."""
    for side in range(2):
        skip_run(sides[side, SIDE_RUN:])


@kernel
def report_sides(
    out: Floats, t: int, sides: Floats, scale: float, rises: bool, falls: bool, may_rise: bool
) -> int:
    """Report the side that signals, or else the one nearer its limit. Returns the signal."""
    rise, fall = sides[0, VALUE] * scale, sides[1, VALUE] * scale
    rise_limit, fall_limit = sides[0, SIDE_LIMIT], sides[1, SIDE_LIMIT]
    if rises and may_rise and rise > rise_limit:
        signal = 1
    else:
        signal = -1 if falls and fall > fall_limit else 0
    if signal < 0 or not rises or (falls and not signal and fall * rise_limit > rise * fall_limit):
        report(out, t, fall, fall_limit, signal, sides[1, SIDE_RUN:])
    else:
        report(out, t, rise, rise_limit, signal, sides[0, SIDE_RUN:])
    return signal
