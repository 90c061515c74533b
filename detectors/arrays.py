"""Names for the array types and time units that the whole project uses."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

# Times are whole microseconds since 1970-01-01 UTC.
SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR
