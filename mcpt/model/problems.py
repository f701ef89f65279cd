"""What the tracer is given: links, and the weighted sums of their gains that are to be estimated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcpt.model.arrays import Array, Indices
from mcpt.model.links import Links, gather_links
from mcpt.model.points import Effort
from mcpt.model.scene import Scene
from mcpt.model.tallies import Tallies


def shared_geometry(scene: Scene) -> Any:
    """Equal for the scenes that may be in one problem. A large site is packed and sent only once."""
    return (scene.site, scene.surfaces, scene.origin) if scene.site.is_large else None


@dataclass(frozen=True, eq=False)
class Problem:
    """Each estimate is a weighted sum over some of the links, with one error and one target.

    The links are numbered through all of `links`, and each is a term of just one estimate. The terms of an
    estimate need different seeds, as their errors are taken to be independent.
    """

    links: tuple[Links, ...]
    seeds: Sequence[int]  # by link
    terms: Indices  # (estimate, term): the number of a link
    weights: Array  # likewise
    effort: Effort
    tallies: Tallies = ()

    @classmethod
    def of(cls, scenes: Sequence[Scene], seeds: Sequence[int], effort: Effort, tallies: Tallies) -> "Problem":
        """For the gain of each scene on its own."""
        terms = np.arange(len(scenes))[:, None]
        return cls(gather_links(scenes), seeds, terms, np.ones(terms.shape), effort, tallies)

    @cached_property
    def _places(self) -> list[tuple[Links, int]]:
        return [(own, row) for own in self.links for row in range(len(own))]

    def scene_of(self, link: int) -> Scene:
        own, row = self._places[link]
        return own.scene_of(row)
