"""Traces the links of a problem in rounds of independent replicates, until each estimate is done.

Every choice for an estimate follows from its own links' states and guides, which change only when a whole
round has come in. That makes it independent of the other estimates, of threads and workers, and of
interruptions. The cells of a map start in neighbourhoods, which have one guide and take one round at a time.
"""

from collections import deque
from itertools import compress, groupby
from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.entry_points import Replicates
from mcpt.kernel.settings import STRATA, KernelSettings
from mcpt.kernel.world import Solids
from mcpt.model.arrays import Array, Arrays, Bools, Counts, Indices
from mcpt.model.flags import NOT_CONVERGED, Notes
from mcpt.model.points import Effort
from mcpt.model.problems import Problem
from mcpt.model.tallies import bin_count
from mcpt.packing.links import pack_tallies
from mcpt.packing.packer import Packer
from mcpt.results.quantities import DETECTED_NAMES
from mcpt.sampling import allocation, bins, convergence, estimates, guiding, statistics, tuning
from mcpt.sampling.batches import NO_GUIDES, Batch, Scores
from mcpt.sampling.estimates import Estimates, LinkFacts
from mcpt.sampling.guiding import GuideStates
from mcpt.sampling.preparation import PreparedLinks
from mcpt.sampling.rounds import Piece, Round
from mcpt.sampling.statistics import States
from mcpt.sampling.tuning import ALONE, TOGETHER

GAIN, DETECTED_GAIN = range(2)  # the sums of an estimate
_SHARED = -1  # the neighbourhood's place among the guide states


class _Guide(NamedTuple):
    """What a link's rounds under way are traced by."""

    owner: int  # its place among the guide states
    chances: Any
    starts: Any  # the same for the kernel
    learns: bool


def first_photons(effort: Effort) -> int:
    """Those that a lone link has traced when its error is first looked at."""
    return min(ALONE.first_look, effort.photons) if effort.target else effort.photons


