"""A validated config: one scene and its settings for every point of the sweep."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from mcpt.config import schema
from mcpt.config.schema.fields import Keys
from mcpt.config.sweeps import Axis
from mcpt.scene.link import Scene


@dataclass(frozen=True, slots=True)
class Point:
    sections: dict[str, Any]  # validated, by top-level key
    scene: Scene
    obstruction: str = ""  # why the point cannot run
    notes: tuple[str, ...] = ()  # for its results

    @property
    def origin(self) -> Any:
        """The place on the Earth that is x = y = 0, if the config names one."""
        own = (getattr(keys, "origin", None) for keys in self.sections["obstacles"])
        return self.sections["origin"] or next(filter(None, own), None)

    @property
    def tracing(self) -> schema.Tracing:
        tracing: schema.Tracing = self.sections["mcpt"]
        return tracing


@dataclass(frozen=True)
class Study:
    """What `mcpt.load` returns and `mcpt.run` takes.

    Its public attributes are `title`, `config` (YAML, overrides applied), `models`, `coords`
    and `warnings`.
    """

    title: str
    config: str = field(repr=False)
    warnings: tuple[str, ...]
    source: str
    axes: tuple[Axis, ...] = field(repr=False)
    points: tuple[Point, ...] = field(repr=False)
    files: dict[str, bytes] = field(repr=False)
    accounts: tuple[str, ...] = field(repr=False)  # of what was found in them
    optimized: tuple[str, ...] = field(repr=False)
    # The point at these indices along the axes, with the optimized keys at these shares of their ranges.
    varied: Callable[[tuple[int, ...], Sequence[float]], Point | None] = field(repr=False)

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.points[0].sections["models"]))

    @property
    def coords(self) -> dict[str, list[Any]]:
        return {axis.name: axis.labels for axis in self.axes}

    @property
    def impulse_response(self) -> schema.ImpulseResponse | None:
        keys: schema.ImpulseResponse | None = self.points[0].sections["impulse_response"]
        return keys

    @property
    def concurrent_axis(self) -> int | None:
        """The axis whose entries all send at once."""
        names = {
            link.concurrent.lower()
            for point in self.points
            if (link := point.sections["link"]) and link.concurrent
        }
        return next((index for index, axis in enumerate(self.axes) if axis.name.lower() in names), None)

    def scene_at(self, indices: tuple[int, ...]) -> Scene:
        """By its place along each axis, even where the other points were not built."""
        point = self.varied(indices, [0.5] * len(self.optimized))
        assert point
        return point.scene

    def first_runnable(self) -> tuple[dict[str, Any], Point]:
        every = zip(itertools.product(*self.coords.values()), self.points, strict=False)
        labels, point = next(
            (labels, point) for labels, point in every if not point.obstruction or self.optimized
        )
        return dict(zip(self.coords, labels, strict=True)), point


def first_difference(old: Any, new: Any, key: str) -> str | None:
    """The first dotted key at which two validated entries differ."""
    if old == new:
        return None
    if isinstance(old, Keys) and type(old) is type(new):
        parts = [(name, getattr(old, name), getattr(new, name)) for name in type(old).model_fields]
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        parts = [(str(index), *pair) for index, pair in enumerate(zip(old, new, strict=True))]
    else:
        return key
    return next(filter(None, (first_difference(a, b, f"{key}.{name}") for name, a, b in parts)), None)
