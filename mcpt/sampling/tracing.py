"""Traces a group of points in rounds of independent replicates, until each is done.

Every choice for a point follows from its own state and lesson, which change only when a whole round has
come in. That makes its result independent of its group, of threads and workers, and of interruptions.
The cells of a map start in neighbourhoods, which share a lesson and so take their rounds one at a time.
"""

from collections import deque
from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.entry_points import Replicates
from mcpt.kernel.settings import STRATA, Settings
from mcpt.kernel.world import Solids
from mcpt.model.images import NO_IMAGE, Image
from mcpt.model.scene import SPEED_OF_LIGHT, Scene
from mcpt.packing import pack
from mcpt.results.response import spectra
from mcpt.sampling import allocation, bins, convergence, guiding, statistics
from mcpt.sampling.allocation import Counts, Flags
from mcpt.sampling.batches import Batch, Scores, key_of
from mcpt.sampling.guiding import Lessons
from mcpt.sampling.reflectors import mirrors, patches
from mcpt.sampling.rounds import Part, Round
from mcpt.sampling.statistics import Constants, States, Values
from mcpt.sampling.tuning import ALONE, TOGETHER

WORK_PER_ROUND = 2**27  # the most that an interruption loses
_FIRST_ROUND = 4096
_GROWTH = 4  # of what a point has learned from, in one round
_REPLICATES, _FEW_REPLICATES, _REPLICATES_TOGETHER = 32, 16, 8
_FEWEST_FOR_ALL_REPLICATES = 8192
_MOST_PHOTONS_IF_EVEN = 8000  # a cell that needs more has rare scores, and allows for them as a lone point
_MOST_PHOTONS_TOGETHER = 32_768  # a cell that needs more is unlike its neighbours, and learns alone
SHARED = -1  # the neighbourhood's place among the lessons


class _Guide(NamedTuple):
    chances: Any
    starts: Any  # for the kernel
    learns: bool


_NO_GUIDE = _Guide(None, np.zeros((STRATA, 0), np.float32), False)


class Effort(NamedTuple):
    """The settings that a group's points share."""

    photons: int
    target: float | None
    is_classic: bool
    max_order: int | None
    survival_threshold: float
    bins: int = 0
    bin_s: float = 1.0
    image: Image = NO_IMAGE
    is_trial: bool = False  # one of a search's many, whose results are not reported

    @property
    def first_photons(self) -> int:
        return min(ALONE.first_look, self.photons) if self.target else self.photons

    @property
    def all_bins(self) -> int:
        """Of time and of direction."""
        return self.bins + self.image.cells

    @property
    def longest_walk(self) -> int:
        return allocation.DEFAULT_MAX_ORDER if self.max_order is None else self.max_order

    @property
    def highest_order(self) -> int:
        """By default only a walk is limited, so that all that is cut off is reported."""
        return 3 * allocation.DEFAULT_MAX_ORDER if self.max_order is None else self.max_order

    def settings(self, seed: int) -> Settings:
        bin_length = self.bin_s * SPEED_OF_LIGHT
        return Settings(
            key_of(seed),
            self.longest_walk,
            self.highest_order,
            self.survival_threshold,
            bin_length,
            self.image,
        )


def kinship(scene: Scene) -> Any:
    """Equal for the scenes that may be traced in one group, as they share what is large."""
    return (scene.site, scene.surfaces, scene.origin) if scene.site.is_large else None


