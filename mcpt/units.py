"""Units as people spell them, the one that a key's name ends in, and conversions between them."""

import math
import re
from functools import lru_cache
from typing import Any, NamedTuple

from mcpt.text import plain


class Unit(NamedTuple):
    symbol: str
    kind: str  # units of one kind convert into each other
    size: float  # in the first unit of its kind
    zero: float = 0.0  # likewise

    def convert(self, values: Any, wanted: "Unit") -> Any:
        """Numbers or arrays in this unit, in the wanted one."""
        if wanted.kind != self.kind:
            raise ValueError(f"is in {self.symbol}, which cannot be converted to {wanted.symbol}")
        return values if wanted == self else (values * self.size + self.zero - wanted.zero) / wanted.size


# By kind: the size of each unit, and its spellings, of which the first is its symbol.
_SPELLINGS: dict[str, dict[float, str]] = {
    "length": {
        1: "m metre metres meter meters",
        1e3: "km kilometre kilometres kilometer kilometers",
        100: "hm",
        304.8: "kft",
        0.1: "dm decimetre decimetres decimeter decimeters",
        1e-2: "cm centimetre centimetres centimeter centimeters",
        1e-3: "mm millimetre millimetres millimeter millimeters",
        1e-6: "um \u03bcm micron microns micrometre micrometer",
        1e-9: "nm nanometre nanometres nanometer nanometers",
        0.0254: "in inch inches",
        0.3048: "ft feet foot",
        0.9144: "yd yard yards",
        1609.344: "mi mile miles sm statutemiles",
        1852: "nmi NM nauticalmiles",
    },
    "angle": {
        1: "degree degrees deg \u00b0 o grad",  # the German for degrees; a surveyor's grads are gon
        180 / math.pi: "rad radian radians",
        0.18 / math.pi: "mrad milliradian milliradians",
        0.9: "gon grads gradians",
        1 / 60: "arcmin arcminute arcminutes",
        1 / 3600: "arcsec arcsecond arcseconds",
    },
    "area": {1: "cm2 cm^2 cm^(2) cm**2", 1e-2: "mm2 mm^2 mm^(2) mm**2", 1e4: "m2 m^2 m^(2) m**2"},
    "coefficient": {
        1: "1/km /km km-1 km^-1 km**-1 km^(-1) perkm 1/kilometer",
        1e3: "1/m /m m-1 m^-1 m**-1 m^(-1) 1/meter",
        1e-3: "1/Mm /Mm Mm-1 Mm^-1 Mm^(-1)",
        math.log(10) / 10: "dB/km",
    },
    "pressure": {
        1: "hPa mbar mb millibar hectopascal",
        1e-2: "Pa pascal",
        10: "kPa kilopascal",
        1e3: "bar",
        1013.25: "atm",
        33.8639: "inHg",
        1.33322: "mmHg torr",
        68.9476: "psi",
    },
    "mixing ratio": {1: "ppb ppbv nmol/mol", 1e3: "ppm ppmv"},
    "concentration": {1: "ug/m3 \u03bcg/m3 ug/m^3 \u03bcg/m^3 ug/m^(3) \u03bcg/m^(3)"},
    "rain": {1: "mm/h mm/hr mm/hour", 60: "mm/min", 1 / 24: "mm/day mm/d", 25.4: "in/h in/hr"},
    "time": {
        1: "ns nanosecond nanoseconds",
        1e-3: "ps",
        1e3: "us \u03bcs microsecond microseconds",
        1e6: "ms millisecond milliseconds",
        1e9: "s sec second seconds",
    },
    "power": {1: "W watt watts", 1e-3: "mW milliwatt milliwatts", 1e-6: "uW \u03bcW", 1e3: "kW"},
    "rate": {1: "1/s /s s-1 s^-1 s^(-1) Hz cps counts/s 1/second", 1e3: "kHz kcps", 1e6: "MHz Mcps"},
    "bit rate": {1: "bit/s bps b/s", 1e3: "kbit/s kbps kb/s", 1e6: "Mbit/s Mbps Mb/s"},
    "fraction": {1: "1 fraction dimensionless", 1e-2: "% percent pct %RH"},
    "level": {1: "dB decibel decibels"},
    "power level": {1: "dBm"},
    "artillery angle": {1: "mil mils"},  # of which a circle has 6000 to 6400
}
_TEMPERATURES = {
    (1, 0): "\u00b0C C degC celsius degree_Celsius",
    (5 / 9, -160 / 9): "\u00b0F F degF fahrenheit degree_Fahrenheit",
    (1, -273.15): "K kelvin",
}
_BY_SPELLING = {
    spelling: Unit(words.split()[0], kind, size)
    for kind, sizes in _SPELLINGS.items()
    for size, words in sizes.items()
    for spelling in words.split()
} | {
    spelling: Unit(words.split()[0], "temperature", *scale)
    for scale, words in _TEMPERATURES.items()
    for spelling in words.split()
}
_BY_LOWER_CASE = {spelling.lower(): unit for spelling, unit in reversed(_BY_SPELLING.items())}
# A key's ending and its unit. Longer endings come first.
_ENDINGS = {
    "_mm_per_h": "mm/h",
    "_per_km": "1/km",
    "_per_s": "1/s",
    "_percent": "%",
    "temperature_c": "\u00b0C",
    "_hpa": "hPa",
    "_ppb": "ppb",
    "_km": "km",
    "_um": "um",
    "_cm2": "cm2",
    "_deg": "degree",
    "_bps": "bit/s",
    "_db": "dB",
    "_ns": "ns",
    "_nm": "nm",
    "_m": "m",
    "_w": "W",
}
METRE, NANOMETRE, DEGREE, PERCENT, FRACTION = (
    _BY_SPELLING[symbol] for symbol in ("m", "nm", "degree", "%", "1")
)
METRES_PER = {unit.symbol: float(unit.size) for unit in _BY_SPELLING.values() if unit.kind == "length"}


def unit_named(text: str) -> Unit | None:
    """Letter case matters only where it tells two units apart."""
    text = plain(text).replace(" ", "").rstrip(".")
    return _BY_SPELLING.get(text) or _BY_LOWER_CASE.get(text.lower())


def length_unit(text: str) -> str | None:
    """The symbol of the length that a text such as "US survey foot" or "m above sea level" names."""
    units = [unit_named(word) for word in re.findall(r"[a-z]+", text.lower().replace("ftus", "ft"))]
    return next(
        (unit.symbol for unit in units if unit and unit.kind == "length" and unit.symbol != "in"), None
    )


@lru_cache(maxsize=4096)
def unit_of(key: str) -> Unit | None:
    key = re.sub(r"(\.\d+)+$", "", key.lower())
    return next((_BY_SPELLING[symbol] for ending, symbol in _ENDINGS.items() if key.endswith(ending)), None)


def ending_of(key: str) -> str:
    """The part of a key's name that is its unit."""
    key = re.sub(r"(\.\d+)+$", "", key.lower())
    return next((ending[ending.index("_") :] for ending in _ENDINGS if key.endswith(ending)), "")


def symbol_of(key: str) -> str | None:
    return unit.symbol if (unit := unit_of(key)) else None


def keys_for(stem: str, unit: Unit) -> list[str]:
    """The names that a quantity may have as a key, as `range_m` and `range_km` for a range in feet."""
    endings = [ending for ending, symbol in _ENDINGS.items() if _BY_SPELLING[symbol].kind == unit.kind]
    return [stem + ending[ending.index("_") :] for ending in endings]
