from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from detectors.periods import microseconds
from stream.engine.batch import NO_TIME
from stream.inputs.messages.message_times import MessageTimes
from stream.settings import Settings

# Both changes of the clock are among them.
CLOCKS = [datetime(2024, 3, 9) + timedelta(minutes=37 * n, seconds=n) for n in range(9400)]


@pytest.mark.parametrize("zone", ["", "Z", "+05:30", "-03:30", "+0530", "-0330"])
def test_a_batch_in_one_form_is_read_as_the_standard_library_reads_each(zone):
    texts = [clock.isoformat() + zone for clock in CLOCKS]
    moments = map(datetime.fromisoformat, texts)
    local = ZoneInfo("America/Chicago")
    expected = [microseconds(m.replace(tzinfo=m.tzinfo or local)) for m in moments]
    reader = MessageTimes(Settings(timezone=local.key))
    assert reader.read(texts).tolist() == expected


def test_every_day_of_three_centuries_is_read():
    days = [datetime(1850, 1, 1, tzinfo=UTC) + timedelta(n) for n in range(110_000)]
    times = MessageTimes(Settings()).read([day.isoformat() for day in days])
    assert times.tolist() == list(map(microseconds, days))


@pytest.mark.parametrize(
    "impossible",
    [
        *(f"{day}T00:00:00+00:00" for day in ("2023-02-29", "2024-04-31", "2024-01-00")),
        *(f"{day}T00:00:00+00:00" for day in ("2024-13-13", "2024-00-01", "2024+01+01")),
        *(f"2024-01-01T{clock}" for clock in ("25:00:00+00:00", "00:61:00+00:00")),
        "2024-01-01T00:00:00+25:00",
    ],
)
def test_an_impossible_time_among_thousands_is_the_only_one_lost(impossible):
    times = MessageTimes(Settings()).read(["1970-01-01T01:00:00+01:00"] * 5000 + [impossible])
    assert times.tolist() == [0] * 5000 + [NO_TIME]
