"""Traces a group of points: a pilot where it pays, then rounds of independent replicates until each is done.

Every choice for a point follows from its own stored state, which changes only when a whole round has
come in. That makes its result independent of its group, of threads and workers, and of interruptions.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from mcpt.estimation import convergence, planning, statistics, strata
from mcpt.estimation.batches import Batch, Scores, key_of
from mcpt.estimation.mirrors import with_images
from mcpt.estimation.planning import Counts
from mcpt.estimation.rounds import PILOT, Part, Round
from mcpt.estimation.slivers import with_slivers
from mcpt.estimation.statistics import Constants, States, Values
from mcpt.results.response import spectra
from mcpt.scene.link import SPEED_OF_LIGHT, Scene
from mcpt.transport.packing import pack_all
from mcpt.transport.strata import STRATUM, TWO_SIDED, Settings
from mcpt.transport.tallies import EVENTS, WORK
from mcpt.transport.world import Solids

WORK_PER_ROUND = 2**27  # the most that an interruption loses
_PILOT_COST = 4
_WORK_PER_SEARCH = 10  # of a large site's hierarchy, by one flight
_SEARCHES_PER_FAR_RAY = 1.5  # with its shadow ray
_REPLICATES = 32
_FEW_REPLICATES = 16  # in a round too small for a pilot


class Effort(NamedTuple):
    """The settings that a group's points share."""

    photons: int
    target: float | None
    is_classic: bool
    max_order: int | None
    survival_threshold: float
    bins: int = 0
    bin_s: float = 1.0

    @property
    def first_photons(self) -> int:
        return min(convergence.first_look(self.target), self.photons) if self.target else self.photons


def kinship(scene: Scene) -> Any:
    """Equal for the scenes that may be traced in one group, as they share what is large."""
    return (scene.site, scene.origin) if scene.site.is_large else None


