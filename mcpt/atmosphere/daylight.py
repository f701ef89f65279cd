"""Daylight as a receiver counts it: a few wavelengths, each with a weight that stands for its neighbours."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcpt.atmosphere import sun
from mcpt.atmosphere.column import gas_absorption, layers_of
from mcpt.atmosphere.radiance import AZIMUTHS, CELL_SOLID_ANGLES, ELEVATIONS, sky_radiance
from mcpt.model.arrays import Array
from mcpt.model.curves import versine
from mcpt.model.frames import directions_at
from mcpt.model.scene import Scene
from mcpt.model.sky import Sky
from mcpt.model.spectra import LONGEST_NM, SHORTEST_NM, Detection, trapezoid_weights

_NODES = np.array(
    [
        200,
        206,
        212,
        220,
        235,
        255,
        270,
        278,
        283,
        288,
        292,
        296,
        300,
        305,
        311,
        319,
        330,
        350,
        375,
        410,
        460,
        525,
        600,
        690,
        800,
        935,
        1100.0,
    ]
)
_USUAL_GRID = np.concatenate([np.arange(SHORTEST_NM, 400, 0.25), np.arange(400, LONGEST_NM + 1)])
_FILTER_ANGLES = np.radians(np.arange(91.0))
_NEGLIGIBLE = 1e-2  # of the counts; wavelengths that cannot bring more take their sky from the others


class _Sensitivity(NamedTuple):
    """To the sun above the air."""

    wavelengths: Array
    angles: Array
    counts: Array  # (wavelength, angle): per second and square metre, in that step of the wavelength


@lru_cache(maxsize=16)
def _sensitivity(detection: Detection) -> _Sensitivity:
    own = [curve.wavelengths[:: len(curve.wavelengths) // 2000 + 1] for curve in detection.curves.values()]
    ends = [np.add.outer(curve.span, [-1e-9, 1e-9]).ravel() for curve in detection.curves.values()]
    wavelengths = np.unique(np.concatenate([_USUAL_GRID, *own, *ends]).clip(SHORTEST_NM, LONGEST_NM))
    angles = _FILTER_ANGLES if detection.effective_index else _FILTER_ANGLES[:1]
    photons = sun.photon_flux(wavelengths) * trapezoid_weights(wavelengths)
    return _Sensitivity(wavelengths, angles, photons[:, None] * detection.at(wavelengths[:, None], angles))


def _linear_basis(nodes: Array, wavelengths: Array) -> Array:
    return np.array([np.interp(wavelengths, nodes, unit) for unit in np.eye(len(nodes))])


class Daylight(NamedTuple):
    """At one height. A count rate is the sum over the nodes of their weights times the light that arrives.

    That light is per square metre, for a sun of irradiance 1 and a sky with these radiances.
    """

    nodes: Array  # in nanometres
    radiances: Array  # (node, elevation, azimuth), with a mean of 1 / pi
    angles: Array  # from the receiver's axis
    sky_weights: Array  # (node, angle)
    sun_weights: Array
    wavelengths: Array  # a fine grid
    sky_spectra: Array  # (node, wavelength): each node's weight by wavelength, per photon above the air
    sun_spectra: Array


def _spectra(sky: Sky, nodes: Array, logs: Array, wavelengths: Array) -> Array:
    """Interpolates the logarithms of some light, and follows ozone's structure between the nodes.

    Each row is a node's part of that light. The air mass of each interval comes from its two ends.
    """
    depths, fine = gas_absorption(sky.column, nodes), gas_absorption(sky.column, wavelengths)
    masses = np.ones(1)
    if len(nodes) > 1:
        slopes = -np.diff(logs) / np.where(np.diff(depths) == 0, 1, np.diff(depths))
        masses = np.clip(slopes, 1, max(1 / math.sin(sky.elevation), 1.5))
    mass = masses[np.clip(np.searchsorted(nodes, wavelengths) - 1, 0, len(masses) - 1)]
    found = np.interp(wavelengths, nodes, logs) + mass * (np.interp(wavelengths, nodes, depths) - fine)
    return np.asarray(_linear_basis(nodes, wavelengths) * np.exp(np.minimum(found, 1 - 0.9 * fine)))


@lru_cache(maxsize=16)
def daylight_at(sky: Sky, detection: Detection, z: float) -> Daylight:
    """The wavelengths are solved in the order of what they could bring, until the rest cannot matter."""
    (wavelengths, angles, counts), height = _sensitivity(detection), max(z - sky.floor, 0.0)
    sine, column = math.sin(sky.elevation), sky.column
    bounds = _linear_basis(_NODES, wavelengths) @ (
        counts.max(axis=1) * np.exp(-gas_absorption(column, wavelengths))
    )
    unabsorbed, tables, found, left = np.exp(gas_absorption(column, _NODES)), {}, 0.0, bounds.sum()
    for number in np.argsort(-bounds).tolist():
        tables[float(_NODES[number])] = table = sky_radiance(
            column, sky.elevation, float(_NODES[number]), height
        )
        found += bounds[number] * unabsorbed[number] * (table * CELL_SOLID_ANGLES).sum() / 2
        if (left := left - bounds[number]) <= _NEGLIGIBLE * found:
            break
    nodes = sorted(tables)
    radiances = np.array([tables[node] for node in nodes])
    scales = np.maximum((radiances * CELL_SOLID_ANGLES).sum(axis=(1, 2)) / 2, 1e-300)
    depths = np.array([layers_of(column, node).depth_above(height) for node in nodes])
    spectra = [
        sky.brightness * _spectra(sky, np.array(nodes), logs, wavelengths)
        for logs in (np.log(scales), -depths / sine)
    ]
    return Daylight(
        np.array(nodes),
        radiances / scales[:, None, None],
        angles,
        spectra[0] @ counts,
        spectra[1] @ counts,
        wavelengths,
        *spectra,
    )


def _looked_up(radiances: Array, sky: Sky, directions: Array) -> Array:
    """By node and direction, from the nearest entry of the table."""
    x, y, z = directions.T
    azimuths = np.abs((np.arctan2(y, x) - sky.azimuth + np.pi) % (2 * np.pi) - np.pi)
    rows, columns = (
        np.rint(np.sqrt(own / nodes[-1]) * (len(nodes) - 1)).astype(int)
        for own, nodes in ((np.arcsin(np.clip(z, 0, 1)), ELEVATIONS), (azimuths, AZIMUTHS))
    )
    return np.asarray(radiances[:, rows, columns])


def open_ground_spectrum(sky: Sky, detection: Detection, scene: Scene) -> tuple[Array, Array]:
    """Wavelengths, and roughly the counts per second in each of their steps, were the site a matt plane."""
    light, receiver = daylight_at(sky, detection, scene.receiver.position[2]), scene.receiver
    angles, densities = receiver.tabulated(91)
    angles, densities = angles[:: len(angles) // 90], densities[:: len(angles) // 90]
    about_axis, off_axis = np.meshgrid(np.linspace(0, 2 * np.pi, 48, endpoint=False), angles)
    directions = directions_at(receiver, off_axis, about_axis).reshape(-1, 3)
    taken = np.repeat(2 * np.pi / 48 * densities * trapezoid_weights(versine(angles)), 48)[:, None]
    taken = taken * _linear_basis(light.angles, off_axis.ravel()).T
    is_up, matt = directions[:, 2] > 0, sky.column.albedo / np.pi
    irradiances = (light.radiances * CELL_SOLID_ANGLES * np.sin(ELEVATIONS)[:, None]).sum(axis=(1, 2))
    of_sky = (
        np.where(is_up, _looked_up(light.radiances, sky, directions), matt * irradiances[:, None]) @ taken
    )
    to_sun = np.array([math.acos(min(np.dot(sky.toward_sun, receiver.axis), 1))])
    of_sun = matt * math.sin(sky.elevation) * taken[~is_up].sum(axis=0)
    of_sun += receiver.density_at(float(versine(to_sun[0]))) * _linear_basis(light.angles, to_sun)[:, 0]
    arriving = light.sky_spectra.T @ of_sky + np.outer(light.sun_spectra.sum(axis=0), of_sun)
    return light.wavelengths, scene.etendue * (arriving * _sensitivity(detection).counts).sum(axis=1)
