"""The verdict of a chart that keeps one statistic for rises and another for falls."""

from detectors.arrays import Floats
from detectors.charts.steps import RUN, SIGNAL, Rule, report, signal_rise, skip_run
from detectors.compiled import inner

# A side is a row of the state that begins with these.
VALUE, SIDE_LIMIT, SIDE_RUN = range(3)
SIDE = SIDE_RUN + RUN
RISE, FALL = range(2)


@inner
def skip_sides(sides: Floats) -> None:
    """Count a period without evidence."""
    for side in (RISE, FALL):
        skip_run(sides[side, SIDE_RUN:])


@inner
def report_sides(
    out: Floats, t: int, count: float, law: Floats, rule: Rule, sides: Floats, scale: float
) -> bool:
    """Report the side that signals, or else the one nearer its limit. Says whether one does."""
    rise, fall = sides[RISE, VALUE] * scale, sides[FALL, VALUE] * scale
    rise_limit, fall_limit = sides[RISE, SIDE_LIMIT], sides[FALL, SIDE_LIMIT]
    if rule.rises:
        report(out, t, rise, rise_limit, sides[RISE, SIDE_RUN:])
        if signal_rise(out, t, count, law, rule):
            return True
    signal = bool(rule.falls and fall > fall_limit)
    if signal or not rule.rises or (rule.falls and fall * rise_limit > rise * fall_limit):
        report(out, t, fall, fall_limit, sides[FALL, SIDE_RUN:])
    out[SIGNAL, t] = -1.0 if signal else 0.0
    return signal
