"""Which warm-ups count as trouble, on a real engine."""

import json

from detectors.arrays import DAY, HOUR
from stream.inputs.messages.reader import MessageReader
from stream.service.monitor.partition_state import PartitionState
from stream.service.telemetry.gauges import Gauges
from stream.service.telemetry.trouble import troubles
from stream.settings import parse_settings
from tests.stream.service.intake.test_router import WRITTEN, event


def run(syndromes, visits, before=None):
    """The state after some visits, each a time and a complaint, and the facility's troubles."""
    settings = parse_settings({"syndrome": syndromes})
    state = PartitionState(settings, 1, before and before.checkpoint("", full=True))
    values = [
        json.dumps({"time": event(WRITTEN + time)["time"], "facility": "A", "complaint": text})
        for time, text in visits
    ]
    parsed = MessageReader(settings, b"").read([value.encode() for value in values], 2**60)
    state.engine.feed(parsed.events)
    gauges = Gauges()
    gauges.states, state.touched = [state], {"a"}
    gauges.scrape()
    return state, {kind for kind, there in troubles(gauges.facilities["a"], None).items() if there}


def days(first, stop):
    return [(time, "fever") for time in range(first * DAY, stop * DAY, 2 * HOUR)]


FEVER, RASH = ({"name": name, "terms": [name]} for name in ("fever", "rash"))
WIDER = FEVER | {"terms": ["fever", "chills"]}


def test_a_redefined_syndrome_is_trouble_until_it_has_warmed_up():
    state, found = run([FEVER], days(0, 30))
    assert found == {"warming_up"}
    state, found = run([FEVER], days(30, 70), state)
    assert not found
    state, found = run([WIDER], [], state)
    assert found == {"syndrome_warming_up"}
    state, found = run([WIDER], days(70, 120), state)
    assert found == {"syndrome_warming_up"}
    assert not run([WIDER], days(120, 130), state)[1]


def test_the_first_visit_of_a_rare_syndrome_is_no_trouble():
    state, found = run([FEVER, RASH], [*days(0, 70), (70 * DAY + HOUR, "rash")])
    assert state.status("a").warming_up == ("rash",)  # as the day before is still in its grace
    assert not found
    assert not run([FEVER, RASH], days(70, 71)[1:], state)[1]


def test_a_syndrome_of_single_cases_needs_no_warm_up():
    state, _ = run([FEVER], days(0, 70))
    visits = [*days(70, 72), (72 * DAY - HOUR, "rash")]
    assert run([FEVER, RASH], visits, state)[1] == {"syndrome_warming_up"}
    assert not run([FEVER, RASH | {"every_visit": True}], visits, state)[1]
