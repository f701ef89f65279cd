"""The terminals, and the scene that holds them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from mcpt.model.air import Air
from mcpt.model.arrays import Array, Position
from mcpt.model.clearance import BuriedError, clear_position
from mcpt.model.curves import Curve, versine
from mcpt.model.site import Site
from mcpt.model.surfaces import Surfaces

ROLES = "transmitter", "receiver"
SPEED_OF_LIGHT = 299_792_458.0
_UNDERFLOW = -80.0  # float32 has nothing below e to this power


def axis_at(azimuth: float, elevation: float) -> Position:
    """The unit vector."""
    level = math.cos(elevation)
    return level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation)


def field_at(azimuth: float, elevation: float, angle: float) -> Position:
    """The unit vector across an axis at that angle, clockwise from the top as seen from behind."""
    (x, y, z), up, right = axis_at(azimuth, elevation + math.pi / 2), math.cos(angle), math.sin(angle)
    return up * x + right * math.sin(azimuth), up * y - right * math.cos(azimuth), up * z


def versine_toward(start: Position, axis: Position, point: Position) -> float:
    """1 - cos of the angle between an axis and the way from its start to a point."""
    (x, y, z), distance = start, math.dist(point, start)
    direction = (point[0] - x) / distance, (point[1] - y) / distance, (point[2] - z) / distance
    return min(math.dist(direction, axis) ** 2 / 2, 2.0)


@dataclass(frozen=True)
class Terminal:
    """A source or a receiver. The `cosine` pattern is cut off at the field of view."""

    position: Position
    azimuth: float  # anticlockwise from +x
    elevation: float
    pattern: Literal["lambertian", "uniform", "measured", "cosine"]
    half_angle: float
    curve: Curve | None = None  # of a measured pattern
    polarisation: float | None = None  # of a source's field or of an analyser, clockwise from the top

    @cached_property
    def axis(self) -> Position:
        return axis_at(self.azimuth, self.elevation)

    @cached_property
    def half_versine(self) -> float:
        return 2 * math.sin(self.half_angle / 2) ** 2

    @cached_property
    def exponent(self) -> float:
        """Of the cosine; the paper's kappa for a Lambertian source."""
        if self.pattern == "lambertian":
            return -math.log(2) / math.log1p(-self.half_versine)
        return 1.0 if self.pattern == "cosine" else 0.0

    @cached_property
    def edge(self) -> float:
        """The versine past which there is no light."""
        if self.curve:
            return float(self.curve.versines[-1])
        return -math.expm1(_UNDERFLOW / self.exponent) if self.pattern == "lambertian" else self.half_versine

    @cached_property
    def peak(self) -> float:
        """The density on the axis, with which the pattern integrates to one."""
        if self.curve:
            return self.curve.at(0.0)
        if self.pattern == "lambertian":
            return (self.exponent + 1) / (2 * math.pi)
        if self.pattern == "cosine":
            return 1 / (math.pi * math.sin(self.half_angle) ** 2)
        return 1 / (2 * math.pi * self.edge)

    def angle_to(self, point: Position) -> float:
        return 2 * math.asin(math.sqrt(versine_toward(self.position, self.axis, point) / 2))

    def density_toward(self, point: Position) -> float:
        return self.density_at(versine_toward(self.position, self.axis, point))

    def field_toward(self, point: Position) -> Array:
        """Its field or its analyser, by the shortest rotation from the axis to that ray."""
        field = np.array(field_at(self.azimuth, self.elevation, self.polarisation or 0.0))
        both = np.subtract(point, self.position) / math.dist(point, self.position) + self.axis
        return np.asarray(field - 2 * both * (both @ field) / max(both @ both, 1e-300))

    @property
    def shape(self) -> "Terminal":
        """Its pattern alone, as a key for what does not depend on its pose."""
        return Terminal((0.0, 0.0, 0.0), 0.0, 0.0, self.pattern, self.half_angle, self.curve)

    def tabulated(self, count: int) -> tuple[Array, Array]:
        """Angles from its axis to its edge, a measured pattern's own or else that many, and its densities."""
        if self.curve:
            return self.curve.angles, self.curve.densities
        angles = np.linspace(0, 2 * math.asin(math.sqrt(self.edge / 2)), count)
        return angles, np.array([self.density_at(min(own, self.edge)) for own in versine(angles).tolist()])

    def density_at(self, versine: float) -> float:
        """Of its pattern, per steradian."""
        if self.curve:
            return self.curve.at(versine)
        if versine > self.edge or (self.exponent and versine >= 1):
            return 0.0
        return self.peak * (math.exp(self.exponent * math.log1p(-versine)) if self.exponent else 1)


@dataclass(frozen=True)
class Scene:
    """One link, and all that its light may meet."""

    air: Air
    transmitter: Terminal
    receiver: Terminal
    area: float  # of the receiver, on its axis
    site: Site
    surfaces: Surfaces
    centres_on_transmitter: bool = False  # so that a large site is packed once while the receiver moves
    is_polarised: bool = False  # whether Stokes vectors are followed

    @property
    def origin(self) -> Position:
        """Of the tracer's single-precision numbers."""
        return (self.transmitter if self.centres_on_transmitter else self.receiver).position

    @cached_property
    def optical_depth(self) -> float:
        return self.air.optical_depth(
            self.transmitter.position[2], self.receiver.position[2], self.link_range
        )

    @cached_property
    def link_range(self) -> float:
        return math.dist(self.transmitter.position, self.receiver.position)

    @property
    def etendue(self) -> float:
        """Area times projected solid angle, by which the receiver's density becomes its response."""
        return self.area * self.passed_by_analyser / self.receiver.peak

    @property
    def passed_by_analyser(self) -> float:
        """Of unpolarised light."""
        return 1.0 if self.receiver.polarisation is None else 0.5

    def unshadowed_direct_gain(self) -> float:
        sent = self.transmitter.density_toward(self.receiver.position)
        taken = self.receiver.density_toward(self.transmitter.position) * self.etendue
        source, sink = self.transmitter, self.receiver
        if source.polarisation is not None and sink.polarisation is not None:
            taken *= 2 * float(source.field_toward(sink.position) @ sink.field_toward(source.position)) ** 2
        return sent * taken * math.exp(-self.optical_depth) / self.link_range**2

    def with_terminals_clear(self) -> Self:
        """The scene with its terminals off any surface. Raises BuriedError for one inside a solid."""
        scene = self
        for role in ROLES if self.centres_on_transmitter else reversed(ROLES):  # the origin comes first
            terminal = getattr(scene, role)
            try:
                position = clear_position(self.site, terminal.position, scene.origin, terminal.axis)
            except BuriedError as error:
                raise BuriedError(f"the {role} {error}", error.flag, role) from None
            if position != terminal.position:
                scene = replace(scene, **{role: replace(terminal, position=position)})  # type: ignore[arg-type]
        return scene
