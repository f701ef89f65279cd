"""The keys of the binned tallies. They decide the shape of the result, so they cannot be swept."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from typing import Annotated, ClassVar

from pydantic import Field

from mcpt.config.schema.fields import Keys, Number, key
from mcpt.model.points import Point
from mcpt.model.tallies import ArrivalBins, BinnedTally, TimeBins


class TallyKeys(Keys):
    noun: ClassVar[str]  # for its bins, and how to have fewer of them
    mend: ClassVar[str]
    needs_tracer: ClassVar[bool] = True

    @abstractmethod
    def tally(self, points: Iterable[Point]) -> BinnedTally:
        """For a sweep that has these points."""


class ImpulseResponseKeys(TallyKeys):
    noun, mend, needs_tracer = "time bins", "widen bin_ns", False

    bin_ns: Annotated[Number, Field(ge=1e-6, le=1e12)] = key("The width of a time bin")
    duration_ns: Annotated[Number, Field(gt=0, le=1e12)] = key("From emission; rounded up to whole bins")

    def tally(self, points: Iterable[Point]) -> TimeBins:
        return TimeBins(self.bin_ns, max(1, math.ceil(self.duration_ns / self.bin_ns * (1 - 1e-12))))


def _widest_view_deg(point: Point) -> float:
    """A search may widen it."""
    edge = 2 * math.degrees(math.asin(math.sqrt(min(point.scene.receiver.edge / 2, 1))))
    return max(edge, 90) if point.search else edge


class ArrivalKeys(TallyKeys):
    noun, mend = "cells", "widen bin_deg"

    bin_deg: Annotated[Number, Field(ge=0.01, le=180)] = key(
        "The width of a ring about the receiver's axis, and nearly that of a sector"
    )

    def tally(self, points: Iterable[Point]) -> ArrivalBins:
        rings = math.ceil(max(map(_widest_view_deg, points)) / self.bin_deg * (1 - 1e-9))
        return ArrivalBins(math.radians(self.bin_deg), rings, round(360 / self.bin_deg))
