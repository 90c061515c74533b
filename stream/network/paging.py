"""Which open incidents page: those that nobody has reviewed, or that have grown clearly since."""

from collections.abc import Iterable

from msgspec import Struct, field

from schemas import Incident, Review
from schemas.records import instant
from schemas.reviews import Verdict
from stream.engine.batch import ALL
from stream.network.wording import listed

_MOST_REVIEWS = 10_000
_LEAST_GROWTH = 5  # visits


class Paging(Struct):
    # Each open incident's syndrome and place as it opened. An alert whose labels changed would
    # count as a new one.
    labels: dict[str, tuple[str, str]] = field(default_factory=dict)
    latest: dict[str, Incident] = field(default_factory=dict)  # of the open incidents
    # The reviews that hold. One may be read before its incident, which is being worked out again.
    reviews: dict[str, tuple[Verdict, Incident]] = field(default_factory=dict)
    layout: str = ""  # of the reviews topic
    offsets: dict[int, int] = field(default_factory=dict)  # how far that has been read

    def pages(self, incident: str) -> bool:
        return incident not in self.reviews

    def follow(self, records: Iterable[Incident]) -> None:
        for record in records:
            name = record.incident
            if record.status == "resolved":
                for table in (self.labels, self.latest, self.reviews):
                    table.pop(name, None)
            else:
                self.labels.setdefault(name, (record.syndrome, listed(record.facilities)))
                self.latest[name] = record
                self._check(name)

    def review(self, review: Review) -> None:
        """Raises ValueError for a review that cannot be used."""
        instant(review.seen.known_at)
        self.reviews.pop(review.incident, None)
        self.reviews[review.incident] = review.verdict, review.seen
        self._check(review.incident)
        if len(self.reviews) > _MOST_REVIEWS:
            del self.reviews[next(iter(self.reviews))]

    def forget(self, key: str) -> None:
        """Drop the reviews of past incidents that name a facility."""
        for name, (_, seen) in list(self.reviews.items()):
            if name not in self.latest and key in map(str.casefold, seen.facilities):
                del self.reviews[name]

    def _check(self, name: str) -> None:
        if name in self.reviews and name in self.latest:
            verdict, seen = self.reviews[name]
            if has_grown(seen, self.latest[name], verdict):
                del self.reviews[name]


def has_grown(seen: Incident, now: Incident, verdict: Verdict) -> bool:
    """Whether an incident is clearly more than the one that was reviewed."""
    if instant(now.known_at) < instant(seen.known_at):
        return False  # a redo has not yet reached what was seen
    new = set(now.facilities) - set(seen.facilities)
    if len(new) >= min(max(len(seen.facilities), 3), len(now.facilities)):
        return True
    if now.syndrome not in (ALL, seen.syndrome, *seen.syndromes):
        return True
    before, after = (max(record.count - (record.expected or 0), 1) for record in (seen, now))
    if after < before + _LEAST_GROWTH:
        return False
    # What is known to be an outbreak or a fault is expected to go on, and must also get steeper.
    if verdict in ("outbreak", "data-problem"):
        return after / (now.expected or 1) >= 2 * before / (seen.expected or 1)
    return after >= 3 * before
