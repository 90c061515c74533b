"""Reads a stream back from the store: its last periods, and those around its older episodes."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from schemas import Alarm
from stream.engine.counting.outages import QUALITIES
from stream.store.keys import Name, moment
from stream.store.store import ALL_TIME, POINT_COLUMNS, Store
from stream.views.episodes import AROUND_EPISODE, in_order, stretches
from stream.views.glance import Rules
from stream.views.history import NUMBERS, History, blank

MOST_ALARMS = 300  # of one stream


class Stored(NamedTuple):
    history: History
    alarms: list[Alarm]


def read_stream(store: Store, name: Name, rules: Rules, keep: int | None) -> Stored:
    """With no `keep`, all of it. A store that does not last drops what is past `keep`."""
    alarms = in_order(store.alarms(name.id))
    if keep is None:
        return Stored(read_history(store, name, rules, [ALL_TIME]), alarms)
    older, alarms = alarms[:-MOST_ALARMS], alarms[-MOST_ALARMS:]
    since = min(store.latest_starts(name.id, keep), default=ALL_TIME[0])
    if not store.lasting:
        store.forget_before(name.id, since, [alarm.id for alarm in older])
    margin = AROUND_EPISODE * rules.period
    spans = [(a - margin, int(min(b + margin, ALL_TIME[1]))) for a, b in stretches(alarms)]
    return Stored(read_history(store, name, rules, [*spans, (since, ALL_TIME[1])]), alarms)


def read_history(
    store: Store, name: Name, rules: Rules, spans: Iterable[tuple[int, int]]
) -> History:
    """The periods that start within any of these spans of time."""
    rows = [row for span in _joined(spans) for row in store.points(name.id, *span)]
    points = blank(len(rows))
    if not rows:
        return History(points, [], rules.shares)
    column: dict[str, Sequence[Any]] = dict(
        zip(POINT_COLUMNS, zip(*rows, strict=True), strict=True)
    )
    detectors = sorted(set(column["detector"]))
    points["start"], points["offset"] = zip(*map(moment, column["period_start"]), strict=True)
    points["detector"] = list(map(detectors.index, column["detector"]))
    points["quality"] = list(map(QUALITIES.index, column["quality"]))
    with np.errstate(over="ignore"):
        for field in ("revision", "signal", *NUMBERS):
            points[field] = np.array(column[field], float)
    return History(points, detectors, rules.shares)


def _joined(spans: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    (first, last), *others = sorted(spans)
    for start, stop in others:
        if start > last:
            yield first, last
            first = start
        last = max(last, stop)
    yield first, last
