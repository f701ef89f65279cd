"""Mie theory for spheres of many sizes. miepython gives each sphere's coefficients."""

import atexit
import math
import os
import shutil
import tempfile
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mcpt import limits
from mcpt.model.arrays import Array

# Fine enough for the diffraction peak of the largest drops, the rainbow and the glory.
ANGLES = np.radians(
    np.concatenate(
        [
            [0],
            np.geomspace(0.004, 8, 91)[:-1],
            np.arange(8, 124, 2),
            np.arange(124, 177, 0.5),
            np.linspace(177, 180, 16),
        ]
    )
)
_RADII = 2000
_LEFT_OUT = 1e-5  # of the cross section, at either end of the sizes
_SPHERES_AT_ONCE = 100


class Sizes(NamedTuple):
    """In microns. A log-normal has the median radius and the geometric standard deviation as `width`.

    A modified gamma distribution, r^width exp(-b r^power), has its mode as the radius.
    """

    is_lognormal: bool
    radius: float
    width: float
    power: float = 1.0

    def quadrature(self) -> tuple[Array, Array]:
        """Radii, and the fraction of the particles at each."""
        if self.is_lognormal and self.width == 1:
            return np.array([self.radius]), np.ones(1)
        scale = math.log(self.width) if self.is_lognormal else (self.width * self.power) ** -0.5
        logs = scale * np.linspace(-15, 15, 30_001)
        if self.is_lognormal:
            exponents = -0.5 * (logs / scale) ** 2
        else:
            exponents = (self.width + 1) * logs - self.width / self.power * np.exp(
                np.minimum(self.power * logs, 500)
            )
        density = np.exp(exponents - exponents.max())
        areas = np.cumsum(density * np.exp(2 * (logs - logs[-1])))
        ends = np.interp([_LEFT_OUT, 1 - _LEFT_OUT], areas / areas[-1], logs)
        nodes = np.linspace(ends[0], ends[1], _RADII)
        shares = np.interp(nodes, logs, density) * (nodes[1] - nodes[0]) / np.trapezoid(density, logs)
        return self.radius * np.exp(nodes), shares


class CrossSections(NamedTuple):
    """Per particle, in square microns."""

    extinction: float
    scattering: float
    intensity: Array  # per steradian, at ANGLES
    elements: Array  # likewise 12, 33 and 34 of the Mueller matrix, in the terms of `SphereMatrix`


def _library() -> Any:
    os.environ.setdefault("MIEPYTHON_USE_JIT", "1")  # over a hundred times faster
    try:
        import miepython
    except RuntimeError:  # it insists on a cache for its compiled code, and Numba has found no folder for one
        import numba

        folder = tempfile.mkdtemp(prefix="mcpt")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["NUMBA_CACHE_DIR"] = folder
        numba.core.config.reload_config()
        import miepython

    return miepython


def _angular_functions(orders: int) -> tuple[Array, Array]:
    mu, pi = np.cos(ANGLES), np.zeros((orders + 1, len(ANGLES)))
    pi[1] = 1
    for n in range(2, orders + 1):
        pi[n] = ((2 * n - 1) * mu * pi[n - 1] - n * pi[n - 2]) / (n - 1)
    order = np.arange(1, orders + 1)[:, None]
    return pi[1:], order * mu * pi[1:] - (order + 1) * pi[:-1]


@lru_cache(maxsize=512)
def optics(sizes: Sizes, index: complex, wavelength: float) -> CrossSections:
    """`index` is n - ik."""
    (radii, shares), wavenumber = sizes.quadrature(), 2e3 * math.pi / wavelength
    if wavenumber * radii[-1] > limits.SIZE_PARAMETER:
        raise ValueError(
            f"particles of up to {radii[-1]:.3g} um matter, over the limit of "
            f"{limits.SIZE_PARAMETER / wavenumber:.3g} um "
            "at this wavelength; radii are in microns"
        )
    library, extinction, scattering, intensity = _library(), 0.0, 0.0, np.zeros(len(ANGLES))
    pi, tau = _angular_functions(library.coefficients(index, wavenumber * radii[-1]).shape[1] + 1)
    elements = np.zeros((3, len(ANGLES)))
    for first in range(0, len(radii), _SPHERES_AT_ONCE):
        chosen = slice(first, first + _SPHERES_AT_ONCE)
        each = [library.coefficients(index, wavenumber * radius) for radius in radii[chosen].tolist()]
        n = np.arange(1, max(pair.shape[1] for pair in each) + 1)
        a, b = np.stack([np.pad(pair, ((0, 0), (0, len(n) - pair.shape[1]))) for pair in each], axis=1)
        extinction += shares[chosen] @ (a + b).real @ (2 * n + 1)
        scattering += shares[chosen] @ (abs(a) ** 2 + abs(b) ** 2) @ (2 * n + 1)
        # |S1|^2 + |S2|^2 is half of |S1 + S2|^2 + |S1 - S2|^2.
        amplitudes = []
        for terms, angular in (a + b, pi + tau), (a - b, pi - tau):
            terms = terms * (2 * n + 1) / (n * (n + 1))
            real, imaginary = terms.real @ angular[: len(n)], terms.imag @ angular[: len(n)]
            intensity += shares[chosen] @ (real**2 + imaginary**2) / 4
            amplitudes.append(real + 1j * imaginary)
        both, apart = amplitudes
        product = shares[chosen] @ (apart * both.conj()) / 2
        elements += [product.real, shares[chosen] @ (abs(both) ** 2 - abs(apart) ** 2) / 4, product.imag]
    # Fresnel's law in the kernel has the phase of Bohren and Huffman, whose small sphere has an a1 of -i.
    elements[2] *= -np.sign(library.coefficients(1.5 + 0j, 0.2)[0, 0].imag)
    area = 2 * math.pi / wavenumber**2
    return CrossSections(
        float(area * extinction),
        float(area * scattering),
        intensity / wavenumber**2,
        elements / wavenumber**2,
    )
