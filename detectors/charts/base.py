"""What every chart is: fixed parameters, a state of plain numbers, and one recursion."""

from typing import Annotated, ClassVar, Literal, NamedTuple

from msgspec import Meta, Struct

from detectors.arrays import Floats

Direction = Literal["up", "down", "both"]


class Trace(NamedTuple):
    """A chart's judgement of each period; NaN where it has none."""

    expected: Floats
    statistic: Floats
    limit: Floats
    signal: Floats  # 1 for a rise, -1 for a fall, else 0; a rise wins over a fall
    age: Floats  # periods since the change is estimated to have begun, this one included
    ratio: Floats  # count over expected in those periods


class Chart(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The parameters that all charts share."""

    # Whether a syndrome is judged as a share of its facility's visits.
    uses_exposure: ClassVar[bool] = False

    false_alarm_every: Annotated[
        float, Meta(gt=1, description="Mean time to a signal when nothing is wrong")
    ] = 365.0
    limit: Annotated[
        float | None, Meta(description="A fixed limit, in place of `false_alarm_every`")
    ] = None
    after_signal: Annotated[
        Literal["restart", "continue"], Meta(description="`continue` gives the textbook chart")
    ] = "restart"
    min_count: Annotated[
        int, Meta(ge=0, description="A period with fewer visits cannot signal a rise")
    ] = 0

    @property
    def watches_falls(self) -> bool:
        """Whether a low count can signal."""
        return getattr(self, "direction", "up") != "up"

    def start(self) -> Floats:
        """The state before any period."""
        raise NotImplementedError

    def advance(self, state: Floats, counts: Floats, laws: Floats) -> Trace:
        """Judge consecutive periods, and update `state` in place.

        The result is the same to the bit however the periods are split between calls. A period
        whose count is NaN, or which has no law, gives no evidence. If a count signals a rise, so
        would any greater count in its place: early alarms rest on that.
        """
        raise NotImplementedError
