"""The air for the kernels. A sharp forward peak gets tables of its own, for connections to draw from."""

import math

import numpy as np

from mcpt.atmosphere import column
from mcpt.atmosphere.column import Layers
from mcpt.kernel.world import (
    BOTTOM,
    DEFLECTION_RATE,
    EXTINCTION_RATE,
    MATRIX_STEPS,
    REDUCED_RATE,
    SCATTERING_RATE,
    SKETCH_STEPS,
    STRAY_ODDS,
    TOP,
    WIDEST_DEFLECTION,
    Medium,
    Table,
)
from mcpt.model.air import Air
from mcpt.model.arrays import Array
from mcpt.model.curves import INTERVALS, versine
from mcpt.packing.packer import Packer, kept
from mcpt.packing.tables import NO_TABLE, tabulate

_CEILING = 1.5  # times the phase function at the widest deflection
_LEAST_PEAK_POWER = 2.0  # the integral of its square, per steradian; under it, scores are tame anyway
# A crooked connection may reach a layer that its chord misses, so clear layers propose deflections too. More
# of them would make those paths less rare, and waste more connections.
_FRACTION_OF_DENSEST, _MOST_SPARE_DEFLECTIONS = 0.05, 0.1
# In the densest layers. In the others a path may have left the fog that its chord stays in, and a connection
# would then next to never propose so few deflections.
_STRAY_ODDS = 0.25
_VACUUM = 1e-25  # per metre; it then needs no special case


def _nodes(air: Air) -> Array:
    """Rayleigh's curvature needs even angles, and a peak its own."""
    if air.mie_curve:
        own = air.mie_curve.angles
    else:
        width = (1 - abs(air.g)) / 2
        own = np.append(width * np.sinh(np.linspace(0, math.asinh(0.6 / width), INTERVALS)), np.pi)
        own = np.pi - own if air.g < 0 else own
    return versine(np.sort(np.concatenate([own, (np.arange(INTERVALS) + 0.5) * np.pi / INTERVALS])))


def _integral(values: Array, versines: Array) -> float:
    return float(2 * np.pi * np.trapezoid(values, versines))


def _ceiling(air: Air) -> float:
    return _CEILING * float(air.phase(np.array(WIDEST_DEFLECTION)))


def _peak(air: Air, versines: Array) -> Array:
    excess = np.maximum(air.phase(versines) - _ceiling(air), 0)
    return np.where((versines < WIDEST_DEFLECTION) & (air.scattering > 0), excess, 0.0)


def _sketch(versines: Array, values: Array) -> Array:
    """The mean over each step and its neighbours, which is above zero."""
    edges = 2 * np.linspace(0, 1, SKETCH_STEPS + 1) ** 4
    cumulative = np.append(0, np.cumsum(np.diff(versines) * (values[1:] + values[:-1])))
    below = np.interp(edges, versines, cumulative)
    low = np.maximum(np.arange(SKETCH_STEPS) - 1, 0)
    high = np.minimum(np.arange(SKETCH_STEPS) + 2, SKETCH_STEPS)
    return (below[high] - below[low]) / (2 * np.pi * below[-1] * (edges[high] - edges[low])) + 1e-4


def _closed_form(air: Air) -> dict[str, float]:
    mie = air.mie / air.scattering if air.scattering else 1.0
    rayleigh = (1 - mie) * 3 / (16 * math.pi * (1 + 2 * air.gamma))
    f_term = mie * air.f * (1 - air.g**2) / (8 * math.pi * (1 + air.g**2) ** 1.5)
    flat, square = rayleigh * (1 + 3 * air.gamma) - f_term, rayleigh * (1 - air.gamma) + 3 * f_term
    return {"g": air.g, "hg_weight": mie, "flat": flat, "square": square}


def _attenuation(air: Air) -> float:
    turning = air.rayleigh + air.mie * (1 - air.mean_cosine)
    return min(math.sqrt(air.absorption * (air.absorption + 3 * turning)), air.extinction)


def _deflection_tables(airs: list[Air], nodes: list[Array]) -> tuple[Array, list[Array]]:
    """Nodes that span every peak; and per layer its own peak, mixed with all the others."""
    every = np.unique(np.concatenate([versines[versines < WIDEST_DEFLECTION] for versines in nodes]))
    versines = np.append(every[:: math.ceil(len(every) / (2 * INTERVALS))], 1.01 * WIDEST_DEFLECTION)
    peaks = np.array([air.scattering * _peak(air, versines) for air in airs])
    rates = np.array([[_integral(peak, versines)] for peak in peaks])
    mixed = peaks / np.maximum(rates, _VACUUM) + 0.5 * peaks.sum(axis=0) / rates.sum()
    return versines, [values / _integral(values, versines) + 1e-2 for values in mixed]


