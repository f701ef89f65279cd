"""Makes a problem's links ready to trace: packs them, and finds their reflectors."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcpt.kernel.entry_points import PackedLinks
from mcpt.kernel.world import Solids, World
from mcpt.model.arrays import Indices
from mcpt.model.problems import Problem
from mcpt.packing.links import Bundle, pack_links
from mcpt.packing.packer import Packer
from mcpt.sampling import allocation, convergence, estimates
from mcpt.sampling.batches import key_of, packed_links
from mcpt.sampling.estimates import LinkFacts
from mcpt.sampling.reflectors import mirrors, search
from mcpt.sampling.reflectors.search import Reflectors


class PreparedLinks:
    """Arrays and lists have one entry per link."""

    def __init__(self, problem: Problem, packer: Packer, first_look: int, is_quick: bool) -> None:
        effort, bundles = (
            problem.effort,
            [own for links in problem.links for own in pack_links(packer, links)],
        )
        self._bundles, counts = bundles, [len(bundle.links) for bundle in bundles]
        self._bundle_numbers = np.repeat(np.arange(len(bundles)), counts)
        self._first_links = np.cumsum([0, *counts])
        self.reflectors = [Reflectors()] * sum(counts)
        if not effort.is_classic:
            self.reflectors = search.find(bundles, effort.highest_order, is_quick)
        self.shared_solids: Solids | None = None
        if bundles[0].links.scene.site.is_large:
            self.shared_solids = bundles[0].world.solids

        def by_link(function: Callable[[Bundle], Any]) -> Any:
            return np.concatenate(list(map(function, bundles)))

        def by_bundle(function: Callable[[Bundle], Any]) -> Any:
            return np.array(list(map(function, bundles)))[self._bundle_numbers]

        self.weights, self.fractions = np.zeros((sum(counts), 2)), np.empty(sum(counts))
        self.weights[problem.terms, : problem.weights.shape[1]] = problem.weights.swapaxes(1, 2)
        self.fractions[problem.terms] = allocation.first_fractions(problem.weights)
        self.keys = np.array(list(map(key_of, problem.seeds)), np.uint64)
        self.gains_per_score = by_bundle(lambda own: own.links.scene.etendue)
        self.direct_gains = by_link(lambda own: own.links.unshadowed_direct_gains())
        self.first_costs = by_bundle(lambda own: allocation.first_costs(own.links.scene, effort))
        self.have_infinite_variance = by_link(lambda own: convergence.have_infinite_variance(own, effort))
        self.facts = LinkFacts(
            ranges=by_link(lambda own: own.links.ranges),
            rounding=by_link(estimates.rounding_errors),
            can_arrive=by_bundle(lambda own: estimates.possible_parts(own, effort.highest_order)),
            rare_gains=np.array([own.fitted.rare_gains for own in self.reflectors]),
            fewest_photons=self.fractions
            * by_bundle(lambda own: convergence.fewest_photons(own, effort, first_look)),
        )
        self.have_mirrors = np.array([own.mirrors is not mirrors.NONE for own in self.reflectors])
        have_patches = np.array([len(own.fitted.patches.sides) > 0 for own in self.reflectors])
        have_peaks = by_bundle(lambda own: own.world.medium.peak_width > 0)
        self.can_score = allocation.possible(self.have_mirrors | have_patches | have_peaks, effort)
        # Equal for the links that one call of the kernel can take. One with mirrors has a world of its own.
        self.world_numbers = np.where(self.have_mirrors, -1 - np.arange(sum(counts)), self._bundle_numbers)

    def packed(self, links: Indices) -> tuple[World, PackedLinks]:
        """For links with one world number. The world has no solids if they are shared."""
        number, listed = self._bundle_numbers[links[0]], self.reflectors[links[0]].mirrors
        bundle, rows = self._bundles[number], (links - self._first_links[number]).tolist()
        solids: Any = bundle.world.solids if self.shared_solids is None else None
        world = bundle.world._replace(solids=solids, mirrors=listed.table, glints=listed.glints)
        return world, packed_links(bundle, rows, [self.reflectors[link].fitted.patches for link in links])
