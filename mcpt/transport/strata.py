"""What the kernel is asked to trace."""

from typing import NamedTuple

import numpy as np

# Where walks start: at the transmitter, at the receiver, or at both.
FORWARD, BACKWARD, TWO_SIDED = range(3)
# What an event may be. ANALOG leaves it to nature; EITHER favours the brighter outcome.
SCATTERING, REFLECTION, EITHER, ANALOG = 1, 2, 3, 7

# A stratum is a class of paths, and the way to sample it.
STRATUM = np.dtype(
    [
        ("first_order", np.int64),
        ("last_order", np.int64),
        ("events", np.int8, 2),  # what the light's first two events may be
        ("route", np.int8),
        ("guided", np.bool_),
        ("aims_at_launch", np.bool_),
        ("learns", np.bool_),
        ("seeks_slivers", np.bool_),
        ("has_far_ray", np.bool_),  # whether the next event is also placed on a ray from the far terminal
    ],
    align=True,
)


class Settings(NamedTuple):
    key: np.uint64
    max_order: int
    survival_threshold: float
    bin_length: float
