"""What the tracer is given: links, and the weighted sums of their gains that are to be estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from mcpt.model.arrays import Array, Indices
from mcpt.model.links import Links, gather_links
from mcpt.model.points import Effort
from mcpt.model.scene import Scene
from mcpt.model.spectra import ONE_BAND, Bands
from mcpt.model.tallies import Tallies

_SEEDS_APART = 2**96  # beyond a seed and the number of a map's cell


def shared_geometry(scene: Scene) -> Any:
    """Equal for the scenes that may be in one problem. A large site is packed and sent only once."""
    return (scene.site, scene.surfaces, scene.origin) if scene.site.is_large else None


@dataclass(frozen=True, eq=False)
class Problem:
    """Each estimate is a weighted sum over some of the links, with one error and one target.

    The links are numbered through all of `links`, and each is a term of just one estimate. The terms of an
    estimate need different seeds, as their errors are taken to be independent. An estimate may have a second
    row of weights, for the detected gain, and is then done when both sums have met the target.
    """

    links: tuple[Links, ...]
    seeds: Sequence[int]  # by link
    terms: Indices  # (estimate, term): the number of a link
    weights: Array  # (estimate, sum, term)
    effort: Effort
    tallies: Tallies = ()
    quadrature_error: float = 0.0  # relative, of each sum

    @classmethod
    def of(
        cls,
        scenes: Sequence[Scene],
        seeds: Sequence[int],
        effort: Effort,
        tallies: Tallies,
        bands: Sequence[Bands] | None = None,
        quadrature_error: float = 0.0,
    ) -> "Problem":
        """For each scene, the sum over its bands. Like scenes stay side by side within each band."""
        bands = bands or [ONE_BAND] * len(scenes)
        links: list[Links] = []
        terms, first = np.zeros((len(scenes), len(bands[0].each)), np.int64), 0
        for each, rows in groupby(range(len(scenes)), lambda row: bands[row].each):
            for run in gather_links(scenes[row] for row in rows):
                links += [Links(band.applied_to(run.scene), run.poses) for band in each]
                numbers = np.arange(len(each) * len(run)).reshape(len(each), -1).T
                terms[first : first + len(run)], first = first * len(each) + numbers, first + len(run)
        by_link = np.empty(terms.size, object)
        by_link[terms] = [[seed + term * _SEEDS_APART for term in range(terms.shape[1])] for seed in seeds]
        weights = np.array([own.weights for own in bands])
        return cls(tuple(links), by_link.tolist(), terms, weights, effort, tallies, quadrature_error)

    @cached_property
    def _places(self) -> list[tuple[Links, int]]:
        return [(own, row) for own in self.links for row in range(len(own))]

    def scene_of(self, link: int) -> Scene:
        own, row = self._places[link]
        return own.scene_of(row)
