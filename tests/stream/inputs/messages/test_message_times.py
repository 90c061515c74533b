from datetime import datetime, timedelta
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
    assert reader.read([*texts, "2024-02-30T00:00:00" + zone]).tolist() == [*expected, NO_TIME]
