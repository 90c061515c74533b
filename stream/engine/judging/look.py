"""One look at one stream: what it stands on, and how its findings become output."""

from typing import NamedTuple

import numpy as np

from detectors.arrays import Ints
from detectors.charts.base import Trace
from detectors.laws import COMPLETE, DISPERSION
from stream.engine.admitting.arrivals import When
from stream.engine.counting.outages import MISSING, PARTIAL
from stream.engine.counting.past import Past, Whole
from stream.engine.judging.detector import Detector
from stream.engine.judging.surge import SurgeDetector
from stream.engine.judging.window import Seen
from stream.engine.output import Evidence, Judged, Output


class Look(NamedTuple):
    past: Past
    whole: Whole | None
    output: Output

    def publish(
        self,
        detector: Detector | SurgeDetector,
        seen: Seen,
        trace: Trace,
        periods: range | None = None,
    ) -> None:
        """Publish the first judgement of these periods, or of some of them."""
        block = self._block(detector, seen, trace)
        self.output.judged.append(block if periods is None else block.cut(periods))

    def revise(
        self, detector: Detector, seen: Seen, trace: Trace, periods: list[int], when: When
    ) -> None:
        if periods:
            numbers = detector.revisions
            numbers.update({period: numbers.get(period, 0) + 1 for period in periods})
            if len(numbers) > 2 * len(self.past.counts):
                detector.revisions = {p: n for p, n in numbers.items() if p >= self.past.first}
            block = self._block(detector, seen, trace)
            self.output.revise(
                block, {period: numbers[period] for period in periods}, when.known_at
            )

    def testify(self, facility: str, syndrome: str, seen: Seen, as_of: Ints) -> None:
        """Hand the counts and their laws on to the network step."""
        if len(seen.counts):
            quality = self.past.quality[self.past.rows(seen.first, seen.first + len(seen.counts))]
            columns = seen.counts, seen.laws, seen.laws[:, COMPLETE], quality, as_of
            self.output.evidence.append(Evidence(facility, syndrome, seen.first, *columns))

    def _block(self, detector: Detector | SurgeDetector, seen: Seen, trace: Trace) -> Judged:
        past, whole, stop = self.past, self.whole, seen.first + len(seen.counts)
        rows = past.rows(seen.first, stop)
        exposure = None if past.exposure is None else past.exposure[rows]
        if whole is not None:
            exposure = whole.past.counts[whole.past.rows(seen.first, stop)]
        laws = seen.shares if detector.chart.uses_exposure else seen.laws
        quality, complete = past.quality[rows], laws[:, COMPLETE]
        if np.count_nonzero(quality):
            unknown = np.where((quality == PARTIAL) & (complete == 1), np.nan, complete)
            complete = np.where(quality == MISSING, 0.0, unknown)
        columns = past.counts[rows].copy(), exposure, laws[:, DISPERSION], quality, trace, complete
        facility, syndrome, name = detector.source
        return Judged(facility, syndrome, name, seen.first, *columns)
