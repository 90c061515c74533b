"""The timetable of a baseline that is refitted at regular times."""

from collections.abc import Iterator

from detectors.arrays import Ints
from detectors.baselines.base import periods_a_week

MOST_PERIODS = 9600  # of history, which bounds a stream's state where periods are short


def refit_every(period: int) -> int:
    """Periods between refits: four weeks."""
    return 4 * periods_a_week(period) if periods_a_week(period) > 2 else 4


def stretches(
    seen: Ints, first: int, stop: int, warm_up: int, every: int
) -> Iterator[tuple[slice, bool]]:
    """Split new periods into runs that share a fit, and say after which a refit is due.

    `seen` holds the number of periods so far, and is kept up to date.
    """
    while first < stop:
        done = int(seen[0])
        due = warm_up - done if done < warm_up else every - (done - warm_up) % every
        size = min(due, stop - first)
        seen[0] += size
        yield slice(first, first + size), size == due
        first += size
