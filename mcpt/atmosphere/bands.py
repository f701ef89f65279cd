"""Sums over a source's spectrum, as a few bands that are each traced at one wavelength.

The wavelengths are those of Gauss's quadrature for the spectrum itself. Each band gets the mean of ozone's
cross section by its own weights, so that the fine structure of that is averaged and not sampled.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcpt.atmosphere import gases
from mcpt.model.arrays import Array
from mcpt.model.curves import Curve, versine
from mcpt.model.points import Point
from mcpt.model.scene import Terminal
from mcpt.model.spectra import Band, Bands, Detection, Light, Quadrature, Spectrum, trapezoid_weights

MOST_NODES = 16
_ANGLES = 361
_SCALINGS = 30
_KELVINS = 288.0
TOLERANCE = 4e-4  # of the sum, relative
_LONG_PATH = 2.0, 100.0  # in link ranges, and further metres


class _Rule(NamedTuple):
    """By band."""

    wavelengths: Array
    ozone_sections: Array
    basis: Array  # (band, line of the spectrum): how much of each line it stands for


def _gauss_nodes(wavelengths: Array, weights: Array, count: int) -> Array:
    """By Lanczos's method. They are fewer if the lines are."""
    mean = weights @ wavelengths / weights.sum()
    offsets, vectors = wavelengths - mean, [np.sqrt(weights / weights.sum())]
    while len(vectors) < count:
        known, following = np.array(vectors), offsets * vectors[-1]
        for _ in range(2):
            following -= (known @ following) @ known
        if (size := np.linalg.norm(following)) < 1e-6:
            break
        vectors.append(following / size)
    return np.asarray(mean + np.linalg.eigvalsh(np.array(vectors) * offsets @ np.array(vectors).T))


def _lagrange(nodes: Array, wavelengths: Array) -> Array:
    others = [np.delete(nodes, number)[:, None] for number in range(len(nodes))]
    return np.array(
        [
            np.prod((wavelengths - rest) / (node - rest), axis=0)
            for node, rest in zip(nodes, others, strict=True)
        ]
    )


def _rule(lines: Array, weights: Array, count: int) -> _Rule:
    weights = weights if weights.any() else np.ones(len(lines))
    nodes = _gauss_nodes(lines, weights, count)
    basis = _lagrange(nodes, lines)
    means = basis * weights / (basis @ weights)[:, None]
    sections = np.exp(means @ np.log(gases.ozone_section(lines, _KELVINS)))
    rows = np.arange(count) % len(nodes)
    return _Rule(nodes[rows].round(9), sections[rows], basis[rows] / np.bincount(rows)[rows, None])


class _Sum(NamedTuple):
    rule: _Rule
    weights: Array  # by line
    by_angle: Array | None = None  # (line, angle): the same behind a filter that shifts

    def bands_by_angle(self) -> Array:
        """Negative weights are dropped. Sinkhorn's iteration then restores the sums of bands and angles."""
        assert self.by_angle is not None
        of_bands, of_angles = np.maximum(self.rule.basis @ self.weights, 0), self.by_angle.sum(axis=0)
        table = np.maximum(self.rule.basis @ self.by_angle, 0) + 1e-9 * np.outer(of_bands, of_angles) / max(
            of_angles.sum(), 1e-300
        )
        for _ in range(_SCALINGS):
            table *= (of_bands / np.maximum(table.sum(axis=1), 1e-300))[:, None]
            table *= of_angles / np.maximum(table.sum(axis=0), 1e-300)
        return np.asarray(table)


@lru_cache(maxsize=16)
def _detected(spectrum: Spectrum, detection: Detection, receiver: Terminal) -> tuple[Array, Array | None]:
    """The fraction of the photons in each line that counts; and the same by angle, if that matters."""
    photons = spectrum.powers * spectrum.wavelengths / spectrum.mean_wavelength
    if not detection.effective_index:
        return photons * detection.at(spectrum.wavelengths), None
    angles, densities, solid_angles = _pattern(receiver)
    by_angle = (
        photons[:, None] * detection.at(spectrum.wavelengths[:, None], angles) * densities * solid_angles
    )
    return by_angle.sum(axis=1), by_angle


