"""The two models: the same integrals, with approximate or exact shadows."""

import math
from dataclasses import dataclass

import numpy as np

from analytic.boundary import approximate_scattered_energy
from analytic.direct import check_terminals, direct_energy
from analytic.fan import fan, glints, landmarks
from analytic.framing import Frame
from analytic.halfplanes import Room
from analytic.link import Array, Link
from analytic.quadrature import MOST_GRADED_CUTS, PANEL_COLUMNS
from analytic.reflection import reflected_energy
from analytic.scattering import scattered_energy
from analytic.scope import check_scope
from analytic.shadows import SEGMENT, STRETCH, Section

_ALL_PATHS = (0.0, math.inf)
# Where beam and field of view barely overlap on a face, no landmark says so: nodes must be dense.
_FEWEST_REFLECTION_PANELS = 32
_FEWEST_SCATTERING_PANELS = 2


@dataclass(frozen=True)
class Energy:
    """Received over transmitted energy, and the quadrature's estimate of the error of their sum."""

    direct: float
    scattered: float
    reflected: float
    error: float

    @property
    def gain(self) -> float:
        return self.direct + self.scattered + self.reflected

    @property
    def path_loss_db(self) -> float:
        return -10 * math.log10(self.gain) if self.gain else math.inf


def _room(chis: Array, stretches: int) -> Room:
    size = len(chis) + 8 * stretches + 4 * MOST_GRADED_CUTS
    cuts = np.empty((6, size))
    cuts[0, : len(chis)] = np.arange(len(chis))
    return Room(cuts, np.empty((3, size + 2000, PANEL_COLUMNS)))


def _energy(link: Link, tolerance_db: float, path_lengths: tuple[float, float], approximates: bool) -> Energy:
    if not 0 < tolerance_db < math.inf:
        raise ValueError("tolerance_db must be finite and above 0")
    check_terminals(link)
    frame = Frame(link)
    setting, faces = frame.setting(1 - 10 ** (-tolerance_db / 10), path_lengths), frame.faces()
    stretches = 4 * len(faces.edges) + 64
    memory = Section(
        np.empty(len(faces.edges) + 1, SEGMENT), np.empty(stretches, STRETCH), np.empty(stretches, STRETCH)
    )
    cuts = landmarks(setting, faces)
    scattered = reflected = (0.0, 0.0)
    if setting.air.k_s and approximates:
        # The tilts and bearings jump on the level and the upright plane through both terminals.
        chis = fan(setting, np.append(cuts, np.arange(4) * math.pi / 2), _FEWEST_SCATTERING_PANELS)
        scattered = approximate_scattered_energy(setting, frame.boundary(), chis, _room(chis, stretches))
    elif setting.air.k_s:
        chis = fan(setting, cuts, _FEWEST_SCATTERING_PANELS)
        scattered = scattered_energy(setting, faces, chis, _room(chis, stretches), memory)
    if faces.surfaces[:, 0].any():
        chis = fan(setting, np.append(cuts, glints(setting, faces)), _FEWEST_REFLECTION_PANELS)
        reflected = reflected_energy(setting, faces, chis, _room(chis, stretches), memory)
    parts = direct_energy(link, setting), scattered[0], reflected[0], scattered[1] + reflected[1]
    area = link.receiver.area * (1 if link.receiver.analyser is None else 0.5)
    return Energy(*(area * part for part in parts))


def approximate(link: Link, *, tolerance_db: float = 0.002) -> Energy:
    """The paper's model. Raises OutsideModelError for a link that it cannot describe."""
    check_scope(link)
    return _energy(link, tolerance_db, _ALL_PATHS, approximates=bool(link.obstacles))


def exact(
    link: Link, *, tolerance_db: float = 0.002, path_lengths: tuple[float, float] = _ALL_PATHS
) -> Energy:
    """Orders 0 and 1 with exact shadows, over the paths whose length lies in [shortest, longest)."""
    shortest, longest = map(float, path_lengths)
    if not 0 <= shortest <= longest:
        raise ValueError("path_lengths must be (shortest, longest), neither negative")
    return _energy(link, tolerance_db, (shortest, longest), approximates=False)
