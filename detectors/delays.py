"""Learns how late each stream's visits are reported, and the law of a count that is still filling.

A period is looked at again once a day, or once a period if that is longer, and its age is the
number of those looks since it closed. For each age, and each weekday of the period, a table holds
the visits that were in by that age and how many of them had only just come. Their ratio is the
reverse-time hazard of Lawless (1994), which periods that are still filling cannot bias.
"""

import math

import numpy as np

from detectors.arrays import DAY, Bools, Floats
from detectors.compiled import inner, kernel
from detectors.laws import COMPLETE, DISPERSION, MEAN, ROOT_SD, SHAPE

_NEW, _IN = 0, 1  # the last axis of `reports`
_EXCESS, _SQUARES = 0, 1  # the last axis of `scatter`
_AGE_GROUPS = 4  # ages 1, 2 to 3, 4 to 7, and the rest
_PRIOR = 8.0  # visits that a wider average is worth, beside a stream's or a weekday's own
_CHANGED = 1.2  # a running mean of standardised errors that chance seldom gives
_LEAST = 0.005  # share that is taken to be in
_SURPRISES = 0.05  # of the visits still out, how many may come unusually soon
# Each look at a period is another chance of a false alarm. So a count's variance is raised by
# _LOOKS * out ** _TAIL for the share still out, and the full chance is spent on the full count.
# The power is under 1 because a small share that trickles in takes the most looks.
_LOOKS, _TAIL = 0.6, 0.7


