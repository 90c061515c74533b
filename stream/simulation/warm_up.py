"""Compiles or loads the kernels that some settings use, by running a scratch feed."""

import atexit
import gc
import subprocess
import sys

import msgspec
import numpy as np

from detectors.arrays import DAY
from detectors.compiled import load_compiler
from detectors.counts.renewal import renewal_laws
from detectors.laws import make_laws
from stream.engine import Engine, Events, Output
from stream.engine.output import Evidence
from stream.inputs.messages.reader import MessageReader
from stream.network.network import Network
from stream.settings import Settings, parse_settings
from stream.settings.methods import make_charts, make_surges

_PERIODS = 100
_MESSAGE = b"MSH|^~\\&|||||||ADT^A04\rPV1" + b"|" * 44 + b"202401010000"


def warm_up(settings: Settings) -> Output:
    """Read a message, and run the engine over late visits, a rise, a restart and old history."""
    engine, period = Engine(settings), settings.period.microseconds
    engine.check_events()
    MessageReader(settings, b"").read([_MESSAGE], 0)
    renewal_laws(20.0, 1.2)  # for limits on counts that are steadier than the ones below
    random = np.random.default_rng(0)
    places = np.append(random.uniform(0, _PERIODS, 2000), random.uniform(97, 98, 100))
    times = 18_000 * DAY + (places * period).astype(np.int64)
    late = (places > _PERIODS - 8) & (random.random(len(times)) < 0.5)
    received = np.where(places < 3, times.max(), times + late * period)
    order, zeros = received.argsort(), np.zeros(len(times), np.int32)
    visits = np.arange(1, len(times) + 1, dtype=np.uint64)
    output = engine.feed(
        Events(times[order], zeros, zeros, ["a"], [("b",)], visits, received[order])
    )
    for key in list(engine.facilities):
        engine.restore(engine.snapshot(key))
    engine.due(int(received.max()))
    output.extend(engine.finish())
    return output


def warm_up_all(settings: Settings) -> None:
    """The kernels of a replay, the engine and the network step."""
    load_compiler()
    network = Network(settings)
    network.add(warm_up(settings))
    network.advance()


def share_compiling(settings: Settings) -> None:
    """Have another core compile the charts and the scan, while this one does what comes first."""
    table = {name: settings.plain()[name] for name in ("period", "detector")}
    command = [sys.executable, "-P", "-m", __name__, msgspec.json.encode(table).decode()]
    helper = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    atexit.register(helper.wait)
    atexit.register(helper.terminate)


def _compile_charts_and_scan(settings: Settings) -> None:
    counts, period = np.full(_PERIODS, 20.0), settings.period.microseconds
    laws, ends = make_laws(counts, 1.5), settings.calendar.edges(0, _PERIODS)[1:]
    for chart in make_charts(settings).values():
        chart.advance(chart.start(), counts, laws)
    for surge in make_surges(settings).values():
        surge.run([period], 20.0)
    network, whole = Network(settings), np.zeros(_PERIODS, np.int64)
    evidence = Evidence("a", "b", 0, counts, laws, np.ones(_PERIODS), whole, ends)
    network.add(Output(settings.calendar, evidence=[evidence]))
    network.advance()


if __name__ == "__main__":
    gc.disable()
    _compile_charts_and_scan(parse_settings(msgspec.json.decode(sys.argv[1])))
