"""The sun, and the air above a site."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mcpt.model.arrays import Array, Position
from mcpt.model.curves import Curve
from mcpt.model.scene import axis_at

PARTICLE_WAVELENGTHS = 200.0, 280.0, 340.0, 400.0, 550.0, 800.0, 1100.0


class Particles(NamedTuple):
    """Each has an entry for each of PARTICLE_WAVELENGTHS. Coefficients are per metre."""

    scattering: tuple[float, ...]
    absorption: tuple[float, ...]
    phases: tuple[Curve, ...]

    @property
    def extinction(self) -> Array:
        return np.add(self.scattering, self.absorption)

    def times(self, amount: float) -> "Particles":
        scattering, absorption = (tuple(amount * own for own in column) for column in self[:2])
        return Particles(scattering, absorption, self.phases)


class Cloud(NamedTuple):
    """A level layer of haze, fog or rain. Heights are in metres above the sky's floor."""

    bottom: float
    top: float
    particles: Particles


@dataclass(frozen=True)
class Column:
    """A standard atmosphere with clouds in it, over a matt plane."""

    pressure_hpa: float  # at its floor
    ozone_du: float
    clouds: tuple[Cloud, ...]
    albedo: float


@dataclass(frozen=True)
class Sky:
    elevation: float  # of the sun
    azimuth: float  # anticlockwise from +x
    brightness: float  # of the sun, over that at its mean distance
    floor: float  # the z at which the column starts
    column: Column

    @property
    def toward_sun(self) -> Position:
        return axis_at(self.azimuth, self.elevation)

    @property
    def is_night(self) -> bool:
        return self.elevation <= 0
