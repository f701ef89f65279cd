"""All that a run has found so far: its result, and the checkpoint from which it can go on."""

import sys
from collections.abc import Iterable

import numpy as np

from mcpt.errors import InputError
from mcpt.model.arrays import Array, Arrays, Bools, Indices
from mcpt.model.flags import NOT_CONVERGED, Flag, Notes, Skip, flags_and_note, lines_by_flag
from mcpt.model.points import Point, is_bearing
from mcpt.model.sweep import Sweep, place_of
from mcpt.model.tallies import time_bins_among
from mcpt.packing.packer import Packer
from mcpt.results.contents import Contents
from mcpt.results.quantities import DONE, QUANTITIES, SKIPPED, UNFINISHED
from mcpt.runtime.layout import contents_of, description_of
from mcpt.sampling import statistics
from mcpt.sampling.guiding import GUIDE_STATE

_GUIDE_FIELDS = GUIDE_STATE.names or ()


def write_notes(arrays: Arrays, indices: Indices, notes: Iterable[Notes]) -> None:
    flags, texts = zip(*map(flags_and_note, notes), strict=True)
    arrays["flags"][indices], arrays["converged"][indices] = flags, np.array(flags) & NOT_CONVERGED == 0
    arrays["note"][indices] = np.array(list(map(sys.intern, texts)), object)


