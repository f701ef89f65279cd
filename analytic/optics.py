"""The paper's three angular patterns. Angles come as versines, 1 - cos, which suit narrow lobes."""

import math
from typing import NamedTuple

import numpy as np

from analytic.compiling import inlined
from analytic.link import Array

Vector = tuple[float, float, float]


class Cone(NamedTuple):
    """A terminal's pattern: peak cos^kappa, or a table of versines and densities."""

    axis: Vector
    kappa: float
    peak: float
    table: Array
    rings: Array  # ascending versines at which to cut; the last is the edge
    field: Vector = (0.0, 0.0, 0.0)  # of a polarised source or an analyser


class Air(NamedTuple):
    k_s: float
    k_e: float
    rayleigh_share: float
    gamma: float
    g: float
    f: float
    table: Array
    peak_width: float  # of forward scattering, in radians
    matrix: Array  # versines, and the particles' elements 12 and 33; empty where nothing is polarised


@inlined
def look_up(table: Array, versine: float, row: int = 1) -> float:
    if versine > table[0, -1]:
        return 0.0
    after = max(int(np.searchsorted(table[0], versine)), 1)
    part = (versine - table[0, after - 1]) / (table[0, after] - table[0, after - 1])
    return table[row, after - 1] + part * (table[row, after] - table[row, after - 1])


@inlined
def _cosine_power(versine: float, exponent: float) -> float:
    return math.exp(exponent * math.log1p(-versine)) if versine < 1 else 0.0


@inlined
def intensity(beam: Cone, versine: float) -> float:
    """(kappa + 1) cos^kappa(varpi) / (2 pi) and its kin, within the cone's edge."""
    if beam.table.size:
        return look_up(beam.table, min(versine, 2.0))
    return beam.peak * (_cosine_power(versine, beam.kappa) if beam.kappa else 1.0)


@inlined
def response(fov: Cone, versine: float) -> float:
    """cos(delta), or what a table has in its place."""
    return look_up(fov.table, min(versine, 2.0)) if fov.table.size else 1 - versine


@inlined
def phase_function(air: Air, versine: float) -> float:
    """P(cos beta)."""
    mu, g, gamma = 1 - versine, air.g, air.gamma
    rayleigh = (1 + 3 * gamma + (1 - gamma) * mu * mu) * (3 / (16 * math.pi * (1 + 2 * gamma)))
    if air.table.size:
        mie = look_up(air.table, min(versine, 2.0))
    else:
        base, level = (1 - g) ** 2 + 2 * g * versine, 1 + g * g
        correction = (3 * mu * mu - 1) * (air.f / (2 * level * math.sqrt(level)))
        mie = (1 - g * g) / (4 * math.pi) * (1 / (base * math.sqrt(base)) + correction)
    return air.rayleigh_share * rayleigh + (1 - air.rayleigh_share) * mie


@inlined
def reflection_pattern(mu: float, m_s: float, cos_theta_1: float, versine_2: float) -> float:
    """Delta(theta_1, theta_2)."""
    return mu * cos_theta_1 / math.pi + (1 - mu) * (m_s + 1) / (2 * math.pi) * _cosine_power(versine_2, m_s)
