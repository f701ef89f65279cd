"""A validated config, whose points are made as they are needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mcpt.config import schema
from mcpt.config.assembly import ROLES
from mcpt.config.expansion import Expansion
from mcpt.config.points import Point
from mcpt.config.sweeps import Axis, Indices, indices_of
from mcpt.config.tree import Problems
from mcpt.model.images import NO_IMAGE, Image

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_MAP_CELLS = 8  # along each axis


class Points(Sequence[Point]):
    """In row-major order, with optimized keys midway. An invalid one raises InputError."""

    def __init__(self, study: "Study") -> None:
        self._study = study

    def __len__(self) -> int:
        return math.prod(self._study.shape)

    def __getitem__(self, index: Any) -> Any:
        study, index = self._study, range(len(self))[index]
        if point := study.checked.get(index):
            return point
        problems = Problems(study.source)
        point = study.expansion.point(indices_of(index, study.shape), problems)
        problems.raise_if_any()
        return point


@dataclass(frozen=True)
class Study:
    """What `mcpt.load` returns and `mcpt.run` takes.

    Its public members are `title`, `config` (YAML, overrides applied), `models`, `coords`, `warnings`
    and `plot`.
    """

    title: str
    config: str = field(repr=False)
    warnings: tuple[str, ...]
    source: str
    axes: tuple[Axis, ...] = field(repr=False)
    expansion: Expansion = field(repr=False)
    checked: dict[int, Point] = field(repr=False)  # by their place in `points`; all, of a small sweep
    files: dict[str, bytes] = field(repr=False)
    accounts: tuple[str, ...] = field(repr=False)  # of what was found in them
    optimized: tuple[str, ...] = field(repr=False)

    def plot(self, kind: str | None = None) -> "Figure":
        """A Matplotlib figure of the `scene`, or of the `curves` of its terminals and air."""
        from mcpt.plots import figure_of_study

        return figure_of_study(self, kind)

    @cached_property
    def shape(self) -> Indices:
        return tuple(len(axis.labels) for axis in self.axes)

    @property
    def points(self) -> Sequence[Point]:
        return Points(self)

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.points[0].sections.models))

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {axis.name: axis.labels for axis in self.axes}

    @property
    def impulse_response(self) -> schema.ImpulseResponse | None:
        return self.points[0].sections.impulse_response

    @cached_property
    def image(self) -> Image:
        """Its rings reach as far as any receiver of the sweep can see."""
        if not (keys := self.points[0].sections.arrival):
            return NO_IMAGE
        edge = max(point.scene.receiver.edge for point in self.checked.values())
        widest = max(2 * math.degrees(math.asin(math.sqrt(min(edge / 2, 1)))), 90 if self.optimized else 0)
        return Image(
            math.radians(keys.bin_deg),
            math.ceil(widest / keys.bin_deg * (1 - 1e-9)),
            round(360 / keys.bin_deg),
        )

    @cached_property
    def links(self) -> list[schema.Link]:
        return [link for point in self.checked.values() if (link := point.sections.link)]

    @property
    def concurrent_axis(self) -> int | None:
        """The axis whose entries all send at once."""
        names = {link.concurrent.lower() for link in self.links if link.concurrent}
        return next((index for index, axis in enumerate(self.axes) if axis.name.lower() in names), None)

    def point_at(self, indices: Sequence[int]) -> Point:
        return self.points[int(np.ravel_multi_index(tuple(indices), self.shape)) if self.axes else 0]

    def _moves_a_terminal(self, number: int) -> bool:
        """Whether an axis does that over many steps, and changes no other section."""
        axis = self.axes[number]
        if len(axis.labels) < _FEWEST_MAP_CELLS or isinstance(axis.labels[0], str) or axis.columns:
            return False
        if not self.expansion.sections_reached_by(number) <= set(ROLES):
            return False
        last = [size - 1 if own == number else 0 for own, size in enumerate(self.shape)]
        scenes = self.points[0].scene, self.point_at(last).scene
        return any(len({getattr(scene, role).position for scene in scenes}) > 1 for role in ROLES)

    @cached_property
    def map_axes(self) -> tuple[int, ...]:
        """The two axes that move a terminal over a map; none if the sweep is no map."""
        moving = [number for number in range(len(self.axes)) if self._moves_a_terminal(number)]
        longest = sorted(moving, key=lambda number: -self.shape[number])[:2]
        return tuple(sorted(longest)) if len(longest) == 2 and not self.optimized else ()

    def first_runnable(self) -> tuple[dict[str, Any], Point]:
        index = min(index for index, point in self.checked.items() if not point.obstruction or self.optimized)
        places = zip(self.axes, indices_of(index, self.shape), strict=True)
        return {axis.name: axis.labels[at] for axis, at in places}, self.points[index]
