"""The calendar terms of the regressions. Times are days by the local clock since 1970."""

import numpy as np

from detectors.arrays import DAY, HOUR, Floats

YEAR = 365.25
_WEEKDAYS = ("Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

# Each term's name, and its group.
Terms = dict[str, str]
INTERCEPT: Terms = {"(Intercept)": "level"}
WEEKDAY: Terms = dict.fromkeys(_WEEKDAYS, "weekday")
DAILY: Terms = dict.fromkeys(("sin(day)", "cos(day)", "sin(2 day)", "cos(2 day)"), "time of day")
YEARLY: Terms = dict.fromkeys(("sin(year)", "cos(year)"), "season")


def count_terms(period: int) -> Terms:
    """The terms of the mean count, in the order of `count_design`."""
    hours = range(period // HOUR, 24, period // HOUR)
    times = {f"{hour:02}:00": "time of day" for hour in hours}
    return INTERCEPT | (WEEKDAY if period < 7 * DAY else {}) | times | YEARLY


def count_design(period: int, clock: Floats) -> Floats:
    """A row for each term, and a column for each period between the edges in `clock`."""
    middle = (clock[:-1] + clock[1:]) / 2
    rows = [np.ones((1, len(middle)))]
    if period < 7 * DAY:
        rows.append(_weekdays(middle if period <= DAY else clock[:-1]))
    if period < DAY:
        slots = DAY // period
        rows.append(np.arange(1, slots)[:, None] == np.floor(middle * slots) % slots)
    return np.concatenate([*rows, _wave(middle / YEAR)])


# The terms of the gaps' shape come first, so that its design is a part of the scale's.
SHAPE_TERMS = INTERCEPT | DAILY | YEARLY
SCALE_TERMS = SHAPE_TERMS | WEEKDAY


def gap_design(clock: Floats) -> Floats:
    """A row for each of SCALE_TERMS, and a column for each time."""
    sin, cos = _wave(clock % 1)
    daily = np.array([np.ones(len(clock)), sin, cos, 2 * sin * cos, cos * cos - sin * sin])
    return np.concatenate([daily, _wave(clock / YEAR), _weekdays(clock)])


def supported(terms: Terms, days: float, visits: float) -> list[set[str]]:
    """The sets of groups that a history can support, from the fullest to the level alone."""
    groups = {"level"}
    ladder = [groups]
    for group, least_days in (("time of day", 2), ("weekday", 14), ("season", 360)):
        size = sum(of in groups or of == group for of in terms.values())
        if group in terms.values() and days >= least_days and visits >= 8 * size:
            groups = groups | {group}
            ladder.append(groups)
    return ladder[::-1]


def name_groups(terms: Terms, used: Floats) -> str:
    """Which groups are in use, in words."""
    groups = dict.fromkeys(group for group, on in zip(terms.values(), used, strict=False) if on)
    named = list(groups)[1:] or ["a level alone"]
    return " and ".join(filter(None, [", ".join(named[:-1]), named[-1]]))


def predict(coefficients: Floats, design: Floats) -> Floats:
    """A linear predictor. Unlike a matrix product's, each value is the same in any company."""
    total = np.zeros(design.shape[1])
    for coefficient, row in zip(coefficients.tolist(), design, strict=False):
        if coefficient:
            total += coefficient * row
    return total


def _weekdays(clock: Floats) -> Floats:
    flags: Floats = (np.arange(1, 7)[:, None] == (np.floor(clock) + 3) % 7).astype(np.float64)
    return flags


def _wave(turns: Floats) -> Floats:
    return np.array([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])
