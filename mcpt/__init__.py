"""Monte Carlo photon tracing of non-line-of-sight ultraviolet links.

The names below are the public interface; the submodules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcpt.errors import InputError, RunError
from mcpt.version import __version__

if TYPE_CHECKING:
    from mcpt.api import Result, Study, link_budget, load, read, run

__all__ = ["InputError", "Result", "RunError", "Study", "__version__", "link_budget", "load", "read", "run"]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command line can catch a Ctrl-C that comes meanwhile."""
    if name not in __all__:
        raise AttributeError(f"module 'mcpt' has no attribute {name!r}")
    return getattr(importlib.import_module("mcpt.api"), name)


def __dir__() -> list[str]:
    return __all__