class Delays:
    """The delays of a facility's streams. The first is of all its visits; the others share theirs.

    >>> delays = Delays(DAY, ages=3)
    >>> counts, whole = np.full((1, 4), 30.0), np.ones(4, bool)
    >>> new = np.array([[0.0, 0.0, 10.0, 0.0]])  # a third comes in the day after its period closes
    >>> for look in range(100):
    ...     delays.learn(counts, new, whole, look - 4, look - 1, look)
    >>> delays.shares(0, 96, 99, frontier=99)[0].round(2).tolist()
    [1.0, 1.0, 0.67]
    """

    def __init__(self, period: int, ages: int) -> None:
        self.stride = max(DAY // period, 1)  # periods between looks
        self.reports = np.zeros((0, ages + 1, 7 if period <= DAY else 1, 2))
        self.scatter = np.zeros((0, ages + 1, 2))  # of the hazard, beyond what chance explains
        self.drift = np.zeros((0, _AGE_GROUPS))
        self._shares: Floats | None = None

    def learn(
        self, counts: Floats, new: Floats, whole: Bools, first: int, before: int, after: int
    ) -> None:
        """Learn from the looks that come as the first open period goes from `before` to `after`.

        `counts` has a row for each stream and a column for each period from `first`. Of those
        counts, `new` have come since the last look.
        """
        self.grow(len(counts))
        looks = before // self.stride + 1, after // self.stride + 1
        if looks[0] < looks[1]:
            tables = self.reports, self.scatter, self.drift
            _learn(*tables, np.array(counts), np.array(new), whole, first, self.stride, *looks)
            self._shares = None

    def grow(self, streams: int) -> None:
        """Make room for new streams."""
        if (more := streams - len(self.reports)) > 0:
            self.reports, self.scatter, self.drift = (
                np.concatenate([table, np.zeros((more, *table.shape[1:]))])
                for table in (self.reports, self.scatter, self.drift)
            )
            self._shares = None

    def resize(self, ages: int) -> None:
        """Follow a change in how many ages are learnt."""
        more = ages + 1 - self.reports.shape[1]
        self.reports = np.pad(
            self.reports[:, : ages + 1], [(0, 0), (0, max(more, 0)), (0, 0), (0, 0)]
        )
        self.scatter = np.pad(self.scatter[:, : ages + 1], [(0, 0), (0, max(more, 0)), (0, 0)])
        self._shares = None

    def shares(self, stream: int, first: int, stop: int, frontier: int) -> Floats:
        """Two rows: the share of each period that is in, and the relative variance of that share.

        They hold for when `frontier` is the first open period.
        """
        table, days = self._table(stream), np.arange(first + 1, stop + 1) // self.stride
        ages = np.minimum(np.maximum(frontier // self.stride - days, 0), table.shape[1] - 1)
        shares: Floats = table[:, ages, days % table.shape[2]]
        return shares

    def on_time(self, stream: int) -> float:
        """The share of a stream's visits that is in when their period closes, over the week."""
        return _on_time(self._table(stream)[0, 0], self.reports[stream, 4])

    def matters(self, stream: int, mean: float) -> bool:
        """Whether a stream with this mean count is late enough to allow for."""
        late = 1 - self.on_time(stream)
        return late > 0.05 or (late > 0.01 and late * math.sqrt(mean) > 0.15)

    def _table(self, stream: int) -> Floats:
        self.grow(stream + 1)
        if self._shares is None:
            self._shares = _shares(self.reports, self.scatter)
        table: Floats = self._shares[stream]
        return table


@kernel
def thin(laws: Floats, share: Floats, unsure: Floats) -> Floats:
    """The laws of counts of which only a `share` is in, known with relative variance `unsure`.

    >>> from detectors.laws import make_laws
    >>> thin(make_laws(30.0, 3.0), np.array([0.5]), np.zeros(1))[0, :2].round(2).tolist()
    [15.0, 2.79]
    """
    thinned = laws.copy()
    for t in range(len(laws)):
        if share[t] != 1:
            part, out = max(share[t], _LEAST), max(1 - share[t], 0.0)
            mean = part * laws[t, MEAN]
            error = mean * (unsure[t] + (_SURPRISES * out / part) ** 2)
            spread = 1 + part * (laws[t, DISPERSION] - 1) + error
            thinned[t, MEAN], thinned[t, DISPERSION] = mean, spread * (1 + _LOOKS * out**_TAIL)
            thinned[t, SHAPE], thinned[t, COMPLETE] = np.nan, min(share[t], 1.0)
            thinned[t, ROOT_SD] *= math.sqrt(part)
    return thinned


@kernel
def fill_in(counts: Floats, share: Floats, means: Floats) -> Floats:
    """Stand-ins for the full counts, for a baseline to learn from. Nothing is judged by them.

    Each lies as many deviations from its expected count as the count so far does from its own.
    """
    full = counts.copy()
    for t in range(len(counts)):
        if share[t] < 0.98:
            part = max(share[t], _LEAST)
            if means[t] >= 0:
                full[t] = means[t] + (counts[t] - part * means[t]) / math.sqrt(part)
            else:
                full[t] = counts[t] / part
            if part < (0.05 if means[t] >= 0 else 0.5):
                full[t] = np.nan
    return full


@kernel
def _learn(
    reports: Floats,
    scatter: Floats,
    drift: Floats,
    counts: Floats,
    new: Floats,
    whole: Bools,
    first: int,
    stride: int,
    first_look: int,
    stop_look: int,
) -> None:
    streams, ages, weekdays, _ = reports.shape
    errors, variances = np.zeros(_AGE_GROUPS), np.zeros(_AGE_GROUPS)
    for s in range(streams):
        ever_late = False
        for age in range(ages):
            for weekday in range(weekdays):
                ever_late |= reports[s, age, weekday, _NEW] != 0
        for column in range(counts.shape[1]):
            ever_late |= new[s, column] != 0
        for look in range(first_look, stop_look):
            if not whole[min(look * stride - 1 - first, len(whole) - 1)]:
                continue  # that nothing comes while the feed is down says nothing of its delays
            for age in range(1, ages):
                seen = came = 0.0
                start = (look - age) * stride - 1 - first
                for column in range(max(start, 0), min(start + stride, len(whole))):
                    if whole[column]:
                        seen += counts[s, column]
                        came += new[s, column] if look == first_look else 0.0
                if seen <= 0:
                    continue
                weekday = (look - age) % weekdays
                known, excess = reports[s, age, weekday, _IN], 0.0
                if ever_late and known > 0:
                    hazard = min(max(reports[s, age, weekday, _NEW] / known, 0.0), 1.0)
                    error, allowed = came - hazard * seen, 1 + seen / known
                    chance = seen * hazard * (1 - hazard) * (1 + seen / max(known - 1, 1.0))
                    usual = max(scatter[s, age, _EXCESS], 0.0) / (scatter[s, age, _SQUARES] + 1)
                    group = min(int(math.log2(age)), _AGE_GROUPS - 1)
                    errors[group] += error
                    variances[group] += chance + usual * seen**2
                    # One backlog is not a habit. It takes a second, or a run of late days.
                    is_first = reports[s, age, weekday, _NEW] < 0.5 and drift[s, group] < 0.5
                    if is_first and known > 2 * seen:
                        came, error = min(came, 1.0), min(error, 1.0)
                    # Errors that keep to one side are a change, and must not pass for scatter.
                    if abs(drift[s, group]) < _CHANGED / 2:
                        excess = (error**2 - chance) / allowed
                    else:
                        excess = usual * seen**2
                scatter[s, age, _EXCESS] += excess - 0.02 * scatter[s, age, _EXCESS]
                scatter[s, age, _SQUARES] += seen**2 - 0.02 * scatter[s, age, _SQUARES]
                fade = 0.9 if known > 50 else 0.98  # a sparse stream needs a longer memory
                reports[s, age, weekday, _NEW] = fade * reports[s, age, weekday, _NEW] + came
                reports[s, age, weekday, _IN] = fade * known + seen
            if ever_late and _has_changed(drift[s], errors, variances):
                for age in range(ages):
                    for weekday in range(weekdays):
                        reports[s, age, weekday, _NEW] *= 0.4
                        reports[s, age, weekday, _IN] *= 0.4


@kernel
def _on_time(shares: Floats, reports: Floats) -> float:
    """The mean of the weekdays' shares, each weighted by its full count."""
    seen = total = 0.0
    for weekday in range(len(shares)):
        weight = reports[weekday, _IN] + 1e-9
        seen, total = seen + weight * shares[weekday], total + weight
    return seen / total


@inner
def _has_changed(drift: Floats, errors: Floats, variances: Floats) -> bool:
    """Whether look after look brings more visits of some ages than usual, or fewer."""
    changed = False
    for group in range(_AGE_GROUPS):
        error = errors[group] / math.sqrt(variances[group] + 1)
        drift[group] += 0.25 * (min(max(error, -2.5), 2.5) - drift[group])
        changed |= abs(drift[group]) > _CHANGED
        errors[group] = variances[group] = 0.0
    return changed


@kernel
def _shares(reports: Floats, scatter: Floats) -> Floats:
    """By stream, then the share or its relative variance, then age and weekday."""
    streams, ages, weekdays, _ = reports.shape
    shares = np.zeros((streams, 2, ages, weekdays))
    sums, excess = np.zeros((streams, 2)), np.zeros((streams, weekdays))
    for s in range(streams):
        for weekday in range(weekdays):
            shares[s, 0, ages - 1, weekday] = 1.0
    for age in range(ages - 1, 0, -1):
        came = seen = 0.0
        for s in range(streams):
            sums[s, _NEW] = sums[s, _IN] = 0.0
            for weekday in range(weekdays):
                sums[s, _NEW] += reports[s, age, weekday, _NEW]
                sums[s, _IN] += reports[s, age, weekday, _IN]
            if s:
                came, seen = came + sums[s, _NEW], seen + sums[s, _IN]
        # A weekday leans on its stream, a syndrome on the others, and they on the facility.
        facility = sums[0, _NEW] / max(sums[0, _IN], 1e-9)
        syndromes = (came + facility) / (seen + 1)
        for s in range(streams):
            own = (sums[s, _NEW] + _PRIOR * syndromes) / (sums[s, _IN] + _PRIOR) if s else facility
            rough = scatter[s, age, _EXCESS] / (scatter[s, age, _SQUARES] + 100)
            for weekday in range(weekdays):
                known = reports[s, age, weekday, _IN] + _PRIOR
                hazard = min(max((reports[s, age, weekday, _NEW] + _PRIOR * own) / known, 0.0), 1.0)
                before = max(1 - hazard, 0.3)
                shares[s, 0, age - 1, weekday] = shares[s, 0, age, weekday] * (1 - hazard)
                excess[s, weekday] += hazard / (before * known) + rough / before**2
                shares[s, 1, age - 1, weekday] = min(max(excess[s, weekday], 0.0), 1.0)
    return shares
