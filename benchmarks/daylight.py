"""What a spectrum and daylight cost, each against the same run without them."""

import time
from typing import Any

from common import Rows, config_of, from_shell, print_parts, study

import mcpt

SPECTRUM = {"transmitter.spectrum": {"peak_nm": 275, "fwhm_nm": 11}}
PARTS = {
    "receiver.filter": {"centre_nm": 275, "fwhm_nm": 15, "peak_transmission": 0.2, "blocking_od": 6},
    "receiver.detector": {"file": "example:silicon.csv"},
}
SUN = {"sun": {"elevation_deg": 40, "azimuth_deg": 250}}
WEATHER = {"atmosphere": {"visibility_km": 15}}
ONE_WAVELENGTH = {"atmosphere.wavelength_nm": 275}


def _seconds(scene: str, overrides: dict[str, Any], repeats: int = 3) -> float:
    def once(seed: int) -> float:
        start = time.perf_counter()
        mcpt.run(study(scene, overrides, seed=seed))
        return time.perf_counter() - start

    return min(map(once, range(repeats)))


def spectrum() -> Rows:
    shifting = PARTS | {"receiver.filter.effective_index": 1.7}
    for scene in "open_air", "street", "long_range", "helsinki_corner":
        for target in 0.023, 0.002:
            common = WEATHER | {"mcpt": {"target_relative_error": target, "photons": 1e9}}
            single = _seconds(scene, common | ONE_WAVELENGTH)
            ratios = [_seconds(scene, common | SPECTRUM | own) / single for own in ({}, PARTS, shifting)]
            yield (
                f"{scene} to {target:g} ({single:.3f} s): a spectrum, with parts, with a shifting filter",
                ", ".join(f"{own:.1f}" for own in ratios),
            )


def _from_shell(scene: str, overrides: dict[str, Any]) -> float:
    return from_shell(config_of(scene), *(f"--set={key}={value}" for key, value in overrides.items())).seconds


def first_point() -> Rows:
    for scene in "open_air", "street", "helsinki_corner":
        night = WEATHER | ONE_WAVELENGTH | PARTS | {"mcpt.target_relative_error": 0.023}
        _from_shell(scene, night | SUN)
        yield (
            f"{scene} from the shell: seconds more with the sun",
            f"{_from_shell(scene, night | SUN) - _from_shell(scene, night):.1f}",
        )


def town_map() -> Rows:
    night = _from_shell("helsinki_map", WEATHER | ONE_WAVELENGTH)
    for name, own in ("the sun", ONE_WAVELENGTH | PARTS | SUN), ("a spectrum", SPECTRUM):
        yield (
            f"helsinki_map ({night:.0f} s) with {name}",
            f"{_from_shell('helsinki_map', WEATHER | own) / night:.2f}",
        )


if __name__ == "__main__":
    print_parts(__doc__, spectrum, first_point, town_map)
