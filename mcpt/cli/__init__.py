"""The `mcpt` command. Results go to standard output, and everything else to standard error."""

import argparse
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from mcpt.cli import commands
from mcpt.cli.tables import printable
from mcpt.errors import InputError, RunError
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
        sub.set_defaults(command=getattr(commands, name))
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

    show = command("show", "print a result")
    show.add_argument("result", type=Path, metavar="RESULT.h5")
    layout = show.add_mutually_exclusive_group()
    layout.add_argument("--json", action="store_true", help="everything, as one JSON object")
    layout.add_argument("--csv", action="store_true", help="one row per point")
    layout.add_argument("--config", action="store_true", help="the config that made it")

    compare = command("compare", "check the tracer against the analytic models; exit 1 if they disagree")
    compare.add_argument("result", type=Path, metavar="RESULT.h5")

    plot = command("plot", "draw a result, or the scene of a config", takes_overrides=True)
    plot.add_argument("source", type=Path, metavar="RESULT.h5|CONFIG")
    plot.add_argument("-o", "--output", type=Path, help=".png, .pdf or .svg (default: ./<its name>.png)")
    kinds = ("loss", "map", "response", "ber", "scene")
    plot.add_argument("--kind", choices=kinds, help="default: what suits the file")

    example = command("example", "list the bundled configs, or print one")
    example.add_argument("name", nargs="?", metavar="NAME")
    return parser


def _interrupt(number: int, _frame: object) -> NoReturn:
    raise KeyboardInterrupt(number)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a redirected stream may be a Windows code page
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    log, handler = logging.getLogger("mcpt"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    previous = signal.signal(signal.SIGTERM, _interrupt)
    try:
        status: int = options.command(options) or 0
        sys.stdout.flush()
        return status
    except (InputError, RunError) as error:
        for line in str(error).split("\n"):
            print(f"error: {printable(line)}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _RUN_FAILED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _SIGNALLED + 13
    except KeyboardInterrupt as interrupt:
        mend = "; --resume goes on from what was saved" if options.command is commands.run else ""
        print(f"stopped{mend}", file=sys.stderr, flush=True)
        os._exit(_SIGNALLED + (interrupt.args or (signal.SIGINT,))[0])  # a compiling thread cannot be joined
    finally:
        signal.signal(signal.SIGTERM, previous)
        log.removeHandler(handler)
