"""The `mcpt` command. Results go to standard output, and everything else to standard error."""

import argparse
import gc
import importlib
import logging
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from mcpt.cli import streams
from mcpt.errors import STOP_SIGNALS, InputError, RunError
from mcpt.text import printable
from mcpt.version import __version__

_BAD_INPUT, _RUN_FAILED, _SIGNALLED = 2, 3, 128


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mcpt",
        description="Path loss, delay and error rate of non-line-of-sight ultraviolet links.",
        epilog="To start: mcpt example link > link.yaml && mcpt run link.yaml",
    )
    parser.add_argument("--version", action="version", version=f"mcpt {__version__}")
    subparsers = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(name: str, summary: str, takes_overrides: bool = False) -> Any:
        sub = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(command=name)
        if takes_overrides:
            meaning = "override a parameter or dotted key with a YAML value; may be repeated"
            sub.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=meaning)
        return sub

    run = command("run", "run configs, print their path loss and write HDF5", takes_overrides=True)
    run.add_argument("configs", nargs="+", type=Path, metavar="CONFIG", help="YAML, or a result to rerun")
    run.add_argument("-o", "--output", type=Path, help="a file or a folder (default: ./<config's name>.h5)")
    run.add_argument("--json", action="store_true", help="print JSON, one line per config")
    existing = run.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="finish or extend an existing result")
    existing.add_argument("--overwrite", action="store_true", help="replace an existing result")
    workers = run.add_mutually_exclusive_group()
    workers.add_argument("--threads", type=int, metavar="N", help="default: one per core")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")

    check = command("check", "validate configs and describe what would run", takes_overrides=True)
    check.add_argument("configs", nargs="+", type=Path, metavar="CONFIG")

    command("schema", "print the JSON Schema of a config, for editors")

    compile_ = command("compile", "compile for this processor now, as for a cluster's image")
    compile_.add_argument("--threads", type=int, metavar="N", help="default: one per core")

    show = command("show", "print a result")
    show.add_argument("result", type=Path, metavar="RESULT.h5")
    layout = show.add_mutually_exclusive_group()
    layout.add_argument("--json", action="store_true", help="everything, as one JSON object")
    layout.add_argument("--csv", action="store_true", help="one row per point")
    layout.add_argument("--config", action="store_true", help="the config that made it")
    layout.add_argument("--mat", type=Path, metavar="FILE", help="write everything for MATLAB and Octave")

    show.add_argument(
        "--group", choices=("combined", "summary"), help="with --csv: these in place of the points"
    )

    compare = command(
        "compare",
        "check the tracer against the analytic models (exit 1 if they disagree) and any measurements",
    )
    compare.add_argument("result", type=Path, metavar="RESULT.h5")

    plot = command("plot", "draw a result, or the scene of a config", takes_overrides=True)
    plot.add_argument("source", type=Path, metavar="RESULT.h5|CONFIG")
    formats = ".png, .pdf, .svg, .html for the site in 3D, or .tif for a map (default: ./<its name>.png)"
    plot.add_argument("-o", "--output", type=Path, help=formats)
    kinds = (
        "loss",
        "map",
        "best",
        "distribution",
        "response",
        "ber",
        "arrival",
        "optimum",
        "trial",
        "scene",
        "curves",
        "spectra",
    )
    plot.add_argument("--kind", choices=kinds, help="default: what suits the file")
    plot.add_argument("--x", metavar="NAME", help="an axis of the sweep, or a column such as range_m")
    plot.add_argument(
        "--y", metavar="NAME", help="a quantity, such as ber_ook; on a map, what the colours show"
    )
    plot.add_argument(
        "--select",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="keep one value of an axis; may be repeated",
    )
    plot.add_argument("--size", metavar="WxH", help="in inches, as in 3.5x2.6")
    plot.add_argument("--contour", metavar="DB|link", help="on a map: a path loss, or where the link closes")

    example = command("example", "list the bundled configs, or print one")
    example.add_argument("name", nargs="?", metavar="NAME")
    return parser


class _Signals:
    """A library may turn an interruption into an error of its own, above all while it is imported."""

    def __init__(self) -> None:
        self.caught = 0
        self._previous = {number: signal.signal(number, self._interrupt) for number in STOP_SIGNALS}

    def _interrupt(self, number: int, _frame: object) -> NoReturn:
        self.caught = number
        raise KeyboardInterrupt

    def restore(self) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)


def _leave(number: int, message: str) -> NoReturn:
    print(message, file=sys.stderr, flush=True)
    os._exit(_SIGNALLED + number)  # a compiling thread cannot be joined


def _command(name: str) -> Any:
    """Nothing needs tidying yet, so a signal ends the process on the spot."""
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    for number in handlers:
        signal.signal(number, lambda received, _: _leave(received, "stopped"))
    os.environ.pop("MPLBACKEND", None)  # a notebook's is of no use here, and may not be installed
    module = importlib.import_module("mcpt.cli.examples" if name == "example" else "mcpt.cli.commands")

    for number, handler in handlers.items():
        signal.signal(number, handler)
    return getattr(module, name)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    gc.set_threshold(50_000)  # or importing and compiling collect again and again
    command = _command(options.command)
    with streams.guarded():
        return _status_of(command, options)


def script() -> NoReturn:
    """The command in a process of its own."""
    status = main()
    gc.freeze()  # or Python's last collection would go through all that Numba has made
    sys.exit(status)


def _status_of(command: Callable[[argparse.Namespace], int | None], options: argparse.Namespace) -> int:
    log, handler, signals = logging.getLogger("mcpt"), logging.StreamHandler(), _Signals()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        status: int = command(options) or 0
        sys.stdout.flush()
        return status
    except BaseException as error:
        if signals.caught or isinstance(error, KeyboardInterrupt):
            message = (
                "stopped; --resume goes on from what was saved" if options.command == "run" else "stopped"
            )
            _leave(signals.caught or signal.SIGINT, message)
        if isinstance(error, BrokenPipeError):
            return _SIGNALLED + 13
        if not isinstance(error, InputError | RunError):
            raise
        for line in str(error).split("\n"):
            print(f"error: {printable(line)}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _RUN_FAILED
    finally:
        signals.restore()
        log.removeHandler(handler)
