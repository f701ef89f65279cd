"""What a link can carry: error rates and highest bit rates, and how near its beam one may stand."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import constants, optimize, special

from mcpt.analysis import interference
from mcpt.analysis.exposure import exposure_distance
from mcpt.config.points import Point
from mcpt.config.schema import Link
from mcpt.model.curves import Array
from mcpt.results.quantities import stderr_name

_SMALL_SPREAD = 0.1  # of a slot
_MOST_LATE_SHARE = 0.02
_LOWEST_RATE = 1e-6
_FADES_LEFT_OUT = 1e-4  # of the error rate
_FINEST_FADE_STEP = 0.04  # in the logarithm of the signal
_SCHEMES = "ook", "ppm"
NEEDED = "gain", "gain_stderr", "direct", "delay_spread_s", "impulse_response", "late_gain"

Figures = tuple[dict[str, float], list[str]]  # the result's entries for a point, and notes


def _faded(ber_at: Callable[[float], float], scintillation_index: float, has_threshold: bool) -> float:
    """The mean over a log-normal factor, summed outward from its median until the rest cannot matter.

    A threshold moves in whole counts, which puts kinks into the error rate, so the steps are then refined.
    """
    deviation = math.sqrt(math.log1p(scintillation_index))

    def term(z: float) -> float:
        return (
            ber_at(math.exp(deviation * (z - deviation / 2))) * math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        )

    step, terms = min(0.8, 0.3 / deviation), {}
    for side in -1, 1:
        for z in (side * step * (np.arange(13 / step) + 0.5)).tolist():
            terms[z] = term(z)
            most_ber = terms[z] * math.exp(z * z / 2) * math.sqrt(2 * math.pi) if side > 0 else 0.5
            if special.ndtr(-abs(z)) * most_ber <= _FADES_LEFT_OUT * step * sum(terms.values()):
                break
    while has_threshold and step * deviation > _FINEST_FADE_STEP:
        # Thirds keep the old nodes in the middle of their steps.
        least, step = _FADES_LEFT_OUT * sum(terms.values()), step / 3
        for z, value in list(terms.items()):
            terms |= {z + shift: term(z + shift) if value > least else value for shift in (-step, step)}
    return step * sum(terms.values())


class Channel(NamedTuple):
    """Light in counts per second."""

    link: Link
    signal: float
    others: Array
    response: Array | None = None  # the share of the signal per time bin; the rest comes later
    bin_s: float = 0.0
    fills_bins: bool = True

    def slot_s(self, scheme: str, rate: float) -> float:
        return (1 if scheme == "ook" else math.log2(self.link.ppm_order) / self.link.ppm_order) / rate

    def ber(self, scheme: str, rate: float, is_rough: bool = False) -> float:
        link, spread, late = self.link, interference.NO_SPREAD, 0.0
        if self.response is not None:
            bins_per_slot = self.slot_s(scheme, rate) / self.bin_s
            spread = interference.spread_over_slots(self.response, bins_per_slot, self.fills_bins)
            late = max(1 - self.response.sum(), 0)
            # Late light is taken to come one window late, which may still be within a long slot.
            within = max(1 - self.bin_s * len(self.response) / self.slot_s(scheme, rate), 0)
            spread.shares[spread.own] += within * late
            late *= 1 - within

        def ber_at(factor: float) -> float:
            signal = factor * self.signal
            light = signal / rate, (link.background_per_s + late * signal) / rate, self.others / rate, spread
            if scheme == "ook":
                return interference.ook_ber(*light)
            return interference.ppm_ber(*light, link.ppm_order, is_rough)

        return (
            _faded(ber_at, link.scintillation_index, scheme == "ook")
            if link.scintillation_index
            else ber_at(1.0)
        )

    def resolved_rate(self, scheme: str) -> float:
        """The highest whose slots are no shorter than a time bin."""
        return math.inf if self.response is None else self.slot_s(scheme, 1.0) / self.bin_s

    def highest_rate(self, scheme: str, at_most: float = math.inf) -> float:
        """0 if no rate will do, and NaN beyond what the time bins resolve. A known bound saves time."""
        target = self.link.target_ber

        @cache
        def excess(log_rate: float) -> float:
            # The error rate is steep in the bit rate, so a rough one places it well.
            return math.log(max(self.ber(scheme, math.exp(log_rate), is_rough=True), 1e-300) / target)

        if self.signal <= 0 or at_most == 0:
            return 0.0
        # Where noise no longer matters, the neighbours alone may be too bright.
        if (
            len(self.others)
            and excess(math.log(1e-4 * self.signal**2 / (self.signal + self.link.background_per_s))) > 0
        ):
            return 0.0
        too_fast_in_the_dark = 17 * self.signal / -math.log(2 * target)
        high = math.log(min(too_fast_in_the_dark, self.resolved_rate(scheme)))
        step, tolerance = 2.0, 1e-9 if self.response is None and not len(self.others) else 1e-5
        if at_most < math.exp(high) and excess(math.log(at_most)) >= 0:
            high, step = math.log(at_most), 0.1
        elif excess(high) < 0:
            return math.nan
        while high > math.log(_LOWEST_RATE):
            if excess(high - step) < 0:
                return math.exp(optimize.brentq(excess, high - step, high, xtol=tolerance))
            high, step = high - step, min(2 * step, 2)
        return 0.0


class Sender(NamedTuple):
    """A point, without its scene."""

    link: Link
    bin_s: float  # of its impulse response; 0 without one
    exposure_distance_m: float
    values: dict[str, Any]  # the result's entries for it, of which NEEDED are used

    @property
    def is_slow(self) -> bool:
        """Whether its figures may take seconds, and not milliseconds."""
        return bool(self.bin_s or self.link.scintillation_index)


def sender_of(point: Point, values: dict[str, Any]) -> Sender:
    link, timing = point.sections.link, point.sections.impulse_response
    assert link
    return Sender(link, timing.bin_ns * 1e-9 if timing else 0.0, beam_hazard_m(point), values)


def signal_of(link: Link, gain: float) -> float:
    """Counts per second."""
    photon_energy = constants.h * constants.c / ((link.wavelength_nm or math.nan) * 1e-9)
    return float(link.power_w * gain * link.filter_transmission * link.quantum_efficiency / photon_energy)


def _channel(sender: Sender, gain: float, others: Sequence[float], with_spread: bool) -> Channel:
    link, values = sender.link, sender.values
    channel = Channel(link, signal_of(link, gain), np.array([other for other in others if other > 0]))
    if not (with_spread and sender.bin_s and values["gain"] > 0):
        return channel
    return channel._replace(response=values["impulse_response"] / values["gain"], bin_s=sender.bin_s)


def highest_rate(point: Point, values: dict[str, Any], name: str) -> float:
    """One of the result's highest rates, by its name."""
    channel = _channel(sender_of(point, values), values["gain"], (), "isi" in name)
    return channel.highest_rate(name.split("_")[2])


