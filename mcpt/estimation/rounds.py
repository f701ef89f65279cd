"""Traces one point: a pilot, then rounds of independent replicates until it is done.

Every choice follows from the point's stored state, which changes only when a whole round has
come in. That makes a result independent of threads, workers and interruptions.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.config.study import Point
from mcpt.estimation import planning, statistics
from mcpt.estimation.batches import Batch, Scores, key_of, trace
from mcpt.execution.jobs import Task, write_point
from mcpt.results.contents import Arrays
from mcpt.results.quantities import DONE, UNFINISHED
from mcpt.scene.link import SPEED_OF_LIGHT
from mcpt.transport.packing import pack
from mcpt.transport.strata import REPLICATE, Settings
from mcpt.transport.tallies import EVENTS

# Work is counted in flights and scores, of some tens of nanoseconds each.
_WORK_PER_ROUND = 2**27  # the most that an interruption loses of a point
_LEAST_WORK_PER_BATCH = 2**18
_PILOT_COST = 4
_FIRST_LOOK = 2**16  # photons before a precision target may stop a point
_MOST_GROWTH = 16
_NEGLIGIBLE_ENERGY = 1e-6
_PILOT = -1


@dataclass
class _Round:
    number: int
    strata: planning.Strata
    sizes: NDArray[np.int64]  # (replicate, stratum)
    batches: int
    taken: int = 0
    sums: list[Any] = field(default_factory=list)
    histogram_moments: Any = 0.0

    def next_replicates(self) -> NDArray[np.void]:
        first, last = (len(self.sizes) * (self.taken + end) // self.batches for end in (0, 1))
        self.taken += 1
        replicates = np.empty((last - first, len(self.strata)), REPLICATE)
        replicates["stratum"] = np.arange(len(self.strata))
        replicates["photons"] = self.sizes[first:last]
        replicates["number"] = (
            (self.number << 16) + (np.arange(first, last)[:, None] << 8) + replicates["stratum"]
        )
        return replicates.ravel()


def _new_round(
    number: int, strata: planning.Strata, counts: list[int], replicates: int, cost: float
) -> _Round:
    replicates = min(replicates, *counts)
    sizes = (np.array(counts) + np.arange(replicates)[::-1, None]) // replicates
    batches = 2 ** max(math.floor(math.log2(sum(counts) * cost / _LEAST_WORK_PER_BATCH)), 0)
    return _Round(number, strata, sizes, min(batches, replicates))


class TraceJob:
    def __init__(self, point: Point, state: np.void, arrays: Arrays, index: int) -> None:
        self._point, self._state, self._arrays, self._index = point, state, arrays, index
        self._scene, self._tracing = point.scene, point.tracing
        self._world = pack(self._scene)
        self._response = point.sections["impulse_response"]
        bin_length = self._response.bin_ns * 1e-9 * SPEED_OF_LIGHT if self._response else 1.0
        self._settings = Settings(
            key_of(self._tracing.seed),
            planning.max_order(self._tracing),
            self._tracing.survival_threshold,
            bin_length,
        )
        self._candidates = planning.candidates(self._scene, self._world, self._tracing)
        self._classes = int(self._candidates["class"][-1]) + 1
        self._direct = self._scene.unshadowed_direct_gain()
        self._open: deque[_Round] = deque()
        self._summary: tuple[dict[str, Any], list[str]] | None = None
        self.is_finished = False
        self._review()

    @property
    def progress(self) -> float:
        return float(self._state["photons"] / max(self._state["goal"], 1))

    def _summarise(self) -> tuple[dict[str, Any], list[str]]:
        self._summary = self._summary or statistics.summarise(self._state, self._scene)
        return self._summary

    def _review(self) -> None:
        """Once the goal is met, finish or set the next one."""
        state, cap, target = self._state, self._tracing.photons, self._tracing.target_relative_error
        if state["photons"] < state["goal"]:
            return
        goal: float = cap
        if target and state["counted"] < _FIRST_LOOK / 2:
            goal = state["photons"] + _FIRST_LOOK
        elif target and state["photons"] < cap:
            values, doubts = self._summarise()
            excess = values["gain_stderr"] / (target * values["gain"]) if values["gain"] > 0 else math.inf
            if excess <= 1 and not doubts:
                goal = 0
            else:  # aiming past the target keeps a lucky error bar from being the one that stops it
                growth = min(max(1.3 * min(excess, 1e3) ** 1.8, 2 if doubts else 1.3), _MOST_GROWTH)
                goal = state["photons"] * growth
        state["goal"] = max(min(int(goal), cap), state["photons"])
        self.is_finished = state["goal"] == state["photons"]

    def _pilot(self, remaining: int) -> _Round | None:
        needless = self._state["pilot_size"] or self._tracing.estimator == "classic"
        if needless or remaining < planning.FEWEST_PHOTONS_FOR_PILOT:
            return None
        expected: float = remaining
        if target := self._tracing.target_relative_error:
            expected = min(max(remaining, 1 / max(target, 1e-6) ** 2), 4 * remaining)
        strata = self._candidates
        photons = planning.PILOT_REPLICATES * planning.pilot_size(expected, len(strata))
        return _new_round(_PILOT, strata, [photons] * len(strata), planning.PILOT_REPLICATES, _PILOT_COST)

    def _plan(self, remaining: int) -> _Round:
        state, classes = self._state, self._classes
        number = int(state["rounds"]) + len(self._open)
        variance, costs, size = state["variance"][:classes], state["cost"][:classes], int(state["pilot_size"])
        is_planned = size and remaining >= planning.FEWEST_PHOTONS_FOR_STRATA
        if is_planned:
            strata = self._candidates[state["choice"][:classes]]
            counts = planning.share_photons(remaining, strata, variance, costs, size)
            cost = float(costs @ counts) / remaining
        else:
            strata, counts = planning.single_stratum(self._scene, self._tracing), [remaining]
            cost = planning.unplanned_cost(self._scene, self._tracing)
        largest = max(_WORK_PER_ROUND / cost, 4 * planning.FEWEST_PHOTONS_FOR_STRATA)
        if remaining > largest:
            photons = remaining // math.ceil(remaining / largest)
            counts = (
                planning.share_photons(photons, strata, variance, costs, size) if is_planned else [photons]
            )
        return _new_round(number, strata, counts, planning.REPLICATES, cost)

    def take(self) -> Task | None:
        if not self._open or self._open[-1].taken == self._open[-1].batches:
            underway = sum(int(opened.sizes.sum()) for opened in self._open)
            remaining = int(self._state["goal"] - self._state["photons"]) - underway
            if remaining <= 0 or (self._open and self._open[0].number == _PILOT):
                return None
            self._open.append((None if self._open else self._pilot(remaining)) or self._plan(remaining))
        current = self._open[-1]
        bins = self._response.bins if self._response and current.number != _PILOT else 0
        checks_direct_path = self._direct > 0 and current.number == 0 and current.taken == 0
        replicates = current.next_replicates()
        return trace, Batch(self._world, self._settings, current.strata, replicates, bins, checks_direct_path)

    def accept(self, outcome: Scores, seconds: float) -> None:
        state, current = self._state, self._open[0]
        state["seconds"] += seconds
        if outcome.direct_path_is_clear:
            state["direct"] = self._direct
        current.sums.append(outcome.sums)
        current.histogram_moments += outcome.histogram_moments
        if len(current.sums) < current.batches:
            return
        self._open.popleft()
        sums = np.concatenate(current.sums).reshape(*current.sizes.shape, -1)
        if current.number == _PILOT:
            classes, size = self._classes, int(current.sizes[0, 0])
            verdict = planning.judge_pilot(sums, size, self._candidates)
            state["choice"][:classes], state["variance"][:classes], state["cost"][:classes] = verdict
            state["pilot_size"] = size
            state["photons"] += current.sizes.sum()
            state["events"] += int(sums[..., EVENTS].sum())
        else:
            statistics.add_round(state, current.sizes, sums, current.histogram_moments)
        self._summary = None
        self._review()

    def publish(self) -> None:
        if not self._state["counted"]:
            return
        values, doubts = self._summarise()
        doubts, target = list(doubts), self._tracing.target_relative_error
        notes: list[str] = []
        if self.is_finished and target and not values["gain_stderr"] <= target * values["gain"]:
            doubts.append(
                "not converged: the photon cap came before target_relative_error; raise mcpt.photons"
            )
        if values["truncated_energy"] > _NEGLIGIBLE_ENERGY and self._tracing.max_order is None:
            doubts.append(
                "not converged: photons were cut off with energy left (see truncated_energy), so the gain is "
                f"a lower bound; set mcpt.max_order above {planning.DEFAULT_MAX_ORDER} or lower the threshold"
            )
        if self._response:
            response, notes = statistics.summarise_response(
                self._state, self._scene, self._response.bin_ns * 1e-9
            )
            values = values | response
        status = {
            "status": DONE if self.is_finished else UNFINISHED,
            "converged": self.is_finished and not doubts,
        }
        write_point(self._arrays, self._index, self._point, values | status, doubts + notes)
