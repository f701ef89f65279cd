"""Measured angular distributions."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from mcpt.model.arrays import Array

INTERVALS = 2048


def versine(angle: Array | float) -> Array:
    """1 - cos(angle), without cancellation."""
    return 2 * np.sin(np.asarray(angle) / 2) ** 2


class SphereMatrix(NamedTuple):
    """Elements 12, 33 and 34 of the Mueller matrix of spheres, over the first. 22 is 1, and 44 is 33.

    The first axis lies across the plane of scattering, so the 12 of small spheres is positive.
    """

    versines: Array
    elements: Array  # (3, versine)
    is_assumed: bool = False  # in part, for particles that have only a phase function

    def at(self, versines: Array) -> Array:
        return np.array([np.interp(versines, self.versines, own) for own in self.elements])


# Such particles do not polarise. Straight on they keep the field, and straight back they mirror it.
NEUTRAL = SphereMatrix(np.array([0.0, 2.0]), np.array([[0.0, 0.0], [1.0, -1.0], [0.0, 0.0]]), True)


@dataclass(frozen=True, eq=False)
class Curve:
    """A density per steradian that is linear in the versine between nodes, and zero past them."""

    versines: Array
    densities: Array
    integral: float = 1.0  # of the values that it was made from
    matrix: SphereMatrix = NEUTRAL  # of a phase function

    @classmethod
    def through(cls, angles: Array, values: Array, elements: Array | None = None) -> Self:
        """The normalised monotone cubic through values at ascending angles from the axis."""
        from scipy.interpolate import PchipInterpolator

        # Nodes follow the data's own spacing, so a narrow peak is resolved as finely as it was measured.
        knots = np.union1d(0.0, angles[: np.flatnonzero(values)[-1] + 2])
        nodes = np.interp(np.linspace(0, len(knots) - 1, INTERVALS + 1), np.arange(len(knots)), knots)
        # The mirror image makes the curve level on the axis.
        both_sides, source = np.unique(np.concatenate([angles, -angles]), return_index=True)
        shape = PchipInterpolator(both_sides, np.tile(values / values.max(), 2)[source])
        versines, densities = versine(nodes), np.maximum(shape(nodes), 0)
        integral = float(2 * np.pi * np.trapezoid(densities, versines))
        matrix = NEUTRAL if elements is None else SphereMatrix(versine(angles), elements)
        return cls(versines, densities / integral, integral * float(values.max()), matrix)

    def at(self, versine: float) -> float:
        return float(np.interp(versine, self.versines, self.densities, right=0))

    @property
    def angles(self) -> Array:
        return 2 * np.arcsin(np.sqrt(self.versines / 2))

    @cached_property
    def mean_cosine(self) -> float:
        return float(2 * np.pi * np.trapezoid(self.densities * (1 - self.versines), self.versines))

    @property
    def half_angle(self) -> float:
        """The widest angle that still has half the peak."""
        last = np.flatnonzero(self.densities >= self.densities.max() / 2)[-1]
        return float(self.angles[max(last, 1)])
