"""Takes up an earlier run of the same model."""

import numpy as np

from mcpt.errors import InputError
from mcpt.model.flags import Flag
from mcpt.model.sweep import Sweep
from mcpt.packing.packer import Packer
from mcpt.results.contents import Contents
from mcpt.results.quantities import COMBINED, DONE, UNFINISHED
from mcpt.runtime.state import RunState
from mcpt.version import __version__


def refusal(path: str, cause: str) -> InputError:
    return InputError(f"{path}: cannot resume: {cause}; use --overwrite, or another output, to start afresh")


def check_version(earlier: Contents, path: str) -> None:
    if earlier.version != __version__:
        raise refusal(path, f"it was made by mcpt {earlier.version}, not {__version__}")


def _reopen(state: RunState, old: Sweep, path: str) -> None:
    """The points whose effort has changed."""
    new, link_states, arrays = state.sweep, state.link_states, state.arrays["mcpt"]
    axes, numbers = {*old.effort_axes, *new.effort_axes}, np.arange(new.size).reshape(new.shape)
    for place in np.ndindex(*(size if number in axes else 1 for number, size in enumerate(new.shape))):
        before, after = old.maker.effort_at(place), new.maker.effort_at(place)
        if after is None or before == after:
            continue
        own = np.ravel(
            numbers[tuple(at if number in axes else slice(None) for number, at in enumerate(place))]
        )
        if after.photons < (traced := link_states["photons"][new.link_rows_of(own)].sum(axis=1).max()):
            raise refusal(path, f"mcpt.photons is below the {traced:,} traced")
        link_states["goal"][new.link_rows_of(own)] = 0
        if new.has_daylight:
            arrays["daylight_per_s"][own] = np.nan
        done = own[arrays["status"][own] == DONE]
        arrays["status"][done], arrays["converged"][done] = UNFINISHED, False
        arrays["flags"][done] |= Flag.UNFINISHED
        if new.summed_axes:
            sums = state.result[COMBINED]
            sums["status"][...], sums["converged"][...], sums["flags"][...], sums["note"][...] = (
                UNFINISHED,
                False,
                Flag.UNFINISHED,
                "",
            )


def resumed(sweep: Sweep, packer: Packer, earlier: Contents, old: Sweep, path: str) -> RunState:
    """`old` is the sweep of the `earlier` result, and has the same digest."""
    try:
        state = RunState(sweep, packer, earlier)
    except (IndexError, KeyError, ValueError) as error:
        raise refusal(path, f"its checkpoint is damaged ({error})") from None
    if old is not sweep and "mcpt" in sweep.models:
        _reopen(state, old, path)
    return state
