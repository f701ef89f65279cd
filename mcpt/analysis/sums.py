"""Transmitters that send the same data, and receivers whose counts are added, as one link."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mcpt.analysis.link_budget import Reception, signal_of
from mcpt.analysis.stage import Findings, Sender, analyse
from mcpt.model.arrays import Array
from mcpt.model.flags import Notes
from mcpt.model.points import LinkParameters
from mcpt.sampling.bins import ResponseNoise

_PARTS = "gain", "direct", "scattered", "reflected", "multiple", "gain_by_order", "late_gain"
_RESPONSES = "impulse_response", "impulse_response_order1", "impulse_response_multiple"
_DETECTED = {"detected_gain": "gain", "detected_response": "impulse_response"}
_COUNTS = "photons", "events", "seconds"
_DELAYS = "mean_delay_s", "delay_spread_s"
_WITH_ERRORS = *_PARTS, *_RESPONSES, *_DETECTED, *_DELAYS, "daylight_per_s"
NEEDED = *_WITH_ERRORS, *(f"{name}_stderr" for name in _WITH_ERRORS), *_COUNTS, "gain_error"


class Term(NamedTuple):
    reception: Reception
    link: LinkParameters
    receiver: int  # the terms of one share its background
    transmitter: int


class System(NamedTuple):
    terms: list[Term]
    notes: Notes


def _noise(noises: list[ResponseNoise | None], weights: Array) -> ResponseNoise | None:
    if not (known := [(own, weight) for own, weight in zip(noises, weights.tolist(), strict=True) if own]):
        return None
    return ResponseNoise(
        np.sum([weight * own.deviations for own, weight in known], axis=0),
        np.sum([weight**2 * own.variances for own, weight in known], axis=0),
        math.hypot(*(weight * own.unmet for own, weight in known)),
    )


@np.errstate(divide="ignore", invalid="ignore")
def _delays(stacked: dict[str, Array], weights: Array) -> dict[str, float]:
    """The errors take the terms' gains, delays and spreads as independent."""
    total = weights @ stacked["gain"]
    fractions, errors = (weights * stacked[name] / total for name in ("gain", "gain_stderr"))
    means, mean_errors, spreads, spread_errors = (
        np.nan_to_num(stacked[name + end]) for name in _DELAYS for end in ("", "_stderr")
    )
    offsets = np.where(fractions > 0, means - fractions @ means, 0)
    variance = fractions @ (spreads**2 + offsets**2)
    slopes = (
        fractions * spreads * spread_errors,
        fractions * offsets * mean_errors,
        errors * (spreads**2 + offsets**2 - variance) / 2,
    )
    return {
        "mean_delay_s": fractions @ means,
        "mean_delay_s_stderr": np.linalg.norm([fractions * mean_errors, errors * offsets]),
        "delay_spread_s": np.sqrt(variance),
        "delay_spread_s_stderr": np.linalg.norm(slopes) / np.sqrt(variance) if variance else 0.0,
    }


def _one_link(terms: list[Term], power_w: float) -> tuple[LinkParameters, dict[str, float]]:
    """With the background of all receivers, and the dead time with which one counter would lose as much."""
    firsts, light = {term.receiver: term for term in reversed(terms)}, dict[int, float]()
    for term in terms:
        light[term.receiver] = light.get(term.receiver, 0.0) + signal_of(
            term.link, term.reception.detected.values["gain"]
        )
    backgrounds, dead_times = np.array(
        [(own.link.background_per_s, own.link.dead_time_s) for own in firsts.values()]
    ).T
    # Receivers under one sky draw the same rays, so the errors of their daylight add up whole.
    daylight: dict[str, float] = {
        name: sum(own.reception.values[name] for own in firsts.values())
        for name in ("daylight_per_s", "daylight_per_s_stderr")
        if name in terms[0].reception.values
    }
    rates = (
        backgrounds
        + [light[number] + own.reception.values.get("daylight_per_s", 0) for number, own in firsts.items()]
        + 1e-30
    )
    dead_time = float(dead_times @ (rates / rates.sum()) ** 2)
    return replace(
        terms[0].link, power_w=power_w, background_per_s=float(backgrounds.sum()), dead_time_s=dead_time
    ), daylight


def _summed(terms: list[Term]) -> Sender:
    """Its gain is the power at all receivers, over the mean power of one transmitter."""
    mean_power = float(np.mean(list({term.transmitter: term.link.power_w for term in terms}.values())))
    (link, daylight), first = _one_link(terms, mean_power), terms[0].reception
    by_power = np.array([term.link.power_w / mean_power for term in terms])
    by_counts = np.array([signal_of(term.link, 1) / signal_of(link, 1) for term in terms])
    stacked = {name: np.array([term.reception.values[name] for term in terms]) for name in first.values}
    values: dict[str, Any] = {name: stacked[name].sum() for name in _COUNTS if name in stacked}
    sums = [(name, name, by_power) for name in (*_PARTS, *_RESPONSES, "gain_error")]
    for name, source, weights in sums + [
        (name, name if name in stacked else plain, by_counts) for name, plain in _DETECTED.items()
    ]:
        if source in stacked:
            values[name] = weights @ stacked[source]
        if f"{source}_stderr" in stacked:
            values[f"{name}_stderr"] = np.sqrt(weights**2 @ stacked[f"{source}_stderr"] ** 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        values["path_loss_db"] = -10 * np.log10(values["gain"])
        values["path_loss_stderr_db"] = (
            10 / math.log(10) * values.get("gain_stderr", math.nan) / values["gain"]
        )
    values |= daylight | (_delays(stacked, by_power) if "mean_delay_s" in stacked else {})
    noise = _noise([term.reception.noise for term in terms], by_power)
    detected_noise = _noise([term.reception.detected.noise for term in terms], by_counts)
    return Sender(Reception(values, first.bin_s, noise, detected_noise), link, math.nan)


def analyse_systems(groups: list[list[System]]) -> list[list[Findings]]:
    """Each group sends at once. The findings include the sums themselves."""
    found = []
    for systems in groups:
        senders = [_summed(system.terms) for system in systems]
        triples = zip(systems, senders, analyse([senders])[0], strict=True)
        found.append(
            [
                (sender.reception.values | values, system.notes | notes)
                for system, sender, (values, notes) in triples
            ]
        )
    return found
