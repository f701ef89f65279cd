"""Writes mcpt/atmosphere/data/rain.npz: Mie theory for rain, less the diffraction that has a closed form.

What is left hardly depends on the size of the drops, so one rate serves for all. So it does for the matrix.
"""

from typing import NamedTuple

import numpy as np

from mcpt.atmosphere import mie, rain
from mcpt.atmosphere.tables import FOLDER, water_index

WAVELENGTHS = [200, 215, 230, 245, 260, 275, 295, 320, 355, 400]
RATE = 5.0
FIRST_ANGLE = np.radians(3)  # nearer the axis, diffraction swamps the rest, which is level there


class Drops(NamedTuple):
    slope: float

    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii in microns, and their shares."""
        sizes = np.linspace(0.05, 11, 2000)
        return 5e5 * sizes / self.slope, np.exp(-sizes)


def row(wavelength: float) -> np.ndarray:
    drops = mie.optics(Drops(rain.slope(RATE)), water_index(wavelength), wavelength)
    rest = 2 * drops.intensity / drops.scattering - rain.diffraction(mie.ANGLES, RATE, wavelength)
    is_known = mie.ANGLES > FIRST_ANGLE
    logs = np.interp(mie.ANGLES, mie.ANGLES[is_known], np.log(rest[is_known]))
    return np.vstack([logs, drops.elements / drops.intensity])


def main() -> None:
    mie.limits.SIZE_PARAMETER = 100_000
    np.savez_compressed(
        FOLDER / "rain.npz", wavelength=WAVELENGTHS, rest=np.float32(list(map(row, WAVELENGTHS)))
    )


if __name__ == "__main__":
    main()
