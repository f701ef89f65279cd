"""Many links through one scene, as an array of poses."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from mcpt.model.arrays import Array
from mcpt.model.scene import Scene, Terminal, axis_at, field_at, versine_toward


def _posed(terminal: Terminal, pose: list[float]) -> Terminal:
    x, y, z, azimuth, elevation = pose
    return replace(terminal, position=(x, y, z), azimuth=azimuth, elevation=elevation)


@dataclass(frozen=True, eq=False)
class Links:
    """They differ only in where their terminals stand and point. Arrays have one row per link."""

    scene: Scene  # of any one of them
    poses: Array  # (link, transmitter then receiver, 5): x, y, z, azimuth and elevation

    def __len__(self) -> int:
        return len(self.poses)

    def at(self, rows: Any) -> "Links":
        return Links(self.scene, self.poses[rows])

    def scene_of(self, row: int) -> Scene:
        (source, sink), scene = self.poses[row].tolist(), self.scene
        return replace(
            scene, transmitter=_posed(scene.transmitter, source), receiver=_posed(scene.receiver, sink)
        )

    @property
    def positions(self) -> Array:
        """By link, terminal and axis."""
        return self.poses[..., :3]

    @cached_property
    def axes(self) -> Array:
        """Likewise, unit vectors."""
        angles = self.poses[..., 3:].reshape(-1, 2).tolist()
        return np.reshape([axis_at(azimuth, elevation) for azimuth, elevation in angles], (-1, 2, 3))

    def fields(self) -> Array:
        """Likewise, along each terminal's polarisation. Only a polarised scene needs them."""
        if not self.scene.is_polarised:
            return np.zeros_like(self.axes)
        angles = [end.polarisation or 0.0 for end in (self.scene.transmitter, self.scene.receiver)]
        poses = self.poses[..., 3:].tolist()
        return np.array(
            [
                [field_at(own[0], own[1], angle) for own, angle in zip(ends, angles, strict=True)]
                for ends in poses
            ]
        )

    @property
    def origins(self) -> Array:
        """Of the tracer's single-precision numbers."""
        return self.positions[:, 0 if self.scene.centres_on_transmitter else 1]

    @cached_property
    def ranges(self) -> Array:
        return np.array([math.dist(source, sink) for source, sink in self.positions.tolist()])

    @cached_property
    def optical_depths(self) -> Array:
        """Of the straight lines between the terminals."""
        lines = zip(self.positions[..., 2].tolist(), self.ranges.tolist(), strict=True)
        return np.array(
            [self.scene.air.optical_depth(low, high, length) for (low, high), length in lines], float
        )

    @cached_property
    def densities_toward_other(self) -> Array:
        """By link and terminal: its pattern toward the other terminal, per steradian."""
        source, sink = self.scene.transmitter, self.scene.receiver
        return np.array(
            [
                (
                    source.density_at(versine_toward(here, axes[0], there)),
                    sink.density_at(versine_toward(there, axes[1], here)),
                )
                for (here, there), axes in zip(self.positions.tolist(), self.axes.tolist(), strict=True)
            ]
        )

    def unshadowed_direct_gains(self) -> Array:
        gains = np.zeros(len(self))
        for row in np.flatnonzero(self.densities_toward_other.all(axis=1)).tolist():
            gains[row] = self.scene_of(row).unshadowed_direct_gain()
        return gains


def _without_poses(scene: Scene) -> tuple[Any, ...]:
    patterns = [
        (end.pattern, end.half_angle, end.curve, end.polarisation)
        for end in (scene.transmitter, scene.receiver)
    ]
    return (
        scene.air,
        patterns,
        scene.area,
        scene.site,
        scene.surfaces,
        scene.centres_on_transmitter,
        scene.is_polarised,
    )


def gather_links(scenes: Iterable[Scene]) -> tuple[Links, ...]:
    """One for each run of scenes that differ only in their poses, in their order."""
    gathered = []
    for _, run in groupby(scenes, _without_poses):
        alike = list(run)
        poses = [
            [(*end.position, end.azimuth, end.elevation) for end in (scene.transmitter, scene.receiver)]
            for scene in alike
        ]
        gathered.append(Links(alike[0], np.array(poses, float)))
    return tuple(gathered)