class RunState:
    """Points go by their numbers in the sweep. What is found for a traced point holds for its takers."""

    def __init__(self, sweep: Sweep, packer: Packer, earlier: Contents | None = None) -> None:
        """It takes the arrays of an `earlier` result for its own."""
        self.sweep, self.packer, self.result = sweep, packer, contents_of(sweep, earlier)
        self.arrays = {model: self.result.by_point(model) for model in sweep.models}
        self._extras = {name: self.result.by_point(name) for name in self.result.extras}
        # The first has a row for each band of each traced point, and the second one for each such point.
        self.link_states = statistics.blank_states(
            sweep.traced.size * sweep.quadrature.bands if "mcpt" in sweep.models else 0, sweep.tallies
        )
        self._settings = np.full((sweep.traced.size, len(sweep.optimized)), np.nan)
        self.guide_states: dict[int, np.void] = {}  # of the points under way, and of their neighbourhoods
        stored = {name: self.link_states[name] for name in self.link_states.dtype.names or ()}
        stored["settings"] = self._settings
        self.result.checkpoint = {name: array for name, array in stored.items() if array.size}
        if earlier:
            self._take_checkpoint(earlier.checkpoint)
        else:
            self.runnable(np.intersect1d(list(sweep.checked), sweep.traced).tolist())

    def _take_checkpoint(self, stored: Arrays) -> None:
        for name, array in self.result.checkpoint.items():
            array[...] = stored.pop(name)
        for row, number in enumerate(stored.get("guide_numbers", ())):
            fields = tuple(stored[f"guide_{name}"][row] for name in _GUIDE_FIELDS)
            self.guide_states[int(number)] = np.array([fields], GUIDE_STATE)[0]

    def complete_checkpoint(self) -> None:
        """Gathers the guides into the result, for a save."""
        guides = np.array(list(self.guide_states.values()), GUIDE_STATE)
        stored = {f"guide_{name}": guides[name] for name in _GUIDE_FIELDS}
        for name, array in (stored | {"guide_numbers": np.array(list(self.guide_states))}).items():
            self.result.checkpoint.pop(name, None)
            if self.guide_states:
                self.result.checkpoint[name] = array

    def are_due(self, model: str, traced: Indices) -> Bools:
        takers, places = self.sweep.takers(traced)
        return np.asarray(
            np.bincount(places, self.arrays[model]["status"][takers] == UNFINISHED, len(traced)) > 0
        )

    def due_count(self, model: str) -> int:
        return int(self.are_due(model, self.sweep.traced.ravel()).sum())

    def has_analysis(self, model: str) -> bool:
        """Whether more follows from a point's gain, before the point is done."""
        return (
            self.sweep.has_link
            or self.sweep.has_daylight
            or bool(time_bins_among(self.sweep.tallies) and model != "analytic")
        )

    def skip(self, indices: Indices, skip: Skip, models: Iterable[str] | None = None) -> None:
        if skip.flag == Flag.TERMINAL_IN_SOLID and self.sweep.map_axes:
            skip = Skip(Flag.INDOOR_MAP_CELL, f"{skip.cause}, as is usual in a map")
        for arrays in map(self.arrays.__getitem__, models or self.arrays):
            arrays["status"][indices] = SKIPPED
            write_notes(arrays, indices, [{skip.flag: f"skipped: {skip.message}"}] * len(indices))

    def point(self, index: int) -> Point | None:
        """At its optimum, once a search has found that. One that turns out to be invalid is skipped."""
        try:
            if (
                not self.sweep.optimized
                or np.isnan(setting := self._settings[self.sweep.rows_of(index)]).any()
            ):
                return self.sweep.point(index)
            return self.sweep.maker.point_at(place_of(index, self.sweep.shape), setting.tolist())
        except InputError as error:
            for arrays in self.arrays.values():  # it may have taken the gain of another
                for name, array in arrays.items():
                    array[index] = QUANTITIES[name].blank
            self.skip(np.array([index]), Skip(Flag.INVALID_POINT, str(error).splitlines()[0]))
            return None

    def runnable(self, traced: list[int]) -> dict[int, Point]:
        """Makes these traced points, notes their air and geometry, and skips those that cannot run."""
        points, (takers, places) = {}, self.sweep.takers(traced)
        for taker, place in zip(takers.tolist(), places.tolist(), strict=True):
            # Where its own link is invalid, the next has the same scene.
            if traced[place] not in points and (point := self.point(taker)):
                points[traced[place]] = point
        rows, (takers, places) = (
            [description_of(point.scene) for point in points.values()],
            self.sweep.takers(points),
        )
        for group in "atmosphere", "geometry":
            for name, array in self._extras[group].items():
                array[takers] = np.array([row[name] for row in rows])[places]
        starts = np.searchsorted(places, np.arange(len(points) + 1)).tolist()
        # A search may find a place for a terminal that has none yet.
        skips = {
            index: own
            for index, point in points.items()
            if (own := point.skip) and (own.flag == Flag.BAD_RECORD or not self.sweep.optimized)
        }
        for place, index in enumerate(points):
            if index in skips:
                self.skip(takers[starts[place] : starts[place + 1]], skips[index])
        return {index: point for index, point in points.items() if index not in skips}

    def unsearched(self) -> dict[int, Point]:
        if not self.sweep.optimized:
            return {}
        traced = self.sweep.traced.ravel()
        return self.runnable(
            traced[self.are_due("mcpt", traced) & np.isnan(self._settings).any(axis=1)].tolist()
        )

    def adopt(self, index: int, setting: Array | None) -> None:
        """Puts the outcome of a traced point's search in its place."""
        takers, _ = self.sweep.takers([index])
        if setting is None:
            cause = "no setting within the bounds of optimize has both terminals in the open"
            return self.skip(takers, Skip(Flag.NO_FEASIBLE_SETTING, cause))
        self._settings[self.sweep.rows_of(index)] = setting
        search = self.runnable([index])[index].search
        assert search
        for key, value in zip(self.sweep.optimized, search.values_at(setting.tolist()), strict=True):
            self._extras["optimum"][key][takers] = value

    def notes_on_optimum(self, index: int, point: Point) -> Notes:
        if not point.search:
            return {}
        setting = self._settings[self.sweep.rows_of(index)].tolist()
        lines = [
            f"the optimum lies on the {'upper' if fraction else 'lower'} bound of {key}"
            for key, fraction, (low, high) in zip(
                self.sweep.optimized, setting, point.search.bounds, strict=True
            )
            if fraction in (0, 1) and not (is_bearing(key) and high - low == 360)
        ]
        return {Flag.OPTIMUM_ON_BOUND: "; ".join(lines)} if lines else {}

    def write_gains(self, model: str, traced: Indices, values: Arrays, notes: list[Notes]) -> None:
        """`values` and `notes` have a row for each of these traced points. Points that are done stay so."""
        arrays, (takers, places) = self.arrays[model], self.sweep.takers(traced)
        is_due = arrays["status"][takers] == UNFINISHED
        indices, rows = takers[is_due], places[is_due]
        if not len(indices):
            return
        for name, value in (values | {"seconds": values["seconds"] / np.bincount(places)}).items():
            arrays[name][indices] = value[rows]
        are_finished = np.array([Flag.UNFINISHED not in own for own in notes])
        if is_network := self.sweep.concurrent_axis is not None:  # its analysis may be long in coming
            notes = [own | {Flag.AWAITS_NETWORK: ""} for own in notes]
        if is_network or not self.has_analysis(model):
            arrays["status"][indices[are_finished[rows]]] = DONE
        write_notes(arrays, indices, map(notes.__getitem__, rows.tolist()))

    def lacks_daylight(self) -> Bools:
        """By point."""
        return np.asarray(
            np.any(
                [
                    np.isnan(own["daylight_per_s"]) & (own["status"] != SKIPPED)
                    for own in self.arrays.values()
                ],
                axis=0,
            )
        )

    def write_daylight(self, indices: list[int], counts: float, error: float) -> None:
        for arrays in self.arrays.values():
            arrays["daylight_per_s"][indices], arrays["daylight_per_s_stderr"][indices] = counts, error

    def write_analysis(self, model: str, index: int, values: Arrays, notes: Notes) -> None:
        arrays = self.arrays[model]
        for name in values.keys() & arrays.keys():
            arrays[name][index] = values[name]
        earlier = dict(lines_by_flag(int(arrays["flags"][index]), arrays["note"][index]))
        write_notes(arrays, np.array([index]), [earlier | notes])
        arrays["status"][index] = DONE
