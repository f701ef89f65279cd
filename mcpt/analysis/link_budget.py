"""A link's figures from its gain: counts, error rates and highest bit rates, each with its standard error."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import constants

from mcpt.analysis import dead_time
from mcpt.analysis.channel import Channel
from mcpt.analysis.response import MOST_LATE_FRACTION
from mcpt.model.flags import Flag, Notes
from mcpt.model.points import LinkParameters
from mcpt.results.quantities import DETECTED_NAMES, stderr_name
from mcpt.sampling.bins import ResponseNoise

_SMALL_SPREAD = 0.1  # of a slot
_SCHEMES = "ook", "ppm"
_FASTEST_COUNTER_PER_S = 1e9
_SATURATED = 10  # photons in a dead time
NEEDED = (
    *DETECTED_NAMES,
    *DETECTED_NAMES.values(),
    "direct",
    "delay_spread_s",
    "late_gain",
    "daylight_per_s",
    "daylight_per_s_stderr",
)


class Reception(NamedTuple):
    """What one point has received."""

    values: dict[str, Any]  # the result's entries for it, as far as they are NEEDED
    bin_s: float  # of its impulse response; 0 without one
    noise: ResponseNoise | None = None  # of that, if it was traced
    detected_noise: ResponseNoise | None = None  # likewise of the detected response

    @property
    def detected(self) -> "Reception":
        """What the counter gets: with the entries of the detected gain in place of the gain's."""
        if "detected_gain" not in self.values:
            return self
        values = self.values | {
            old: self.values[new] for old, new in DETECTED_NAMES.items() if new in self.values
        }
        if self.bin_s:
            values["late_gain"] = max(values["gain"] - values["impulse_response"].sum(), 0.0)
        return Reception(values, self.bin_s, self.detected_noise, self.detected_noise)


def _by_day(link: LinkParameters, reception: Reception, errors: float = 0.0) -> LinkParameters:
    """With the daylight in its background, and that many of the daylight's standard errors."""
    daylight = reception.values.get("daylight_per_s", 0) + errors * reception.values.get(
        "daylight_per_s_stderr", 0
    )
    return replace(link, background_per_s=link.background_per_s + float(daylight)) if daylight else link


def signal_of(link: LinkParameters, gain: float) -> float:
    """Counts per second."""
    photon_energy = constants.h * constants.c / (link.wavelength_nm * 1e-9)
    return float(link.power_w * gain * link.filter_transmission * link.quantum_efficiency / photon_energy)


def _channel(
    link: LinkParameters, gain: float, others: Sequence[float], spread_by: Reception | None
) -> Channel:
    channel = Channel(link, signal_of(link, gain), np.array([other for other in others if other > 0]))
    if not (spread_by and spread_by.values["gain"] > 0):
        return channel
    response = spread_by.values["impulse_response"] / spread_by.values["gain"]
    return channel._replace(response=response, bin_s=spread_by.bin_s)


def highest_rate(link: LinkParameters, reception: Reception, name: str) -> float:
    """One of the result's highest rates, by its name."""
    link, reception = _by_day(link, reception), reception.detected
    channel = _channel(link, reception.values["gain"], (), reception if "isi" in name else None)
    return channel.highest_rate(name.split("_")[2])


def _figures(
    link: LinkParameters, gain: float, others: Sequence[float], reception: Reception, better: dict[str, float]
) -> dict[str, float]:
    """`better` holds the figures of a stronger signal, if they are known."""
    channels = {"": _channel(link, gain, others, None)}
    if reception.bin_s:
        channels["_isi"] = _channel(link, gain, others, reception)
    rate = link.bit_rate_bps
    signal = channels[""].signal
    figures = {"signal_per_s": signal, "photoelectrons_per_bit": signal / rate}
    steady = (link.background_per_s + sum(others)) / rate
    figures["counts_per_s"] = rate * dead_time.mean_keyed_count(
        2 * signal / rate, steady, rate * link.dead_time_s
    )
    for ending, channel in channels.items():
        for scheme in _SCHEMES:
            is_resolved = rate <= channel.resolved_rate(scheme)
            figures[f"ber_{scheme}{ending}"] = channel.ber(scheme, rate) if is_resolved else math.nan
            name = f"max_rate_{scheme}{ending}_bps"
            figures[name] = channel.highest_rate(scheme, better.get(name, math.inf))
    return figures


