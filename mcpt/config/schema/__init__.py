"""Every config key, with its range and default."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mcpt import limits
from mcpt.config.schema.air import Atmosphere, Layer, Particles
from mcpt.config.schema.fields import Keys, Number, Range, Whole, Word
from mcpt.config.schema.site import SHAPES, Ground, Obstacle, Origin, Surface
from mcpt.config.schema.terminals import Location, Receiver, Transmitter

Models = Annotated[
    list[Annotated[Literal["mcpt", "analytic", "analytic_exact"], Word]],
    Field(min_length=1),
    BeforeValidator(lambda entry: [entry] if isinstance(entry, str) else entry),
]


class Tracing(Keys):
    photons: Annotated[Whole, Field(ge=1, le=limits.PHOTONS)] = 10_000_000
    estimator: Annotated[Literal["bidirectional", "classic"], Word] = "bidirectional"
    survival_threshold: Annotated[Number, Field(ge=0, lt=1)] = 1e-10
    seed: Annotated[Whole, Field(ge=0, lt=2**64)] = 1
    target_relative_error: Annotated[Number, Field(gt=0, lt=1)] | None = None
    max_order: Annotated[Whole, Field(ge=0, le=limits.ORDER)] | None = None


class Quadrature(Keys):
    tolerance_db: Annotated[Number, Field(ge=1e-6, le=1)] = 0.002


class ImpulseResponse(Keys):
    bin_ns: Annotated[Number, Field(ge=1e-6, le=1e12)]
    duration_ns: Annotated[Number, Field(gt=0, le=1e12)]

    @property
    def bins(self) -> int:
        return max(1, math.ceil(self.duration_ns / self.bin_ns * (1 - 1e-12)))

    @model_validator(mode="after")
    def _is_within_limit(self) -> Self:
        if self.bins > limits.TIME_BINS:
            raise ValueError(f"{self.bins:,} time bins, over the limit of {limits.TIME_BINS:,}; widen bin_ns")
        return self


class Arrival(Keys):
    bin_deg: Annotated[Number, Field(ge=0.01, le=180)]


class Link(Keys):
    power_w: Annotated[Number, Field(gt=0, le=1e9)]
    wavelength_nm: Annotated[Number, Field(ge=100, le=20_000)] | None = None
    filter_transmission: Annotated[Number, Field(gt=0, le=1)]
    quantum_efficiency: Annotated[Number, Field(gt=0, le=1)]
    background_per_s: Annotated[Number, Field(ge=0, le=1e15)] = 0.0
    bit_rate_bps: Annotated[Number, Field(ge=1e-3, le=1e13)]
    ppm_order: Annotated[Whole, Field(ge=2, le=2**16)] = 4
    target_ber: Annotated[Number, Field(ge=1e-30, le=0.4)] = 1e-3
    scintillation_index: Annotated[Number, Field(ge=0, le=10)] = 0.0
    concurrent: str | None = None

    @model_validator(mode="after")
    def _has_whole_bits(self) -> Self:
        if self.ppm_order.bit_count() != 1:
            raise ValueError("ppm_order must be a power of two")
        return self


Goal = Literal[
    "path_loss_db", "max_rate_ook_bps", "max_rate_ppm_bps", "max_rate_ook_isi_bps", "max_rate_ppm_isi_bps"
]


class Optimize(Keys):
    """In a config, the bounds stand beside the goal."""

    goal: Annotated[Goal, Word] = "path_loss_db"
    bounds: dict[str, Range]

    @model_validator(mode="before")
    @classmethod
    def _gathered(cls, entry: Any) -> Any:
        if not isinstance(entry, dict):
            return entry
        given = {key: value for key, value in entry.items() if value is not None}
        goal = {"goal": given.pop("goal")} if isinstance(given.get("goal"), str) else {}
        return goal | {"bounds": given}

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if not 1 <= len(self.bounds) <= limits.OPTIMIZED_KEYS:
            raise ValueError(f"takes from 1 to {limits.OPTIMIZED_KEYS} keys, each with [lowest, highest]")
        if empty := [key for key, (low, high) in self.bounds.items() if low >= high]:
            raise ValueError(f"the bounds of {empty[0]} must be [lowest, highest], and differ")
        return self


SECTIONS: dict[str, Any] = {
    "optimize": Optimize,
    "origin": Origin,
    "atmosphere": Atmosphere,
    "transmitter": Transmitter,
    "receiver": Receiver,
    "obstacles": Annotated[list[Obstacle], Field(max_length=limits.OBSTACLES)],
    "ground": Ground,
    "models": Models,
    "mcpt": Tracing,
    "analytic": Quadrature,
    "impulse_response": ImpulseResponse,
    "arrival": Arrival,
    "link": Link,
}
REQUIRED = ("atmosphere", "transmitter", "receiver")
DEFAULTS: dict[str, Any] = {"obstacles": [], "models": ["mcpt"], "mcpt": {}, "analytic": {}}
TOP_LEVEL_KEYS = ("title", "parameters", "sweep", *SECTIONS)
# Sections that came after the first release may share their name with a parameter, which then wins.
RESERVED_NAMES = tuple(key for key in TOP_LEVEL_KEYS if key not in ("origin", "optimize", "arrival"))
KEYS_UNDER: dict[str, Any] = {
    **SECTIONS,
    **SHAPES,
    "surface": Surface,
    "location": Location,
    "layers": Layer,
    "aerosol": Particles,
}
