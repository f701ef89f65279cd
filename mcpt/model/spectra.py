"""What depends on the wavelength in a link's parts. Wavelengths are in nanometres."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from mcpt.model.air import Air
from mcpt.model.arrays import Array
from mcpt.model.curves import Curve
from mcpt.model.scene import Scene

SHORTEST_NM, LONGEST_NM = 200.0, 1100.0
_FINEST_STEP_NM, _FEWEST_LINES = 0.1, 400
_GAUSSIAN_REACH = 8  # standard deviations; a filter or the air may favour a far tail


def trapezoid_weights(nodes: Array) -> Array:
    steps = np.diff(nodes) / 2
    return np.append(steps, 0) + np.append(0, steps)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Of a source, as lines that are close enough to stand for a continuum."""

    wavelengths: Array
    powers: Array  # they add up to 1

    @classmethod
    def line(cls, wavelength: float) -> Self:
        return cls(np.array([wavelength], float), np.ones(1))

    @classmethod
    def through(cls, wavelengths: Array, densities: Array) -> Self:
        """Linear between values of the power per nanometre."""
        lit = np.flatnonzero(densities)
        low, high = wavelengths[max(lit[0] - 1, 0)], wavelengths[min(lit[-1] + 1, len(wavelengths) - 1)]
        even = np.linspace(low, high, max(math.ceil((high - low) / _FINEST_STEP_NM), _FEWEST_LINES) + 1)
        lines = np.union1d(even, wavelengths[(wavelengths > low) & (wavelengths < high)])
        powers = np.interp(lines, wavelengths, densities) * trapezoid_weights(lines)
        return cls(lines, powers / powers.sum())

    @classmethod
    def gaussian(cls, peak: float, fwhm: float) -> Self:
        deviations = np.linspace(-_GAUSSIAN_REACH, _GAUSSIAN_REACH, 2 * _FEWEST_LINES + 1)
        powers = np.exp(-(deviations**2) / 2)
        return cls(peak + deviations * fwhm / math.sqrt(8 * math.log(2)), powers / powers.sum())

    def fraction_outside(self, low: float, high: float) -> float:
        return float(self.powers[(self.wavelengths < low) | (self.wavelengths > high)].sum())

    def within(self, low: float, high: float) -> "Spectrum":
        kept = (self.wavelengths >= low) & (self.wavelengths <= high)
        return Spectrum(self.wavelengths[kept], self.powers[kept] / self.powers[kept].sum())

    @cached_property
    def mean_wavelength(self) -> float:
        """A joule has as many photons as if all were of this one."""
        return round(float(self.powers @ self.wavelengths), 9)


@dataclass(frozen=True, eq=False)
class Passband:
    """The fraction of the photons that a filter passes, or that a detector counts. It is 0 past its ends."""

    wavelengths: Array
    values: Array

    @classmethod
    def flat_topped(cls, centre: float, fwhm: float, peak: float, leak: float) -> Self:
        """A super-Gaussian of the fourth order, on a level floor."""
        half_widths = np.linspace(-4, 4, 801)
        values = np.maximum(peak * 0.5 ** (half_widths**4), leak)
        wavelengths = centre + half_widths * fwhm / 2
        ends = min(wavelengths[0], SHORTEST_NM) - 1, max(wavelengths[-1], LONGEST_NM) + 1
        return cls(np.array([ends[0], *wavelengths, ends[1]]), np.array([leak, *values, leak]))

    @property
    def span(self) -> tuple[float, float]:
        return float(self.wavelengths[0]), float(self.wavelengths[-1])

    def at(self, wavelengths: Array) -> Array:
        """An edge falls by decades between two rows, so logarithms are interpolated wherever they exist."""
        nodes, is_dark = self.wavelengths, self.values == 0
        by_logs = np.exp(np.interp(wavelengths, nodes, np.log(np.where(is_dark, 1, self.values))))
        is_between_lit = np.interp(wavelengths, nodes, is_dark, left=1, right=1) == 0
        return np.where(is_between_lit, by_logs, np.interp(wavelengths, nodes, self.values, left=0, right=0))

    def band(self, wavelength: float, level: float) -> tuple[float, float]:
        """The first rows to either side of a wavelength that are under that fraction of the peak."""
        is_low = self.values < level * self.values.max()
        below, above = (
            self.wavelengths[is_low & side]
            for side in (self.wavelengths < wavelength, self.wavelengths > wavelength)
        )
        return float(below.max(initial=self.span[0])), float(above.min(initial=self.span[1]))

    @cached_property
    def centre(self) -> float:
        """Of the band about its peak."""
        return sum(self.band(float(self.wavelengths[self.values.argmax()]), 0.5)) / 2


