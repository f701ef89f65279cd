"""Finds the daylight at each point. It comes before the gains, whose analysis needs it."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mcpt.atmosphere.daylight import daylight_at
from mcpt.model.arrays import Array
from mcpt.model.links import Links, gather_links
from mcpt.model.points import Point
from mcpt.packing.solids import pack_solids
from mcpt.runtime.aside import call_aside
from mcpt.runtime.blocks import blocks
from mcpt.runtime.jobs import Job, Skipped, Task
from mcpt.runtime.state import RunState
from mcpt.sampling.daylight import Receivers, count_daylight

_POINTS_PER_JOB, _RECEIVERS_PER_TASK = 625, 320
_FEW_SKIES = 40  # with more, starting a process for each thread pays, as the solver holds the interpreter


def _kind(point: Point) -> Any:
    """Equal for receivers that differ only in their poses."""
    assert point.light
    scene = point.scene
    origin = scene.origin if scene.site.is_large else None
    return (
        point.sky,
        point.light.detection,
        scene.receiver.shape,
        scene.etendue,
        scene.site,
        scene.surfaces,
        origin,
        point.effort,
    )


class DaylightJob:
    """Points with the same receiver and sky share one estimate."""

    def __init__(self, state: RunState, indices: list[int]) -> None:
        self._state, self.size = state, len(indices)
        kinds: dict[Any, dict[Any, tuple[Point, list[int]]]] = {}
        for index in indices:
            if (point := state.point(index)) is None or point.skip:
                continue
            if point.sky is None or point.sky.is_night:
                state.write_daylight([index], 0.0, 0.0)
            else:
                kinds.setdefault(_kind(point), {}).setdefault(
                    (point.scene.receiver, point.seed), (point, [])
                )[1].append(index)
        is_varied = len({point.sky for own in kinds.values() for point, _ in own.values()}) > _FEW_SKIES
        self._solve = partial(call_aside, daylight_at) if is_varied else daylight_at
        runs = [list(receivers.values()) for receivers in kinds.values()]
        self._waiting = deque(
            run[first : first + _RECEIVERS_PER_TASK]
            for run in runs
            for first in range(0, len(run), _RECEIVERS_PER_TASK)
        )
        self._underway, self._tasks = deque[list[list[int]]](), len(self._waiting)

    @property
    def is_finished(self) -> bool:
        return not (self._waiting or self._underway)

    @property
    def progress(self) -> float:
        return self.size * (1 - (len(self._waiting) + len(self._underway)) / max(self._tasks, 1))

    def take(self, work: float) -> Task | None:
        if not self._waiting:
            return None
        points, takers = zip(*self._waiting.popleft(), strict=True)
        self._underway.append(list(takers))
        seeds = [self._state.sweep.seed_of(point, own[0]) for point, own in zip(points, takers, strict=True)]
        scene, is_map = points[0].scene, bool(self._state.sweep.map_axes)
        poses = np.concatenate([links.poses for links in gather_links(point.scene for point in points)])
        solids = pack_solids(self._state.packer, scene.site, scene.surfaces, scene.origin)
        own, shared = (None, solids) if scene.site.is_large else (solids, None)
        first = points[0]
        return Task(
            count_daylight,
            Receivers(
                Links(scene, poses),
                first.sky,
                first.light.detection,
                first.effort,
                seeds,
                is_map,
                own,
                self._solve,
            ),
            shared,
        )

    def accept(self, outcome: Array, seconds: float) -> None:
        for takers, counts, error in zip(self._underway.popleft(), *outcome.tolist(), strict=True):
            self._state.write_daylight(takers, counts, error)

    def publish(self) -> None:
        """Each outcome has gone straight into the result."""


def daylight_jobs(state: RunState) -> Iterator[Job]:
    """A job that was stopped starts again whole, as its receivers share their random numbers."""
    lacks = state.lacks_daylight()
    for block in blocks(state.sweep):
        indices = state.sweep.takers(block)[0]
        for own in np.split(indices, range(_POINTS_PER_JOB, len(indices), _POINTS_PER_JOB)):
            yield DaylightJob(state, own.tolist()) if lacks[own].any() else Skipped(len(own))
