"""What the kernel is asked to trace."""

from typing import NamedTuple

import numpy as np

# Where walks start: at the transmitter, at the receiver, or at both.
FORWARD, BACKWARD, TWO_SIDED = range(3)

# A stratum is a class of paths, and the way to sample it.
STRATUM = np.dtype(
    [
        ("class", np.int64),
        ("first_order", np.int64),
        ("last_order", np.int64),
        ("events", np.int64, 2),  # what the walk's first two events may be
        ("route", np.int8),
        ("guided", np.bool_),
        ("homes_at_launch", np.bool_),
        ("classic", np.bool_),
    ],
    align=True,
)
# A replicate is an independent estimate of one stratum.
REPLICATE = np.dtype([("stratum", np.int64), ("photons", np.int64), ("number", np.int64)])


class Settings(NamedTuple):
    key: np.uint64
    max_order: int
    survival_threshold: float
    bin_length: float
