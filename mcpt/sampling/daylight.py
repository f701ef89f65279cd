"""Estimates the daylight that receivers count: the sun in view exactly, and the rest by rays into the site.

Each ray has one wavelength. A receiver whose error misses the target starts afresh with more rays.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mcpt.atmosphere.column import layers_of
from mcpt.atmosphere.daylight import Daylight, daylight_at
from mcpt.kernel import entry_points
from mcpt.kernel.integrators import daylight as kernel
from mcpt.kernel.wave import new_wave
from mcpt.kernel.world import Solids, World
from mcpt.model.arrays import Array, Indices
from mcpt.model.curves import versine
from mcpt.model.frames import frames_at
from mcpt.model.links import Links
from mcpt.model.points import Effort
from mcpt.model.scene import Terminal
from mcpt.model.sky import Sky
from mcpt.model.spectra import Detection
from mcpt.packing.air import pack_slab
from mcpt.packing.links import NO_MIRRORS, pack_terminal
from mcpt.packing.packer import Packer
from mcpt.sampling import tuning
from mcpt.sampling.batches import key_of
from mcpt.sampling.probing import first_hits
from mcpt.sampling.reflectors import sun_glints

_RINGS = 4096
_DIMENSIONS = 6  # the rest are for the first flight and the first event
_POLAR, _AZIMUTH, _NODE = range(3)
_RAYS_AT_ONCE = 2**17


class Receivers(NamedTuple):
    """They differ only in their poses."""

    links: Links
    sky: Sky
    detection: Detection
    effort: Effort
    seeds: Sequence[int]
    is_map: bool
    solids: Solids | None  # about the origin of the links' scene; None where the task shares them
    solve: Callable[[Sky, Detection, float], Daylight] = daylight_at


def target_of(effort: Effort) -> float:
    return effort.target or tuning.DAYLIGHT_TARGET


@lru_cache(maxsize=8)
def _sobol_points(count: int) -> Any:
    from scipy.stats import qmc

    points = qmc.Sobol(_DIMENSIONS, scramble=False).random(count)
    return (points.T * 2**23).astype(np.uint32)


def _uniforms(seeds: Sequence[int], replicates: int, count: int) -> Any:
    """By dimension, receiver and ray. Each replicate shifts the digits of the same points."""
    generators = (np.random.default_rng([seed, count]) for seed in seeds)
    shifts = np.stack(
        [own.integers(2**23, size=(_DIMENSIONS, replicates, 1), dtype=np.uint32) for own in generators],
        axis=1,
    )
    points = (_sobol_points(count)[:, None, None] ^ shifts).astype(np.float32)
    return ((points + 0.5) * 2.0**-23).reshape(_DIMENSIONS, len(seeds), -1)


class _Rings(NamedTuple):
    """About a receiver's axis. Each is drawn equally often."""

    edges: Array  # versines
    fractions: Array  # of the receiver's pattern
    sky_weights: Array  # (node, ring), in counts per second and square metre
    sun_weights: Array
    chances: Array  # of the nodes


def _rings(receiver: Terminal, light: Daylight) -> _Rings:
    angles, densities = receiver.tabulated(512)
    versines, wanted = versine(angles), (light.sky_weights + light.sun_weights).sum(axis=0)
    favoured = densities * (np.interp(angles, light.angles, wanted) / wanted.max() + 0.02)
    drawn, held = (
        np.append(0, np.cumsum((own[1:] + own[:-1]) * np.diff(versines))) for own in (favoured, densities)
    )
    edges = np.interp(np.linspace(0, 1, _RINGS + 1), drawn / drawn[-1], versines)
    fractions = np.diff(np.interp(edges, versines, held / held[-1]))
    middles = 2 * np.arcsin(np.sqrt((edges[1:] + edges[:-1]) / 4))
    sky, sun = (
        np.array([np.interp(middles, light.angles, own) for own in weights])
        for weights in (light.sky_weights, light.sun_weights)
    )
    in_shade = sky @ fractions + 1e-300
    in_sun = in_shade + tuning.SUNLIT_ALBEDO * sun @ fractions
    return _Rings(edges, fractions, sky, sun, (in_shade / in_shade.sum() + in_sun / in_sun.sum()) / 2)


