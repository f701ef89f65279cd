"""Rain, with Marshall and Palmer's sizes: N(D) = N0 exp(-slope D).

Drops are so large that each takes twice its cross section from a beam. Half of that is diffracted, which has
a closed form. The other half is refracted and reflected alike at every size, and comes from a table.
"""

import math
from functools import cache, lru_cache

import numpy as np

from mcpt.atmosphere import mie
from mcpt.atmosphere.aerosols import Aerosol, between
from mcpt.atmosphere.tables import FOLDER, water_index
from mcpt.model.arrays import Array
from mcpt.model.curves import Curve

_N0 = 8e6  # per m^4
_ANGLES = np.union1d(np.geomspace(1e-6, math.radians(3), 150), mie.ANGLES[math.radians(3.1) < mie.ANGLES])


def slope(mm_per_h: float) -> float:
    """Per metre of diameter."""
    return float(4100 * mm_per_h**-0.21)


def diffraction(angles: Array, mm_per_h: float, wavelength: float) -> Array:
    """Airy's pattern averaged over the drops' cross sections, per steradian."""
    from scipy.special import hyp2f1

    sharpness = 2e9 * math.pi / wavelength / slope(mm_per_h)
    pattern = 3 * sharpness**2 / (4 * math.pi) * hyp2f1(1.5, 2.5, 2, -((sharpness * np.sin(angles)) ** 2))
    return np.where(angles < math.pi / 2, pattern * np.cos(angles), 0.0)


@cache
def _table() -> tuple[Array, Array]:
    with np.load(FOLDER / "rain.npz") as file:
        return file["wavelength"].astype(float), file["rest"].astype(float)


@lru_cache(maxsize=512)
def optics(mm_per_h: float, wavelength: float) -> Aerosol:
    """With coefficients per metre."""
    extinction, water = math.pi * _N0 / slope(mm_per_h) ** 3, math.pi * _N0 / slope(mm_per_h) ** 4
    index = water_index(wavelength)
    detour = (index.real**3 - (index.real**2 - 1) ** 1.5) / index.real  # of the rays within a sphere
    absorption = 4e9 * math.pi * -index.imag / wavelength * water * detour
    logs, *elements = (np.interp(_ANGLES, mie.ANGLES, own) for own in between(*_table(), wavelength))
    phase = Curve.through(
        _ANGLES, np.exp(logs) + diffraction(_ANGLES, mm_per_h, wavelength), np.array(elements)
    )
    return Aerosol(extinction - absorption, absorption, phase)
