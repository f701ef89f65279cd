"""Takes up an earlier run of the same physics."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcpt.config.points import Sections, first_difference
from mcpt.config.schema import Tracing
from mcpt.config.study import Study
from mcpt.errors import InputError
from mcpt.results.quantities import DONE, UNFINISHED
from mcpt.results.result import Result
from mcpt.runtime.state import Ledger
from mcpt.version import __version__

_EFFORT = {"photons": 1, "target_relative_error": None}  # the keys that a resumed run may change


def _refusal(path: str, cause: str) -> InputError:
    return InputError(f"{path}: cannot resume: {cause}; use --overwrite, or another output, to start afresh")


def check_version(earlier: Result, path: str) -> None:
    if earlier.version != __version__:
        raise _refusal(path, f"it was made by mcpt {earlier.version}, not {__version__}")


def _points_to_compare(old: Study, new: Study) -> Iterable[int]:
    """Where the text of the scene is the same, a sample will do."""
    before, after = (
        {key: entry for key, entry in study.expansion.tree.items() if key not in ("title", "mcpt")}
        for study in (old, new)
    )
    return new.checked if before == after else itertools.chain(new.checked, range(len(new.points)))


def _physics(keys: Any) -> Any:
    return keys.model_copy(update=_EFFORT) if isinstance(keys, Tracing) else keys


def _sections(study: Study, index: int) -> Sections | None:
    """None for a point that is invalid, and was skipped."""
    try:
        return study.points[index].sections
    except InputError:
        return None


def _first_change(old: Study, new: Study) -> str | None:
    if list(old.coords) != list(new.coords):
        return "sweep"
    if axis := next((name for name in new.coords if old.coords[name] != new.coords[name]), None):
        return f"sweep.{axis}"
    last: dict[str, tuple[Any, Any]] = dict.fromkeys(Sections._fields, (None, None))
    for index in _points_to_compare(old, new):
        before, after = _sections(old, index), _sections(new, index)
        if before is None or after is None:
            if before is not after:
                return f"whether point {index + 1} is valid"
            continue
        for name, first, second in zip(last, before, after, strict=True):
            if first is last[name][0] and second is last[name][1]:
                continue
            last[name] = first, second
            if key := first_difference(_physics(first), _physics(second), name):
                return key
    changed = (name for name in new.files | old.files if old.files.get(name) != new.files.get(name))
    return next((f"the file {name}" for name in changed), None)


def _reopen(ledger: Ledger, old: Study, path: str) -> None:
    """The points whose effort has changed."""
    new, states, arrays = ledger.study, ledger.states, ledger.arrays["mcpt"]
    axes = {number for study in (old, new) for number in study.expansion.swept_axes_reaching("mcpt")}
    numbers = np.arange(len(states)).reshape(new.shape)
    for indices in np.ndindex(*(size if number in axes else 1 for number, size in enumerate(new.shape))):
        before, after = (study.expansion.keys_at("mcpt", indices) for study in (old, new))
        if before == after:
            continue
        own = numbers[
            tuple(at if number in axes else slice(None) for number, at in enumerate(indices))
        ].ravel()
        if after.photons < (traced := states["photons"][own].max()):
            raise _refusal(path, f"mcpt.photons is below the {traced:,} traced")
        states["goal"][own] = 0
        done = own[arrays["status"][own] == DONE]
        arrays["status"][done], arrays["converged"][done] = UNFINISHED, False


def resumed(study: Study, earlier: Result, old: Study, path: str) -> Ledger:
    """The ledger takes the arrays of `earlier` for its own."""
    if old is not study and (key := _first_change(old, study)):
        raise _refusal(path, f"{key} differs from the stored config")
    try:
        ledger = Ledger(study, earlier)
    except (IndexError, KeyError, ValueError) as error:
        raise _refusal(path, f"its checkpoint is damaged ({error})") from None
    if old is not study and "mcpt" in study.models:
        _reopen(ledger, old, path)
    return ledger
