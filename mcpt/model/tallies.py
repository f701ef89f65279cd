"""Binned tallies: outputs that split the gain by some property of the path.

The kernel has a branch for each, under the same name, that maps a path to a bin.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mcpt.model.arrays import Arrays, Bools
from mcpt.model.curves import versine
from mcpt.model.frames import angles_toward
from mcpt.model.scene import SPEED_OF_LIGHT, Scene


class BinnedTally(ABC):
    name: ClassVar[str]  # that of its section in a config
    quantity: ClassVar[str]  # that of its result
    parts: ClassVar[int] = 1  # kinds of path that are binned apart
    keeps_groups: ClassVar[bool] = False  # of replicates, for the errors of what is derived from the bins
    spare_bins: ClassVar[int] = 0  # of `size`, for what falls outside the others

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """Of one part."""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    @abstractmethod
    def parameters(self) -> tuple[float, ...]:
        """Up to three numbers for the kernel."""

    @abstractmethod
    def scales(self) -> Arrays:
        """The labels of the result's further axes."""

    @abstractmethod
    def direct_bin(self, scene: Scene) -> int:
        """That of the direct path, among the flattened bins."""

    @abstractmethod
    def reachable(self, scene: Scene) -> Bools:
        """Which of the flattened bins light may fall into. They have an error even while they are empty."""


Tallies = tuple[BinnedTally, ...]


@dataclass(frozen=True)
class TimeBins(BinnedTally):
    """Time from emission. One further bin takes what is late. The parts are order 1 and the higher orders."""

    name, quantity = "impulse_response", "impulse_response"
    parts, keeps_groups, spare_bins = 2, True, 1

    bin_ns: float
    count: int

    @property
    def bin_s(self) -> float:
        return self.bin_ns * 1e-9

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.count + 1,)

    @property
    def parameters(self) -> tuple[float, ...]:
        return (self.bin_s * SPEED_OF_LIGHT,)

    def scales(self) -> Arrays:
        return {
            "time_s": (np.arange(self.count) + 0.5) * self.bin_ns * 1e-9,
            "frequency_hz": np.fft.rfftfreq(2 * self.count, self.bin_s),
        }

    def direct_bin(self, scene: Scene) -> int:
        return int(min(scene.link_range / SPEED_OF_LIGHT / self.bin_s, self.count))

    def reachable(self, scene: Scene) -> Bools:
        return np.arange(self.size) >= self.direct_bin(scene)


@dataclass(frozen=True)
class ArrivalBins(BinnedTally):
    """Rings about the receiver's axis, cut into sectors that run clockwise from the top as it sees them."""

    name, quantity = "arrival", "gain_by_arrival"

    ring_angle: float
    rings: int
    sectors: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.rings, self.sectors

    @property
    def parameters(self) -> tuple[float, ...]:
        return self.ring_angle, self.rings, self.sectors

    def scales(self) -> Arrays:
        return {
            "off_axis_deg": ((np.arange(self.rings) + 0.5) * np.degrees(self.ring_angle)).round(10),
            "about_axis_deg": (np.arange(self.sectors) + 0.5) * 360 / self.sectors,
        }

    def direct_bin(self, scene: Scene) -> int:
        off_axis, about_axis = angles_toward(scene.receiver, scene.transmitter.position)
        ring = min(int(off_axis / self.ring_angle), self.rings - 1)
        return ring * self.sectors + int(about_axis / (2 * math.pi) * self.sectors) % self.sectors

    def reachable(self, scene: Scene) -> Bools:
        inner_edges = np.repeat(np.arange(self.rings, dtype=float), self.sectors) * self.ring_angle
        return versine(inner_edges) < scene.receiver.edge * (1 - 1e-9)


def time_bins_among(tallies: Iterable[BinnedTally]) -> TimeBins | None:
    return next((tally for tally in tallies if isinstance(tally, TimeBins)), None)


def bin_count(tallies: Tallies) -> int:
    """Over all their parts. The memory of a point, and of a task, grows with it."""
    return sum(tally.parts * tally.size for tally in tallies)
