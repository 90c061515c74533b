"""The network step's state as versioned plain data."""

from itertools import compress

import cramjam
import msgspec
import numpy as np
from msgspec import Struct

from detectors.arrays import Floats
from detectors.scans.cells import CHANGED, FRESH
from stream.errors import UserError, check_version
from stream.network.budget import Budget
from stream.network.delivery import Delivery, Prompt
from stream.network.extent import Extent
from stream.network.network import Network
from stream.network.places import Places, Region
from stream.network.syndrome import Syndrome
from stream.settings import Settings

VERSION = 1


class _Syndrome(Struct):
    name: str
    facilities: list[str]
    newest: int
    depth: int
    values: bytes
    news: bytes
    noise: list[bytes]
    scores: list[tuple[Region, bytes]]
    swings: bytes
    reporting: int
    tests: int


class _State(Struct):
    calendar: str
    clock: int
    syndromes: list[_Syndrome]
    pending: Delivery
    budget: Budget
    open: list[Extent]
    ended: list[Extent]
    known_at: int
    prompted: list[Prompt]


def dump(network: Network, settings: Settings) -> bytes:
    body = msgspec.msgpack.encode(_state(network, settings))
    return VERSION.to_bytes(2) + bytes(cramjam.zstd.compress(body, level=1))


def load(data: bytes, settings: Settings, places: Places) -> Network:
    """Take back a state, and bring it into line with today's settings and places."""
    check_version(int.from_bytes(data[:2]), VERSION, "the stored state of the network step")
    try:
        state = msgspec.msgpack.decode(cramjam.zstd.decompress(data[2:]), type=_State)
    except (cramjam.DecompressionError, msgspec.DecodeError) as error:
        raise UserError(f"the stored state of the network step is damaged: {error}") from None
    if state.calendar != _calendar(settings):
        raise UserError(
            f"the stored state of the network step has {state.calendar}, but the settings have "
            f"{_calendar(settings)}; restore them, or choose a new kafka.prefix"
        )
    return _network(state, settings, places)


def without(network: Network, key: str, settings: Settings) -> Network:
    """The step without a facility's counts. `Incidents.forget` sees to its incidents."""
    state = _state(network, settings)
    state.pending = state.pending.without(key)
    state.prompted = [prompt for prompt in state.prompted if prompt.facility.casefold() != key]
    for peak in state.budget.recent:
        peak.zone.discard(key)
    for stored in state.syndromes:
        kept = np.array([name.casefold() != key for name in stored.facilities], np.bool_)
        if not kept.all():
            stored.facilities = list(compress(stored.facilities, kept))
            stored.values = _pack(_unpack(stored.values).reshape(len(kept), -1)[kept])
            stored.news = _pack(_unpack(stored.news).reshape(len(kept), -1)[kept])
        if not stored.facilities:  # so no later scan would count its streams again
            stored.reporting = stored.tests = 0
    return _network(state, settings, network.rules.places)


def _state(network: Network, settings: Settings) -> _State:
    incidents = network.incidents
    return _State(
        _calendar(settings),
        network.clock,
        [_dump_syndrome(syndrome) for syndrome in network.syndromes.values()],
        network.pending.delivery(),
        network.budget,
        list(incidents.open.values()),
        list(incidents.ended.values()),
        incidents.known_at,
        sorted(network.prompted),
    )


def _network(state: _State, settings: Settings, places: Places) -> Network:
    network = Network(settings, places)
    network.clock, network.budget, network.prompted = state.clock, state.budget, set(state.prompted)
    network.pending.add(state.pending)
    network.incidents.open = {extent.id: extent for extent in state.open}
    network.incidents.ended = {extent.id: extent for extent in state.ended}
    network.incidents.known_at = state.known_at
    for stored in state.syndromes:
        syndrome = Syndrome(stored.name, network.rules)
        _load_syndrome(stored, syndrome)
        network.syndromes[syndrome.key] = syndrome
    return network


def _calendar(settings: Settings) -> str:
    week = f" from {settings.week_start}" if settings.period.seconds == 7 * 86400 else ""
    return f"periods of {settings.period.seconds / 3600:g} hours{week} in {settings.timezone}"


def _dump_syndrome(syndrome: Syndrome) -> _Syndrome:
    return _Syndrome(
        syndrome.name,
        syndrome.names,
        syndrome.newest,
        syndrome.cells.values.shape[1],
        _pack(syndrome.cells.values),
        _pack(syndrome.cells.news),
        [_pack(part) for part in syndrome.noise],
        list(zip(syndrome.regions, map(_pack, syndrome.scores), strict=True)),
        _pack(syndrome.swings),
        syndrome.reporting,
        syndrome.tests,
    )


def _load_syndrome(stored: _Syndrome, syndrome: Syndrome) -> None:
    syndrome.join(stored.facilities)
    cells = syndrome.cells = syndrome.cells.grown(len(stored.facilities))
    depth = cells.values.shape[1]
    kept = min(depth, stored.depth)
    cells.values[:, :kept] = _unpack(stored.values).reshape(-1, stored.depth, CHANGED + 1)[:, :kept]
    cells.news[:] = _unpack(stored.news).reshape(-1, FRESH + 1)
    cells.newest[0] = stored.newest
    for part, data in zip(syndrome.noise, stored.noise, strict=True):
        part[:] = _unpack(data).reshape(part.shape)
    scores, periods = dict(stored.scores), stored.newest - np.arange(kept)
    for row, region in zip(syndrome.scores, syndrome.regions, strict=True):
        if region in scores:
            row[periods % depth] = _unpack(scores[region])[periods % stored.depth]
    syndrome.swings = _unpack(stored.swings).reshape(2, -1)
    syndrome.reporting, syndrome.tests = stored.reporting, stored.tests


def _pack(values: Floats) -> bytes:
    return values.astype("<f8", copy=False).tobytes()


def _unpack(data: bytes) -> Floats:
    return np.frombuffer(data, "<f8")
