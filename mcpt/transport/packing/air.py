"""The air for the kernels. A sharp forward peak is split off, exactly, as small deflections."""

import math
from functools import lru_cache

import numpy as np

from mcpt.scene.air import Air
from mcpt.scene.curves import INTERVALS, Array, versine
from mcpt.transport.optics.tables import NO_TABLE, tabulate
from mcpt.transport.world import BOTTOM, SKETCH_STEPS, TOP, Medium

_WIDEST_DEFLECTION = float(versine(math.radians(10)))
_SMOOTH_CEILING = 1.5  # times the phase function at that angle
_LEAST_PEAK_POWER = 2.0  # the integral of its square, per steradian; under it, scores are tame anyway
_LEAST_BRIDGE_SHARE = 0.005  # of the densest peak: a bridge must also find layers that its chord misses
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


def _peak(air: Air, versines: Array) -> Array:
    ceiling = _SMOOTH_CEILING * air.phase(np.array(_WIDEST_DEFLECTION))
    return (
        np.maximum(air.phase(versines) - ceiling, 0) * (versines < _WIDEST_DEFLECTION) * (air.scattering > 0)
    )


def _sketch(versines: Array, values: Array) -> Array:
    """The mean over each step and its neighbours, which is above zero."""
    edges = 2 * np.linspace(0, 1, SKETCH_STEPS + 1) ** 2
    below = np.interp(
        edges, versines, np.append(0, np.cumsum(np.diff(versines) * (values[1:] + values[:-1])))
    )
    low = np.maximum(np.arange(SKETCH_STEPS) - 1, 0)
    high = np.minimum(np.arange(SKETCH_STEPS) + 2, SKETCH_STEPS)
    return (below[high] - below[low]) / (2 * np.pi * below[-1] * (edges[high] - edges[low])) + 1e-4


def _closed_form(air: Air) -> dict[str, float]:
    mie = air.mie / air.scattering if air.scattering else 1.0
    rayleigh = (1 - mie) * 3 / (16 * math.pi * (1 + 2 * air.gamma))
    f_term = mie * air.f * (1 - air.g**2) / (8 * math.pi * (1 + air.g**2) ** 1.5)
    flat, square = rayleigh * (1 + 3 * air.gamma) - f_term, rayleigh * (1 - air.gamma) + 3 * f_term
    return {"g": air.g, "peaked": mie, "flat": flat, "square": square}


def _attenuation(air: Air) -> float:
    turning = air.rayleigh + air.mie * (1 - air.mean_cosine)
    return min(math.sqrt(air.absorption * (air.absorption + 3 * turning)), air.extinction)


def _bridge_part(airs: list[Air], nodes: list[Array]) -> tuple[Array, Array]:
    """The peaks of all layers together, on nodes that span each of them."""
    every = np.unique(np.concatenate([versines[versines < _WIDEST_DEFLECTION] for versines in nodes]))
    versines = np.append(every[:: math.ceil(len(every) / (2 * INTERVALS))], 1.01 * _WIDEST_DEFLECTION)
    peaks = np.sum([air.scattering * _peak(air, versines) for air in airs], axis=0)
    return versines, peaks / _integral(peaks, versines) + 1e-2


@lru_cache(maxsize=16)
def _medium(air: Air) -> Medium:
    bottoms, tops, airs = map(list, zip(*air.slabs, strict=True))
    nodes = [_nodes(layer) for layer in airs]
    wholes = [(versines, layer.phase(versines)) for layer, versines in zip(airs, nodes, strict=True)]
    peaks = [_peak(layer, versines) for layer, versines in zip(airs, nodes, strict=True)]
    parts, shares, peak_width = list(wholes), np.zeros(len(airs)), 0.0
    if max(map(_integral, [peak**2 for peak in peaks], nodes)) > _LEAST_PEAK_POWER:
        shares = np.array(
            [_integral(p, v) / _integral(w, v) for p, (v, w) in zip(peaks, wholes, strict=True)]
        )
        parts += [(v, whole - peak) for peak, (v, whole) in zip(peaks, wholes, strict=True)]
        parts += [(v, peak if peak.any() else whole) for peak, (v, whole) in zip(peaks, wholes, strict=True)]
        parts.append(_bridge_part(airs, nodes) if air.layers else parts[-1])
        versines, values = parts[-1]
        masses = np.cumsum(np.diff(versines) * (values[1:] + values[:-1]))
        peak_width = float(versines[1 + np.searchsorted(masses, masses[-1] / 2)])

    scattering = np.array([layer.scattering for layer in airs])
    extinction = np.array([max(layer.extinction, _VACUUM) for layer in airs])
    peak = scattering * shares
    bridge = np.maximum(peak, max(_LEAST_BRIDGE_SHARE * peak.max(), _VACUUM))
    rows = [bottoms, tops, scattering, extinction, peak, extinction - peak, bridge]
    is_tabulated = bool(air.layers or air.mie_curve or peak_width)
    whitest = (scattering / extinction).argmax()
    return Medium(
        scattering=float(scattering[whitest]),
        extinction=float(extinction[whitest]),
        attenuation=min(map(_attenuation, airs)),
        **(dict.fromkeys(_closed_form(air), 0.0) if is_tabulated else _closed_form(air)),
        peak_width=peak_width,
        layers=np.array(rows, np.float32),
        tables=np.hstack([tabulate(*part) for part in parts]) if is_tabulated else NO_TABLE,
        sketch=np.concatenate([_sketch(*part) for part in parts], dtype=np.float32),
    )


@lru_cache(maxsize=16)
def pack_medium(air: Air, origin_height: float = 0.0) -> Medium:
    medium = _medium(air)
    layers = medium.layers.copy()
    layers[BOTTOM : TOP + 1] = np.array([slab[:2] for slab in air.slabs]).T - origin_height
    return medium._replace(layers=layers)
