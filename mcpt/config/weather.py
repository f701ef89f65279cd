"""From the keys of the atmosphere to air: coefficients as given, and the rest from the weather."""

from dataclasses import replace
from typing import Any

import numpy as np

from mcpt.atmosphere import aerosols, gases, mie, rain
from mcpt.config.files import Files
from mcpt.config.recent import Recent
from mcpt.config.schema.air import COEFFICIENTS, PAPERS_AIR, AtmosphereKeys, ParticleKeys
from mcpt.config.tree import KeyPath
from mcpt.config.validation import SectionError
from mcpt.model.air import Air
from mcpt.readers.tables.rows import TableOptions

_WEATHER_KEYS = "aerosol", "humidity_percent", "ozone_ppb", "pressure_hpa", "temperature_c"
USUAL_WEATHER: dict[str, Any] = {key: AtmosphereKeys.usual(key) for key in _WEATHER_KEYS}
USUAL_RANGE_KM: float = AtmosphereKeys.usual("meteorological_range_km")
# The optical depth at which contrast has fallen to 5 % and to 2 %.
VISIBLE_DEPTH = 2.996
_DEPTH_OF = {"visibility_km": VISIBLE_DEPTH, "meteorological_range_km": 3.912}
_SHAPE = ("mie_g", "mie_f", "mie_phase_file", "mie_phase_table", *TableOptions._fields)
_SHORTEST_SURE_NM, _USUAL_NM = 255, 265
_LEAST_RAIN = 1e-12  # mm/h; less scatters under 1e-8 per km
# What a layer's own key replaces among those that it would inherit.
_REPLACES = {
    "visibility_km": ("meteorological_range_km", "mie_per_km"),
    "meteorological_range_km": ("visibility_km", "mie_per_km"),
    "aerosol": ("mie_per_km", *_SHAPE),
    "ozone_ppb": ("absorption_per_km",),
    "mie_g": _SHAPE[2:],
    "mie_phase_file": _SHAPE[3:],
    "mie_phase_table": _SHAPE[2:],
}

_OZONE_FACTOR = "ozone_factor"  # beside the keys, for a band of a spectrum
Given = dict[str, Any]


class WeatherError(ValueError):
    """Its arguments are the key at fault, and the cause."""


def particles_of(given: Given, warnings: list[str]) -> aerosols.Aerosol:
    kind, wavelength, humidity = given["aerosol"], given["wavelength_nm"], given["humidity_percent"]
    if not isinstance(kind, ParticleKeys):
        if kind in aerosols.HAZES and humidity > aerosols.MOST_HUMID:
            warnings.append(
                "atmosphere: the hazes end at 99 % humidity, which is used; in saturated air, consider a fog"
            )
        return aerosols.standard(kind, wavelength, humidity if kind in aerosols.HAZES else 0.0)
    radius, width = kind.median_radius_um or kind.mode_radius_um, kind.geometric_sd or kind.alpha
    assert radius and width
    index = visible = None
    if kind.refractive_index:
        index = complex(kind.refractive_index, -kind.absorption_index)
        absorbs = (
            kind.absorption_index if kind.absorption_index_550nm is None else kind.absorption_index_550nm
        )
        visible = complex(kind.refractive_index_550nm or kind.refractive_index, -absorbs)
    try:
        return aerosols.own(
            mie.Sizes(kind.distribution == "lognormal", radius, width, kind.gamma), index, visible, wavelength
        )
    except ValueError as error:
        raise WeatherError("aerosol", str(error)) from None


def visible_extinction(given: Given, gas: gases.Gas, particles: aerosols.Aerosol) -> float:
    """Of the particles, at 550 nm."""
    key = next((key for key in _DEPTH_OF if key in given), None)
    if key is None and "mie_per_km" in given:
        return float(given["mie_per_km"] / 1e3 / particles.scattering)
    if key is None and given["aerosol"] not in aerosols.HAZES:
        raise WeatherError("visibility_km", "missing; a fog, or your own particles, needs it or mie_per_km")
    key, clean = key or "meteorological_range_km", gases.rayleigh(aerosols.VISIBLE_NM, gas)
    distance, farthest = given.get(key, USUAL_RANGE_KM), _DEPTH_OF[key] / clean / 1e3
    if distance > farthest:
        raise WeatherError(
            key,
            f"{distance:g} km is beyond clean air's {farthest:.0f} km; is it in metres? "
            "For clean air, set aerosol: none",
        )
    return float(_DEPTH_OF[key] / distance / 1e3 - clean)


def _from_weather(given: Given, warnings: list[str]) -> Air:
    given = USUAL_WEATHER | given
    wavelength = given["wavelength_nm"]
    gas = gases.Gas(100 * given["pressure_hpa"], given["temperature_c"] + 273.15)
    absorbers = {
        "ozone": gases.ozone(wavelength, gas, given["ozone_ppb"]) * given.get(_OZONE_FACTOR, 1.0),
        "oxygen": gases.oxygen(wavelength, gas),
    }
    air = replace(
        PAPERS_AIR, rayleigh=gases.rayleigh(wavelength, gas), gamma=gases.rayleigh_gamma(wavelength)
    )
    if given["aerosol"] != "none":
        particles = particles_of(given, warnings)
        amount = visible_extinction(given, gas, particles)
        air = replace(air, mie=amount * particles.scattering, mie_curve=particles.phase)
        absorbers["particles"] = amount * particles.absorption
    if wavelength < _SHORTEST_SURE_NM and not given.keys() & {"absorption_per_km", _OZONE_FACTOR}:
        warnings.append(
            f"atmosphere: below {_SHORTEST_SURE_NM} nm, oxygen's absorption is less sure, "
            "as its bands are left out"
        )
    if 0 < given["ozone_ppb"] < 0.5:
        warnings.append("atmosphere: ozone_ppb looks like a value in ppm; 0.03 ppm is 30 ppb")
    return replace(air, absorption=sum(absorbers.values()), absorbers=tuple(absorbers.items()))


