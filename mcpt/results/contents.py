"""What a result holds."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from mcpt.model.arrays import Arrays


def _strict(value: Any) -> Any:
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Reduction(NamedTuple):
    """Sums or statistics of the main model over some axes of the sweep."""

    axes: tuple[str, ...]  # those that are left
    arrays: Arrays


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
    reductions: dict[str, Reduction] = field(default_factory=dict, repr=False)
    remarks: list[str] = field(default_factory=list, repr=False)  # warnings that concern no single point

    def __getitem__(self, model: str) -> Arrays:
        if model in self.reductions:
            return self.reductions[model].arrays
        return self.extras[model] if model in self.extras else self.groups[model]

    @property
    def group_names(self) -> tuple[str, ...]:
        return *self.groups, *self.extras, *self.reductions

    def coords_of(self, group: str) -> Arrays:
        if group not in self.reductions:
            return self.coords
        return {name: self.coords[name] for name in self.reductions[group].axes}

    def reduced(self, group: str) -> "Contents":
        """One of the reductions as a result of its own, under the name of its model."""
        coords = self.coords_of(group)
        first = (*(slice(None) if name in coords else 0 for name in self.coords), ...)
        extras = {
            name: {key: own[first] for key, own in arrays.items()} for name, arrays in self.extras.items()
        }
        return replace(
            self,
            coords=coords,
            groups={self.main_model: self[group]},
            extras=extras,
            reductions={},
            remarks=[],
        )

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
        rank, count = len(coords := self.coords_of(model)), math.prod(map(len, coords.values()))
        return {name: array.reshape(count, *array.shape[rank:]) for name, array in self[model].items()}

    def each_coords(self, group: str = "") -> Iterator[dict[str, Any]]:
        coords = self.coords_of(group)
        for labels in itertools.product(*(labels.tolist() for labels in coords.values())):
            yield dict(zip(coords, labels, strict=True))

    def points_of(self, names: tuple[str, ...]) -> Iterator[dict[str, Any]]:
        """For groups that have the same axes."""
        groups = {name: self.by_point(name) for name in names}
        for index, coords in enumerate(self.each_coords(names[0])):
            yield {"coords": coords} | {
                group: {name: _strict(array[index : index + 1].tolist()[0]) for name, array in arrays.items()}
                for group, arrays in groups.items()
            }

    def points(self) -> Iterator[dict[str, Any]]:
        """The points in row-major order, as `--json` prints them: None for what is not finite."""
        return self.points_of((*self.models, *self.extras))
