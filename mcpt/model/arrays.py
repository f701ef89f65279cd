"""The kinds of array and tuple that the package passes about."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Counts = NDArray[np.int64]
Bools = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]  # by the name of a quantity
Position = tuple[float, float, float]  # x, y and z in metres
