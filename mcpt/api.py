"""The functions behind `mcpt.load` and `mcpt.run`."""

import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from mcpt import limits
from mcpt.config.loading import load_study
from mcpt.config.study import Study
from mcpt.config.tree import MAPPING, Problems
from mcpt.errors import InputError
from mcpt.readers.decoding import read_bytes
from mcpt.results import hdf5
from mcpt.results.output import Output
from mcpt.results.quantities import RESERVED
from mcpt.results.result import Result, read


def _plain(item: Any) -> Any:
    if hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, Mapping):
        return {str(key): _plain(entry) for key, entry in item.items()}
    if isinstance(item, list | tuple | range):
        return [_plain(entry) for entry in item]
    return item


def _as_yaml(value: Any) -> str:
    try:
        return json.dumps(_plain(value), default=str, ensure_ascii=False)
    except RecursionError:
        raise InputError(f"{MAPPING}: holds itself, or is nested too deeply") from None


def study_of(result: Result, path: Path, overrides: Iterable[str] = ()) -> Study:
    return load_study(result.config.encode(), str(path), Path(), overrides, result.files)


def load(
    path: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | Iterable[str] = ()
) -> Study:
    """Read and check a config: a YAML file, the one stored in a result file, or a dict of the same keys.

    A dict may hold NumPy values, and the files that it names are relative to the working folder.
    `overrides` maps dotted keys to values, or lists "KEY=VALUE" strings as `--set` takes them.
    Raises InputError with every problem found.
    """
    if isinstance(overrides, Mapping):
        overrides = [f"{key}={_as_yaml(value)}" for key, value in overrides.items()]
    elif isinstance(overrides, str):
        overrides = [overrides]
    if isinstance(path, Mapping):
        study = load_study(_as_yaml(path).encode(errors="backslashreplace"), MAPPING, Path(), overrides)
    elif hdf5.is_hdf5(path := Path(path)):
        study = study_of(read(path), path, overrides)
    else:
        study = load_study(read_bytes(path, limits.CONFIG_BYTES), str(path), path.parent, overrides)
    for axis in study.axes:
        if axis.name in RESERVED:
            cause = "a result has this name; rename the parameter"
            raise Problems(study.source).error(axis.line, ("sweep", axis.name), cause)
    return study


def prepare(
    study: Study, output: Path | None, resume: bool, overwrite: bool, stack: ExitStack
) -> tuple[Any, Output | None]:
    """Claim the output until `stack` closes, and return the ledger to fill in with it."""
    from mcpt.runtime import resuming
    from mcpt.runtime.state import Ledger

    if resume and (overwrite or output is None):
        raise InputError("resume needs an output to go on with, and excludes overwrite")
    claimed = stack.enter_context(Output(output, may_exist=resume or overwrite)) if output else None
    if not (resume and output and output.exists()):
        return Ledger(study), claimed
    earlier = read(output)
    resuming.check_version(earlier, str(output))
    is_unchanged = (earlier.config, earlier.files) == (study.config, study.files)
    return resuming.resumed(
        study, earlier, study if is_unchanged else study_of(earlier, output), str(output)
    ), claimed


def run(
    study: Study,
    output: str | PathLike[str] | None = None,
    *,
    threads: int | None = None,
    client: Any = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Run every model of a study at every point.

    With `output`, the result is also saved there as the run goes on, and on Ctrl-C or SIGTERM.
    Work goes to `threads` threads (by default one per core), or to a dask.distributed `client`.
    """
    from mcpt.runtime.running import complete, start_workers

    if not isinstance(study, Study):
        raise TypeError("mcpt.run takes a study, as in mcpt.run(mcpt.load('link.yaml'))")
    with ExitStack() as stack:
        ledger, claimed = prepare(study, None if output is None else Path(output), resume, overwrite, stack)
        complete(ledger, start_workers(threads, client), claimed, progress)
    result: Result = ledger.result
    return result
