"""The result that a run fills in: blank, or carried over from an earlier run."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.config.points import Point
from mcpt.config.study import Study
from mcpt.config.sweeps import indices_of
from mcpt.errors import InputError
from mcpt.model.clearance import MOVE_ONE
from mcpt.model.curves import Array
from mcpt.model.scene import Scene
from mcpt.results import response
from mcpt.results.contents import Arrays
from mcpt.results.quantities import EXTRAS, ORDERS, SKIPPED, UNFINISHED, USUAL_IN_A_MAP, quantities_of
from mcpt.results.result import Result
from mcpt.sampling import statistics
from mcpt.sampling.guiding import LESSON
from mcpt.text import printable
from mcpt.version import __version__

_LESSON_FIELDS = LESSON.names or ()


def _labels(labels: list[Any]) -> Any:
    if isinstance(labels[0], str):
        return np.array(labels, object)
    if all(isinstance(label, int) and 0 <= label < 2**64 for label in labels) and max(labels) >= 2**63:
        return np.array(labels, np.uint64)
    array = np.array(labels)
    return array if array.dtype != object else array.astype(float)


def _extras(study: Study, is_new: bool) -> dict[str, Arrays]:
    """A resumed run has all but the trial's already."""
    airs = [point.sections.atmosphere for point in study.checked.values()]
    has_rain = any(keys.rain_mm_per_h is not None for air in airs for keys in (air, *air.layers))
    of_air = [name for name in EXTRAS["atmosphere"] if has_rain or name != "rain_per_km"]
    names = {"atmosphere": of_air, "geometry": EXTRAS["geometry"], "optimum": study.optimized}
    extras = {
        group: {name: np.full(study.shape, np.nan) for name in own} for group, own in names.items() if is_new
    }
    extras["trial"] = {
        name: np.zeros(study.shape) + np.reshape(column, (-1, *(1,) * (len(study.shape) - 1 - number)))
        for number, axis in enumerate(study.axes)
        for name, column in axis.columns.items()
    }
    return {group: arrays for group, arrays in extras.items() if arrays}


def _description(scene: Scene) -> dict[str, float]:
    x, y, z = scene.receiver.position
    air = scene.air.at(z)
    return {
        "rayleigh_per_km": 1e3 * air.rayleigh,
        "mie_per_km": 1e3 * (air.mie - air.rain),
        "absorption_per_km": 1e3 * air.absorption,
        "rayleigh_gamma": air.gamma,
        "mean_cosine": air.mean_cosine,
        "rain_per_km": 1e3 * air.rain,
        "range_m": scene.link_range,
        "receiver_x_m": x,
        "receiver_y_m": y,
    }


def _scales(study: Study) -> Arrays:
    scales: Arrays = {"order": np.arange(ORDERS)} if "mcpt" in study.models else {}
    if timing := study.impulse_response:
        scales["time_s"] = (np.arange(timing.bins) + 0.5) * timing.bin_ns * 1e-9
        scales["frequency_hz"] = response.frequencies(timing.bins, timing.bin_ns * 1e-9)
    if (image := study.image).cells:
        scales["off_axis_deg"] = ((np.arange(image.rings) + 0.5) * np.degrees(image.ring_angle)).round(10)
        scales["about_axis_deg"] = (np.arange(image.sectors) + 0.5) * 360 / image.sectors
    return scales


def _group(study: Study, model: str, scales: Arrays, earlier: Result | None) -> Arrays:
    arrays = {}
    is_network = study.concurrent_axis is not None
    for name, quantity in quantities_of(
        model, bool(study.impulse_response), bool(study.links), is_network, bool(study.image.cells)
    ).items():
        shape = study.shape + tuple(len(scales[axis]) for axis in quantity.axes)
        if earlier:
            arrays[name] = earlier[model][name].reshape(shape)
        else:
            arrays[name] = np.empty(shape, quantity.dtype)
            arrays[name].fill(quantity.blank)
    return arrays


