"""What a result holds."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mcpt.model.arrays import Arrays


def _strict(value: Any) -> Any:
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(eq=False)
class Contents:
    title: str
    config: str = field(repr=False)
    version: str
    coords: Arrays
    scales: Arrays = field(repr=False)  # the axes after the sweep's, such as order and time_s
    coord_units: dict[str, str] = field(repr=False)
    groups: dict[str, Arrays] = field(repr=False)  # by model
    files: dict[str, bytes] = field(repr=False)
    checkpoint: Arrays = field(repr=False)
    extras: dict[str, Arrays] = field(repr=False)  # what belongs to a point and to no model, such as its air
    is_stated_map: bool | None = field(default=None, repr=False)  # the config's mcpt.map

    def __getitem__(self, model: str) -> Arrays:
        return self.extras[model] if model in self.extras else self.groups[model]

    @property
    def models(self) -> tuple[str, ...]:
        return tuple(self.groups)

    @property
    def main_model(self) -> str:
        """The most complete of its models."""
        return next(model for model in ("mcpt", "analytic_exact", "analytic") if model in self.groups)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(labels) for labels in self.coords.values())

    def by_point(self, model: str) -> Arrays:
        """Views of a model's arrays with the sweep flattened to one axis."""
        rank, count = len(self.shape), math.prod(self.shape)
        return {name: array.reshape(count, *array.shape[rank:]) for name, array in self[model].items()}

    def each_coords(self) -> Iterator[dict[str, Any]]:
        for labels in itertools.product(*(labels.tolist() for labels in self.coords.values())):
            yield dict(zip(self.coords, labels, strict=True))

    def points(self) -> Iterator[dict[str, Any]]:
        """The points in row-major order, as `--json` prints them: None for what is not finite."""
        groups = {model: self.by_point(model) for model in (*self.models, *self.extras)}
        for index, coords in enumerate(self.each_coords()):
            yield {"coords": coords} | {
                model: {name: _strict(array[index : index + 1].tolist()[0]) for name, array in arrays.items()}
                for model, arrays in groups.items()
            }