def _check_shape(air: Air) -> None:
    g, mu = air.g, np.linspace(-1, 1, 2001)
    if (((1 + g * g) / (1 + g * g - 2 * g * mu)) ** 1.5 + air.f * (3 * mu * mu - 1) / 2).min() < -1e-12:
        raise WeatherError(
            "mie_f",
            f"mie_g = {g:g} with mie_f = {air.f:g} makes the Mie phase function negative; "
            "bring mie_f closer to 0",
        )


def _dry_air(given: Given, path: KeyPath, files: Files) -> Air:
    if "wavelength_nm" not in given:
        weather = [key for key in given if key in (*USUAL_WEATHER, *_DEPTH_OF)]
        faults = [
            ((*path, key), "needs wavelength_nm in the atmosphere, or transmitter.spectrum")
            for key in weather
        ]
        missing = [
            ((*path, key), "missing; add this key, or wavelength_nm")
            for key in COEFFICIENTS
            if key not in given
        ]
        if faults or missing:
            raise SectionError(faults or missing)
    try:
        air = _from_weather(given, files.warnings) if "wavelength_nm" in given else PAPERS_AIR
        own: dict[str, Any] = {
            key.removesuffix("_per_km"): given[key] / 1e3 for key in COEFFICIENTS if key in given
        }
        own |= {"absorbers": ()} if "absorption" in own else {}
        own["gamma"] = given.get("rayleigh_gamma", air.gamma)
        options = TableOptions(*map(given.get, TableOptions._fields))
        if table := given.get("mie_phase_table"):
            curve = files.table((*path, "mie_phase_table"), table, "phase function", options)
            return replace(air, **own, mie_curve=curve)
        if name := given.get("mie_phase_file"):
            curve = files.curve((*path, "mie_phase_file"), name, "phase function", options)
            return replace(air, **own, mie_curve=curve)
        if given.keys() & _SHAPE[:2]:
            air = replace(air, g=given.get("mie_g", air.g), f=given.get("mie_f", air.f), mie_curve=None)
            _check_shape(air)
    except WeatherError as error:
        raise SectionError([((*path, error.args[0]), error.args[1])]) from None
    return replace(air, **own)


def _air(given: Given, path: KeyPath, files: Files) -> Air:
    air = _dry_air(given, path, files)
    if extra := given.get("extra_absorption_per_km", 0) / 1e3:
        air = replace(
            air,
            absorption=air.absorption + extra,
            absorbers=air.absorbers and (*air.absorbers, ("extra", extra)),
        )
    if (rate := given.get("rain_mm_per_h", 0)) < _LEAST_RAIN:
        return air
    if "wavelength_nm" not in given:
        files.warnings.append(f"atmosphere: has no wavelength_nm, so its rain is taken at {_USUAL_NM} nm")
    return air.with_rain(*rain.optics(rate, given.get("wavelength_nm", _USUAL_NM)))


def inherited(keys: AtmosphereKeys, layer: int) -> Given:
    own = keys.layers[layer].given
    replaced = {old for key in own for old in _REPLACES.get(key, ())}
    return {key: value for key, value in keys.given.items() if key not in replaced} | own


def is_fixed(given: Given) -> bool:
    """Whether air is given by its coefficients alone, and so is the same at every wavelength."""
    return given.keys() >= set(COEFFICIENTS) and not given.keys() & {
        "wavelength_nm",
        *USUAL_WEATHER,
        *_DEPTH_OF,
    }


def wavelength_of(keys: AtmosphereKeys) -> float | None:
    return next((part.wavelength_nm for part in (keys, *keys.layers) if part.wavelength_nm), None)


class Atmosphere:
    """The air of a section at any wavelength: the model's `SpectralAir`."""

    def __init__(self, keys: AtmosphereKeys, files: Files) -> None:
        self.keys, self._files, self._airs = keys, files, Recent[Air](64)

    def __repr__(self) -> str:
        """For the model's digest."""
        return repr(self.keys)

    def givens(self) -> list[Given]:
        """The keys of each layer, and then of the air above them."""
        return [*(inherited(self.keys, index) for index in range(len(self.keys.layers))), self.keys.given]

    def _built(self, wavelength: float | None, ozone_factor: float | None) -> Air:
        def air_of(given: Given, *path: Any) -> Air:
            if wavelength and not is_fixed(given):
                given = (
                    given
                    | {"wavelength_nm": wavelength}
                    | ({_OZONE_FACTOR: ozone_factor} if ozone_factor else {})
                )
            return _air(given, ("atmosphere", *path), self._files)

        *of_layers, own = self.givens()
        above, layers = air_of(own), []
        for index, (layer, given) in enumerate(zip(self.keys.layers, of_layers, strict=True)):
            if layer.wavelength_nm not in (None, wavelength_of(self.keys)):
                cause = "differs from that of the other air; light has one wavelength"
                raise SectionError([(("atmosphere", "layers", index, "wavelength_nm"), cause)])
            layers.append((layer.top_m, air_of(given, "layers", index)))
        return replace(above, layers=tuple(layers)) if layers else above

    def at(self, wavelength: float | None, ozone_factor: float | None = None) -> Air:
        """Without a wavelength, at the section's own."""
        return self._airs.get((wavelength, ozone_factor), lambda: self._built(wavelength, ozone_factor))