class Ledger:
    def __init__(self, study: Study, earlier: Result | None = None) -> None:
        self.study, scales, count = study, _scales(study), len(study.points)
        self.states = statistics.blank_states(
            count if "mcpt" in study.models else 0,
            len(scales.get("time_s", ())),
            study.image.cells,
        )
        self.lessons: dict[int, np.void] = {}  # of the points that are under way, and of their neighbourhoods
        self._settings = np.full((count, len(study.optimized)), np.nan)
        checkpoint = {name: self.states[name] for name in self.states.dtype.names or ()} | {
            "settings": self._settings
        }
        self.result = Result(
            title=study.title,
            config=study.config,
            version=__version__,
            coords={axis.name: _labels(axis.labels) for axis in study.axes},
            scales=scales,
            coord_units={axis.name: axis.unit for axis in study.axes if axis.unit},
            groups={model: _group(study, model, scales, earlier) for model in study.models},
            files=study.files,
            checkpoint={name: array for name, array in checkpoint.items() if array.size},
            extras=(earlier.extras if earlier else {}) | _extras(study, earlier is None),
        )
        self._extras = {name: self.result.by_point(name) for name in self.result.extras}
        self.arrays = {model: self.result.by_point(model) for model in study.models}
        if earlier:
            self._take_checkpoint(earlier.checkpoint)
        else:
            self.runnable(list(study.checked))

    def _take_checkpoint(self, stored: Arrays) -> None:
        for name, array in self.result.checkpoint.items():
            array[...] = stored.pop(name)
        for row, index in enumerate(stored.get("lesson_points", ())):
            fields = tuple(stored[f"lesson_{name}"][row] for name in _LESSON_FIELDS)
            self.lessons[int(index)] = np.array([fields], LESSON)[0]

    def _skip(self, index: int, reason: str) -> None:
        for arrays in self.arrays.values():
            arrays["status"][index], arrays["note"][index] = (
                SKIPPED,
                sys.intern(f"skipped: {printable(reason)}"),
            )

    def _describe(self, points: dict[int, Point]) -> None:
        rows = [_description(point.scene) for point in points.values()]
        for group in "atmosphere", "geometry":
            for name, array in self._extras[group].items():
                array[list(points)] = [row[name] for row in rows]

    def point(self, index: int) -> Point:
        """At its optimum, once a search has found that."""
        if not self.study.optimized or np.isnan(self._settings[index]).any():
            return self.study.points[index]
        setting = self._settings[index].tolist()
        point = self.study.expansion.varied(indices_of(index, self.study.shape), setting)
        assert point and point.sections.optimize
        notes = [
            f"the optimum lies on the {'upper' if share else 'lower'} bound of {key}"
            for key, share, (low, high) in zip(
                self.study.optimized, setting, point.sections.optimize.bounds.values(), strict=True
            )
            if share in (0, 1) and not (key.endswith(".azimuth_deg") and high - low == 360)
        ]
        return replace(point, notes=tuple(notes))

    def runnable(self, indices: list[int]) -> dict[int, Point]:
        """Make these points, note their air and geometry, and skip those that cannot run."""
        points = {}
        for index in indices:
            try:
                points[index] = self.point(index)
            except InputError as error:
                self._skip(index, str(error).splitlines()[0])
        self._describe(points)
        if self.study.optimized:  # the search may find a place
            return points
        for index, point in points.items():
            if point.obstruction:
                self._skip(
                    index,
                    point.obstruction.replace(MOVE_ONE, USUAL_IN_A_MAP if self.study.map_axes else MOVE_ONE),
                )
        return {index: point for index, point in points.items() if not point.obstruction}

    def unfinished(self, model: str) -> NDArray[np.bool_]:
        return np.asarray(self.arrays[model]["status"] == UNFINISHED)

    def unsearched(self) -> list[int]:
        if not self.study.optimized:
            return []
        return list(
            self.runnable(
                np.flatnonzero(self.unfinished("mcpt") & np.isnan(self._settings).any(axis=1)).tolist()
            )
        )

    def adopt(self, index: int, setting: Array | None) -> None:
        """Put a search's outcome in place of its point."""
        if setting is None:
            return self._skip(
                index, "no setting within the bounds of optimize has both terminals in the open"
            )
        self._settings[index] = setting
        keys = self.runnable([index])[index].sections.optimize
        assert keys
        for key, share, (low, high) in zip(self.study.optimized, setting, keys.bounds.values(), strict=True):
            self._extras["optimum"][key][index] = min(low + share * (high - low), high)

    def settle(self) -> None:
        """Gather the lessons into the result, for a save."""
        lessons = np.array(list(self.lessons.values()), LESSON)
        stored = {"lesson_points": np.array(list(self.lessons))} | {
            f"lesson_{name}": lessons[name] for name in _LESSON_FIELDS
        }
        for name, array in stored.items():
            self.result.checkpoint.pop(name, None)
            if self.lessons:
                self.result.checkpoint[name] = array