class _Counter:
    def __init__(self, receivers: Receivers, solids: Solids, light: Daylight, top: float) -> None:
        links, sky = receivers.links, receivers.sky
        self._receivers, self._solids, self._light = receivers, solids, light
        self._receiver, origin = links.scene.receiver, links.scene.origin
        self._positions, self._frames = links.positions[:, 1] - origin, frames_at(links.poses[:, 1, 3:])
        self._rings, self._wave = _rings(self._receiver, light), new_wave()
        self._glints = sun_glints.find(
            solids, self._positions, self._frames[:, 0], self._receiver.edge, sky.toward_sun
        )
        floor, nowhere = sky.floor - origin[2], pack_terminal(Packer(), self._receiver, [0.0] * 10)
        self._layers = [layers_of(sky.column, node) for node in light.nodes.tolist()]
        self._worlds = [
            World(nowhere, nowhere, pack_slab(own, top - sky.floor, floor), solids, NO_MIRRORS, 1.0, 0.0)
            for own in self._layers
        ]
        level_sun = math.cos(sky.azimuth), math.sin(sky.azimuth), 0.0
        self._skies = [
            kernel.PackedSky(
                sky.toward_sun,
                level_sun,
                floor,
                top - origin[2],
                own.astype(np.float32).ravel(),
                own.shape[1],
            )
            for own in light.radiances
        ]
        self._top = top

    def sun_in_view(self) -> Array:
        sky, light, sun = self._receivers.sky, self._light, np.array(self._receivers.sky.toward_sun)
        heights, counts = self._receivers.links.positions[:, 1, 2], np.zeros(len(self._positions))
        ends = self._positions + np.outer((self._top - heights) / sun[2], sun)
        versines = np.minimum(((self._frames[:, 0] - sun) ** 2).sum(axis=1) / 2, 2)
        is_lit = (versines <= self._receiver.edge) & (first_hits(self._solids, self._positions, ends)[0] >= 1)
        angles = 2 * np.arcsin(np.sqrt(versines / 2))
        for layers, weights in zip(self._layers, light.sun_weights, strict=True):
            depths = np.append(0, np.cumsum(layers.extinction))
            within = np.interp(self._top - sky.floor, layers.edges, depths) - np.interp(
                heights - sky.floor, layers.edges, depths
            )
            counts += np.interp(angles, light.angles, weights) * np.exp(-within / sun[2])
        return np.asarray(counts * is_lit * list(map(self._receiver.density_at, versines.tolist())))

    def _directions(self, rows: Indices, uniforms: Any, count: int) -> tuple[Any, Any, Array]:
        """By receiver, axis and ray; with each ray's ring, and the pattern over its pdf."""
        edges, places = self._rings.edges.astype(np.float32), uniforms[_POLAR] * _RINGS
        rings, about = places.astype(np.int32), uniforms[_AZIMUTH] * np.float32(2 * np.pi)
        versines = edges[rings] + (places - np.floor(places)) * np.diff(edges)[rings]
        sines, weights = np.sqrt(versines * (2 - versines)), _RINGS * self._rings.fractions[rings]
        local = np.stack([1 - versines, sines * np.cos(about), sines * np.sin(about)], axis=1)
        directions = self._frames[rows].swapaxes(1, 2).astype(np.float32) @ local
        for place, row in enumerate(rows.tolist()):
            if glints := self._glints.get(row):
                is_late = np.arange(directions.shape[2]) % count >= count // 2  # in its replicate
                glints.redraw(
                    directions[place].T, is_late, uniforms[_POLAR, place], uniforms[_AZIMUTH, place]
                )
                own = ((directions[place].T - self._frames[row, 0]) ** 2).sum(axis=1) / 2
                rings[place] = ring = np.clip(np.searchsorted(edges, own) - 1, 0, _RINGS - 1)
                solid_angles = 2 * np.pi * np.diff(self._rings.edges)[ring]
                mixture = (1 / _RINGS + solid_angles * glints.pdf(directions[place].T)) / 2
                weights[place] = np.where(own <= edges[-1], self._rings.fractions[ring] / mixture, 0.0)
        return directions, rings, weights

    def _scores(self, rows: Indices, replicates: int, count: int) -> tuple[Array, Array]:
        """By receiver and ray, in counts per second and etendue; and at most what was cut off."""
        seeds, table = [self._receivers.seeds[row] for row in rows.tolist()], self._rings
        uniforms = _uniforms(seeds, replicates, count)
        directions, rings, weights = self._directions(rows, uniforms, count)
        rays = np.empty((kernel.RAY_ROWS, *weights.shape), np.float32)
        rays[kernel.RAY_START : kernel.RAY_DIRECTION] = self._positions[rows].T[..., None]
        rays[kernel.RAY_DIRECTION : kernel.RAY_UNIFORMS], rays[kernel.RAY_UNIFORMS :] = (
            directions.swapaxes(0, 1),
            uniforms[_NODE + 1 :],
        )
        nodes = np.searchsorted(np.cumsum(table.chances)[:-1], uniforms[_NODE].ravel()).astype(np.uint8)
        scores, cut_off = np.zeros((2, weights.size))
        by_node = np.split(np.argsort(nodes, kind="stable"), np.cumsum(np.bincount(nodes)))
        for node, own in enumerate(by_node[:-1]):
            found, key = np.zeros((3, len(own))), np.uint64(key_of(seeds[0]) ^ (count << 8 | node))
            entry_points.trace_daylight(
                self._wave,
                self._worlds[node],
                self._skies[node],
                rays.reshape(len(rays), -1).take(own, axis=1),
                key,
                found,
            )
            sky, sun = (
                each[node].take(rings.take(own)) / table.chances[node]
                for each in (table.sky_weights, table.sun_weights)
            )
            scores[own], cut_off[own] = (
                sky * found[kernel.BY_SKY] + sun * found[kernel.BY_SUN],
                (sky + sun) * found[kernel.CUT_OFF],
            )
        return scores.reshape(weights.shape) * weights, cut_off.reshape(weights.shape) * weights

    def diffuse(self, rows: Indices, replicates: int, count: int) -> Array:
        """Means and their standard errors, by receiver."""
        scores, cut_off = self._scores(rows, replicates, count)
        means, rays = scores.reshape(len(rows), replicates, count).mean(axis=2), replicates * count
        # A score that is yet to be met: as large as the largest, or without any, as the open sky's.
        unmet = np.where(
            scores.any(axis=1),
            scores.max(axis=1),
            self._rings.sky_weights.sum(axis=0) @ self._rings.fractions / np.pi,
        )
        # Three less, not one, makes up for the scatter of the error itself (Student).
        variances = (
            means.var(axis=1) / (replicates - 3)
            + (unmet / rays) ** 2
            + (cut_off.mean(axis=1) * scores.any(axis=1)) ** 2
        )
        return np.array([means.mean(axis=1), np.sqrt(variances)])


