"""Chances for the chains of mirrors between the terminals, from the glints that the geometry shows.

The guide chooses each mirror by the last alone. Among several mirrors it would seldom draw a long chain in
the one order that the light takes.
"""

import numpy as np

from mcpt.kernel.guides import OPTIONS
from mcpt.kernel.world import NO_GLINTS, Glints
from mcpt.model.arrays import Array, Indices
from mcpt.sampling.guiding import as_starts

_SHORTEST_CHAIN = 3  # without one so long, the guide does as well
_MOST_CHAINS = 4096
_LONG_CHAIN, _FAINTEST = (
    5,
    0.003,
)  # mirrors; and the fraction of the glints' gain from which such chains matter


def chance_per_mirror(chains: Indices, gains: Array) -> float:
    """With which the tree draws the long chains, as a geometric mean; 0 if they bring next to nothing.

    With the guide's far lower chance, the weights would leave such chains to subpaths, which find them by
    luck.
    """
    lengths, fractions = np.count_nonzero(chains, axis=1), gains / max(gains.sum(), 1e-300)
    is_long = (lengths >= _LONG_CHAIN) & (fractions > 0) & (chains >= 0).all(axis=1)
    if fractions[is_long].sum() < _FAINTEST:
        return 0.0
    return float(
        np.exp(np.average(np.log(fractions[is_long]) / lengths[is_long], weights=fractions[is_long]))
    )


def grown(chains: Indices, gains: Array, prior: Array) -> Glints:
    """After each first mirror, half of the chains follow the gains and half the prior.

    `chains` has rows of mirrors from the receiver, which 0 pads. `prior` is by mirror and the one after it.
    """
    kept = np.argsort(-gains, kind="stable")[:_MOST_CHAINS]
    kept = kept[(gains[kept] > 0) & (chains[kept] >= 0).all(axis=1)]
    if not chains[kept, _SHORTEST_CHAIN - 1].any():
        return NO_GLINTS
    chains = np.pad(chains[kept], ((0, 0), (0, 1)))
    fractions = gains[kept] / np.bincount(chains[:, 0], gains[kept])[chains[:, 0]]
    # Level by level: the node that each chain is at, and for each node the prior's chance of getting there.
    at, by_prior, last_mirrors = np.zeros(len(chains), np.int64), np.ones(1), np.zeros(1, np.int64)
    rows, following, count = [], [], 0
    for level, options in enumerate(chains.T):
        cells, size = at * OPTIONS + options, len(by_prior) * OPTIONS
        unlisted = by_prior[:, None] * prior[last_mirrors]
        rows.append(unlisted + np.bincount(cells, fractions, size).reshape(-1, OPTIONS))
        count += len(by_prior)
        branches, places = np.unique(cells[options > 0], return_inverse=True)
        following.append(np.zeros(size))
        following[-1][branches] = count + np.arange(len(branches))
        by_prior = unlisted.ravel()[branches] if level else np.ones(len(branches))
        last_mirrors = branches % OPTIONS
        # A chain that has ended stays on without a fraction.
        chains_on = options > 0
        at, fractions = np.zeros_like(at), fractions * chains_on
        at[chains_on] = places
        if not len(branches):
            break
    return Glints(as_starts(np.vstack(rows)).ravel(), np.concatenate(following, dtype=np.float32))
