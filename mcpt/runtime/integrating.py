"""Runs the `analytic` package at one point. Nothing else in mcpt speaks to that package."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

import analytic
from mcpt.analysis.apertures import POINT_NOTE, are_no_points
from mcpt.atmosphere.bands import bands_of
from mcpt.model.arrays import Array
from mcpt.model.curves import Curve
from mcpt.model.flags import Flag, Skip
from mcpt.model.links import gather_links
from mcpt.model.points import Point
from mcpt.model.scene import SPEED_OF_LIGHT, Scene
from mcpt.model.surfaces import GROUND, Surface
from mcpt.model.tallies import time_bins_among
from mcpt.results.quantities import DETECTED_NAMES
from mcpt.runtime.jobs import Task
from mcpt.runtime.state import RunState

_WINDOWS_PER_TASK = 8


def _table(curve: Curve | None) -> Any:
    return curve and (curve.angles, curve.densities)


def _surface(surface: Surface) -> analytic.Surface:
    return analytic.Surface(surface.reflectance, surface.diffuse_fraction, surface.specular_exponent)


def link_of(scene: Scene) -> analytic.Link:
    air, source, sink, site = scene.air, scene.transmitter, scene.receiver, scene.site
    matrix = air.mie_matrix
    pattern: Any = "uniform" if source.curve else source.pattern
    return analytic.Link(
        analytic.Atmosphere(
            air.rayleigh,
            air.mie,
            air.absorption,
            air.gamma,
            air.g,
            air.f,
            _table(air.mie_curve),
            (2 * np.arcsin(np.sqrt(matrix.versines / 2)), matrix.elements[0], matrix.elements[1])
            if scene.is_polarised
            else None,
        ),
        analytic.Transmitter(
            source.position,
            source.azimuth,
            source.elevation,
            source.half_angle,
            pattern,
            _table(source.curve),
            source.polarisation,
        ),
        analytic.Receiver(
            sink.position,
            sink.azimuth,
            sink.elevation,
            min(sink.half_angle, math.pi / 2),
            scene.area,
            _table(sink.curve),
            sink.polarisation,
        ),
        [
            analytic.Prism(
                p.rings[0], p.top - p.base, _surface(scene.surfaces[p.surface_number]), p.base, p.rings[1:]
            )
            for p in site.prisms
        ],
        _surface(scene.surfaces[GROUND]) if site.has_flat_ground else None,
    )


def refusal(scene: Scene, model: str) -> str:
    """Why a model cannot take a scene; empty if it can."""
    if scene.air.layers:
        return "the analytic models take uniform air, not layers; use mcpt"
    if scene.site.has_triangles:
        return "the analytic models take prisms on flat ground, not meshes or terrain; use mcpt"
    if any(surface.refractive_index for surface in scene.surfaces.distinct):
        return "the analytic models take the paper's surfaces, not a refractive_index; use mcpt"
    if model == "analytic" and scene.is_polarised:
        return "the paper's method has no polarisation; use analytic_exact"
    try:
        if model == "analytic":
            analytic.check_scope(link_of(scene))
    except analytic.OutsideModelError as error:
        return f"{error}; use analytic_exact"
    return ""


class _Integrals(NamedTuple):
    link: analytic.Link
    tolerance_db: float
    windows: list[tuple[float, float]] | None  # of path length; None asks for the paper's model


def _integrate(task: _Integrals) -> list[analytic.Energy]:
    if task.windows is None:
        return [analytic.approximate(task.link, tolerance_db=task.tolerance_db)]
    return [analytic.exact(task.link, tolerance_db=task.tolerance_db, path_lengths=w) for w in task.windows]


def _any_link(reflectance: float) -> analytic.Link:
    ends = analytic.Transmitter((0, 9, 0), -2, 0.3), analytic.Receiver((0, 0, 0), 2, 0.3, 0.1, 1)
    prism = analytic.Prism.triangle((-5, 5), 1, 1, analytic.Surface(reflectance))
    return analytic.Link(analytic.Atmosphere(1, 0, 0), *ends, [prism])


def compile_exact() -> None:
    """Or load it. The paper's model takes its integral of reflections too."""
    analytic.exact(_any_link(reflectance=1), tolerance_db=1)


def compile_approximate() -> None:
    analytic.approximate(_any_link(reflectance=0), tolerance_db=1)


