"""A validated config: one scene and its settings for every point of the sweep."""

import itertools
from dataclasses import dataclass, field
from typing import Any

from mcpt.config import schema
from mcpt.config.sweeps import Axis
from mcpt.scene.link import Scene


@dataclass(frozen=True, slots=True)
class Point:
    sections: dict[str, Any]  # validated, by top-level key
    scene: Scene
    obstruction: str = ""  # why the point cannot run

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

    def first_runnable(self) -> tuple[dict[str, Any], Point]:
        every = zip(itertools.product(*self.coords.values()), self.points, strict=True)
        labels, point = next((labels, point) for labels, point in every if not point.obstruction)
        return dict(zip(self.coords, labels, strict=True)), point


def first_difference(old: Any, new: Any, key: str) -> str | None:
    """The first dotted key at which two validated entries differ."""
    if old == new:
        return None
    if isinstance(old, schema.Keys) and type(old) is type(new):
        parts = [(name, getattr(old, name), getattr(new, name)) for name in type(old).model_fields]
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        parts = [(str(index), *pair) for index, pair in enumerate(zip(old, new, strict=True))]
    else:
        return key
    return next(filter(None, (first_difference(a, b, f"{key}.{name}") for name, a, b in parts)), None)