def _median(versines: Array, values: Array) -> float:
    masses = np.cumsum(np.diff(versines) * (values[1:] + values[:-1]))
    return float(versines[1 + np.searchsorted(masses, masses[-1] / 2)])


@kept(64)
def _medium(packer: Packer, air: Air) -> Medium:
    bottoms, tops, airs = map(list, zip(*air.slabs, strict=True))
    nodes = [_nodes(layer) for layer in airs]
    phases = [(versines, layer.phase(versines)) for layer, versines in zip(airs, nodes, strict=True)]
    peaks = [_peak(layer, versines) for layer, versines in zip(airs, nodes, strict=True)]
    scattering = np.array([layer.scattering for layer in airs])
    extinction = np.array([max(layer.extinction, _VACUUM) for layer in airs])

    tables, peak_rates, peak_width = list(phases), np.zeros(len(airs)), 0.0
    if max(map(_integral, [peak**2 for peak in peaks], nodes)) > _LEAST_PEAK_POWER:
        peak_rates = scattering * list(map(_integral, peaks, nodes))
        versines, deflections = _deflection_tables(airs, nodes)
        tables += [(versines, values) for values in deflections]
        peak_width = _median(versines, deflections[peak_rates.argmax()])

    rows = [
        bottoms,
        tops,
        scattering,
        extinction,
        extinction - peak_rates,
        peak_rates,
        list(map(_ceiling, airs)),
        np.where(peak_rates >= 0.5 * peak_rates.max(), _STRAY_ODDS, 0.0),
    ]
    is_tabulated = bool(air.layers or air.mie_curve or peak_width)
    return Medium(
        scatters=bool(scattering.any()),
        attenuation=min(map(_attenuation, airs)),
        **(dict.fromkeys(_closed_form(air), 0.0) if is_tabulated else _closed_form(air)),
        peak_width=peak_width,
        densest=int(peak_rates.argmax()),
        layers=np.array(rows, np.float32),
        tables=np.hstack([tabulate(*table) for table in tables]) if is_tabulated else NO_TABLE,
        sketch=np.concatenate([_sketch(*phase) for phase in phases], dtype=np.float32),
    )


def pack_medium(packer: Packer, air: Air, origin_height: float = 0.0, link_range: float = 1.0) -> Medium:
    medium = _medium(packer, air)
    if not air.layers:
        return medium
    layers, bounds = medium.layers.copy(), np.array([slab[:2] for slab in air.slabs]).T
    layers[BOTTOM : TOP + 1] = bounds - origin_height
    rates, crossed = layers[DEFLECTION_RATE], np.minimum(bounds[1] - bounds[0], link_range)
    spare = np.minimum(_FRACTION_OF_DENSEST * rates.max(), _MOST_SPARE_DEFLECTIONS / crossed)
    layers[DEFLECTION_RATE] = np.maximum(rates, spare)
    return medium._replace(layers=layers)


@kept(64)
def pack_matrices(packer: Packer, air: Air) -> Table:
    versines = versine(np.linspace(0, np.pi, MATRIX_STEPS + 1))
    return np.hstack([own.matrix(versines) for _, _, own in air.slabs], dtype=np.float32)


def pack_slab(layers: Layers, height: float, floor: float) -> Medium:
    """A column of the sky up to a height above its floor, which lies at that z. It has no forward peak."""
    count = max(int(np.searchsorted(layers.edges[:-1], height)), 1)
    thicknesses, scattering = np.diff(layers.edges)[:count], layers.scattering[:, :count]
    rows = np.zeros((STRAY_ODDS + 1, count), np.float32)
    rows[BOTTOM], rows[TOP] = layers.edges[:count] + floor, layers.edges[1 : count + 1] + floor
    rows[BOTTOM, 0], rows[TOP, -1] = -np.inf, np.inf
    rows[SCATTERING_RATE] = scattering.sum(axis=0) / thicknesses
    rows[EXTINCTION_RATE] = rows[REDUCED_RATE] = layers.extinction[:count] / thicknesses
    tables = np.hstack([tabulate(column.VERSINES, phase) for phase in scattering.T @ layers.phases])
    return Medium(True, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0, rows, tables, np.zeros(0, np.float32))
