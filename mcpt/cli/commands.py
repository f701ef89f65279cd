"""One function per subcommand."""

import json
import math
import os
import re
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from mcpt import api
from mcpt.api import Result, Study, read
from mcpt.cli import summary, tables
from mcpt.errors import InputError
from mcpt.results import hdf5, matlab
from mcpt.results.columns import BESIDE_THE_LOSS
from mcpt.results.destinations import check_ending, check_is_no_input
from mcpt.results.notes import warnings
from mcpt.results.quantities import ERROR_RATES, MEASURED
from mcpt.text import printable

_MOST_FITS_SAID = 12


def _say(lines: Iterable[str], prefix: str = "") -> None:
    for line in lines:
        print(prefix + printable(line), file=sys.stderr)


def _load_all(paths: list[Path], overrides: list[str]) -> list[Study]:
    studies, errors = [], []
    for path in paths:
        try:
            studies.append(api.load(path, overrides))
            _say(studies[-1].warnings, "warning: ")
        except InputError as error:
            errors.append(str(error))
    if errors:
        raise InputError("\n".join(errors))
    return studies


def _outputs(configs: list[Path], output: Path | None) -> list[Path]:
    if output is None or os.path.isdir(output):
        paths = [(output or Path()) / f"{config.stem}.h5" for config in configs]
    elif len(configs) > 1:
        raise InputError(f"{output}: with several configs, -o must be a folder that exists")
    else:
        paths = [output]
    writers: dict[str, Path] = {}
    for config, path in zip(configs, paths, strict=True):
        if (real := os.path.realpath(path)) in writers:
            raise InputError(f"{writers[real]} and {config} would both write {path}; rename one")
        writers[real] = config
    return paths


def _say_fits(result: Result) -> None:
    fits = result.range_fits
    _say(
        map(str, fits) if len(fits) <= _MOST_FITS_SAID else ["see range_fits in `mcpt show --json`"], "fit: "
    )


def _print(result: Result, path: Path, as_json: bool) -> None:
    shown: tuple[str, ...] | None = BESIDE_THE_LOSS
    if as_json:
        tables.write_json(result, sys.stdout)
        shown = None
    elif sys.stdout.isatty() and math.prod(result.shape) > summary.MOST_ROWS:
        print(*map(printable, summary.summarise(result, path)), sep="\n")
        tables.write_reductions(result, sys.stdout, summary.MOST_ROWS)
        shown = ERROR_RATES
    else:
        tables.write_table(result, sys.stdout)
        tables.write_reductions(result, sys.stdout)
    sys.stdout.flush()
    _say_fits(result)
    _say(warnings(result, shown), "warning: ")


def run(options: Namespace) -> None:
    studies = _load_all(options.configs, options.set)
    paths = _outputs(options.configs, options.output)
    from mcpt.runtime.compiling import start_numba_without_blas
    from mcpt.runtime.running import complete, start_workers

    start_numba_without_blas()
    with ExitStack() as stack:
        runs = [
            api.prepare(study, path, options.resume, options.overwrite, stack)
            for study, path in zip(studies, paths, strict=True)
        ]
        client = None
        if options.scheduler:
            from mcpt.runtime.cluster import connect

            client = stack.enter_context(connect(options.scheduler))
        for path in paths:
            state, output = runs.pop(0)
            complete(state, start_workers(options.threads, client), output, progress=True)
            path = output.written if output else path
            _say([f"wrote {path}"])
            _print(Result(**vars(state.result)), path, options.json)


def check(options: Namespace) -> None:
    for study in _load_all(options.configs, options.set):
        print(study.describe())


def compile(options: Namespace) -> None:
    from mcpt.runtime import compiling
    from mcpt.runtime.running import start_workers

    was_missing = compiling.make_ready(compiling.NEEDS, start_workers(options.threads, None).count)
    _say(["compiled" if was_missing else "everything is compiled already"])


def schema(options: Namespace) -> None:
    from mcpt.config.schema.json_schema import json_schema

    print(json.dumps(json_schema(), indent=2))


