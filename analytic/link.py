"""The description of a link. Azimuths turn anticlockwise from +x, and z is up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Table = tuple[ArrayLike, ArrayLike]  # ascending angles from 0, and values in any unit


def _require(holds: Any, rule: str) -> None:
    if not holds:
        raise ValueError(rule)


def _check_table(table: Table) -> None:
    angles, values = np.asarray(table[0], float), np.asarray(table[1], float)
    _require(
        angles.ndim == 1 and angles.shape == values.shape and len(angles) > 1, "a table needs two columns"
    )
    is_ordered = angles[0] == 0 and (np.diff(angles) >= 0).all() and 0 < angles[-1] <= math.pi
    _require(is_ordered, "a table's angles must ascend from 0 to at most pi")
    _require(values.min() >= 0 and 0 < values.max() < math.inf, "a table's values must be finite intensities")


@dataclass(frozen=True)
class Atmosphere:
    """Coefficients per metre. `mie_table` takes the place of g and f.

    `mie_matrix` has angles, and the particles' Mueller elements 12 and 33 over the first; 12 is positive for
    light polarised across the plane of scattering. Without it, they are 0 and the cosine.
    """

    rayleigh: float
    mie: float
    absorption: float
    gamma: float = 0.017
    g: float = 0.72
    f: float = 0.5
    mie_table: Table | None = None
    mie_matrix: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None

    def __post_init__(self) -> None:
        coefficients = self.rayleigh, self.mie, self.absorption, self.gamma
        _require(all(0 <= k < math.inf for k in coefficients), "coefficients must be finite and not negative")
        _require(abs(self.g) < 1, "g must lie between -1 and 1")
        if self.mie_matrix is not None:
            angles, *elements = (np.asarray(column, float) for column in self.mie_matrix)
            for own in elements:
                _check_table((angles, np.ones_like(own)))
                _require((abs(own) <= 1 + 1e-6).all(), "a matrix's elements must lie between -1 and 1")
        if self.mie_table is not None:
            _check_table(self.mie_table)
            return
        mu, g = np.linspace(-1, 1, 201), self.g
        mie = ((1 + g * g) / (1 + g * g - 2 * g * mu)) ** 1.5 + self.f * (3 * mu * mu - 1) / 2
        _require(mie.min() >= -1e-12, "this g and f make the Mie phase function negative")


@dataclass(frozen=True)
class _Terminal:
    position: Sequence[float]
    azimuth: float
    elevation: float

    def __post_init__(self) -> None:
        is_finite = np.isfinite([*self.position, self.azimuth, self.elevation]).all()
        _require(
            len(self.position) == 3 and is_finite, "a terminal needs a finite (x, y, z) and finite angles"
        )


@dataclass(frozen=True)
class Transmitter(_Terminal):
    """`half_angle` is at half power, or the edge of a uniform cone. A `table` replaces both.

    `polarisation` is the angle of a linear field, clockwise from the top as seen from behind.
    """

    half_angle: float = math.pi / 3
    pattern: Literal["lambertian", "uniform"] = "lambertian"
    table: Table | None = None
    polarisation: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(math.isfinite(self.polarisation or 0), "polarisation must be finite")
        if self.table is not None:
            _check_table(self.table)
        elif self.pattern == "uniform":
            _require(0 < self.half_angle <= math.pi, "a uniform half_angle must be above 0 and at most pi")
        else:
            _require(self.pattern == "lambertian", "pattern must be 'lambertian' or 'uniform'")
            _require(0 < self.half_angle < math.pi / 2, "a Lambertian half_angle must lie between 0 and pi/2")


@dataclass(frozen=True)
class Receiver(_Terminal):
    """A `table` of its effective area replaces the cosine and `half_fov`; `area` is then that on the axis."""

    half_fov: float
    area: float
    table: Table | None = None
    analyser: float | None = None  # an ideal linear one, at an angle like that of a transmitter's field

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(math.isfinite(self.analyser or 0), "analyser must be finite")
        _require(0 < self.half_fov <= math.pi / 2, "half_fov must be above 0 and at most pi/2")
        _require(0 < self.area < math.inf, "area must be finite and above 0")
        if self.table is not None:
            _check_table(self.table)
            _require(np.asarray(self.table[1])[0] > 0, "a receiver's table must be above 0 on the axis")


@dataclass(frozen=True)
class Surface:
    """The paper's v_r, mu and m_s."""

    reflectance: float
    diffuse_fraction: float = 1.0
    specular_exponent: float = 1.0

    def __post_init__(self) -> None:
        _require(0 <= self.reflectance <= 1, "reflectance must be from 0 to 1")
        _require(0 <= self.diffuse_fraction <= 1, "diffuse_fraction must be from 0 to 1")
        _require(0 <= self.specular_exponent < math.inf, "specular_exponent must be finite and not negative")


def _corners(center: Sequence[float], radius: float, alpha: float, varpi: ArrayLike) -> Array:
    angles = alpha + np.asarray(varpi, float)
    return np.asarray(center, float) - radius * np.column_stack([np.sin(angles), np.cos(angles)])


@dataclass(frozen=True, eq=False)
class Prism:
    """An upright solid on an outline of (x, y) corners. An `orientation` is the paper's alpha, clockwise."""

    outline: ArrayLike
    height: float
    surface: Surface
    base: float = 0.0
    holes: Sequence[ArrayLike] = ()

    def __post_init__(self) -> None:
        for ring in map(np.asarray, (self.outline, *self.holes)):
            is_ring = ring.ndim == 2 and ring.shape[1] == 2 and len(ring) > 2 and np.isfinite(ring).all()
            _require(is_ring, "an outline needs three or more finite (x, y) corners")
        _require(0 < self.height < math.inf and math.isfinite(self.base), "height must be finite and above 0")

    @classmethod
    def rectangle(
        cls,
        center: Sequence[float],
        length: float,
        depth: float,
        height: float,
        surface: Surface,
        orientation: float = 0.0,
    ) -> Self:
        a = math.atan2(depth, length)
        varpi = a, math.pi - a, math.pi + a, 2 * math.pi - a
        return cls(_corners(center, math.hypot(length, depth) / 2, orientation, varpi), height, surface)

    @classmethod
    def triangle(
        cls, center: Sequence[float], radius: float, height: float, surface: Surface, orientation: float = 0.0
    ) -> Self:
        return cls(_corners(center, radius, orientation, np.pi / 6 * np.array([1, 5, 9])), height, surface)

    @classmethod
    def pentagon(
        cls, center: Sequence[float], radius: float, height: float, surface: Surface, orientation: float = 0.0
    ) -> Self:
        return cls(_corners(center, radius, orientation, np.pi / 10 * np.arange(3, 20, 4)), height, surface)


@dataclass(frozen=True)
class Link:
    """`ground` is the surface of a plane at z = 0; without it, air goes on below."""

    atmosphere: Atmosphere
    transmitter: Transmitter
    receiver: Receiver
    obstacles: Sequence[Prism] = ()
    ground: Surface | None = None

    def __post_init__(self) -> None:
        _require(math.dist(self.transmitter.position, self.receiver.position), "the terminals must be apart")
