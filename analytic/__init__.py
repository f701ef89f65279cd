"""Single-scattering and single-reflection path loss, after Wu et al. (arXiv:2411.05363).

Units are metres and radians. The package shares no code with the photon tracer, so that each
checks the other. The names below are the public interface; the submodules are internal.
"""

from analytic.link import Atmosphere, Link, Prism, Receiver, Surface, Transmitter
from analytic.models import Energy, approximate, exact
from analytic.scope import OutsideModelError, check_scope

__all__ = [
    "Atmosphere",
    "Energy",
    "Link",
    "OutsideModelError",
    "Prism",
    "Receiver",
    "Surface",
    "Transmitter",
    "approximate",
    "check_scope",
    "exact",
]
