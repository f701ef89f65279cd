"""The data that ships with the package; data/CREDITS.txt says whose it is."""

from functools import cache
from pathlib import Path

import numpy as np

from mcpt.model.arrays import Array

FOLDER = Path(__file__).parent / "data"


@cache
def columns_of(name: str) -> Array:
    return np.loadtxt(FOLDER / f"{name}.csv", delimiter=",", skiprows=1).T


def water_index(wavelength: float) -> complex:
    wavelengths, real, imaginary = columns_of("water")
    return complex(np.interp(wavelength, wavelengths, real), -np.interp(wavelength, wavelengths, imaginary))
