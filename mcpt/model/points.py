"""One point of a sweep: a scene, and what is asked of it."""

from dataclasses import dataclass
from typing import NamedTuple

from mcpt.model.flags import Skip
from mcpt.model.scene import Scene
from mcpt.model.sky import Sky
from mcpt.model.spectra import Light

DEFAULT_MAX_ORDER = 1000


class Origin(NamedTuple):
    """The place on the Earth that is x = y = 0, in degrees of WGS 84."""

    longitude: float
    latitude: float


class Effort(NamedTuple):
    """How the tracer goes about a point."""

    photons: int  # with a target, the most
    target: float | None  # a relative standard error of the gain
    is_classic: bool
    max_order: int | None
    survival_threshold: float

    @property
    def longest_subpath(self) -> int:
        return DEFAULT_MAX_ORDER if self.max_order is None else self.max_order

    @property
    def highest_order(self) -> int:
        """By default only a subpath is limited, so that all that is cut off is reported."""
        return 3 * DEFAULT_MAX_ORDER if self.max_order is None else self.max_order


@dataclass(frozen=True)
class LinkParameters:
    """What turns a gain into counts and error rates. They are the keys of a config's `link`.

    The transmission and the efficiency are 1 where the gain is the detected one, and has them already. The
    background has the detector's dark counts, and the wavelength is the spectrum's mean.
    """

    power_w: float
    wavelength_nm: float
    filter_transmission: float
    quantum_efficiency: float
    background_per_s: float
    bit_rate_bps: float
    ppm_order: int
    target_ber: float
    scintillation_index: float
    dead_time_s: float = 0.0


class Search(NamedTuple):
    """For the best values of the sweep's optimized keys."""

    goal: str  # the name of a quantity
    bounds: tuple[tuple[float, float], ...]  # in each key's own unit

    def values_at(self, setting: list[float]) -> list[float]:
        """A setting has, for each key, a fraction of the way between its bounds."""
        pairs = zip(self.bounds, setting, strict=False)
        return [min(low + fraction * (high - low), high) for (low, high), fraction in pairs]


@dataclass(frozen=True, slots=True)
class Point:
    scene: Scene
    effort: Effort
    seed: int
    tolerance_db: float  # of the analytic models
    light: Light | None
    sky: Sky | None
    link: LinkParameters | None
    search: Search | None
    origin: Origin | None
    skip: Skip | None  # why it cannot run


def is_bearing(key: str) -> bool:
    """Whether an optimized key is an angle that goes all the way round."""
    return key.endswith((".azimuth_deg", ".heading_deg"))
