"""What the kernel is asked to trace."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

TRANSMITTER, RECEIVER = 0, 1

# A stratum is how many events are traced from the transmitter and from the receiver before the connection.
SHORT_STRATA = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
LONG = len(SHORT_STRATA)  # the last stratum has all the rest
FEWEST_LONG_EVENTS = 3
STRATA = LONG + 1


class KernelSettings(NamedTuple):
    longest_subpath: int  # in events
    highest_order: int  # of a whole path
    survival_threshold: float  # of the classic integrator
    binnings: Annotated[NDArray[np.float64], 2]  # see tallies.py


class Stream(NamedTuple):
    """Which random numbers a wave has."""

    key: np.uint64  # of its replicate
    first: int  # the number of its first photon there