class IntegralJob:
    """Per band: the whole integral and, for an impulse response, one per time bin and one for the rest."""

    size = 1

    def __init__(self, state: RunState, model: str, index: int, point: Point) -> None:
        self._state, self._model, self._index, self._point = state, model, index, point
        self._is_exact, bands = model == "analytic_exact", bands_of(point, state.sweep.quadrature)
        scenes, self._weights = [band.applied_to(point.scene) for band in bands.each], bands.weights
        self._refusal = next(filter(None, (refusal(scene, model) for scene in scenes)), "")
        self._tolerance_db = point.tolerance_db
        self._timing = time_bins_among(state.sweep.tallies) if self._is_exact else None
        windows = [(0.0, math.inf)]
        if self._timing:
            edges = (np.arange(self._timing.count + 1) * self._timing.bin_ns * 1e-9 * SPEED_OF_LIGHT).tolist()
            windows += zip(edges, [*edges[1:], math.inf], strict=True)
        self._waiting = deque(
            _Integrals(
                link,
                point.tolerance_db,
                windows[first : first + _WINDOWS_PER_TASK] if self._is_exact else None,
            )
            for link in map(link_of, [] if self._refusal else scenes)
            for first in range(0, len(windows), _WINDOWS_PER_TASK)
        )
        self._count, self._seconds = 0 if self._refusal else len(scenes) * len(windows), 0.0
        self._energies: list[analytic.Energy] = []  # by band, and then by window

    @property
    def is_finished(self) -> bool:
        return len(self._energies) == self._count

    @property
    def progress(self) -> float:
        return len(self._energies) / self._count if self._count else 1.0

    def take(self, work: float) -> Task | None:
        return Task(_integrate, self._waiting.popleft()) if self._waiting else None

    def accept(self, outcome: list[analytic.Energy], seconds: float) -> None:
        self._energies += outcome
        self._seconds += seconds

    def _response(self, whole: analytic.Energy, bins: list[analytic.Energy]) -> tuple[dict[str, Any], float]:
        """The result's entries, and by how much the bins missed the whole integral."""
        direct, order1 = np.array([(part.direct, part.scattered + part.reflected) for part in bins]).T
        wanted, found = whole.scattered + whole.reflected, order1.sum()
        order1 *= wanted / found if found else 0.0
        total = direct + order1
        values = {
            "impulse_response": total[:-1],
            "impulse_response_order1": order1[:-1],
            "late_gain": total[-1],
        }
        return values, abs(wanted - found)

    def _sum(self, weights: Array) -> dict[str, Any]:
        """The result's entries for a sum over the bands."""
        each, total = self._count // len(weights), dict[str, Any]()
        for number, weight in enumerate(weights.tolist()):
            whole, *bins = self._energies[number * each : (number + 1) * each]
            values = {name: getattr(whole, name) for name in ("gain", "direct", "scattered", "reflected")}
            response, mismatch = self._response(whole, bins) if bins else ({}, 0.0)
            for name, value in (values | response | {"gain_error": max(whole.error, mismatch)}).items():
                total[name] = total.get(name, 0.0) + weight * value
        return total

    def publish(self) -> None:
        if self._refusal:
            takers, _ = self._state.sweep.takers([self._index])
            self._state.skip(takers, Skip(Flag.OUTSIDE_MODEL, self._refusal), [self._model])
        if self._refusal or not self.is_finished:
            return
        values, *detected = map(self._sum, self._weights)
        gain, error = values["gain"], values["gain_error"]
        values |= {new: own[old] for own in detected for old, new in DETECTED_NAMES.items() if old in own}
        values["gain_error"] += self._state.sweep.quadrature.error * gain
        values |= {"path_loss_db": -10 * math.log10(gain) if gain > 0 else math.inf, "seconds": self._seconds}
        arrays = {name: np.array([value]) for name, value in values.items()}
        notes = self._state.notes_on_optimum(self._index, self._point)
        if not error <= (10 ** (self._tolerance_db / 10) - 1) * gain:
            notes[Flag.QUADRATURE_TOLERANCE] = (
                "not converged: the quadrature did not reach analytic.tolerance_db; see gain_error"
            )
        if are_no_points(gather_links([self._point.scene])[0], arrays["gain"], arrays["direct"])[0]:
            notes[Flag.LARGE_APERTURE] = POINT_NOTE
        self._state.write_gains(self._model, np.array([self._index]), arrays, [notes])
