"""The directions in which receivers see the sun in a mirror. Even rays would next to never meet them."""

from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.geometry.hits import FAR
from mcpt.kernel.integrators.daylight import SHARPEST, SHARPEST_IN_VIEW
from mcpt.kernel.world import GROUND_FACE, MEAN_SPECULAR, SPECULAR_EXPONENT, Solids
from mcpt.model.arrays import Array, Position
from mcpt.sampling.probing import first_hits, planes_of, surfaces_of

_MOST_GLINTS = 32
_RAYS_AT_ONCE = 2**16


class Glints(NamedTuple):
    """Of one receiver. Each has a lobe with a heavy tail, about as wide as its mirror's."""

    directions: Array
    widths: Array  # versines

    def redraw(self, directions: Any, own: Any, u: Any, v: Any) -> None:
        """Those rays for which `own` is true, from their uniform numbers."""
        chosen, u = np.divmod(u[own].astype(float) * len(self.widths), 1)
        axes, widths = self.directions[chosen.astype(int)], self.widths[chosen.astype(int)]
        versines, about = 2 * u * widths / (widths + 2 * (1 - u)), 2 * np.pi * v[own, None]
        first = np.cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)])
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        aside = first * np.cos(about) + np.cross(axes, first) * np.sin(about)
        directions[own] = axes * (1 - versines)[:, None] + aside * np.sqrt(versines * (2 - versines))[:, None]

    def pdf(self, directions: Any) -> Array:
        """Per steradian."""
        total = np.zeros(len(directions))
        for axis, width in zip(self.directions, self.widths, strict=True):
            total += (
                width * (2 + width) / (4 * np.pi * (width + ((directions - axis) ** 2).sum(axis=1) / 2) ** 2)
            )
        return total / len(self.widths)


def find(solids: Solids, positions: Array, axes: Array, edge: float, sun: Position) -> dict[int, Glints]:
    """By the number of a receiver. Every orientation that a sharp face has is tried."""
    is_sharp = (solids.surfaces[MEAN_SPECULAR] > 0) & (solids.surfaces[SPECULAR_EXPONENT] > SHARPEST)
    if not is_sharp.any():
        return {}
    faces = np.flatnonzero(is_sharp[solids.surface_of.astype(np.int64)])
    normals = np.where((faces == GROUND_FACE)[:, None], [0.0, 0.0, 1.0], planes_of(solids, faces)[0])
    normals = normals[np.unique(normals.round(4), axis=0, return_index=True)[1]]
    images, found = 2 * (normals @ sun)[:, None] * -normals + sun, {}
    for row, (position, axis) in enumerate(zip(positions, axes, strict=True)):
        seen = images[1 - images @ axis < edge + 0.05]
        parts = []
        for tried in np.array_split(seen, len(seen) // _RAYS_AT_ONCE + 1):
            hit = first_hits(solids, np.broadcast_to(position, tried.shape), position + FAR * tried)[1]
            own, surfaces = planes_of(solids, hit)[0], surfaces_of(solids, hit)
            misses = np.linalg.norm(tried - 2 * (tried * own).sum(axis=1, keepdims=True) * own - sun, axis=1)
            widths = 1 / np.minimum(solids.surfaces[SPECULAR_EXPONENT, surfaces] + 1.0, SHARPEST_IN_VIEW)
            parts.append(np.column_stack([tried, widths, misses])[is_sharp[surfaces] & (misses < 1e-3)])
        if len(glints := np.concatenate(parts)):
            glints = glints[np.argsort(glints[:, -1], kind="stable")[:_MOST_GLINTS]]
            found[row] = Glints(glints[:, :3], glints[:, 3])
    return found
