"""The result that a run fills in: blank, or carried over from an earlier run."""

from typing import Any

import numpy as np

from mcpt.config.schema import SECTIONS
from mcpt.config.study import Study, first_difference
from mcpt.errors import InputError
from mcpt.estimation import statistics
from mcpt.results import response
from mcpt.results.quantities import DONE, ORDERS, SKIPPED, UNFINISHED, quantities_of
from mcpt.results.result import Result
from mcpt.version import __version__

_EFFORT = {"photons": 1, "target_relative_error": None}  # the keys that a resumed run may change


def _labels(labels: list[Any]) -> Any:
    if isinstance(labels[0], str):
        return np.array(labels, object)
    if all(isinstance(label, int) and 0 <= label < 2**64 for label in labels) and max(labels) >= 2**63:
        return np.array(labels, np.uint64)
    array = np.array(labels)
    return array if array.dtype != object else array.astype(float)


class Ledger:
    def __init__(self, study: Study) -> None:
        self.study = study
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
                for name, quantity in quantities_of(model, bool(timing), has_link).items()
            }
            for model in study.models
        }
        self.states = np.zeros(len(study.points) if "mcpt" in groups else 0, statistics.state_type(bins))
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
        )
        self.arrays = {model: self.result.by_point(model) for model in groups}
        for index, point in enumerate(study.points):
            for arrays in self.arrays.values() if point.obstruction else ():
                arrays["status"][index], arrays["note"][index] = SKIPPED, f"skipped: {point.obstruction}"

    def unfinished(self) -> list[tuple[int, str]]:
        return [
            (index, model)
            for index in range(len(self.study.points))
            for model, arrays in self.arrays.items()
            if arrays["status"][index] == UNFINISHED
        ]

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

    def carry_over(self, earlier: Result, old: Study) -> None:
        """Take up an earlier run of the same physics."""
        path, mend = old.source, "use --overwrite, or another output, to start afresh"
        if earlier.version != __version__:
            raise InputError(
                f"{path}: cannot resume: it was made by mcpt {earlier.version}, not {__version__}; {mend}"
            )
        if key := self._first_change(old):
            raise InputError(f"{path}: cannot resume: {key} differs from the stored config; {mend}")
        try:
            for name, array in self.result.checkpoint.items():
                array[...] = earlier.checkpoint[name]
            for model, arrays in self.result.groups.items():
                for name, array in arrays.items():
                    array[...] = earlier[model][name]
        except (KeyError, ValueError) as error:
            raise InputError(f"{path}: cannot resume: its checkpoint is damaged ({error}); {mend}") from None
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
