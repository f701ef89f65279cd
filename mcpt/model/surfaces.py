"""What the faces of a site do to light. A site holds only their numbers, so its shape is built once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcpt.model.arrays import Array

_STEPS = 4096
GROUND = 0  # the number of the ground's surface


def fresnel(index: Any, cosines: Any) -> Array:
    """The fraction of unpolarised light that a smooth face reflects, for a complex refractive index."""
    inside = np.sqrt(index**2 - 1 + np.square(cosines) + 0j)
    across, along = cosines + 1e-300, index**2 * cosines + 1e-300
    return (
        np.asarray(
            abs((across - inside) / (across + inside)) ** 2 + abs((along - inside) / (along + inside)) ** 2
        )
        / 2
    )


@dataclass(frozen=True)
class Surface:
    """The paper's; or with a refractive index, a smooth face over a matt body that has the reflectance."""

    reflectance: float
    diffuse_fraction: float = 1.0
    specular_exponent: float = 1.0
    refractive_index: complex = 0j

    @cached_property
    def mean_specular(self) -> float:
        """The fraction of light from all directions that it mirrors."""
        if not self.refractive_index:
            return self.reflectance * (1 - self.diffuse_fraction)
        cosines = (np.arange(_STEPS) + 0.5) / _STEPS
        return float(2 * np.mean(cosines * fresnel(self.refractive_index, cosines)))

    @property
    def mean_albedo(self) -> float:
        if not self.refractive_index:
            return self.reflectance
        return self.mean_specular + (1 - self.mean_specular) * self.reflectance


BLACK = Surface(0.0)


@dataclass(frozen=True, eq=False)
class Surfaces:
    by_number: tuple[Surface, ...] = (BLACK,)

    def __getitem__(self, number: int) -> Surface:
        return self.by_number[number]

    @cached_property
    def distinct(self) -> list[Surface]:
        return list(dict.fromkeys(self.by_number))

    @cached_property
    def reflect(self) -> bool:
        return any(surface.mean_albedo > 0 for surface in self.distinct)

    @cached_property
    def sharpest_exponent(self) -> float:
        return max(
            (surface.specular_exponent for surface in self.distinct if surface.mean_specular), default=0.0
        )