@lru_cache(maxsize=4096)
def _figures_without_response(link: LinkParameters, gain: float) -> dict[str, float]:
    """The hours of a record ask for the same ones again and again."""
    return _figures(link, gain, (), Reception({}, 0.0), {})


def _errors_from_response(
    channel: Channel, values: dict[str, Any], noise: ResponseNoise, figures: dict[str, float]
) -> dict[str, float]:
    """What the noise and the bins of the impulse response do to the figures that rest on it."""
    groups = len(noise.deviations)
    # Four less, not one, makes up for the scatter of an error from so few groups, and for their skew.
    offsets = noise.deviations * groups / math.sqrt(groups - 4)
    shapes = np.maximum(np.append(values["impulse_response"], values["late_gain"]) + offsets, 0)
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


def _notes(channel: Channel, reception: Reception, figures: dict[str, float]) -> Notes:
    values, notes = reception.values, Notes()
    for scheme in _SCHEMES:
        if reception.bin_s:
            for name in f"ber_{scheme}_isi", f"max_rate_{scheme}_isi_bps":
                if math.isnan(figures[name]):
                    cause = f"no {name}: its slots are shorter than the time bins; lower bin_ns"
                    notes[Flag[f"NO_{name.upper()}"]] = cause
            continue
        highest = f"max_rate_{scheme}_bps"
        for name, rate in (f"ber_{scheme}", channel.link.bit_rate_bps), (highest, figures[highest]):
            if rate and values.get("delay_spread_s", 0) > _SMALL_SPREAD * channel.slot_s(scheme, rate):
                notes[Flag[f"OPTIMISTIC_{name.upper()}"]] = (
                    f"{name} is optimistic: the delay spread is over a tenth of the slot; "
                    "add impulse_response to count that"
                )
    photons, dead_s = (
        channel.signal + channel.others.sum() + channel.link.background_per_s,
        channel.link.dead_time_s,
    )
    if photons * dead_s > _SATURATED if dead_s else photons > _FASTEST_COUNTER_PER_S:
        mend = (
            "a real one may be blinded" if dead_s else "set receiver.detector.dead_time_ns, or dim the light"
        )
        notes[Flag.COUNT_RATE] = (
            f"no counter can follow so high a count rate, so the error rates may be far too good; {mend}"
        )
    if reception.bin_s and values["late_gain"] > MOST_LATE_FRACTION * values["gain"]:
        notes[Flag.ROUGH_INTERFERENCE] = (
            "interference between slots is rough: over 2 % of the gain is late; raise duration_ns"
        )
    return notes


def budget(
    link: LinkParameters, reception: Reception, others: Sequence[tuple[float, float]] = ()
) -> tuple[dict[str, float], Notes]:
    """`others` are the counts per second from concurrent transmitters, each with its standard error."""
    at_night, link, reception = link, _by_day(link, reception), reception.detected
    values, gain, steady = reception.values, reception.values["gain"], [counts for counts, _ in others]

    def figures_of(
        own: LinkParameters, gain: float, light: list[float], better: dict[str, float]
    ) -> dict[str, float]:
        if reception.bin_s or own.scintillation_index or light:
            return _figures(own, gain, light, reception, better)
        return dict(_figures_without_response(own, float(gain)))

    figures = figures_of(link, gain, steady, {})
    if "gain_stderr" in values:
        lower, brighter = max(gain - values["gain_stderr"], 0), list(map(sum, others))
        shifted = figures_of(link, lower, brighter, figures)
        errors = {name: abs(shifted[name] - value) for name, value in figures.items()}
        if values.get("daylight_per_s_stderr"):
            shifted = figures_of(_by_day(at_night, reception, 1), gain, steady, figures)
            errors = {
                name: math.hypot(errors[name], shifted[name] - value) for name, value in figures.items()
            }
        if reception.noise and gain > 0:
            more = _errors_from_response(
                _channel(link, gain, steady, reception), values, reception.noise, figures
            )
            errors |= {name: math.hypot(errors[name], error) for name, error in more.items()}
        figures |= {stderr_name(name): error for name, error in errors.items()}
    return figures, _notes(_channel(link, gain, steady, None), reception, figures)
