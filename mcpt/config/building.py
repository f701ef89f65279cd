"""From validated sections, and the files that they name, to the parts of a scene."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path as FilePath
from typing import Any

from mcpt import limits
from mcpt.config import schema
from mcpt.config.tree import Path
from mcpt.config.validation import SectionError
from mcpt.errors import InputError
from mcpt.readers.decoding import decode, example_files, read_bytes
from mcpt.readers.geojson import read_footprints
from mcpt.readers.tables import read_curve
from mcpt.scene import prisms
from mcpt.scene.link import Air, Terminal
from mcpt.scene.prisms import Prism, Surface


def _surface(keys: schema.Surface) -> Surface:
    return Surface(keys.reflectance, keys.diffuse_fraction, keys.specular_exponent)


def _pose(keys: schema.Transmitter | schema.Receiver) -> tuple[Any, float, float]:
    return keys.position_m, math.radians(keys.azimuth_deg), math.radians(keys.elevation_deg)


class Builder:
    """Reads each named file once: from `stored` if it is there, otherwise from `folder`."""

    def __init__(self, folder: FilePath, stored: Mapping[str, bytes]) -> None:
        self.files: dict[str, bytes] = {}
        self.warnings: list[str] = []
        self._folder, self._stored = folder, stored
        self._contents: dict[Any, Any] = {}
        self._prisms_built = 0

    def build(self, name: str, keys: Any) -> Any:
        """A section's part of the scene; sections of settings are their own part."""
        if keys is None:
            return None
        builders: dict[str, Callable[[Any], Any]] = {
            "atmosphere": self._air,
            "transmitter": self._transmitter,
            "receiver": lambda keys: Terminal(*_pose(keys), "detector", keys.half_angle),
            "obstacles": self._obstacles,
            "ground": lambda keys: _surface(keys.surface),
        }
        return builders[name](keys) if name in builders else keys

    def _file(self, name: str) -> bytes:
        if (
            bundled := example_files().get(name.removeprefix("example:"))
            if name.startswith("example:")
            else None
        ):
            return bundled.read_bytes()
        return read_bytes(self._folder / name, limits.DATA_FILE_BYTES)

    def _read(self, path: Path, name: str, parse: Callable[[str], Any], variant: Any = None) -> Any:
        key = (path[-1], name, variant)
        if key not in self._contents:
            try:
                if name not in self.files:
                    self.files[name] = self._stored.get(name) or self._file(name)
                self._contents[key], warnings = parse(decode(self.files[name])[0])
                self.warnings += [f"{name}: {warning}" for warning in warnings]
            except ValueError as error:
                self._contents[key] = SectionError(
                    [(path, str(error) if isinstance(error, InputError) else f"{name}: {error}")]
                )
        if isinstance(self._contents[key], SectionError):
            raise self._contents[key]
        return self._contents[key]

    def _air(self, keys: schema.Atmosphere) -> Air:
        curve = None
        if keys.mie_phase_file:
            parse = partial(read_curve, is_phase_function=True)
            curve = self._read(("atmosphere", "mie_phase_file"), keys.mie_phase_file, parse)
        rayleigh, mie, absorption = keys.rayleigh_per_km, keys.mie_per_km, keys.absorption_per_km
        return Air(
            rayleigh / 1e3, mie / 1e3, absorption / 1e3, keys.rayleigh_gamma, keys.mie_g, keys.mie_f, curve
        )

    def _transmitter(self, keys: schema.Transmitter) -> Terminal:
        if not keys.pattern_file:
            return Terminal(*_pose(keys), keys.pattern, keys.half_angle)
        parse = partial(read_curve, is_phase_function=False)
        curve = self._read(("transmitter", "pattern_file"), keys.pattern_file, parse)
        return Terminal(*_pose(keys), "measured", curve.half_angle, curve)

    def _obstacles(self, entries: list[Any]) -> tuple[Prism, ...]:
        built: list[Prism] = []
        faults = []
        for index, keys in enumerate(entries):
            try:
                built += self._prisms(keys, index)
            except SectionError as error:
                faults += error.faults
            if len(built) > limits.OBSTACLES:
                raise SectionError(
                    [(("obstacles",), f"more than the limit of {limits.OBSTACLES:,} obstacles")]
                )
        self._prisms_built += len(built)
        if self._prisms_built > limits.OBSTACLES_IN_SWEEP:
            raise InputError(
                f"the sweep builds more than the limit of {limits.OBSTACLES_IN_SWEEP:,} obstacles"
            )
        if faults:
            raise SectionError(faults)
        return tuple(built)

    def _prisms(self, keys: Any, index: int) -> list[Prism]:
        name, surface, base = (
            f"obstacles.{index} ({keys.name or keys.shape})",
            _surface(keys.surface),
            keys.base_m,
        )
        if isinstance(keys, schema.GeoJson):
            variant = (keys.origin, keys.height_property, keys.default_height_m)
            footprints = self._read(
                ("obstacles", index, "file"), keys.file, partial(read_footprints, keys=keys), variant
            )
            return [
                Prism(f"{feature} of {keys.file}", "polygon", rings, base, base + height, surface)
                for feature, rings, height in footprints
            ]
        if isinstance(keys, schema.Polygon):
            try:
                rings = prisms.polygon(keys.vertices_m, keys.holes_m)
            except ValueError as error:
                raise SectionError([(("obstacles", index, "vertices_m"), str(error))]) from None
        elif isinstance(keys, schema.Rectangle):
            rings = (
                prisms.rectangle(
                    keys.center_m, keys.length_m, keys.depth_m, math.radians(keys.orientation_deg)
                ),
            )
        else:
            radius = keys.radius_m or prisms.radius_from_side(keys.shape, keys.side_m)
            rings = (prisms.regular(keys.shape, keys.center_m, radius, math.radians(keys.orientation_deg)),)
        return [Prism(name, keys.shape, rings, base, base + keys.height_m, surface)]
