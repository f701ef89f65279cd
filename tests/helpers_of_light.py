"""Configs with spectra and daylight, and the independent values in data/daylight."""

import json

from helpers import DATA

import mcpt

FOLDER = DATA / "daylight"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
AIM = {"azimuth_deg": "facing", "elevation_deg": 30}
LINK = {
    "atmosphere": {"visibility_km": 15},
    "transmitter": {
        "position_m": [0, 1000, 2],
        "half_angle_deg": 15,
        "spectrum": {"peak_nm": 275, "fwhm_nm": 11},
        **AIM,
    },
    "receiver": {"position_m": [0, 0, 2], "half_fov_deg": 30, "area_cm2": 1.77, **AIM},
    "mcpt": {"target_relative_error": 0.003},
}
PARTS = {
    "receiver.filter": {"centre_nm": 275, "fwhm_nm": 12, "peak_transmission": 0.3, "blocking_od": 5},
    "receiver.detector": {"quantum_efficiency": 0.2},
}
BY_DAY = PARTS | {
    "sun": {"elevation_deg": 50, "azimuth_deg": 0},
    "ground.surface.reflectance": 0.05,
    "mcpt": {"photons": 2e4},
}
BUDGET = {"link": {"power_w": 1, "bit_rate_bps": 100}}


def at_wavelength(nm):
    return {"transmitter.spectrum": None, "atmosphere.wavelength_nm": nm}


def loaded(*changes):
    return mcpt.load(LINK, [pair for own in changes for pair in own.items()])


def found(*changes, model="mcpt"):
    return mcpt.run(loaded(*changes))[model]
