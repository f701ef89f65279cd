"""What a result file holds."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]


@dataclass(eq=False)
class Contents:
    title: str
    config: str = field(repr=False)
    version: str
    coords: Arrays
    scales: Arrays = field(repr=False)  # the axes after the sweep's, such as order and time_s
    coord_units: dict[str, str] = field(repr=False)
    groups: dict[str, Arrays] = field(repr=False)
    files: dict[str, bytes] = field(repr=False)
    checkpoint: Arrays = field(repr=False)
    extras: dict[str, Arrays] = field(repr=False)  # what belongs to a point and to no model, such as its air
