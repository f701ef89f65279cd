"""Hazes, fogs and users' own particles, per unit of their extinction at 550 nm."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from mcpt.atmosphere import mie
from mcpt.atmosphere.tables import FOLDER, water_index
from mcpt.model.arrays import Array
from mcpt.model.curves import Curve

HAZES, FOGS = ("rural", "urban", "maritime"), ("radiation_fog", "advection_fog")
VISIBLE_NM = 550.0
MOST_HUMID = 99.0


class Aerosol(NamedTuple):
    scattering: float
    absorption: float
    phase: Curve


@cache
def _tables() -> dict[str, Array]:
    with np.load(FOLDER / "aerosols.npz") as file:
        return {name: file[name].astype(float) for name in file}


def between(nodes: Array, table: Array, value: float) -> Array:
    """Linear along the first axis."""
    place = float(np.interp(value, nodes, np.arange(len(nodes))))
    below = int(place)
    return table[below] + (place - below) * (table[min(below + 1, len(nodes) - 1)] - table[below])


@lru_cache(maxsize=512)
def standard(name: str, wavelength: float, humidity: float) -> Aerosol:
    """A table's last axis has scattering, absorption, the logarithm of the phase function, and its matrix."""
    tables, kind = _tables(), "fog" if name in FOGS else "haze"
    by_wavelength = tables[name] if name in FOGS else between(tables["humidity"], tables[name], humidity)
    row = between(tables[f"{kind}_wavelength"], by_wavelength, wavelength)
    by_angle = row[2:].reshape(4, -1)
    return Aerosol(float(row[0]), float(row[1]), Curve.through(mie.ANGLES, np.exp(by_angle[0]), by_angle[1:]))


@lru_cache(maxsize=512)
def own(sizes: mie.Sizes, index: complex | None, visible_index: complex | None, wavelength: float) -> Aerosol:
    """Without an index, the particles are water."""
    here = mie.optics(sizes, index or water_index(wavelength), wavelength)
    visible = mie.optics(sizes, visible_index or index or water_index(VISIBLE_NM), VISIBLE_NM).extinction
    if not min(here.scattering, visible) > 1e-30:
        raise ValueError("these particles scatter no light; their refractive index must differ from 1")
    absorption = max(here.extinction - here.scattering, 0)
    phase = Curve.through(mie.ANGLES, here.intensity, here.elements / np.maximum(here.intensity, 1e-300))
    return Aerosol(here.scattering / visible, absorption / visible, phase)
