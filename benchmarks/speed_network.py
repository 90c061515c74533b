"""Times the network step on simulated evidence. The figures are processor time on one core."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row
from benchmarks.trust.networks import FIRST_DAY, Simulated
from detectors.laws import make_laws
from stream.engine.output import Evidence, Output
from stream.network import snapshot
from stream.network.network import Network
from stream.settings import Settings


def _output(facilities: int, syndromes: int, first: int, days: int) -> Output:
    calendar, random = Settings().calendar, np.random.default_rng(first)
    first += FIRST_DAY
    laws, ones = make_laws(np.full(days, 10.0)), np.ones(days)
    rest = laws, ones, np.zeros(days, np.int64), calendar.edges(first, first + days)[1:]
    evidence = [
        Evidence(f"f{facility}", f"s{syndrome}", first, random.poisson(10, days) * ones, *rest)
        for facility in range(facilities)
        for syndrome in range(syndromes)
    ]
    return Output(calendar, evidence=evidence)


def _seconds(network: Network, output: Output) -> float:
    start = time.process_time()
    network.add(output)
    network.advance()
    return time.process_time() - start


def measure() -> Iterator[Row]:
    settings = Settings()
    network = Network(settings, Simulated(5000, (), 0).places())
    _seconds(network, _output(5000, 10, 0, 20))
    day = _seconds(network, _output(5000, 10, 20, 1))
    megabytes = len(snapshot.dump(network, settings)) / 1e6
    work = "A day's scan of 5,000 facilities and 10 syndromes"
    yield Row(work, f"{day:.2f} s; {megabytes:.0f} MB of state", target="under 10 s", met=day < 10)
    output = _output(300, 4, 0, 730)
    for places, label in ((None, "no places"), (Simulated(300, (), 0).places(), "coordinates")):
        seconds = _seconds(Network(settings, places), output)
        yield Row(
            f"The network step on two years of 1,200 streams, with {label}", f"{seconds:.2f} s"
        )
