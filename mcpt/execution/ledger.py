"""The result that a run fills in: blank, or carried over from an earlier run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mcpt.config.schema import SECTIONS
from mcpt.config.study import Study, first_difference
from mcpt.errors import InputError
from mcpt.estimation import statistics
from mcpt.estimation.learning import LESSON
from mcpt.results import response
from mcpt.results.contents import Arrays
from mcpt.results.quantities import DONE, EXTRAS, ORDERS, SKIPPED, UNFINISHED, quantities_of
from mcpt.results.result import Result
from mcpt.scene.curves import Array
from mcpt.version import __version__

_EFFORT = {"photons": 1, "target_relative_error": None}  # the keys that a resumed run may change
_LESSON_FIELDS = LESSON.names or ()
_AFRESH = "use --overwrite, or another output, to start afresh"


def _labels(labels: list[Any]) -> Any:
    if isinstance(labels[0], str):
        return np.array(labels, object)
    if all(isinstance(label, int) and 0 <= label < 2**64 for label in labels) and max(labels) >= 2**63:
        return np.array(labels, np.uint64)
    array = np.array(labels)
    return array if array.dtype != object else array.astype(float)


def _extras(study: Study, shape: tuple[int, ...]) -> dict[str, Arrays]:
    names = {"atmosphere": EXTRAS["atmosphere"], "geometry": EXTRAS["geometry"], "optimum": study.optimized}
    extras = {group: {name: np.full(shape, np.nan) for name in own} for group, own in names.items()}
    extras["trial"] = {
        name: np.zeros(shape) + np.reshape(column, (-1, *(1,) * (len(shape) - 1 - number)))
        for number, axis in enumerate(study.axes)
        for name, column in axis.columns.items()
    }
    return {group: arrays for group, arrays in extras.items() if arrays}


class Ledger:
    def __init__(self, study: Study) -> None:
        self.study, self.points = study, list(study.points)  # a search replaces a point by its optimum
        self._concurrent = study.concurrent_axis
        timing = study.impulse_response
        bins = timing.bins if timing else 0
        scales: dict[str, Any] = {"order": np.arange(ORDERS)} if "mcpt" in study.models else {}
        if timing:
            scales["time_s"] = (np.arange(bins) + 0.5) * timing.bin_ns * 1e-9
            scales["frequency_hz"] = response.frequencies(bins, timing.bin_ns * 1e-9)
        shape = tuple(len(axis.labels) for axis in study.axes)
        has_link = any(point.sections["link"] for point in study.points)
        groups = {
            model: {
                name: np.full(
                    shape + (scales[quantity.axis].shape if quantity.axis else ()),
                    quantity.blank,
                    object if isinstance(quantity.blank, str) else None,
                )
                for name, quantity in quantities_of(
                    model, bool(timing), has_link, self._concurrent is not None
                ).items()
            }
            for model in study.models
        }
        self.states = statistics.blank_states(len(study.points) if "mcpt" in groups else 0, bins, has_link)
        self.lessons: dict[int, np.void] = {}  # of the points that are under way
        fields = self.states.dtype.names or ()
        self.result = Result(
            title=study.title,
            config=study.config,
            version=__version__,
            coords={axis.name: _labels(axis.labels) for axis in study.axes},
            scales=scales,
            coord_units={axis.name: axis.unit for axis in study.axes if axis.unit},
            groups=groups,
            files=study.files,
            checkpoint={name: self.states[name] for name in fields if self.states[name].size},
            extras=_extras(study, shape),
        )
        self._settings = np.full((len(study.points), len(study.optimized)), np.nan)
        if study.optimized:
            self.result.checkpoint["settings"] = self._settings
        self._extras = {name: self.result.by_point(name) for name in self.result.extras}
        self._describe(range(len(self.points)))
        self.arrays = {model: self.result.by_point(model) for model in groups}
        for index, point in enumerate(study.points):
            if point.obstruction and not study.optimized:
                self._skip(index, point.obstruction)

    def _skip(self, index: int, reason: str) -> None:
        for arrays in self.arrays.values():
            arrays["status"][index], arrays["note"][index] = SKIPPED, f"skipped: {reason}"

    def _describe(self, indices: Sequence[int]) -> None:
        rows = []
        for scene in (self.points[index].scene for index in indices):
            x, y, z = scene.receiver.position
            air = scene.air.at(z)
            coefficients = 1e3 * air.rayleigh, 1e3 * air.mie, 1e3 * air.absorption
            rows.append((*coefficients, air.gamma, air.mean_cosine, scene.link_range, x, y))
        arrays = [*self._extras["atmosphere"].values(), *self._extras["geometry"].values()]
        for array, column in zip(arrays, np.array(rows).T, strict=True):
            array[indices] = column

    def unsearched(self) -> list[int]:
        is_open = np.isnan(self._settings).any(axis=1)
        return [index for index in self.unfinished().get("mcpt", ()) if is_open[index]]

    def adopt(self, index: int, setting: Array | None) -> None:
        """Put a search's outcome in place of its point."""
        if setting is None:
            return self._skip(
                index, "no setting within the bounds of optimize has both terminals in the open"
            )
        point = self.study.varied(
            tuple(map(int, np.unravel_index(index, self.result.shape))), setting.tolist()
        )
        assert point
        notes, bounds = [], point.sections["optimize"].bounds.values()
        for key, share, (low, high) in zip(self.study.optimized, setting.tolist(), bounds, strict=True):
            self._extras["optimum"][key][index] = min(low + share * (high - low), high)
            if share in (0, 1) and not (key.endswith(".azimuth_deg") and high - low == 360):
                notes.append(f"the optimum lies on the {'upper' if share else 'lower'} bound of {key}")
        self._settings[index], self.points[index] = setting, replace(point, notes=tuple(notes))
        self._describe([index])

    def unfinished(self) -> dict[str, list[int]]:
        every = {
            model: np.flatnonzero(arrays["status"] == UNFINISHED) for model, arrays in self.arrays.items()
        }
        return {model: indices.tolist() for model, indices in every.items() if len(indices)}

    def settle(self) -> None:
        """Make the result whole: gather the lessons, and work out what depends on several points."""
        lessons = np.array(list(self.lessons.values()), LESSON)
        stored = {"lesson_points": np.array(list(self.lessons))} | {
            f"lesson_{name}": lessons[name] for name in _LESSON_FIELDS
        }
        for name, array in stored.items():
            self.result.checkpoint.pop(name, None)
            if self.lessons:
                self.result.checkpoint[name] = array
        if self._concurrent is not None:
            from mcpt.design import networks

            for model, arrays in self.arrays.items():
                groups = {"histogram_groups": self.states["histogram_groups"]} if model == "mcpt" else {}
                networks.settle(self.points, arrays | groups, self.result.shape, self._concurrent)

    def _first_change(self, old: Study) -> str | None:
        new = self.study
        if list(old.coords) != list(new.coords):
            return "sweep"
        if axis := next((name for name in new.coords if old.coords[name] != new.coords[name]), None):
            return f"sweep.{axis}"
        compared = set()
        for before, after in zip(old.points, new.points, strict=True):
            for name in SECTIONS:
                first, second = before.sections[name], after.sections[name]
                if (id(first), id(second)) not in compared:
                    compared.add((id(first), id(second)))
                    if name == "mcpt":
                        first, second = first.model_copy(update=_EFFORT), second.model_copy(update=_EFFORT)
                    if key := first_difference(first, second, name):
                        return key
        return next(
            (f"the file {name}" for name in new.files if old.files.get(name) != new.files[name]), None
        )

    @staticmethod
    def check_version(earlier: Result, path: str) -> None:
        if earlier.version != __version__:
            raise InputError(
                f"{path}: cannot resume: it was made by mcpt {earlier.version}, not {__version__}; {_AFRESH}"
            )

    def carry_over(self, earlier: Result, old: Study) -> None:
        """Take up an earlier run of the same physics."""
        path, mend = old.source, _AFRESH
        if key := self._first_change(old):
            raise InputError(f"{path}: cannot resume: {key} differs from the stored config; {mend}")
        try:
            for name, array in self.result.checkpoint.items():
                array[...] = earlier.checkpoint[name]
            for row, index in enumerate(earlier.checkpoint.get("lesson_points", ())):
                fields = tuple(earlier.checkpoint[f"lesson_{name}"][row] for name in _LESSON_FIELDS)
                self.lessons[int(index)] = np.array([fields], LESSON)[0]
            for model, arrays in self.result.groups.items():
                for name, array in arrays.items():
                    array[...] = earlier[model][name]
        except (IndexError, KeyError, ValueError) as error:
            raise InputError(f"{path}: cannot resume: its checkpoint is damaged ({error}); {mend}") from None
        for index in np.flatnonzero(np.isfinite(self._settings).any(axis=1)).tolist():
            self.adopt(index, self._settings[index])
        for index in range(len(self.states)):
            tracing, state, arrays = self.study.points[index].tracing, self.states[index], self.arrays["mcpt"]
            if tracing == old.points[index].tracing:
                continue
            if tracing.photons < state["photons"]:
                raise InputError(
                    f"{path}: cannot resume: mcpt.photons is below the {state['photons']:,} traced; {mend}"
                )
            state["goal"] = 0
            if arrays["status"][index] == DONE:
                arrays["status"][index], arrays["converged"][index] = UNFINISHED, False
