"""How often `tocsin visits` names a trait, on simulated visits with and without a planted group."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from benchmarks.tables import show
from detectors.arrays import DAY, HOUR
from schemas import Incident
from stream.settings import Settings
from stream.visits.contrast import contrast
from stream.visits.scope import Scope
from stream.visits.selection import Selection

PLANTED = {("age", "5-17"), ("postcode", "P7"), ("word", "oysters")}
_USUAL, _ORDINARY, _DAYS = 560, 50, 5  # eight weeks and five days, at ten visits a day

_INCIDENT = Incident(
    id="",
    incident="",
    status="opened",
    syndrome="gastrointestinal",
    facilities=["Mercy"],
    region=None,
    change_start="1970-01-01T00:00:00+00:00",
    period_start=f"1970-01-0{_DAYS}T00:00:00+00:00",
    known_at="",
    count=0,
    expected=None,
    recurrence_days=None,
    message="",
)


def named(extra: int, seed: int) -> set[tuple[str, str]]:
    """What is named for one incident that has some extra visits from the planted group."""
    rng = np.random.default_rng(seed)
    visits = pl.concat([_visits(rng, _ORDINARY), _visits(rng, extra, planted=True)]).sort("time")
    selection = Selection(visits, _visits(rng, _USUAL), _DAYS * DAY)
    found = contrast(selection, Scope(_INCIDENT, Settings()), "UTC")
    return {(finding.trait, finding.value) for finding in found.findings}


def _visits(rng: np.random.Generator, size: int, planted: bool = False) -> pl.DataFrame:
    hours = rng.triangular(0, 15, 24, size)
    words = (300 * rng.random((size, 3)) ** 3).astype(int)
    texts = {
        "facility": ["Mercy"] * size,
        "age": list(map(str, rng.integers(*((5, 18) if planted else (0, 90)), size))),
        "age_group": [None] * size,
        "sex": rng.choice(["F", "M"], size).tolist(),
        "postcode": [f"P{7 if planted else n}" for n in rng.integers(20, size=size)],
        "complaint": [" ".join(f"w{n}" for n in row) + " oysters" * planted for row in words],
        "diagnoses": [None] * size,
    }
    time = rng.integers(_DAYS, size=size) * DAY + (hours * HOUR).astype(np.int64)
    return pl.DataFrame(texts, dict.fromkeys(texts, pl.String)).with_columns(time=pl.Series(time))


def _rows() -> Iterator[Sequence[str]]:
    yield "Extra visits", "Incidents", "Word", "Postcode", "Age group", "Anything else"
    for extra, runs in ((0, 2000), (5, 200), (10, 200), (20, 200), (40, 200)):
        found = [named(extra, seed) for seed in range(runs)]
        planted = PLANTED if extra else set()
        shares = [np.mean([t in f & planted for f in found]) for t in sorted(PLANTED, reverse=True)]
        shares.append(np.mean([bool(f - planted) for f in found]))
        yield f"{extra}", f"{runs:,}", *(f"{share:.1%}" for share in shares)


if __name__ == "__main__":
    show([("Incidents for which each trait is named", _rows())])
