"""Monte Carlo photon tracing of non-line-of-sight ultraviolet links.

The names below are the public interface; the submodules are internal.
"""

from mcpt.api import load, run
from mcpt.config.study import Study
from mcpt.errors import InputError, RunError
from mcpt.results.result import Result, read
from mcpt.version import __version__

__all__ = ["InputError", "Result", "RunError", "Study", "__version__", "load", "read", "run"]
