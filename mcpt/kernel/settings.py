"""What the kernel is asked to trace."""

from typing import NamedTuple

import numpy as np

from mcpt.model.images import NO_IMAGE, Image

TRANSMITTER, RECEIVER = 0, 1

# A stratum is how many events are walked from the transmitter and from the receiver before the join.
SHORT_STRATA = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
LONG = len(SHORT_STRATA)  # the last stratum has all the rest
FEWEST_LONG_EVENTS = 3
STRATA = LONG + 1


class Settings(NamedTuple):
    key: np.uint64
    longest_walk: int
    highest_order: int
    survival_threshold: float
    bin_length: float
    image: Image = NO_IMAGE


class Stream(NamedTuple):
    """Which random numbers a wave has."""

    key: np.uint64  # of its replicate
    first: int  # the number of its first photon there
