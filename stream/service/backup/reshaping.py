"""Brings checkpoints up to date without the engine, and deals them out to new partitions."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest

import numpy as np

from stream.service.handoff import Handoff, Watermark, owner
from stream.service.monitor.checkpoint import Checkpoint
from stream.service.table import Table


def absorb(checkpoint: Checkpoint, handoffs: Iterable[bytes]) -> list[str]:
    """Take in the handoffs that follow a checkpoint. Their events are held for its next owner.

    Returns the keys of the facilities that they order to be forgotten.
    """
    merge, forgotten = checkpoint.merge, []
    tables = [Table.unpack(merge.held)] if merge.held else []
    for handoff in map(Handoff.decode, handoffs):
        if table := merge.follow(handoff).table:
            rejected = table.rejected()
            checkpoint.rejections.note(table, rejected, checkpoint.facilities)
            tables.append(table.where(~rejected))
        if handoff.verdict:
            checkpoint.exclusions.note(handoff.verdict)
        if (key := handoff.forget) is not None:
            forgotten.append(key)
            checkpoint.facilities.pop(key, None)
            checkpoint.rejections.facilities.pop(key, None)
            checkpoint.exclusions.facilities.pop(key, None)
            tables = [table.without(key) for table in tables]
    merge.held = Table.join(tables).pack() if any(tables) else None
    return forgotten


def keys(checkpoint: Checkpoint) -> set[str]:
    """Of every facility of which it holds something."""
    held = checkpoint.merge.held.facilities if checkpoint.merge.held else []
    return {*checkpoint.facilities, *checkpoint.rejections.facilities, *map(str.casefold, held)}


def deal(
    old: Sequence[Checkpoint], partitions: int, layout: str, events: str, reviews: str
) -> list[Checkpoint]:
    """The first checkpoints of new partitions. `events` and `reviews` are those topics' ids."""
    new = [Checkpoint(True, layout, 0) for _ in range(partitions)]
    for source in old:
        for key, snapshot in source.facilities.items():
            new[owner(key, partitions)].facilities[key] = snapshot
        for key, rejected in source.rejections.facilities.items():
            new[owner(key, partitions)].rejections.facilities[key] = rejected
        for key, excluded in source.exclusions.facilities.items():
            new[owner(key, partitions)].exclusions.facilities[key] = excluded
        for key, heard in source.merge.heard.items():
            new[owner(key, partitions)].merge.heard[key] = heard
    _deal_held(old, new)
    _resume_events(old, new, events)
    _resume_reviews(old, new, reviews)
    return new


def _deal_held(old: Sequence[Checkpoint], new: Sequence[Checkpoint]) -> None:
    if tables := [Table.unpack(source.merge.held) for source in old if source.merge.held]:
        table = Table.join(tables)
        names, facility = table.keys()
        owners = np.array([owner(name, len(new)) for name in names])[facility]
        for partition in np.unique(owners).tolist():
            new[partition].merge.held = table.where(owners == partition).pack()


def _resume_events(old: Sequence[Checkpoint], new: Sequence[Checkpoint], origin: str) -> None:
    """If the events topic is the same one, count only what had not been counted.

    The old partitions had each got to different places. The new ones start from the least, and a
    facility that had got further keeps its own as a floor.
    """
    reached = [source.merge.places(origin) for source in old]
    if not any(reached):
        return
    least = [min(places) for places in zip_longest(*reached, fillvalue=0)]
    for target in new:
        target.merge.origin, target.merge.watermarks = origin, list(map(Watermark, least))
    for source, places in zip(old, reached, strict=True):
        floors = source.merge.floors if source.merge.origin == origin else {}
        for key in keys(source):
            floor = list(map(max, zip_longest(places, floors.get(key, ()), fillvalue=0)))
            if floor != least:
                new[owner(key, len(new))].merge.floors[key] = floor


def _resume_reviews(old: Sequence[Checkpoint], new: Sequence[Checkpoint], origin: str) -> None:
    if all(source.exclusions.origin == origin for source in old):
        reads = [source.exclusions.read for source in old]
        least = {p: min(read.get(p, 0) for read in reads) for p in reads[0]}
        for target in new:
            target.exclusions.origin, target.exclusions.read = origin, dict(least)
