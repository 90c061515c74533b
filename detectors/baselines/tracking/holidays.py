"""A factor for each public holiday, by its name.

A holiday starts from what the stream's other holidays have in common, and moves toward its own
ratio of visits seen to expected as far as that differs by more than chance.
"""

from detectors.arrays import Floats
from detectors.compiled import inner

_CODE, _SEEN, _EXPECTED = range(3)
SHAPE = (32, 3)
DAY_AFTER = -1.0  # the code of any day that follows a holiday, when put-off visits arrive

# Relative standard deviations, for a period of a day or less.
_COMMON = 0.2  # of what holidays have in common
_BETWEEN = 0.1  # between holidays
_YEARLY = 0.05  # of one holiday from year to year
_FADE = 0.15  # of its past that a holiday forgets each year


@inner
def factor(table: Floats, code: float, days: float) -> tuple[float, float]:
    """A holiday's factor and its relative variance."""
    scale = min(1.0, 2 / days) ** 2
    common, between = 1.0, _BETWEEN**2 * scale
    unsure = 0.0
    if code != DAY_AFTER:
        common, unsure, between = _pool(table, code, scale)
    ratio, variance = common, unsure + between
    for row in table:
        if row[_CODE] == code and row[_EXPECTED] > 0:
            own = (row[_SEEN] + 0.5) / (row[_EXPECTED] + 0.5 / common)
            noise = max(own, common) / row[_EXPECTED]
            variance = max(variance, (own - common) ** 2 - 2 * noise)
            trust = variance / (variance + noise)
            ratio, variance = common + trust * (own - common), trust * noise
    return ratio, min(variance / ratio**2 + _YEARLY**2 * scale, 2.0)


@inner
def _pool(table: Floats, code: float, scale: float) -> tuple[float, float, float]:
    """The other holidays' common factor, its variance, and the variance between them."""
    common, precision, between = 1.0, 1.0, _BETWEEN**2 * scale
    for _ in range(3):
        precision = total = 1 / (_COMMON**2 * scale)
        excess, names = 2 * _BETWEEN**2 * scale, 2.0
        for row in table:
            if row[_CODE] > 0 and row[_CODE] != code and row[_EXPECTED] > 0:
                ratio, noise = row[_SEEN] / row[_EXPECTED], common / row[_EXPECTED]
                precision += 1 / (between + noise)
                total += ratio / (between + noise)
                trust = between / (between + noise)
                excess += (trust * (ratio - common)) ** 2 + trust * noise
                names += 1
        common, between = total / precision, excess / names
    return common, 1 / precision, between


@inner
def learn(
    table: Floats, code: float, count: float, mean: float, weight: float, days: float
) -> None:
    """Add a holiday's count and its forecast."""
    expected = weight * mean / factor(table, code, days)[0]
    count = weight * min(count, 5 * mean + 5)
    place = 0
    for i in range(len(table)):
        if table[i, _CODE] == code:
            place = i
            break
        if table[i, _EXPECTED] < table[place, _EXPECTED]:
            place = i
    keep = 1 - _FADE * min(days, 1.0) if table[place, _CODE] == code else 0.0
    table[place, _CODE] = code
    table[place, _SEEN] = keep * table[place, _SEEN] + count
    table[place, _EXPECTED] = keep * table[place, _EXPECTED] + expected


def known(table: Floats) -> int:
    """How many holidays have been seen."""
    return int((table[:, _CODE] > 0).sum())
