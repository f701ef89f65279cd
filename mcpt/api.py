"""The public functions and classes. Each imports what it needs, so that no command waits for the rest."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcpt import limits
from mcpt.analysis.ranges import RangeFit, range_fits
from mcpt.errors import InputError
from mcpt.packing.packer import Packer
from mcpt.readers.decoding import read_bytes
from mcpt.results import columns, datasets, hdf5, notes
from mcpt.results.contents import Contents
from mcpt.results.destinations import check_is_no_input
from mcpt.results.output import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from mcpt.config.modelling import ConfiguredSweep
    from mcpt.runtime.state import RunState


class Study:
    """What `mcpt.load` returns and `mcpt.run` takes. Its `sweep` and `packer` are internal."""

    def __init__(self, sweep: "ConfiguredSweep") -> None:
        self.sweep, self.packer = sweep, Packer()

    def __repr__(self) -> str:
        return f"Study(title={self.title!r}, warnings={self.warnings!r}, source={self.sweep.source!r})"

    @property
    def title(self) -> str:
        return self.sweep.title

    @property
    def config(self) -> str:
        """As YAML, with the overrides applied."""
        return self.sweep.config

    @property
    def models(self) -> tuple[str, ...]:
        return self.sweep.models

    @property
    def coords(self) -> dict[str, list[Any]]:
        """The labels along each axis of the sweep."""
        return self.sweep.coords

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.sweep.warnings

    def describe(self) -> str:
        """What would run, as `mcpt check` prints it."""
        from mcpt.describing import describe

        return describe(self.sweep)

    def plot(self, kind: str | None = None, *, ax: Any = None) -> "Figure":
        """A Matplotlib figure of the `scene`, the `curves` of its terminals and air, or its `spectra`."""
        from mcpt.plots import Request, figure_of_sweep

        return figure_of_sweep(self.sweep, Request(kind, ax=ax))


class Result(Contents):
    """What `mcpt.run` and `mcpt.read` return.

    `result["mcpt"]["gain"]` is an array with one axis per entry of `coords`. The other public
    members are `title`, `config`, `version`, `models`, `scales`, `warnings`, `range_fits`, `points`,
    `to_xarray`, `plot` and `save`.
    """

    @property
    def warnings(self) -> list[str]:
        """The points' notes, each once with the number of points that it concerns."""
        return list(notes.warnings(self))

    @property
    def range_fits(self) -> list[RangeFit]:
        """For a sweep of the range, L = xi r^alpha for each model and each case on the other axes."""
        return list(range_fits(self))

    def to_xarray(self, model: str | None = None) -> Any:
        """An xarray Dataset of one model, by default the most complete, or of a group such as `geometry`."""
        return datasets.to_dataset(self, model or self.main_model)

    def plot(
        self,
        kind: str | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        select: Mapping[str, Any] | None = None,
        labels: Mapping[Any, str] | Sequence[str] | None = None,
        ax: Any = None,
    ) -> "Figure":
        """A Matplotlib figure, as `mcpt plot --kind` draws it; by default what suits the result.

        `x` is an axis or a column, and `y` a quantity. `select` keeps one value of an axis, or a list of
        them.
        `labels` has a text for each curve, or maps names and values to texts. `ax` takes axes to draw into.
        """
        from mcpt.plots import Request, figure_of_result

        return figure_of_result(self, lambda: stored_sweep(self), Request(kind, x, y, select, labels, ax))

    def _repr_html_(self) -> str:
        return columns.as_html(self)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        check_is_no_input(Path(path), "the result", self.files)
        with Output(Path(path), may_exist=overwrite) as output:
            output.write(self)


def read(path: str | PathLike[str]) -> Result:
    """Open a result file of this or any earlier release."""
    return Result(**vars(hdf5.read(path)))


def stored_sweep(result: Contents, source: str = "the result's config") -> "ConfiguredSweep":
    from mcpt.config.loading import load_stored

    return load_stored(result, source)


def load(
    path: str | PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | Iterable[str] = ()
) -> Study:
    """Read and check a config: a YAML file, the one stored in a result file, or a dict of the same keys.

    A dict may hold the values of NumPy, pandas, xarray and of libraries of units, and
    the files that it names are relative to the working folder.
    `overrides` maps dotted keys to values, or lists "KEY=VALUE" strings as `--set` takes them.
    Raises InputError with every problem found.
    """
    from mcpt.config import loading
    from mcpt.config.python_values import as_mapping

    path, overrides = as_mapping(path), as_mapping(overrides)
    changes: list[loading.Override] = [overrides] if isinstance(overrides, str) else list(overrides)
    if isinstance(overrides, Mapping):
        changes = list(overrides.items())
    if not all(isinstance(own, str) or (isinstance(own, tuple) and len(own) == 2) for own in changes):
        raise InputError('overrides takes a dict of keys and values, or a list of "KEY=VALUE"')
    if isinstance(path, Mapping):
        sweep = loading.load_mapping(path, changes)
    elif hdf5.is_hdf5(path := Path(path)):
        sweep = loading.load_stored(read(path), str(path), changes)
    else:
        sweep = loading.load_text(read_bytes(path, limits.CONFIG_BYTES), str(path), path.parent, changes)
    loading.check_names(sweep)
    return Study(sweep)


def _resumed(study: Study, output: Path) -> "RunState":
    from mcpt.config.differences import first_difference
    from mcpt.model.digest import digest_of
    from mcpt.runtime import resuming

    earlier, new = read(output), study.sweep
    resuming.check_version(earlier, str(output))
    old = (
        new
        if (earlier.config, earlier.files) == (new.config, new.files)
        else stored_sweep(earlier, str(output))
    )
    if old is not new and digest_of(old) != digest_of(new):
        raise resuming.refusal(str(output), f"{first_difference(old, new)} differs from the stored config")
    return resuming.resumed(new, study.packer, earlier, old, str(output))


def prepare(
    study: Study, output: Path | None, resume: bool, overwrite: bool, stack: ExitStack
) -> tuple["RunState", Output | None]:
    """Claims the output until `stack` closes, and returns it with the state that the run starts from."""
    from mcpt.runtime.state import RunState

    if resume and (overwrite or output is None):
        raise InputError("resume needs an output to go on with, and excludes overwrite")
    if output:
        check_is_no_input(output, study.sweep.source, study.sweep.files)
        if os.path.realpath(output) == os.path.realpath(study.sweep.source) and not hdf5.is_hdf5(output):
            raise InputError(f"{output}: is the config itself; choose another output")
    claimed = stack.enter_context(Output(output, may_exist=resume or overwrite)) if output else None
    if resume and output and output.exists():
        return _resumed(study, output), claimed
    return RunState(study.sweep, study.packer), claimed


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
        state, claimed = prepare(study, None if output is None else Path(output), resume, overwrite, stack)
        complete(state, start_workers(threads, client), claimed, progress)
    return Result(**vars(state.result))


def link_budget(gain: Any, *, gain_stderr: Any = None, **link: Any) -> dict[str, Any]:
    """Counts, error rates and highest bit rates, by the names that they have in a result.

    The keywords are the keys of a config's `link`, and the detector's `dark_per_s` and `dead_time_ns`. Each
    may be an array, as may the gain, and they broadcast together. With `gain_stderr`, the figures have
    errors.
    """
    from mcpt import budgets

    return budgets.link_budget(gain, gain_stderr, link)
