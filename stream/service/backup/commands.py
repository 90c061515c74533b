"""What `tocsin state` does. Each function returns the lines to print."""

import difflib
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from kafka import TopicPartition

from stream.engine import Engine
from stream.errors import UserError
from stream.kafka.topics import EVENTS, EVIDENCE, INTERNAL, KEY, NETWORK, REVIEWS, STATE, VISITS
from stream.kafka.visit_key import IMPORTING
from stream.service.backup import archive, reshaping
from stream.service.backup.archive import Backup
from stream.service.backup.stored import Stored
from stream.service.checkpoints import CheckpointLog, Entry, layout
from stream.service.handoff import Handoff, owner
from stream.service.monitor.checkpoint import Checkpoint
from stream.service.network.checkpoint import NetworkCheckpoint
from stream.service.network.evidence import Forget, encode
from stream.service.table import PLACE_BITS
from stream.settings import Settings


def export(settings: Settings, path: Path) -> list[str]:
    """The workers may be running."""
    with Stored(settings) as stored:
        key = _visit_key(stored, settings)
        current = [_current(stored, p) for p in range(stored.found[VISITS].partitions)]
        parts = [part for part, _ in current]
        backup = Backup(datetime.now(UTC).isoformat(timespec="seconds"), key, parts)
        if not any(map(reshaping.keys, parts)):
            raise _no_state(settings)
        # The network comes second, so that it has all that the monitor's state has sent it.
        if {EVIDENCE, NETWORK} <= stored.found.keys():
            entry, backup.evidence = stored.state(EVIDENCE, NETWORK, 0, NetworkCheckpoint)
            backup.network = entry.state if entry else b""
            backup.evidence += [encode(Forget(name)) for _, names in current for name in names]
        unread = _unread(stored, parts)
    archive.write(backup, path)
    lines = [f"Exported {_facilities(backup)} to {path}."]
    if unread:
        name = settings.kafka.topic(EVENTS)
        lines.append(f"Up to {unread:,} records of {name} are still unread, and are not in it.")
    return lines


def restore(settings: Settings, path: Path, replace: bool) -> list[str]:
    backup = archive.read(path)
    for part in backup.partitions:
        for snapshot in list(part.facilities.values())[:1]:
            Engine(settings).restore(snapshot)  # which refuses another calendar
    with Stored(settings) as stored:
        _check_stopped(stored, settings)
        if not replace and _has_state(stored):
            raise UserError(
                f"the prefix {settings.kafka.prefix} already has state; export that first if it "
                "may be needed, and then add --replace"
            )
        stored.remake(() if all(map(stored.is_empty, INTERNAL)) else INTERNAL)
        found = stored.found
        stored.append(KEY, [(0, IMPORTING)])
        size, ids = found[VISITS].partitions, (found[EVENTS].id, found[REVIEWS].id)
        parts = reshaping.deal(backup.partitions, size, layout(found[VISITS]), *ids)
        _write(stored, STATE, parts)
        _write(
            stored, NETWORK, [NetworkCheckpoint(True, layout(found[EVIDENCE]), 0, backup.network)]
        )
        stored.append(EVIDENCE, ((0, value) for value in backup.evidence))
        stored.append(KEY, [(0, backup.visit_key)])
        stored.admin.delete_records({TopicPartition(found[KEY].name, 0): 1})
    how = "from where the backup had got to" if parts[0].merge.origin else "from its start"
    return [
        f"Imported {_facilities(backup)}, as of {backup.made}, into {size} partition(s).",
        f"The workers will read {found[EVENTS].name} {how}.",
    ]


def forget(settings: Settings, facility: str) -> list[str]:
    """The order takes its turn among the events, so the workers may be running or not."""
    key = facility.strip().casefold()
    with Stored(settings) as stored:
        _visit_key(stored, settings)
        size = stored.found[VISITS].partitions
        if key not in reshaping.keys(_current(stored, owner(key, size))[0]):
            known = [name for p in range(size) for name in reshaping.keys(_current(stored, p)[0])]
            close = " or ".join(map(repr, difflib.get_close_matches(key, known)))
            hint = f"; did you mean {close}?" if close else ""
            raise UserError(f"the workers know no facility {facility!r}{hint}")
        [order] = Handoff(sent=time.time_ns() // 1000, forget=key).encode()
        stored.append(VISITS, [(owner(key, size), order)])
    return [f"The workers will forget {facility}. If it sends again, it begins a new warm-up."]


def _current(stored: Stored, partition: int) -> tuple[Checkpoint, list[str]]:
    """A partition's state, and the facilities that have been forgotten since its checkpoint."""
    checkpoint, handoffs = stored.state(VISITS, STATE, partition, Checkpoint)
    checkpoint = checkpoint or Checkpoint(True, "", 0)
    return checkpoint, reshaping.absorb(checkpoint, handoffs)


def _write(stored: Stored, role: str, entries: Sequence[Entry]) -> None:
    chunks = (CheckpointLog(type(entry)).chunks(entry) for entry in entries)
    stored.append(role, ((p, chunk) for p, some in enumerate(chunks) for chunk in some))


def _first_key(stored: Stored) -> bytes | None:
    records = stored.records(KEY, 0, *stored.extent(KEY)) if KEY in stored.found else iter(())
    return next((value for _, value in records), None)


def _visit_key(stored: Stored, settings: Settings) -> bytes:
    key = _first_key(stored)
    if key is None or key == IMPORTING or not {VISITS, STATE} <= stored.found.keys():
        raise _no_state(settings)
    return key


def _no_state(settings: Settings) -> UserError:
    kafka = settings.kafka
    return UserError(
        f"Kafka at {kafka.broker} holds no state under the prefix {kafka.prefix}; check "
        "kafka.prefix and --config"
    )


def _has_state(stored: Stored) -> bool:
    if STATE not in stored.found or _first_key(stored) == IMPORTING:
        return False
    try:
        parts = range(stored.found[STATE].partitions)
        return any((c := stored.checkpoint(STATE, p, Checkpoint)) and c.facilities for p in parts)
    except UserError:
        return True  # it cannot be read here, but may be of use to someone


def _check_stopped(stored: Stored, settings: Settings) -> None:
    """A worker that was killed stays in its groups until its session times out."""
    group = settings.kafka.topic("monitor")
    deadline = time.monotonic() + settings.kafka.session_timeout.seconds + 2
    while stored.admin.describe_groups([group])[group]["members"]:
        if time.monotonic() > deadline:
            raise UserError(f"workers are running in the group {group}; stop them all first")
        time.sleep(0.5)


def _unread(stored: Stored, parts: list[Checkpoint]) -> int:
    if not (topic := stored.found.get(EVENTS)):
        return 0
    reached, unread = [dict(enumerate(part.merge.places(topic.id))) for part in parts], 0
    for source in range(topic.partitions):
        first, end = stored.extent(EVENTS, source)
        counted = min(places.get(source, 0) for places in reached) >> PLACE_BITS
        unread += max(0, end - max(first, counted))
    return unread


def _facilities(backup: Backup) -> str:
    count = sum(len(reshaping.keys(part)) for part in backup.partitions)
    return "1 facility" if count == 1 else f"{count:,} facilities"
