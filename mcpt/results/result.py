"""The outcome of a study, in memory."""

import itertools
import math
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcpt.results import columns, datasets, hdf5, notes
from mcpt.results.contents import Arrays, Contents
from mcpt.results.output import Output
from mcpt.results.ranges import RangeFit, range_fits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _strict(value: Any) -> Any:
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Result(Contents):
    """What `mcpt.run` and `mcpt.read` return.

    `result["mcpt"]["gain"]` is an array with one axis per entry of `coords`. The other public
    members are `title`, `config`, `version`, `models`, `scales`, `warnings`, `range_fits`, `points`,
    `to_xarray`, `plot` and `save`.
    """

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

    @property
    def warnings(self) -> list[str]:
        """The points' notes, each once with the number of points that it concerns."""
        return list(notes.warnings(self))

    @property
    def range_fits(self) -> list[RangeFit]:
        """For a sweep of the range, L = xi r^alpha for each model and each case on the other axes."""
        return list(range_fits(self))

    def to_xarray(self, model: str | None = None) -> Any:
        """An xarray Dataset of one model, by default the most complete, or of a group such as `geometry`."""
        return datasets.to_dataset(self, model or self.main_model)

    def plot(self, kind: str | None = None) -> "Figure":
        """A Matplotlib figure, as `mcpt plot --kind` draws it; by default what suits the result."""
        from mcpt.plots import figure_of_result

        return figure_of_result(self, kind)

    def _repr_html_(self) -> str:
        return columns.as_html(self)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        with Output(Path(path), may_exist=overwrite) as output:
            output.write(self)


def read(path: str | PathLike[str]) -> Result:
    """Open a result file of this or any earlier release."""
    return Result(**vars(hdf5.read(path)))