@lru_cache(maxsize=16)
def _pattern(receiver: Terminal) -> tuple[Array, Array, Array]:
    """Angles, the pattern's densities there, and the solid angles that they stand for."""
    angles, densities = (own[:: len(own) // 500 or 1] for own in receiver.tabulated(_ANGLES))
    return angles, densities, 2 * np.pi * trapezoid_weights(versine(angles))


@lru_cache(maxsize=256)
def _sums(
    spectrum: Spectrum, detection: Detection, receiver: Terminal, count: int, shares_nodes: bool
) -> tuple[_Sum, _Sum]:
    """For the gain, and for the detected gain."""
    lines, (detected, by_angle) = spectrum.wavelengths, _detected(spectrum, detection, receiver)
    gain = _Sum(_rule(lines, spectrum.powers, count), spectrum.powers)
    return gain, _Sum(gain.rule if shares_nodes else _rule(lines, detected, count), detected, by_angle)


def _terms(light: Light, own: _Sum, receiver: Terminal) -> Iterator[tuple[Band, float]]:
    by_angle = None if own.by_angle is None else own.bands_by_angle()
    weights = own.rule.basis @ own.weights if by_angle is None else by_angle.sum(axis=1)
    for number, (wavelength, weight) in enumerate(
        zip(own.rule.wavelengths.tolist(), weights.tolist(), strict=True)
    ):
        factor = own.rule.ozone_sections[number] / gases.ozone_section(wavelength, _KELVINS)
        air, response = light.air.at(wavelength, round(float(factor), 9)) if light.air else None, None
        if by_angle is not None and weight > 0:
            angles, _, solid_angles = _pattern(receiver)
            densities = by_angle[number] / weight / solid_angles
            # The floor keeps a response on the axis, by which a receiver is scaled.
            response = Curve(versine(angles), np.maximum(densities, 1e-12 * densities.max()))
        yield Band(air, response), weight


@lru_cache(maxsize=4)
def _same_bands(plan: Quadrature) -> Bands:
    return Bands((Band(),) * plan.bands, np.full((1 + plan.has_detection, plan.bands), 1 / plan.bands))


@lru_cache(maxsize=256)
def _bands(light: Light, receiver: Terminal, plan: Quadrature) -> Bands:
    sums = _sums(light.spectrum, light.detection, receiver, plan.nodes, plan.shares_nodes)
    bands, weights = zip(*_terms(light, sums[0], receiver), strict=True)
    if not plan.has_detection:
        return Bands(bands, np.array([weights]))
    if plan.shares_nodes:
        return Bands(bands, np.array([weights, sums[1].rule.basis @ sums[1].weights]))
    others, detected = zip(*_terms(light, sums[1], receiver), strict=True)
    none = (0.0,) * plan.nodes
    return Bands(bands + others, np.array([weights + none, none + detected]))


def bands_of(point: Point, plan: Quadrature) -> Bands:
    return _bands(point.light, point.scene.receiver.shape, plan) if point.light else _same_bands(plan)


class _Case(NamedTuple):
    """The hardest of the points with one kind of light: the optical depths at its mean wavelength."""

    spectrum: Spectrum
    detection: Detection
    receiver: Terminal
    ozone_depth: float
    rayleigh_depth: float

    def _error_of(self, own: _Sum) -> float:
        """On a stand-in for the gain, which scatters once and is absorbed over a short and a long path."""
        lines, mean, rule = self.spectrum.wavelengths, self.spectrum.mean_wavelength, own.rule
        by_band, by_line, errors = rule.basis @ own.weights, own.weights, [0.0]
        if by_band.min() < 0:
            return math.inf
        if own.by_angle is not None:  # the gain may come from any part of the field of view
            favour = np.linspace(1, 0, own.by_angle.shape[1]) ** 2
            by_band, by_line = own.bands_by_angle() @ favour, own.by_angle @ favour
        ozone = self.ozone_depth / gases.ozone_section(mean, _KELVINS)
        for length in (0.5, 1.0) if by_line.any() else ():
            exact, found = (
                4 * np.log(mean / at) - length * (ozone * sections + self.rayleigh_depth * (mean / at) ** 4)
                for at, sections in ((lines, gases.ozone_section(lines, _KELVINS)), rule[:2])
            )
            with np.errstate(all="ignore"):
                ratio = by_band @ np.exp(found - exact.max()) / (by_line @ np.exp(exact - exact.max()))
            errors.append(abs(np.nan_to_num(ratio, nan=1.0) - 1))
        return float(max(errors))

    def error(self, plan: Quadrature) -> float:
        sums = _sums(self.spectrum, self.detection, self.receiver, plan.nodes, plan.shares_nodes)
        return max(map(self._error_of, sums[: 1 + plan.has_detection]))


def _cases(points: Iterable[Point]) -> list[_Case]:
    depths: dict[tuple[Spectrum, Detection, Terminal], tuple[float, float]] = {}
    for point in points:
        if not (point.light and point.light.air):
            continue
        key, scene = (point.light.spectrum, point.light.detection, point.scene.receiver.shape), point.scene
        length, (ozone, rayleigh) = (
            _LONG_PATH[0] * scene.link_range + _LONG_PATH[1],
            depths.get(key, (0.0, 0.0)),
        )
        for _, _, air in scene.air.slabs:
            ozone = max(ozone, length * dict(air.absorbers).get("ozone", 0.0))
            rayleigh = max(rayleigh, length * air.rayleigh / 2)  # some of what is scattered still arrives
        depths[key] = ozone, rayleigh
    return [_Case(*key, *own) for key, own in depths.items()]


def plan_for(points: list[Point]) -> Quadrature:
    """The fewest bands that serve all these points; or else the best, with their error."""
    lights = [point for point in points if point.light]
    has_detection = any(point.link or (point.light and point.light.detection.is_given) for point in lights)
    shifts = any(point.light and point.light.detection.effective_index for point in lights)
    cases = _cases(points)
    plans = [
        Quadrature(nodes, has_detection, shares)
        for nodes in range(1, MOST_NODES + 1)
        for shares in (True, False)
    ]
    plans = [plan for plan in plans if (not shifts if plan.shares_nodes else has_detection)]
    best, least = plans[0], math.inf
    for plan in sorted(plans, key=lambda own: own.bands):
        # More bands are taken only where they clearly help.
        if (
            error := max((case.error(plan) for case in cases), default=0.0)
        ) < least / 2 or error <= TOLERANCE:
            best, least = plan, error
        if error <= TOLERANCE:
            break
    return best._replace(error=least)