def _figures(
    channel_of: Callable[[bool], Channel], has_response: bool, better: dict[str, float]
) -> dict[str, float]:
    """`better` holds the figures of a stronger signal, if they are known."""
    rate = channel_of(False).link.bit_rate_bps
    figures = {"photoelectrons_per_bit": channel_of(False).signal / rate}
    for ending in ("", "_isi")[: 1 + has_response]:
        channel = channel_of(bool(ending))
        for scheme in _SCHEMES:
            is_resolved = rate <= channel.resolved_rate(scheme)
            figures[f"ber_{scheme}{ending}"] = channel.ber(scheme, rate) if is_resolved else math.nan
            name = f"max_rate_{scheme}{ending}_bps"
            figures[name] = channel.highest_rate(scheme, better.get(name, math.inf))
    return figures


def _errors_from_response(
    channel: Channel, values: dict[str, Any], figures: dict[str, float]
) -> dict[str, float]:
    """What the noise and the bins of the impulse response do to the figures that rest on it."""
    groups = values["histogram_groups"]
    scale = (values["gain"] - values["direct"]) * len(groups) / max(groups.sum(), 1e-300)
    # Four less, not one, makes up for the scatter of an error from so few groups, and for their skew.
    noise = (groups - groups.mean(axis=0)) * scale / math.sqrt(len(groups) - 4)
    shapes = np.maximum(np.append(values["impulse_response"], values["late_gain"]) + noise, 0)
    noisy = [channel._replace(response=shape[:-1] / max(shape.sum(), 1e-300)) for shape in shapes]

    def log_ber(own: Channel, scheme: str, rate: float) -> float:
        is_rough = rate != channel.link.bit_rate_bps  # as the figure itself was, so that its noise counts
        return math.log(max(own.ber(scheme, rate, is_rough), 1e-300))

    def log_scatter(scheme: str, rate: float) -> float:
        middle = log_ber(channel, scheme, rate)
        variance = np.mean([(log_ber(own, scheme, rate) - middle) ** 2 for own in noisy])
        # Where in its bin the light comes is unknown too. All at once is an extreme, of four errors or so.
        binning = (log_ber(channel._replace(fills_bins=False), scheme, rate) - middle) / 4
        return math.sqrt(variance + binning**2)

    errors = {}
    for scheme in _SCHEMES:
        if (ber := figures[f"ber_{scheme}_isi"]) > 0:
            errors[f"ber_{scheme}_isi"] = ber * math.expm1(
                min(log_scatter(scheme, channel.link.bit_rate_bps), -math.log(ber))
            )
        if (rate := figures[f"max_rate_{scheme}_isi_bps"]) > 0:
            slope = (math.log(channel.link.target_ber) - log_ber(channel, scheme, 0.95 * rate)) / 0.05
            errors[f"max_rate_{scheme}_isi_bps"] = rate * log_scatter(scheme, rate) / max(slope, 1e-3)
    return errors