@dataclass(frozen=True)
class Detection:
    """A receiver's filter and detector. Either may be left to a number in the link's parameters."""

    transmission: Passband | None = None
    effective_index: float | None = None  # of an interference filter, whose band shifts with the angle
    efficiency: Passband | float | None = None

    @property
    def is_given(self) -> bool:
        return self.transmission is not None or self.efficiency is not None

    def passed(self, wavelengths: Array, angles: Any = 0.0) -> Array:
        """By the filter, for angles from its normal that broadcast with the wavelengths."""
        sines = np.sin(np.minimum(angles, math.pi / 2))
        if not self.transmission:
            return np.ones_like(wavelengths + sines)
        shifts = self.transmission.centre * (
            1 - np.sqrt(1 - (sines / (self.effective_index or math.inf)) ** 2)
        )
        return self.transmission.at(
            np.minimum(wavelengths + shifts, np.maximum(wavelengths, self.transmission.span[1]))
        )

    def counted(self, wavelengths: Array) -> Array:
        """By the detector."""
        if isinstance(self.efficiency, Passband):
            return self.efficiency.at(wavelengths)
        return np.full(np.shape(wavelengths), 1.0 if self.efficiency is None else self.efficiency)

    def at(self, wavelengths: Array, angles: Any = 0.0) -> Array:
        return self.passed(wavelengths, angles) * self.counted(wavelengths)

    @property
    def curves(self) -> dict[str, Passband]:
        parts = {"filter": self.transmission, "detector": self.efficiency}
        return {name: part for name, part in parts.items() if isinstance(part, Passband)}


class SpectralAir(Protocol):
    def at(self, wavelength: float | None, ozone_factor: float | None = None) -> Air:
        """The factor is on ozone's cross section."""


@dataclass(frozen=True)
class Light:
    """Of a link with a spectrum, a filter or a detector."""

    spectrum: Spectrum
    detection: Detection
    air: SpectralAir | None  # None where the scene's own holds, at a single wavelength


class Quadrature(NamedTuple):
    """How a sweep sums over the spectrum: alike at all its points, so that they can be traced together."""

    nodes: int = 1
    has_detection: bool = False  # whether the detected gain is wanted beside the gain
    shares_nodes: bool = True  # whether the two are sums over the same bands
    error: float = 0.0  # relative, as estimated

    @property
    def bands(self) -> int:
        return self.nodes * (1 if self.shares_nodes else 2)


class Band(NamedTuple):
    """One term of a sum over the spectrum. What is None stays as the scene has it."""

    air: Air | None = None
    response: Curve | None = None  # the receiver's pattern behind a filter that shifts with the angle

    def applied_to(self, scene: Scene) -> Scene:
        """The etendue stays, as the band's weight has the filter's loss."""
        if air := self.air:
            tops = [top for top, _ in scene.air.layers]  # they may count from the ground
            layers = tuple(zip(tops, (own for _, own in air.layers), strict=True))
            scene = replace(scene, air=replace(air, layers=layers) if layers else air)
        if curve := self.response:
            receiver = replace(scene.receiver, pattern="measured", half_angle=curve.half_angle, curve=curve)
            scene = replace(scene, receiver=receiver, area=scene.area / scene.receiver.peak * receiver.peak)
        return scene


class Bands(NamedTuple):
    each: tuple[Band, ...]
    weights: Array  # (sum, band): of the gain, and then of the detected gain if that is wanted


ONE_BAND = Bands((Band(),), np.ones((1, 1)))
