"""Gives the files of formats 1 to 3 their flags, which they state only in the words of their notes."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcpt.model.flags import Flag
from mcpt.results.quantities import UNFINISHED

# The first that matches the start of a line holds.
_WORDS = {
    "skipped: .*, as is usual in a map$": Flag.INDOOR_MAP_CELL,
    "skipped: .*; move one of them$": Flag.TERMINAL_IN_SOLID,
    "skipped: .*; use (mcpt|analytic_exact)$": Flag.OUTSIDE_MODEL,
    "skipped: no setting": Flag.NO_FEASIBLE_SETTING,
    "skipped: the (terminals|transmitter|receiver) ": Flag.MISPLACED_TERMINAL,
    "skipped": Flag.INVALID_POINT,
    "no light: a terminal is sealed": Flag.SEALED_IN,
    "not converged: no light": Flag.NO_LIGHT,
    "not converged: the photon cap": Flag.PHOTON_CAP,
    "not converged: photons were cut off": Flag.CUT_OFF,
    "not converged: .*overflowed": Flag.OVERFLOW,
    "not converged: the classic": Flag.INFINITE_VARIANCE,
    "not converged: the quadrature": Flag.QUADRATURE_TOLERANCE,
    "not converged": Flag.FEW_EFFECTIVE_PHOTONS,
    "delay_spread_s": Flag.UNSURE_DELAY_SPREAD,
    "truncated_energy": Flag.HARMLESS_CUT_OFF,
    "no bandwidth": Flag.NO_BANDWIDTH,
    "no electrical bandwidth": Flag.NO_ELECTRICAL_BANDWIDTH,
    "the optimum lies": Flag.OPTIMUM_ON_BOUND,
    "interference between slots is rough": Flag.ROUGH_INTERFERENCE,
    **{
        words.format(name): Flag[flag.format(name).upper()]
        for words, flag, ending in [("no {}:", "no_{}", "_isi"), ("{} is optimistic", "optimistic_{}", "")]
        for scheme in ("ook", "ppm")
        for name in (f"ber_{scheme}{ending}", f"max_rate_{scheme}{ending}_bps")
    },
}


@lru_cache(maxsize=1024)
def _flags(note: str) -> int:
    lines = note.splitlines()
    return sum({next((flag for words, flag in _WORDS.items() if re.match(words, line)), 0) for line in lines})


def flags_of(statuses: NDArray[Any], notes: NDArray[Any]) -> NDArray[np.int64]:
    flags = np.array(list(map(_flags, notes.flat)), np.int64).reshape(notes.shape)
    return np.asarray(flags | np.where(statuses == UNFINISHED, Flag.UNFINISHED, 0))
