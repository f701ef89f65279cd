"""What a year of hours costs one link, against a single hour of it."""

from typing import Any

from common import Rows, config_of, from_shell, print_parts

_ONE_LINK = {"sweep.range_m": [600]}
_NIGHT = {"sun": "null"}
_ONE_WAVELENGTH = {"transmitter.spectrum": "null", "atmosphere.wavelength_nm": 270}


def _seconds(overrides: dict[str, Any], every_h: int) -> float:
    settings = _ONE_LINK | overrides | {"sweep.hour.weather.every_h": every_h}
    return from_shell(config_of("year"), *(f"--set={key}={value}" for key, value in settings.items())).seconds


def _compared(name: str, overrides: dict[str, Any]) -> Rows:
    hour, year = _seconds(overrides, 8760), _seconds(overrides, 1)
    yield f"{name}: seconds for the year, and over those for one hour", f"{year:.0f}, {year / hour:.0f}"


def night() -> Rows:
    yield from _compared("one wavelength", _NIGHT | _ONE_WAVELENGTH)
    yield from _compared("a spectrum", _NIGHT)


def day() -> Rows:
    yield from _compared("a spectrum and the sun", {})


if __name__ == "__main__":
    print_parts(__doc__, night, day)