def _notes(channel: Channel, values: dict[str, Any], figures: dict[str, float]) -> list[str]:
    if "impulse_response" in values:
        unresolved = [
            name
            for name, value in figures.items()
            if "isi" in name and "stderr" not in name and math.isnan(value)
        ]
        notes = [f"no {name}: its slots are shorter than the time bins; lower bin_ns" for name in unresolved]
        if values["late_gain"] > _MOST_LATE_SHARE * values["gain"]:
            notes.append(
                "interference between slots is rough: over 2 % of the gain is late; raise duration_ns"
            )
        return notes
    return [
        f"{name} is optimistic: the delay spread is over a tenth of the slot; "
        "add impulse_response to count that"
        for scheme in _SCHEMES
        for name in (f"ber_{scheme}", f"max_rate_{scheme}_bps")
        if (rate := figures[name] if name.startswith("max") else channel.link.bit_rate_bps)
        and values.get("delay_spread_s", 0) > _SMALL_SPREAD * channel.slot_s(scheme, rate)
    ]


def beam_hazard_m(point: Point) -> float:
    link, source = point.sections.link, point.scene.transmitter
    assert link and link.wavelength_nm
    peak = source.curve.densities.max() if source.curve else source.peak
    return exposure_distance(link.power_w * peak, link.wavelength_nm)


def _budget(sender: Sender, others: Sequence[tuple[float, float]]) -> Figures:
    """`others` are the counts per second from concurrent transmitters, each with its standard error."""
    values, gain = sender.values, sender.values["gain"]
    has_response = "impulse_response" in values
    steady = [counts for counts, _ in others]
    figures = _figures(lambda spread: _channel(sender, gain, steady, spread), has_response, {})
    if "gain_stderr" in values:
        lower, brighter = max(gain - values["gain_stderr"], 0), list(map(sum, others))
        shifted = _figures(lambda spread: _channel(sender, lower, brighter, spread), has_response, figures)
        errors = {name: abs(shifted[name] - value) for name, value in figures.items()}
        if has_response and gain > 0:
            more = _errors_from_response(_channel(sender, gain, steady, True), values, figures)
            errors |= {name: math.hypot(errors[name], error) for name, error in more.items()}
        figures |= {stderr_name(name): error for name, error in errors.items()}
    notes = _notes(_channel(sender, gain, steady, False), values, figures)
    return figures | {"exposure_distance_m": sender.exposure_distance_m}, notes


def _at_one_receiver(senders: list[Sender | None]) -> list[Figures]:
    """Each is wanted in turn, with the others as interfering light. A point without a link sends nothing."""
    light = {
        place: (
            signal_of(own.link, own.values["gain"]),
            signal_of(own.link, own.values.get("gain_stderr", 0)),
        )
        for place, own in enumerate(senders)
        if own
    }
    best, found = max(light, key=light.__getitem__, default=None), list[Figures]()
    for place, sender in enumerate(senders):
        if sender is None:
            found.append(({}, []))
            continue
        figures, notes = _budget(sender, [counts for other, counts in light.items() if other != place])
        found.append((figures | {"is_best": place == best and light[place][0] > 0}, notes))
    return found


def budgets(groups: list[list[Sender | None]]) -> list[list[Figures]]:
    """For groups of transmitters, each of which sends to one receiver at once."""
    return list(map(_at_one_receiver, groups))