class Tracing:
    """The points have one effort and one kinship. Each has a lesson, and so has their neighbourhood."""

    def __init__(
        self,
        scenes: list[Scene],
        seeds: list[int],
        effort: Effort,
        states: States,
        lessons: Lessons,
        neighbours: int = 0,
    ) -> None:
        """`neighbours` counts their neighbourhood with its finished points; 0 if they have none."""
        self._scenes, self._effort, self.states, self.lessons = scenes, effort, states, lessons
        self._has_neighbours = neighbours > 0
        self._first_look = max(ALONE.first_look // max(neighbours, 1), TOGETHER.first_look)
        self._settings = list(map(effort.settings, seeds))
        self._direct = [scene.unshadowed_direct_gain() for scene in scenes]
        self._worlds = [pack(scene) for scene in scenes]
        self._chain_priors = [mirrors.NONE.chain_prior] * len(scenes)
        self._rare_gains = np.zeros((len(scenes), patches.DECADES))
        if not effort.is_classic:
            self._find_reflectors(
                is_quick=self._has_neighbours or effort.is_trial or effort.photons <= _FIRST_ROUND
            )
        self._can_score = np.array(
            [allocation.possible(world, effort.highest_order, effort.is_classic) for world in self._worlds]
        )
        self._first_costs = np.array(
            [
                allocation.first_costs(
                    scene, effort.is_classic, effort.survival_threshold, effort.longest_walk
                )
                for scene in scenes
            ]
        )
        pairs = zip(scenes, self._worlds, strict=True)
        self._fewest = np.array(
            [convergence.fewest_photons(*pair, effort.is_classic, self._first_look) for pair in pairs]
        )
        self._constants = Constants.of(scenes, self._worlds, effort.highest_order, self._rare_gains)
        self.shared_solids: Solids | None = self._worlds[0].solids if scenes[0].site.is_large else None
        self._open: deque[Round] = deque()
        self._photons_underway, self._rounds_underway = np.zeros((2, len(scenes)), np.int64)
        self._guides: dict[int, _Guide] = {}  # by point, for its rounds under way
        self._review(np.arange(len(scenes)))

    def _find_reflectors(self, is_quick: bool) -> None:
        listed = list(map(mirrors.find, self._scenes, self._worlds))
        self._chain_priors = [own.chain_prior for own in listed]
        pairs = zip(self._worlds, listed, strict=True)
        worlds = [world._replace(mirrors=own.table, glints=own.glints) for world, own in pairs]
        fitted = patches.find(self._scenes, worlds, self._effort.highest_order, is_quick)
        self._worlds = [
            world._replace(patches=own.patches) for world, own in zip(worlds, fitted, strict=True)
        ]
        self._rare_gains = np.array([own.rare_gains for own in fitted])

    @property
    def are_finished(self) -> Any:
        return self.states["photons"] >= self.states["goal"]

    @property
    def progress(self) -> float:
        return float((self.states["photons"] / np.maximum(self.states["goal"], 1)).sum())

    def _review(self, points: Counts) -> None:
        """Set the next goal of the points that have met theirs. One that is sealed in stops where it is."""
        due, effort = points[self.are_finished[points]], self._effort
        state, goal = statistics.without_bins(self.states, due), np.full(len(due), effort.photons)
        if effort.target and len(due):
            constants = self._constants.at(due)
            values = statistics.summarise(state, constants)
            lack = convergence.shortfall(state, constants, values, self._fewest[due])
            together, alone = (
                convergence.next_goal(state, values, lack, effort.target, caution)
                for caution in (TOGETHER, ALONE)
            )
            goal = np.maximum(np.where(self._are_together[due], together, alone), self._first_look)
            goal = np.minimum(goal, effort.photons).astype(np.int64)
        self.states["goal"][due] = np.maximum(goal, state["photons"])
        state = statistics.without_bins(self.states, points)
        sealed = points[(state["is_sealed"] > 0) & (state["largest"] == 0) & (state["photons"] > 0)]
        self.states["goal"][sealed] = self.states["photons"][sealed]

    @property
    def _are_together(self) -> Flags:
        return np.asarray((self.states["goal"] <= _MOST_PHOTONS_TOGETHER) & self._has_neighbours)

    def _lessons_of(self, points: Counts) -> Counts:
        return np.where(self._are_together[points], SHARED, points)

    def _are_learning(self, points: Counts) -> Flags:
        photons = self.lessons["photons"][self._lessons_of(points)]
        most = np.where(
            self._are_together[points], guiding.PHOTONS_TO_LEARN_TOGETHER, guiding.PHOTONS_TO_LEARN
        )
        return (photons < most) & (not self._effort.is_classic)

    def _to_learn_from(self, lessons: Any) -> Counts:
        return np.maximum((_GROWTH - 1) * self.lessons["photons"][lessons], _FIRST_ROUND)

    def _next_together(self, remaining: Counts) -> Counts:
        """The photons of each point in the neighbourhood's next round. The first few scout for the rest."""
        if self._rounds_underway[self._are_together].any():
            return 0 * remaining
        photons = remaining * self._are_together
        return np.where(np.cumsum(photons) - photons < self._to_learn_from(SHARED), photons, 0)

    def _next_alone(self, remaining: Counts) -> Counts:
        """Likewise for the others. One that is learning waits for its last round."""
        points = np.arange(len(remaining))
        to_learn_from = self._to_learn_from(points)
        # A small remainder is not worth a round of its own.
        to_learn_from = np.where(remaining < 1.5 * to_learn_from, remaining, to_learn_from)
        photons = np.where(
            self._are_learning(points), np.where(self._rounds_underway > 0, 0, to_learn_from), remaining
        )
        return photons * ~self._are_together

    def _round(self, points: Counts, photons: Counts, replicates: int) -> Round:
        """For as many of the points as fit."""
        lessons = self._lessons_of(points)
        variance, cost = self.lessons["variance"][lessons], self.lessons["cost"][lessons]
        cost = np.where(cost > 0, cost, self._first_costs[points])

        def planned(photons: Counts) -> tuple[Counts, Any]:
            evidence = np.where(lessons == SHARED, self.lessons["photons"][SHARED], photons)
            known = allocation.Experience(evidence, variance, cost)
            sizes = allocation.share_photons(photons, replicates, known, self._can_score[points])
            return sizes, (sizes.sum(axis=1) * cost).sum(axis=1)

        sizes, work = planned(photons)
        if work.max() > WORK_PER_ROUND:
            pieces = np.minimum(
                np.ceil(work / WORK_PER_ROUND), np.maximum(photons // _FEWEST_FOR_ALL_REPLICATES, 1)
            )
            photons = photons // pieces.astype(np.int64)
            sizes, work = planned(photons)
        fit = slice(max(np.searchsorted(np.cumsum(work), WORK_PER_ROUND), 1))
        numbers = self.states["rounds"][points] + self._rounds_underway[points]
        return Round(points[fit], numbers[fit], photons[fit], sizes[fit], work[fit])

    def _fit_guides(self, points: Counts) -> None:
        fitted: dict[tuple[int, int], _Guide] = {}
        columns = points.tolist(), self._lessons_of(points).tolist(), self._are_learning(points).tolist()
        for point, lesson, learns in zip(*columns, strict=True):
            prior = self._chain_priors[point]
            if (key := (lesson, id(prior))) not in fitted:
                chances = guiding.chances(self.lessons[lesson], prior)
                fitted[key] = _Guide(chances, guiding.as_starts(chances).reshape(STRATA, -1), learns)
            self._guides[point] = _NO_GUIDE if self._effort.is_classic else fitted[key]

    def _next_round(self) -> Round | None:
        """For the first point that has photons to trace, and all whose round is of the same kind."""
        remaining = self.states["goal"] - self.states["photons"] - self._photons_underway
        if (photons := self._next_together(remaining)).any():
            replicates = np.minimum(photons, _REPLICATES_TOGETHER)
        elif (photons := self._next_alone(remaining)).any():
            few = np.minimum(photons, _FEW_REPLICATES)
            replicates = np.where(photons >= _FEWEST_FOR_ALL_REPLICATES, _REPLICATES, few)
        else:
            return None
        ready = np.flatnonzero(photons)
        points = ready[replicates[ready] == replicates[ready[0]]]
        following = self._round(points, photons[points], int(replicates[ready[0]]))
        self._photons_underway[following.points] += following.photons
        self._rounds_underway[following.points] += 1
        self._fit_guides(following.points)
        return following

    def _batch(self, current: Round, part: Part) -> Batch:
        point = int(current.points[part.row])
        world, guide = self._worlds[point], self._guides[point]
        first = int(current.numbers[part.row]) * _REPLICATES + part.replicates.start
        sizes = np.ascontiguousarray(current.sizes[part.row, part.replicates])
        return Batch(
            world=world if self.shared_solids is None else world._replace(solids=None),  # type: ignore[arg-type]
            settings=self._settings[point],
            replicates=Replicates(sizes, first, guide.starts),
            is_classic=self._effort.is_classic,
            learns=guide.learns,
            bins=self._effort.bins,
            is_first=first == 0,
        )

    def take(self, work: float) -> list[Batch]:
        """About this much work; none while the rest depends on outcomes still to come."""
        if not (self._open and self._open[-1].waiting):
            if (following := self._next_round()) is None:
                return []
            self._open.append(following)
        return [
            self._batch(self._open[-1], part) for part in self._open[-1].take(work, self._effort.all_bins)
        ]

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
        state = statistics.without_bins(self.states, done.points)
        guides = [self._guides[point] for point in done.points.tolist()]
        is_together = self._are_together[done.points[0]]
        are_even = is_together & (state["goal"] <= _MOST_PHOTONS_IF_EVEN)
        statistics.add_round(state, done, are_even)
        statistics.set_without_bins(self.states, done.points, state)
        bins.add_round(self.states, done, are_even)
        if is_together and guides[0].learns:
            guiding.learn_together(self.lessons[SHARED], guides[0].chances, done)
        for row, guide in enumerate(() if is_together else guides):
            if guide.learns:
                guiding.learn_alone(self.lessons[done.points[row]], guide.chances, done, row)
        self._photons_underway[done.points] -= done.photons
        self._rounds_underway[done.points] -= 1
        self._review(done.points)

    def report(self, points: Counts) -> tuple[Values, list[list[str]]]:
        """The result's entries for some points that have an estimate, and their notes."""
        state, effort = self.states[points], self._effort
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
        is_cut_off = convergence.is_cut_off(values, effort.longest_walk)
        is_short = is_cut_off & (
            convergence.rests_on_deep_orders(state, constants, values) | effort.is_classic
        )
        for row in np.flatnonzero(is_short).tolist():
            notes[row].append(convergence.cut_off_note(effort.longest_walk))
        for row in np.flatnonzero(convergence.rests_on_overflows(state, constants, values)).tolist():
            notes[row].append(convergence.overflow_note(int(state["overflows"][row])))
        for row, point in enumerate(points.tolist() if effort.is_classic else ()):
            if convergence.has_infinite_variance(self._scenes[point], effort.longest_walk):
                notes[row].append(convergence.INFINITE_VARIANCE_NOTE)
        values["converged"] = are_finished & [not doubts for doubts in notes]
        for row in np.flatnonzero(convergence.has_vague_spread(values) & values["converged"]).tolist():
            notes[row].append(convergence.SPREAD_NOTE)
        for row in np.flatnonzero(is_cut_off & ~is_short).tolist():
            notes[row].append(convergence.HARMLESS_CUT_OFF_NOTE)
        if effort.bins:
            values |= bins.responses(state, constants, effort.bin_s)
            values |= spectra(values, bins.response_noise(state, constants), effort.bin_s, notes)
        if effort.image.cells:
            values |= bins.arrivals(state, constants, [self._scenes[point] for point in points], effort.image)
        return values, notes