class Tracing:
    """The points have one effort and one kinship."""

    def __init__(self, scenes: list[Scene], seeds: list[int], effort: Effort, states: States) -> None:
        self._scenes, self._effort, self.states = scenes, effort, states
        self._max_order = strata.DEFAULT_MAX_ORDER if effort.max_order is None else effort.max_order
        bin_length = effort.bin_s * SPEED_OF_LIGHT
        self._settings = [
            Settings(key_of(s), self._max_order, effort.survival_threshold, bin_length) for s in seeds
        ]
        self._worlds = pack_all(scenes)
        if not effort.is_classic:
            self._worlds = with_slivers(scenes, list(map(with_images, scenes, self._worlds)))
        self._options = strata.options(scenes, self._worlds, effort.max_order)
        is_new = (states["photons"] == 0) & (states["has_had_pilot"] == 0)
        states["way"][is_new] = self._options.usual_ways[is_new]
        states["goal"][is_new] = effort.first_photons
        pairs = zip(scenes, self._worlds, strict=True)
        self._fewest = np.array([convergence.fewest_photons(*pair, effort.is_classic) for pair in pairs])
        self._constants = Constants.of(scenes, self._worlds)
        self._direct = [scene.unshadowed_direct_gain() for scene in scenes]
        self.shared_solids: Solids | None = self._worlds[0].solids if scenes[0].site.is_large else None
        self._learns = scenes[0].site.is_large
        self._open: deque[Round] = deque()
        self._underway = np.zeros((2, len(scenes)), np.int64)  # photons, and rounds
        self._awaits_pilot = np.zeros(len(scenes), bool)
        self._review(np.arange(len(scenes)))

    @property
    def are_finished(self) -> Any:
        return self.states["photons"] >= self.states["goal"]

    @property
    def progress(self) -> float:
        return float((self.states["photons"] / np.maximum(self.states["goal"], 1)).sum())

    def _review(self, points: Counts) -> None:
        """Finish the points that have met their goal, or set the next one."""
        points, effort = points[self.are_finished[points]], self._effort
        state, goal = self.states[points], np.full(len(points), effort.photons)
        if effort.target and len(points):
            constants = self._constants.at(points)
            values = statistics.summarise(state, constants)
            lack = convergence.shortfall(state, constants, values, self._fewest[points])
            goal = convergence.next_goal(state, values, lack, effort.target, effort.photons)
        is_sealed = (state["is_sealed"] > 0) & (state["counted"] > 0) & (state["largest"] == 0)
        self.states["goal"][points] = np.maximum(goal * ~is_sealed, state["photons"])

    def _pilot(self, points: Counts, remaining: Counts) -> Round:
        expected = remaining.astype(float)
        if target := self._effort.target:
            expected = np.clip(1 / max(target, 1e-6) ** 2, expected, 4 * expected)
        is_offered = self._options.is_offered[points]
        ways = is_offered.sum(axis=(1, 2))
        is_tried = np.arange(ways.max()) < ways[:, None]
        tried = np.zeros(is_tried.shape, STRATUM)
        tried[is_tried] = self._options.strata[points][is_offered]
        counts = planning.PILOT_REPLICATES * planning.pilot_size(expected, ways)[:, None] * is_tried
        self._awaits_pilot[points] = True
        numbers, cost = np.full(len(points), PILOT), _PILOT_COST + 2 * _WORK_PER_SEARCH * self._learns
        return Round(points, numbers, tried, counts, counts * cost, planning.PILOT_REPLICATES, self._learns)

    def _round(self, points: Counts, remaining: Counts, replicates: int, is_stratified: bool) -> Round:
        state = self.states[points]

        def plan(photons: Counts) -> tuple[Counts, Any]:
            if is_stratified:
                counts = planning.share_photons(photons, replicates, state)
                return counts, counts * state["cost"]
            limits = self._effort.survival_threshold, self._max_order
            costs = [planning.unplanned_cost(self._scenes[point], *limits) for point in points]
            return photons[:, None], (photons * costs)[:, None]

        counts, work = plan(remaining)
        if (rounds := np.ceil(work.sum(axis=1) / WORK_PER_ROUND)).max() > 1:
            rounds = np.minimum(rounds, np.maximum(remaining // planning.FEWEST_PHOTONS_FOR_PILOT, 1))
            counts, work = plan(remaining // rounds.astype(np.int64))
        if is_stratified:
            chosen = self._options.strata[points[:, None], np.arange(strata.CLASSES), state["way"]]
        else:
            chosen = self._options.whole[points]
        fit = slice(max(np.searchsorted(np.cumsum(work.sum(axis=1)), WORK_PER_ROUND), 1))
        numbers = state["rounds"] + self._underway[1, points]
        self._underway[0, points[fit]] += counts[fit].sum(axis=1)
        self._underway[1, points[fit]] += 1
        return Round(points[fit], numbers[fit], chosen[fit], counts[fit], work[fit], replicates, self._learns)

    def _next_round(self) -> Round | None:
        """For the first point that has photons to trace, and all that need a round of the same kind."""
        remaining = self.states["goal"] - self.states["photons"] - self._underway[0]
        is_ready = (remaining > 0) & ~self._awaits_pilot
        if not is_ready.any():
            return None
        is_large = remaining >= planning.FEWEST_PHOTONS_FOR_PILOT
        is_stratified = (remaining >= planning.FEWEST_PHOTONS_FOR_STRATA) & (not self._effort.is_classic)
        needs_pilot = is_large & is_stratified & (self.states["has_had_pilot"] == 0)
        replicates = np.where(is_large, _REPLICATES, np.minimum(remaining, _FEW_REPLICATES))
        kinds, first = 4 * replicates + 2 * is_stratified + needs_pilot, is_ready.argmax()
        points = np.flatnonzero(is_ready & (kinds == kinds[first]))
        if needs_pilot[first]:
            return self._pilot(points, remaining[points])
        return self._round(points, remaining[points], int(replicates[first]), is_stratified[first])

    def _batch(self, current: Round, part: Part) -> Batch:
        point, number = int(current.points[part.row]), int(current.numbers[part.row])
        world, opens = self._worlds[point], number <= 0 and part.replicates.start == part.strata.start == 0
        return Batch(
            world=world if self.shared_solids is None else world._replace(solids=None),  # type: ignore[arg-type]
            settings=self._settings[point],
            strata=current.strata[part.row, part.strata],
            sizes=np.ascontiguousarray(current.sizes[part.row, part.replicates, part.strata]),
            first_number=(number << 16) + (part.replicates.start << 8) + part.strata.start,
            is_classic=self._effort.is_classic,
            bins=0 if number == PILOT else self._effort.bins,
            checks_direct_path=opens and self._direct[point] > 0,
            checks_enclosure=opens and world.solids.faces.shape[1] > 2 and not self._effort.is_classic,
        )

    def take(self, work: float) -> list[Batch]:
        """About this much work; none while the rest depends on outcomes still to come."""
        if not (self._open and self._open[-1].waiting):
            if (following := self._next_round()) is None:
                return []
            self._open.append(following)
        return [self._batch(self._open[-1], part) for part in self._open[-1].take(work)]

    def accept(self, outcomes: list[Scores], seconds: float) -> None:
        """Outcomes come in the order in which their batches were taken."""
        current = self._open[0]
        parts = [current.accept(scores) for scores in outcomes]
        spent, rate = self.states["seconds"], seconds / sum(part.work for part in parts)
        for part, scores in zip(parts, outcomes, strict=True):
            point = current.points[part.row]
            spent[point] += rate * part.work
            if scores.direct_path_is_clear:
                self.states["direct"][point] = self._direct[point]
            if scores.is_sealed:
                self.states["is_sealed"][point] = True
        if not (current.waiting or current.underway):
            self._close(self._open.popleft())

    def _close(self, done: Round) -> None:
        sums, state = done.sums, self.states[done.points]
        state["events"] += sums[..., EVENTS].sum(axis=(1, 2)).astype(np.int64)
        if self.shared_solids is not None:
            has_far_ray = done.strata["has_far_ray"] & (done.strata["route"] != TWO_SIDED)
            far_searches = _SEARCHES_PER_FAR_RAY * has_far_ray[:, None] * done.sizes
            sums[..., WORK] += _WORK_PER_SEARCH * (sums[..., EVENTS] + far_searches)
        if done.is_pilot:
            verdict = planning.judge_pilot(sums, done.sizes, self._options.is_offered[done.points])
            state["way"], state["variance"], state["cost"] = verdict
            state["measured_size"], state["has_had_pilot"] = done.sizes.max(axis=(1, 2)), True
            state["photons"] += done.sizes.sum(axis=(1, 2))
            is_sealed = (state["is_sealed"] > 0) & ~state["variance"].any(axis=1)
            brief = np.minimum(state["goal"], state["photons"] + planning.FEWEST_PHOTONS_FOR_STRATA)
            state["goal"] = np.where(is_sealed, brief, state["goal"])
            self._awaits_pilot[done.points] = False
        else:
            statistics.add_round(state, done.sizes, sums, done.histogram_moments)
            self._underway[:, done.points] -= [done.sizes.sum(axis=(1, 2)), np.ones(len(state), int)]
            # A round serves as the pilot of the next, until there is a real one.
            if done.sizes.shape[2] > 1 and (learns := state["has_had_pilot"] == 0).any():
                _, variance, cost = planning.measure(sums, done.sizes)
                usual = planning.USUAL_VARIANCE * variance.sum(axis=1, keepdims=True) / 10
                state["variance"][learns], state["cost"][learns] = (variance + usual)[learns], cost[learns]
        self.states[done.points] = state
        self._review(done.points)

    def report(self) -> tuple[Counts, Values, list[list[str]]]:
        """The points that have an estimate, the result's entries for them, and their notes."""
        points, effort = np.flatnonzero(self.states["counted"]), self._effort
        state = self.states[points]
        constants = self._constants.at(points)
        are_finished = self.are_finished[points]
        values = statistics.summarise(state, constants)
        lack = convergence.shortfall(state, constants, values, self._fewest[points])
        gains, errors = values["gain"], values["gain_stderr"]
        notes: list[list[str]] = [[] for _ in points]
        misses_target = errors > (effort.target or np.inf) * np.maximum(gains, 1e-300)
        for row in np.flatnonzero((lack > 1) | misses_target).tolist():
            target = effort.target if are_finished[row] else None
            notes[row] = convergence.doubts(state[row], gains[row], errors[row], float(lack[row]), target)
        for row in np.flatnonzero(convergence.is_cut_off(values) & (effort.max_order is None)).tolist():
            notes[row].append(convergence.CUT_OFF_NOTE)
        for row, point in enumerate(points.tolist() if effort.is_classic else ()):
            if convergence.has_infinite_variance(self._scenes[point], self._max_order):
                notes[row].append(convergence.INFINITE_VARIANCE_NOTE)
        values["converged"] = are_finished & [not doubts for doubts in notes] if len(points) else are_finished
        if effort.bins:
            response, variance = statistics.responses(state, constants, effort.bin_s)
            values |= response
            values |= spectra(values, variance, effort.bin_s, notes)
        return points, values, notes
