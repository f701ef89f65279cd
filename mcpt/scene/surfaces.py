"""What the faces of a site do to light. A site holds only their numbers, so its shape is built once."""

from dataclasses import dataclass
from functools import cached_property

GROUND = 0  # the number of the ground's surface


@dataclass(frozen=True)
class Surface:
    reflectance: float
    diffuse_fraction: float = 1.0
    specular_exponent: float = 1.0

    @property
    def reflects(self) -> bool:
        return self.reflectance > 0

    @property
    def is_glossy(self) -> bool:
        return self.reflects and self.diffuse_fraction < 1


BLACK = Surface(0.0)


@dataclass(frozen=True, eq=False)
class Surfaces:
    by_number: tuple[Surface, ...] = (BLACK,)

    def __getitem__(self, number: int) -> Surface:
        return self.by_number[number]

    @cached_property
    def distinct(self) -> list[Surface]:
        return list(dict.fromkeys(self.by_number))

    @cached_property
    def reflect(self) -> bool:
        return any(surface.reflects for surface in self.distinct)

    @cached_property
    def sharpest_exponent(self) -> float:
        return max((surface.specular_exponent for surface in self.distinct if surface.is_glossy), default=0.0)
