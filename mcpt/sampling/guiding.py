"""Path guiding: fits each stratum's guide to the scores of earlier rounds, as VEGAS does."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import tallies
from mcpt.kernel.guides import (
    CHAIN_ROWS,
    FLIGHT_ROWS,
    MOST_ROWS,
    OPTIONS,
    RING_ROW,
    ROWS_PER_TERMINAL,
    SECTOR_ROWS,
)
from mcpt.kernel.settings import STRATA
from mcpt.model.arrays import Array
from mcpt.sampling import tuning
from mcpt.sampling.rounds import Round

GuideStates = NDArray[np.void]

# What a link or a neighbourhood has learned. It is dropped when that is finished.
GUIDE_STATE = np.dtype(
    [
        ("photons", np.int64),
        ("variance", float, STRATA),  # of one photon, by which the next round is allocated
        ("cost", float, STRATA),
        ("scores", float, STRATA),
        ("squares", float, STRATA),
        ("second_moments", float, (STRATA, MOST_ROWS, OPTIONS)),  # each times the chance that its cell had
    ]
)

_TERMINALS = np.array([[0], [ROWS_PER_TERMINAL]])
_RINGS = _TERMINALS[:, 0] + RING_ROW
_SECTORS = _TERMINALS + np.arange(SECTOR_ROWS, FLIGHT_ROWS)
_FLIGHTS = (_TERMINALS + np.arange(FLIGHT_ROWS, ROWS_PER_TERMINAL)).ravel()
# Each option lends some of its second moment to its neighbours, which chance may have passed over.
_BLUR = np.eye(OPTIONS) + 0.1 * (np.eye(OPTIONS, k=1) + np.eye(OPTIONS, k=-1))
_BLUR_ROUND = _BLUR + 0.1 * (np.eye(OPTIONS, k=OPTIONS - 1) + np.eye(OPTIONS, k=1 - OPTIONS))


def _fitted(second_moments: Array, prior: Any, mixture_weight: Array) -> Array:
    """The chances with the least variance go as the root of the second moments. The prior keeps its part."""
    roots = np.sqrt(second_moments)
    total = roots.sum(axis=-1, keepdims=True)
    mixture_weight = np.where(total > 0, mixture_weight, 0.0)
    return (1 - mixture_weight) * prior + roots * (mixture_weight / np.maximum(total, 1e-300))


def chances(state: np.void, chain_prior: Array) -> Array:
    """By stratum, row and option."""
    second_moments, rows = state["second_moments"], CHAIN_ROWS + len(chain_prior)
    table = np.full((STRATA, rows, OPTIONS), 1 / OPTIONS)
    table[:, CHAIN_ROWS:] = chain_prior
    if not state["photons"]:
        return table
    effective = state["scores"] ** 2 / np.maximum(state["squares"], 1e-300)
    mixture_weight = (tuning.MOST_MIXTURE_WEIGHT * effective / (effective + tuning.SCORES_TO_GUIDE))[
        :, None, None
    ]
    mixture_weight *= state["photons"] / (state["photons"] + tuning.PHOTONS_TO_GUIDE)
    blurred = _BLUR @ second_moments[:, _SECTORS] @ _BLUR_ROUND
    launches = _fitted(blurred.reshape(STRATA, len(_RINGS), -1), 1 / OPTIONS**2, mixture_weight).reshape(
        blurred.shape
    )
    table[:, _RINGS] = launches.sum(axis=-1)
    table[:, _SECTORS] = launches / table[:, _RINGS, :, None]
    table[:, _FLIGHTS] = _fitted(second_moments[:, _FLIGHTS] @ _BLUR, 1 / OPTIONS, mixture_weight)
    table[:, CHAIN_ROWS:] = _fitted(
        second_moments[:, CHAIN_ROWS:rows] * (chain_prior > 0), chain_prior, mixture_weight
    )
    return table


def as_starts(table: Array) -> NDArray[np.float32]:
    """For the kernel, each row of chances as the sums of those before each option."""
    starts = np.zeros(table.shape)
    sums = np.cumsum(table, axis=-1)
    # Dividing by the last sum leaves no chance, even by rounding, to a last option that is missing.
    starts[..., 1:] = sums[..., :-1] / sums[..., -1:]
    return starts.astype(np.float32)


def _add(state: np.void, table: Array, done: Round, rows: Any, scales: Array) -> None:
    """Some rows of a round that was traced by this table, each with a factor on its scores."""
    sums, sizes, photons = done.sums[rows], np.maximum(done.sizes[rows], 1), done.photons[rows]
    gains = sums[..., : tallies.GAIN_COLUMNS].sum(axis=3)
    variance = (photons * scales**2) @ ((gains / sizes).var(axis=1) * sizes[:, 0]) / photons.sum()
    state["photons"] += photons.sum()
    state["variance"] += photons.sum() / state["photons"] * (variance - state["variance"])
    traced = np.count_nonzero(done.sizes[rows], axis=(0, 1))  # a stratum may be possible in some cells alone
    cost = (sums[..., tallies.WORK] / sizes).sum(axis=(0, 1)) / np.maximum(traced, 1)
    state["cost"] = np.where(traced, np.maximum(cost, 1), state["cost"])
    state["scores"] += scales @ gains.sum(axis=1)
    state["squares"] += scales**2 @ sums[..., tallies.SQUARES].sum(axis=1)
    used = table.copy()
    used[:, _SECTORS] *= table[:, _RINGS, :, None]
    second_moments = np.zeros((STRATA, used[0].size))
    for row, scale in zip(rows, scales.tolist(), strict=True):
        second_moments += scale**2 * np.asarray(done.second_moments[row])[:, : second_moments.shape[1]]
    state["second_moments"][:, : table.shape[1]] += second_moments.reshape(table.shape) * used


def learn_alone(state: np.void, table: Array, done: Round, row: int) -> None:
    _add(state, table, done, [row], np.ones(1))


def learn_together(state: np.void, table: Array, done: Round) -> None:
    """Scores count as fractions of their own link's gain. Mirrors differ by link, and are left out."""
    gains = (
        (done.sums[..., : tallies.GAIN_COLUMNS].sum(axis=3) / np.maximum(done.sizes, 1))
        .sum(axis=2)
        .mean(axis=1)
    )
    scales = np.divide(1, gains, out=np.zeros(len(gains)), where=gains > 0)
    _add(state, table[:, :CHAIN_ROWS], done, range(len(gains)), scales)
