"""The air."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcpt.model.arrays import Array
from mcpt.model.curves import NEUTRAL, Curve, SphereMatrix


@dataclass(frozen=True)
class Air:
    """Coefficients per metre. With `layers`, they hold above the last one."""

    rayleigh: float
    mie: float
    absorption: float
    gamma: float
    g: float
    f: float
    mie_curve: Curve | None = None  # takes the place of g and f
    layers: tuple[tuple[float, "Air"], ...] = ()  # each with the height of its top, from the ground up
    absorbers: tuple[tuple[str, float], ...] = ()  # the parts of `absorption`, where the weather gave it
    rain: float = 0.0  # its part of `mie`

    @property
    def scattering(self) -> float:
        return self.rayleigh + self.mie

    @property
    def extinction(self) -> float:
        return self.scattering + self.absorption

    @property
    def mean_cosine(self) -> float:
        """Of the particles alone. The f term is even, and adds nothing."""
        return self.mie_curve.mean_cosine if self.mie_curve else self.g

    @cached_property
    def slabs(self) -> tuple[tuple[float, float, "Air"], ...]:
        """Bottom, top and air of everything from far below to far above."""
        tops = [top for top, _ in self.layers]
        airs = [*(air for _, air in self.layers), self]
        return tuple(zip([-math.inf, *tops], [*tops, math.inf], airs, strict=True))

    def at(self, height: float) -> "Air":
        return next((air for top, air in self.layers if height < top), self)

    def optical_depth(self, first_height: float, second_height: float, distance: float) -> float:
        low, high = sorted((first_height, second_height))
        if low == high or not self.layers:
            return self.at(low).extinction * distance
        rises = [
            air.extinction * max(min(top, high) - max(bottom, low), 0) for bottom, top, air in self.slabs
        ]
        return sum(rises) * distance / (high - low)

    def phase(self, versines: Array) -> Array:
        """Per steradian, of gas and particles together."""
        mu_squared = (1 - versines) ** 2
        rayleigh = (
            3 * (1 + 3 * self.gamma + (1 - self.gamma) * mu_squared) / (16 * np.pi * (1 + 2 * self.gamma))
        )
        fraction = self.mie / self.scattering if self.scattering else 1.0
        return np.maximum(fraction * self._mie_phase(versines) + (1 - fraction) * rayleigh, 0)

    @property
    def mie_matrix(self) -> SphereMatrix:
        return self.mie_curve.matrix if self.mie_curve else NEUTRAL

    def matrix(self, versines: Array) -> Array:
        """Elements 12, 22, 33, 34 and 44 over the first. The gas has Hansen and Travis's."""
        mu, gamma, (m12, m33, m34) = 1 - versines, self.gamma, self.mie_matrix.at(versines)
        gas = np.array([1 - mu**2, 1 + mu**2, 2 * mu, 0 * mu, 2 * mu])
        gas *= np.array([[1 - gamma]] * 4 + [[1 - 3 * gamma]]) / (1 + 3 * gamma + (1 - gamma) * mu**2)
        by_particles = self.mie * np.maximum(self._mie_phase(versines), 0)
        share = np.minimum(by_particles / np.maximum(self.scattering * self.phase(versines), 1e-300), 1)
        return np.asarray(share * np.array([m12, 1 + 0 * mu, m33, m34, m33]) + (1 - share) * gas)

    def _mie_phase(self, versines: Array) -> Array:
        if self.mie_curve:
            return np.interp(versines, self.mie_curve.versines, self.mie_curve.densities, right=0)
        g = self.g
        even = self.f * (3 * (1 - versines) ** 2 - 1) / (2 * (1 + g * g) ** 1.5)
        return (1 - g * g) / (4 * np.pi) * (((1 - g) ** 2 + 2 * g * versines) ** -1.5 + even)

    def with_rain(self, scattering: float, absorption: float, phase: Curve) -> "Air":
        """The drops join the other particles."""
        curve, mie = self.mie_curve or phase, self.mie + scattering
        versines = np.union1d(phase.versines[::2], curve.versines[::2])
        drops = np.interp(versines, phase.versines, phase.densities)
        mixed = self.mie * np.maximum(self._mie_phase(versines), 0) + scattering * drops
        share, own = scattering * drops / np.maximum(mixed, 1e-300), self.mie_matrix
        elements = share * phase.matrix.at(versines) + (1 - share) * own.at(versines)
        matrix = SphereMatrix(versines, elements, own.is_assumed and self.mie > 0)
        return replace(
            self,
            mie=mie,
            mie_curve=Curve(
                versines, mixed / (2 * np.pi * np.trapezoid(mixed, versines)), curve.integral, matrix
            ),
            absorption=self.absorption + absorption,
            absorbers=self.absorbers and (*self.absorbers, ("rain", absorption)),
            rain=scattering,
        )


VACUUM = Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
