"""Fits each stratum's guide to the scores of earlier rounds, as VEGAS does. Arrays have one row per point."""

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
from mcpt.model.curves import Array
from mcpt.sampling.rounds import Round

Lessons = NDArray[np.void]

# What a point or a neighbourhood has learned. It is dropped when that is finished.
LESSON = np.dtype(
    [
        ("photons", np.int64),
        ("variance", float, STRATA),  # of one photon, by which the next round is shared out
        ("cost", float, STRATA),
        ("scores", float, STRATA),
        ("squares", float, STRATA),
        (
            "credits",
            float,
            (STRATA, MOST_ROWS, OPTIONS),
        ),  # each times the chance that its cell had
    ]
)
PHOTONS_TO_LEARN = 2**22  # later rounds keep their guide, and so need not wait for each other
PHOTONS_TO_LEARN_TOGETHER = 2**17  # more would teach a neighbourhood little, and slow it
# The share of the photons that follows the guide. The rest bounds what a poor guide can cost.
# It comes slowly, as a guide that is trusted early keeps photons from the small patches that it has not met.
_MOST_TRUST, _SCORES_TO_TRUST, _PHOTONS_TO_TRUST = 0.8, 60, 16_384

_TERMINALS = np.array([[0], [ROWS_PER_TERMINAL]])
_RINGS = _TERMINALS[:, 0] + RING_ROW
_SECTORS = _TERMINALS + np.arange(SECTOR_ROWS, FLIGHT_ROWS)
_FLIGHTS = (_TERMINALS + np.arange(FLIGHT_ROWS, ROWS_PER_TERMINAL)).ravel()
# Each option lends some credit to its neighbours, which chance may have passed over.
_BLUR = np.eye(OPTIONS) + 0.1 * (np.eye(OPTIONS, k=1) + np.eye(OPTIONS, k=-1))
_BLUR_ROUND = _BLUR + 0.1 * (np.eye(OPTIONS, k=OPTIONS - 1) + np.eye(OPTIONS, k=1 - OPTIONS))


def _fitted(credits: Array, prior: Any, trust: Array) -> Array:
    """The chances with the least variance go as the root of the credits. The prior keeps its share."""
    roots = np.sqrt(credits)
    total = roots.sum(axis=-1, keepdims=True)
    trust = np.where(total > 0, trust, 0.0)
    return (1 - trust) * prior + roots * (trust / np.maximum(total, 1e-300))


def chances(lesson: np.void, chain_prior: Array) -> Array:
    """By stratum, row and option."""
    credits, rows = lesson["credits"], CHAIN_ROWS + len(chain_prior)
    table = np.full((STRATA, rows, OPTIONS), 1 / OPTIONS)
    table[:, CHAIN_ROWS:] = chain_prior
    if not lesson["photons"]:
        return table
    effective = lesson["scores"] ** 2 / np.maximum(lesson["squares"], 1e-300)
    trust = (_MOST_TRUST * effective / (effective + _SCORES_TO_TRUST))[:, None, None]
    trust *= lesson["photons"] / (lesson["photons"] + _PHOTONS_TO_TRUST)
    blurred = _BLUR @ credits[:, _SECTORS] @ _BLUR_ROUND
    launches = _fitted(blurred.reshape(STRATA, len(_RINGS), -1), 1 / OPTIONS**2, trust).reshape(blurred.shape)
    table[:, _RINGS] = launches.sum(axis=-1)
    table[:, _SECTORS] = launches / table[:, _RINGS, :, None]
    table[:, _FLIGHTS] = _fitted(credits[:, _FLIGHTS] @ _BLUR, 1 / OPTIONS, trust)
    table[:, CHAIN_ROWS:] = _fitted(credits[:, CHAIN_ROWS:rows] * (chain_prior > 0), chain_prior, trust)
    return table


def as_starts(table: Array) -> NDArray[np.float32]:
    """For the kernel, each row of chances as the sums of those before each option."""
    starts = np.zeros(table.shape)
    sums = np.cumsum(table, axis=-1)
    # Dividing by the last sum leaves no chance, even by rounding, to a last option that is missing.
    starts[..., 1:] = sums[..., :-1] / sums[..., -1:]
    return starts.astype(np.float32)


def _add(lesson: np.void, table: Array, done: Round, rows: Any, scales: Array) -> None:
    """Some rows of a round that was traced by this table, each with a factor on its scores."""
    sums, sizes, photons = done.sums[rows], np.maximum(done.sizes[rows], 1), done.photons[rows]
    gains = sums[..., : tallies.GAIN_COLUMNS].sum(axis=3)
    variance = (photons * scales**2) @ ((gains / sizes).var(axis=1) * sizes[:, 0]) / photons.sum()
    lesson["photons"] += photons.sum()
    lesson["variance"] += photons.sum() / lesson["photons"] * (variance - lesson["variance"])
    traced = np.count_nonzero(done.sizes[rows], axis=(0, 1))  # a stratum may be possible in some cells alone
    cost = (sums[..., tallies.WORK] / sizes).sum(axis=(0, 1)) / np.maximum(traced, 1)
    lesson["cost"] = np.where(traced, np.maximum(cost, 1), lesson["cost"])
    lesson["scores"] += scales @ gains.sum(axis=1)
    lesson["squares"] += scales**2 @ sums[..., tallies.SQUARES].sum(axis=1)
    had = table.copy()
    had[:, _SECTORS] *= table[:, _RINGS, :, None]
    credits = np.zeros((STRATA, had[0].size))
    for row, scale in zip(rows, scales.tolist(), strict=True):
        credits += scale**2 * np.asarray(done.credits[row])[:, : credits.shape[1]]
    lesson["credits"][:, : table.shape[1]] += credits.reshape(table.shape) * had


def learn_alone(lesson: np.void, table: Array, done: Round, row: int) -> None:
    _add(lesson, table, done, [row], np.ones(1))


def learn_together(lesson: np.void, table: Array, done: Round) -> None:
    """Scores count as shares of their own point's gain. Mirrors differ by point, and are left out."""
    gains = (
        (done.sums[..., : tallies.GAIN_COLUMNS].sum(axis=3) / np.maximum(done.sizes, 1))
        .sum(axis=2)
        .mean(axis=1)
    )
    scales = np.divide(1, gains, out=np.zeros(len(gains)), where=gains > 0)
    _add(lesson, table[:, :CHAIN_ROWS], done, range(len(gains)), scales)