def count_daylight(receivers: Receivers, solids: Solids | None = None) -> Array:
    """Counts per second and their standard errors, by receiver."""
    links, sky, found = receivers.links, receivers.sky, np.zeros((2, len(receivers.links)))
    top = math.floor(max(links.scene.site.heights[1], links.positions[:, 1, 2].max(), sky.floor) + 1.5)
    light = None if sky.is_night else receivers.solve(sky, receivers.detection, top)
    if light is None or not (light.sky_weights + light.sun_weights).any():
        return found
    counter = _Counter(receivers, solids or receivers.solids, light, top)  # type: ignore[arg-type]
    replicates, first = tuning.DAYLIGHT_RAYS_IN_A_MAP if receivers.is_map else tuning.DAYLIGHT_RAYS
    most = 1 << (
        max(min(receivers.effort.photons, tuning.MOST_DAYLIGHT_RAYS) // replicates, first).bit_length() - 1
    )
    direct, counts = counter.sun_in_view(), np.full(len(links), first)  # of rays in a replicate; 0 once done
    while counts.any():
        count = int(counts[counts > 0].min())
        rows = np.flatnonzero(counts == count)[: max(_RAYS_AT_ONCE // (replicates * count), 1)]
        means, errors = counter.diffuse(rows, replicates, count)
        found[:, rows] = means + direct[rows], errors
        with np.errstate(divide="ignore", over="ignore"):
            excess = errors / (target_of(receivers.effort) * found[0, rows])
        # Sobol points bring the error down faster than independent ones would.
        wanted = np.minimum(count * 2 ** np.ceil(np.log2(np.clip(excess**1.5, 2, 16))), most)
        is_dark = (found[0, rows] == 0) & (
            replicates * count >= tuning.DAYLIGHT_RAYS_IN_THE_DARK[receivers.is_map]
        )
        counts[rows] = np.where((excess <= 1) | (count >= most) | is_dark, 0, wanted)
    return found * links.scene.etendue