class Tracing:
    """Hands out batches, and takes their scores in the same order."""

    def __init__(
        self,
        problem: Problem,
        packer: Packer,
        states: States,
        guide_states: GuideStates,
        neighbours: int = 0,
        is_quick: bool = False,
    ) -> None:
        """`states` and `guide_states` have a row per link, and are updated in place.

        The latter has one more for the neighbourhood, whose cells `neighbours` counts; 0 if there is none.
        Reflectors are looked for quickly in a neighbourhood, in a very short run, and if `is_quick`.
        """
        effort, count = problem.effort, len(states)
        if effort.target and problem.quadrature_error:  # which takes part of the target, but never all
            effort = effort._replace(
                target=max(effort.target**2 - problem.quadrature_error**2, effort.target**2 / 2) ** 0.5
            )
        self._problem, self._effort, self.states, self.guide_states = problem, effort, states, guide_states
        self._has_neighbours = neighbours > 0
        self._first_look = max(ALONE.first_look // max(neighbours, 1), TOGETHER.first_look)
        is_quick |= self._has_neighbours or effort.photons <= tuning.FIRST_ROUND
        self._links = PreparedLinks(problem, packer, self._first_look, is_quick)
        self._settings = KernelSettings(
            effort.longest_subpath,
            effort.highest_order,
            effort.survival_threshold,
            pack_tallies(problem.tallies),
        )
        states["gain_per_score"], states["in_sums"] = self._links.gains_per_score, self._links.weights
        self._open: deque[Round] = deque()
        self._photons_underway, self._rounds_underway = np.zeros((2, count), np.int64)
        self._guides: dict[int, _Guide] = {}  # by link
        self._review(np.arange(count))

    @property
    def shared_solids(self) -> Solids | None:
        """Of a large site. The batches then come without them, and `batches.trace` has to be given them."""
        return self._links.shared_solids

    @property
    def are_finished(self) -> Bools:
        """By estimate."""
        return np.asarray((self.states["photons"] >= self.states["goal"])[self._problem.terms].all(axis=1))

    @property
    def have_estimates(self) -> Bools:
        return np.asarray(self.states["photons"][self._problem.terms].all(axis=1))

    @property
    def progress(self) -> float:
        """In estimates."""
        done = self.states["photons"] / np.maximum(self.states["goal"], 1)
        return float(done.sum() / self._problem.terms.shape[1])

    def _facts_of(self, links: Indices, number: int) -> LinkFacts:
        return self._links.facts.at(links).weighted(self._links.weights[links, number])

    def _estimates_of(self, links: Indices, number: int) -> tuple[Estimates, Estimates]:
        """Of the sums with that number whose terms these are, in order; and of the terms themselves."""
        state = statistics.weighted(statistics.without_bins(self.states, links), number)
        own = estimates.of_links(state, self._facts_of(links, number))
        return estimates.summed(own, self._problem.terms.shape[1]), own

    def _can_count(self, links: Indices, number: int) -> Bools:
        """By estimate: whether any of its terms has a weight in that sum."""
        return np.asarray(
            self._links.weights[links, number].reshape(-1, self._problem.terms.shape[1]).any(axis=1)
        )

    def _goals_for_target(self, due: Indices, target: float) -> Counts:
        """The cap on an estimate's photons is divided among its terms as they ask for more."""
        photons, count, growth = self.states["photons"][due], self._problem.terms.shape[1], np.zeros(len(due))
        for number in range(self._problem.weights.shape[1]):
            own = convergence.needed_growth(*self._estimates_of(due, number), target)
            growth = np.maximum(growth, np.where(np.repeat(self._can_count(due, number), count), own, 0))
        together, alone = (convergence.next_goal(photons, growth, rule) for rule in (TOGETHER, ALONE))
        first_look = np.ceil(self._first_look * self._links.fractions[due])
        goal = np.maximum(np.where(self._are_together[due], together, alone), first_look).astype(np.int64)
        more = np.maximum(goal - photons, 0).reshape(-1, count)
        left = np.maximum(self._effort.photons - photons.reshape(-1, count).sum(axis=1, keepdims=True), 0)
        allowed = (left * (more / np.maximum(more.sum(axis=1, keepdims=True), 1))).astype(np.int64)
        return np.asarray(photons + np.minimum(more, allowed).ravel())

    def _review(self, changed: Indices) -> None:
        """Sets new goals for the estimates of these links, where all terms have met theirs."""
        terms, effort, states = self._problem.terms, self._effort, self.states
        has_changed = np.zeros(len(states), bool)
        has_changed[changed] = True
        due = terms[has_changed[terms].any(axis=1) & self.are_finished].ravel()
        goal = np.rint(effort.photons * self._links.fractions[due]).astype(np.int64)
        if effort.target and len(due):
            goal = self._goals_for_target(due, effort.target)
        states["goal"][due] = np.maximum(goal, np.maximum(states["photons"][due], 1))
        is_sealed_in = (states["is_sealed"] > 0) & (states["largest"] == 0) & (states["photons"] > 0)
        states["goal"][is_sealed_in] = states["photons"][is_sealed_in]

    @property
    def _are_together(self) -> Bools:
        return np.asarray((self.states["goal"] <= tuning.MOST_PHOTONS_TOGETHER) & self._has_neighbours)

    def _guide_owners(self, links: Indices) -> Indices:
        return np.where(self._are_together[links], _SHARED, links)

    def _are_learning(self, links: Indices) -> Bools:
        photons = self.guide_states["photons"][self._guide_owners(links)]
        most = np.where(self._are_together[links], tuning.PHOTONS_TO_LEARN_TOGETHER, tuning.PHOTONS_TO_LEARN)
        return (photons < most) & (not self._effort.is_classic)

    def _to_learn_from(self, owners: Any) -> Counts:
        return np.maximum(
            (tuning.ROUND_GROWTH - 1) * self.guide_states["photons"][owners], tuning.FIRST_ROUND
        )

    def _next_together(self, remaining: Counts) -> Counts:
        """The photons of each link in the neighbourhood's next round. The first few scout for the rest."""
        if self._rounds_underway[self._are_together].any():
            return 0 * remaining
        photons = remaining * self._are_together
        return np.where(np.cumsum(photons) - photons < self._to_learn_from(_SHARED), photons, 0)

    def _next_alone(self, remaining: Counts) -> Counts:
        """Likewise for the others. One that is learning waits for its last round."""
        links = np.arange(len(remaining))
        to_learn_from = self._to_learn_from(links)
        # A small remainder is not worth a round of its own.
        to_learn_from = np.where(remaining < 1.5 * to_learn_from, remaining, to_learn_from)
        photons = np.where(
            self._are_learning(links), np.where(self._rounds_underway > 0, 0, to_learn_from), remaining
        )
        return photons * ~self._are_together

    def _round(self, links: Indices, photons: Counts, replicates: int) -> Round:
        """For as many of the links as fit."""
        owners = self._guide_owners(links)
        variance, cost = self.guide_states["variance"][owners], self.guide_states["cost"][owners]
        cost = np.where(cost > 0, cost, self._links.first_costs[links])

        def planned(photons: Counts) -> tuple[Counts, Array]:
            evidence = np.where(owners == _SHARED, self.guide_states["photons"][_SHARED], photons)
            known = allocation.Experience(evidence, variance, cost)
            sizes = allocation.allocate(photons, replicates, known, self._links.can_score[links])
            return sizes, (sizes.sum(axis=1) * cost).sum(axis=1)

        sizes, work = planned(photons)
        if work.max() > tuning.WORK_PER_ROUND:
            most_rounds = np.maximum(photons // tuning.FEWEST_FOR_ALL_REPLICATES, 1)
            photons = photons // np.minimum(np.ceil(work / tuning.WORK_PER_ROUND), most_rounds).astype(
                np.int64
            )
            sizes, work = planned(photons)
        fit = slice(max(np.searchsorted(np.cumsum(work), tuning.WORK_PER_ROUND), 1))
        numbers = self.states["rounds"][links] + self._rounds_underway[links]
        return Round(links[fit], numbers[fit], photons[fit], sizes[fit], work[fit])

    def _fitted_guide(self, link: int, owner: int, learns: bool) -> _Guide:
        if self._effort.is_classic:
            return _Guide(_SHARED, None, NO_GUIDES, False)
        chances = guiding.chances(self.guide_states[owner], self._links.reflectors[link].mirrors.chain_prior)
        return _Guide(owner, chances, guiding.as_starts(chances).reshape(STRATA, -1), learns)

    def _fit_guides(self, links: Indices) -> None:
        """A neighbourhood's is fitted once for all its links without mirrors."""
        shared = None
        columns = links.tolist(), self._guide_owners(links).tolist(), self._are_learning(links).tolist()
        for link, owner, learns in zip(*columns, strict=True):
            if owner == _SHARED and not self._links.have_mirrors[link]:
                self._guides[link] = shared = shared or self._fitted_guide(link, owner, learns)
            else:
                self._guides[link] = self._fitted_guide(link, owner, learns)

    def _next_round(self) -> Round | None:
        """For the first link that has photons to trace, and all whose round is of the same kind."""
        remaining = self.states["goal"] - self.states["photons"] - self._photons_underway
        if (photons := self._next_together(remaining)).any():
            replicates = np.minimum(photons, tuning.REPLICATES_TOGETHER)
        elif (photons := self._next_alone(remaining)).any():
            few = np.minimum(photons, tuning.FEW_REPLICATES)
            replicates = np.where(photons >= tuning.FEWEST_FOR_ALL_REPLICATES, tuning.REPLICATES, few)
        else:
            return None
        ready = np.flatnonzero(photons)
        links = ready[replicates[ready] == replicates[ready[0]]]
        following = self._round(links, photons[links], int(replicates[ready[0]]))
        self._photons_underway[following.links] += following.photons
        self._rounds_underway[following.links] += 1
        self._fit_guides(following.links)
        return following

    def _batch(self, current: Round, pieces: list[Piece]) -> Batch:
        rows = [piece.row for piece in pieces]
        links, guide = current.links[rows], self._guides[current.links[rows[0]]]
        world, packed = self._links.packed(links)
        replicates = Replicates(
            keys=self._links.keys[links],
            first_numbers=current.numbers[rows] * tuning.REPLICATES
            + [own.replicates.start for own in pieces],
            sizes=np.array([current.sizes[piece.row, piece.replicates] for piece in pieces]),
        )
        return Batch(
            world, self._settings, guide.starts, packed, replicates, self._effort.is_classic, guide.learns
        )

    def take(self, work: float) -> list[Batch]:
        """For about this many flights; none while the rest depends on scores that are still to come."""
        if not (self._open and self._open[-1].waiting):
            if (following := self._next_round()) is None:
                return []
            self._open.append(following)
        current = self._open[-1]

        def kind(piece: Piece) -> tuple[int, int, int]:
            link, replicates = current.links[piece.row], piece.replicates.stop - piece.replicates.start
            return self._links.world_numbers[link], self._guides[link].owner, replicates

        pieces = current.take(work, bin_count(self._problem.tallies))
        return [self._batch(current, list(alike)) for _, alike in groupby(pieces, kind)]

    def accept(self, outcomes: list[Scores], seconds: float) -> None:
        """Of the oldest `take` that is under way, which took that long."""
        current = self._open[0]
        pieces = [piece for scores in outcomes for piece in current.accept(scores.sums)]
        links, work = (
            current.links[[piece.row for piece in pieces]],
            np.array([piece.work for piece in pieces]),
        )
        np.add.at(self.states["seconds"], links, seconds * work / work.sum())
        clear = links[np.concatenate([scores.direct_path_is_clear for scores in outcomes])]
        self.states["direct"][clear] = self._links.direct_gains[clear]
        self.states["is_sealed"][links[np.concatenate([scores.is_sealed for scores in outcomes])]] = True
        if not (current.waiting or current.underway):
            self._close(self._open.popleft())

    def _learn(self, done: Round, is_together: bool) -> None:
        guides = [self._guides[link] for link in done.links.tolist()]
        if is_together:
            if guides[0].learns:
                guiding.learn_together(self.guide_states[_SHARED], guides[0].chances, done)
            return
        for row, guide in enumerate(guides):
            if guide.learns:
                guiding.learn_alone(self.guide_states[done.links[row]], guide.chances, done, row)

    def _close(self, done: Round) -> None:
        state, is_together = (
            statistics.without_bins(self.states, done.links),
            self._are_together[done.links[0]],
        )
        are_even = is_together & (state["goal"] <= tuning.MOST_PHOTONS_IF_EVEN)
        statistics.add_round(state, done, are_even)
        statistics.set_without_bins(self.states, done.links, state)
        statistics.add_bins(self.states, done, are_even)
        self._learn(done, is_together)
        self._photons_underway[done.links] -= done.photons
        self._rounds_underway[done.links] -= 1
        self._review(done.links)

    def _report_of(self, chosen: Indices, number: int) -> tuple[Arrays, list[Notes]]:
        terms, tallies = self._problem.terms[chosen], self._problem.tallies
        links = terms.ravel()
        sums, _ = self._estimates_of(links, number)
        in_full = sums._replace(variances=sums.variances + (self._problem.quadrature_error * sums.parts) ** 2)
        values, infinite = (
            estimates.quantities(in_full),
            self._links.have_infinite_variance[terms].any(axis=1),
        )
        notes = convergence.notes_on(sums, values, self._effort, self.are_finished[chosen], infinite)
        if tallies:
            scenes, facts = list(map(self._problem.scene_of, links.tolist())), self._facts_of(links, number)
            states = statistics.weighted(self.states[links], number)
            values |= bins.quantities(states, facts, scenes, tallies, terms.shape[1])
        return values, notes

    def report(self, chosen: Indices) -> tuple[Arrays, list[Notes]]:
        """The result's entries for some estimates that `have_estimates`, and their notes."""
        values, notes = self._report_of(chosen, GAIN)
        if self._problem.weights.shape[1] > DETECTED_GAIN:
            detected, more = self._report_of(chosen, DETECTED_GAIN)
            values |= {new: detected[old] for old, new in DETECTED_NAMES.items() if old in detected}
            counts = self._can_count(self._problem.terms[chosen].ravel(), DETECTED_GAIN)
            for own, others in zip(compress(notes, counts), compress(more, counts), strict=True):
                own |= {
                    flag: text for flag, text in others.items() if flag & NOT_CONVERGED and flag not in own
                }
        return values, notes
