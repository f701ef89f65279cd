"""Writes the bundled aerosols.npz: Mie theory for Shettle and Fenn's hazes and fogs (AFGL-TR-79-0214).

The tests hold the outcome against LOWTRAN 7's tables of the same models.
"""

import numpy as np

from mcpt.atmosphere import mie
from mcpt.atmosphere.aerosols import VISIBLE_NM
from mcpt.atmosphere.tables import FOLDER, water_index

HUMIDITY = [0, 50, 70, 80, 90, 95, 98, 99]
HAZE_WAVELENGTHS = [200, 225, 250, 275, 300, 337.1, 400, 550, 800, 1100]
FOG_WAVELENGTHS = [200, 220, 240, 260, 280, 300, 330, 360, 400, 550, 800, 1100]

# Refractive indices of the dry matter.
WAVELENGTHS = [200, 250, 300, 337.1, 400, 550, 694.3, 860, 1060]
_MINERAL = np.array([1.53] * 7 + [1.52] * 2)
SOLUBLE = _MINERAL - 1j * np.array([0.07, 0.03, 0.008, 0.005, 0.005, 0.006, 0.007, 0.012, 0.017])
DUST = _MINERAL - 1j * np.array([0.07, 0.03] + [0.008] * 7)
SOOT = np.array([1.5, 1.62, 1.74] + [1.75] * 6) - 1j * np.array(
    [0.35, 0.45, 0.47, 0.47, 0.46, 0.44, 0.43, 0.43, 0.44]
)
SALT = np.array([1.51] * 4 + [1.5, 1.5, 1.49, 1.48, 1.47]) - 1j * np.array(
    [1e-4, 5e-6, 2e-6, 4e-7, 3e-8, 1e-8, 1e-7, 3e-6, 2e-4]
)
RURAL = 0.7 * SOLUBLE + 0.3 * DUST
URBAN = 0.8 * RURAL + 0.2 * SOOT

# A mode has its matter, the logarithm of its geometric standard deviation, and its radius by humidity.
FINE = RURAL, 0.35, [0.027, 0.02748, 0.02846, 0.03274, 0.03884, 0.04238, 0.04751, 0.05215]
COARSE = RURAL, 0.4, [0.43, 0.4377, 0.4571, 0.5477, 0.6462, 0.7078, 0.9728, 1.1755]
SOOTY_FINE = URBAN, 0.35, [0.025, 0.02563, 0.02911, 0.03514, 0.04187, 0.04904, 0.05996, 0.06847]
SOOTY_COARSE = URBAN, 0.4, [0.4, 0.4113, 0.4777, 0.5805, 0.7061, 0.8634, 1.1691, 1.4858]
SPRAY = SALT, 0.4, [0.16, 0.1711, 0.2041, 0.318, 0.3803, 0.4606, 0.6024, 0.7505]
HAZES = {
    "rural": [(0.999875, FINE), (0.000125, COARSE)],
    "urban": [(0.999875, SOOTY_FINE), (0.000125, SOOTY_COARSE)],
    "maritime": [(0.99, FINE), (0.01, SPRAY)],
}
FOGS = {"radiation_fog": mie.Sizes(False, 2, 6), "advection_fog": mie.Sizes(False, 10, 3)}


def haze(modes: list, humidity: int, wavelength: float) -> list:
    """Particles swell with water, and their index moves toward water's by volume."""
    found = []
    for share, (dry, width, radii) in modes:
        water = water_index(wavelength)
        index = water + (np.interp(wavelength, WAVELENGTHS, dry) - water) * (radii[0] / radii[humidity]) ** 3
        found.append((share, mie.optics(mie.Sizes(True, radii[humidity], 10**width), index, wavelength)))
    return found


def row(mixture: list, visible: list) -> list:
    extinction, scattering, intensity, elements = (
        sum(share * part[i] for share, part in mixture) for i in range(4)
    )
    unit = sum(share * part.extinction for share, part in visible)
    return [
        scattering / unit,
        max(extinction - scattering, 0) / unit,
        *np.log(intensity / scattering),
        *(elements / intensity).ravel(),
    ]


def main() -> None:
    mie.limits.SIZE_PARAMETER = 20_000
    tables = {"humidity": HUMIDITY, "haze_wavelength": HAZE_WAVELENGTHS, "fog_wavelength": FOG_WAVELENGTHS}
    for name, modes in HAZES.items():
        tables[name] = [
            [row(haze(modes, humidity, at), haze(modes, humidity, VISIBLE_NM)) for at in HAZE_WAVELENGTHS]
            for humidity in range(len(HUMIDITY))
        ]
    for name, sizes in FOGS.items():
        drops = {at: [(1, mie.optics(sizes, water_index(at), at))] for at in FOG_WAVELENGTHS}
        tables[name] = [row(drops[at], drops[VISIBLE_NM]) for at in FOG_WAVELENGTHS]
    np.savez_compressed(
        FOLDER / "aerosols.npz", **{name: np.float32(table) for name, table in tables.items()}
    )


if __name__ == "__main__":
    main()
