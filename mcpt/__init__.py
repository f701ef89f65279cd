"""Monte Carlo photon tracing of non-line-of-sight ultraviolet links.

The names below are the public interface; the submodules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcpt.errors import InputError, RunError
from mcpt.version import __version__

if TYPE_CHECKING:
    from mcpt.api import load, run
    from mcpt.config.study import Study
    from mcpt.results.result import Result, read

__all__ = ["InputError", "Result", "RunError", "Study", "__version__", "load", "read", "run"]

# Imported when first used, so that the command line can catch a Ctrl-C that comes meanwhile.
_HOMES = {
    "load": "api",
    "run": "api",
    "Study": "config.study",
    "Result": "results.result",
    "read": "results.result",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcpt' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mcpt.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