def show(options: Namespace) -> None:
    result = read(options.result)
    if options.group and not options.csv:
        raise InputError("--group goes with --csv; the other forms have every group")
    if options.group and options.group not in result.reductions:
        raise InputError(
            f"{options.result}: has no {options.group}; see `summary`, `link.same_data` and `link.combine`"
        )
    if options.config:
        print(result.config, end="")
    elif options.mat:
        if os.path.realpath(options.mat) == os.path.realpath(options.result):
            raise InputError(f"{options.mat}: is the result itself; choose another name")
        check_ending(options.mat, ".mat")
        check_is_no_input(options.mat, options.result, result.files)
        matlab.write(result, options.mat)
        _say(result.warnings, "warning: ")
        _say([f"wrote {options.mat}"])
    elif options.csv:
        tables.write_csv(result, sys.stdout, options.group or "")
        _say(result.warnings, "warning: ")
    else:
        _print(result, options.result, options.json)


def compare(options: Namespace) -> int:
    from mcpt.analysis.comparison import Comparison, residuals

    result = read(options.result)
    is_trial = MEASURED in result.extras.get("trial", {})
    has_rivals = "analytic_exact" in result.models and len(result.models) > 1
    if not (has_rivals or is_trial):
        raise InputError(
            f"{options.result}: holds only {' and '.join(result.models)}, and no {MEASURED}; "
            "run it with --set 'models=[mcpt, analytic, analytic_exact]'"
        )
    comparison = Comparison(result)
    if comparison.compared.any():
        tables.write_comparison(result, comparison, sys.stdout)
    elif not is_trial:
        raise InputError(
            f"{options.result}: no point is finished in two models; see its notes, or run it with --resume"
        )
    if is_trial:
        tables.write_residuals(result, residuals(result), sys.stdout)
        for fit in result.range_fits:
            print(f"fit: {printable(str(fit))}")
    _say(warnings(result, ()), "warning: ")
    return int(comparison.disagrees.any())


def _selection(pairs: list[str]) -> dict[str, list[str]]:
    selection: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--select takes KEY=VALUE, as in range_m=100, not {pair!r}")
        selection.setdefault(key.strip(), []).append(value.strip())
    return selection


def _size(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d+\.?\d*) ?[xX*] ?(\d+\.?\d*)", text.strip())
    if not match or not all(1.5 <= float(side) <= 40 for side in match.groups()):
        raise InputError(
            f"--size takes a width and a height from 1.5 to 40 inches, as in 3.5x2.6, not {text!r}"
        )
    return float(match[1]), float(match[2])


def plot(options: Namespace) -> None:
    from mcpt import plots

    source, kind = options.source, options.kind
    request = plots.Request(
        kind,
        options.x,
        options.y,
        _selection(options.select),
        size=_size(options.size),
        contour=options.contour,
    )
    output = options.output or Path(f"{source.stem}.png")
    plots.check_format(output)
    if os.path.realpath(output) == os.path.realpath(source):
        raise InputError(f"{output}: is the file that is drawn; choose another output")
    if kind not in ("scene", "curves") and (hdf5.is_hdf5(source) or source.suffix == ".h5"):
        if options.set:
            raise InputError("--set changes a scene, not a result; add --kind scene, or run it again")
        result = read(source)
        check_is_no_input(output, source, result.files)
        _say(warnings(result, plots.quantities_drawn(result, request)), "warning: ")
        _say(
            plots.plot_result(result, lambda: api.stored_sweep(result), request, output),
            "note: ",
        )
    elif kind in (None, *plots.SCENE_KINDS) and not options.contour:
        sweep = _load_all([source], options.set)[0].sweep
        check_is_no_input(output, source, sweep.files)
        _say(plots.plot_scene(sweep, output, request), "note: ")
    else:
        raise InputError(
            f"{source}: {'--kind ' + kind if kind else '--contour'} draws a result; make one with `mcpt run`"
        )
    _say([f"wrote {output}"])
