"""The name, unit and meaning of everything that a result holds."""

from collections.abc import Container
from typing import Any, NamedTuple

import numpy as np

from mcpt.model.flags import Flag

MODELS = ("mcpt", "analytic", "analytic_exact")
DONE, UNFINISHED, SKIPPED = "done", "unfinished", "skipped"
MEASURED = "measured_path_loss_db"
GROUP = "row_group"
COMBINED, SUMMARY = "combined", "summary"  # the groups that lack some of the sweep's axes
ERROR_RATES = "ber_ook", "ber_ppm", "ber_ook_isi", "ber_ppm_isi"
ORDERS = 5  # 0 to 3, then all the rest


class Quantity(NamedTuple):
    unit: str
    meaning: str
    axes: tuple[str, ...] = ()  # after the sweep's
    blank: Any = np.nan  # its value before the point has run, which also sets its type

    @property
    def dtype(self) -> Any:
        return object if isinstance(self.blank, str) else type(self.blank)


def stderr_name(name: str) -> str:
    return "path_loss_stderr_db" if name == "path_loss_db" else f"{name}_stderr"


def deciding_error_rate(scheme: str, held: Container[str]) -> str:
    """The quantity that says whether a link closes: with interference between slots, where that is known."""
    return name if (name := f"ber_{scheme}_isi") in held else f"ber_{scheme}"


def _with_errors(quantities: dict[str, Quantity]) -> dict[str, Quantity]:
    errors = {
        stderr_name(name): quantity._replace(meaning=f"standard error of {name}")
        for name, quantity in quantities.items()
    }
    return {key: (quantities | errors)[key] for name in quantities for key in (name, stderr_name(name))}


_GAINS = {
    "path_loss_db": Quantity("dB", "path loss"),
    "gain": Quantity("1", "received over transmitted energy"),
    "direct": Quantity("1", "gain of the direct path"),
    "scattered": Quantity("1", "gain after one scattering"),
    "reflected": Quantity("1", "gain after one reflection"),
}
_STATE = {
    "seconds": Quantity("s", "wall time spent on the point"),
    "status": Quantity("", "done, unfinished or skipped", blank=UNFINISHED),
    "converged": Quantity("1", "whether the estimate and its error can be trusted", blank=False),
    "flags": Quantity("1", "the reasons behind converged and note, as bits", blank=int(Flag.UNFINISHED)),
    "note": Quantity("", "why a point was skipped, or what to beware of", blank=""),
}
_TRACED = {
    **_with_errors(
        {
            **_GAINS,
            "multiple": Quantity("1", "gain after two or more events"),
            "gain_by_order": Quantity(
                "1", "gain by number of events; the last entry holds the rest", ("order",)
            ),
            "mean_delay_s": Quantity("s", "mean delay from emission"),
            "delay_spread_s": Quantity("s", "root-mean-square delay spread"),
        }
    ),
    "photons": Quantity("1", "photons launched", blank=0),
    "events": Quantity("1", "flights traced", blank=0),
    "effective_photons": Quantity("1", "number of equal scores that would be as noisy"),
    "truncated_energy": Quantity(
        "1", "fraction of the launched weight cut off by the order limit or threshold"
    ),
}
_INTEGRATED = {**_GAINS, "gain_error": Quantity("1", "estimated quadrature error of gain")}
_RESPONSE = {
    "impulse_response": Quantity("1", "gain per time bin", ("time_s",)),
    "impulse_response_order1": Quantity("1", "gain per time bin after one event", ("time_s",)),
    "late_gain": Quantity("1", "gain that arrives after the last time bin"),
    "bandwidth_hz": Quantity("Hz", "optical 3 dB bandwidth"),
    "electrical_bandwidth_hz": Quantity("Hz", "electrical 3 dB bandwidth"),
}
_MULTIPLE_RESPONSE = {
    "impulse_response_multiple": Quantity("1", "gain per time bin after more events", ("time_s",))
}
_SPECTRUM = {"frequency_response": Quantity("1", "optical magnitude response over gain", ("frequency_hz",))}
# What each binned tally adds to the tracer's results.
_TALLIED = {
    "impulse_response": _with_errors(_RESPONSE | _MULTIPLE_RESPONSE) | _SPECTRUM,
    "arrival": _with_errors(
        {"gain_by_arrival": Quantity("1", "gain by direction of arrival", ("off_axis_deg", "about_axis_deg"))}
    ),
}
_LINK = {
    "photoelectrons_per_bit": Quantity("1", "mean signal photoelectrons per bit"),
    "ber_ook": Quantity("1", "bit error rate of on-off keying"),
    "ber_ppm": Quantity("1", "bit error rate of pulse-position modulation"),
    "max_rate_ook_bps": Quantity("bit/s", "highest rate of on-off keying at the target error rate"),
    "max_rate_ppm_bps": Quantity(
        "bit/s", "highest rate of pulse-position modulation at the target error rate"
    ),
}
_SPREAD_LINK = {
    name.replace("ook", "ook_isi").replace("ppm", "ppm_isi"): quantity._replace(
        meaning=f"{quantity.meaning}, with interference between slots"
    )
    for name, quantity in _LINK.items()
    if name != "photoelectrons_per_bit"
}
_SIGNAL = {"signal_per_s": Quantity("1/s", "detected photons of the transmitter, before dead time")}
_COUNTS = {
    "counts_per_s": Quantity(
        "1/s", "mean rate of the counter under on-off keying, with all light and its dead time"
    )
}
_DETECTED = {"detected_gain": Quantity("1", "detected over transmitted photons")}
_DETECTED_RESPONSE = {"detected_response": Quantity("1", "detected gain per time bin", ("time_s",))}
_DAYLIGHT = {"daylight_per_s": Quantity("1/s", "detected photons of sun and sky, before dead time")}
# The names that the entries of the gain take behind the filter and the detector.
DETECTED_NAMES = {
    "gain": "detected_gain",
    "gain_stderr": "detected_gain_stderr",
    "impulse_response": "detected_response",
    "impulse_response_stderr": "detected_response_stderr",
}
_EXPOSURE = {
    "exposure_distance_m": Quantity("m", "distance within which the direct beam passes the 8-hour limit")
}
_TARGET = {"target_ber": Quantity("1", "the error rate at which the link closes")}
_NETWORK = {
    "is_best": Quantity("1", "whether no concurrent transmitter is stronger at this receiver", blank=False)
}
EXTRAS = {
    "atmosphere": {
        "rayleigh_per_km": Quantity("1/km", "Rayleigh scattering at the receiver"),
        "mie_per_km": Quantity("1/km", "scattering by particles other than rain at the receiver"),
        "absorption_per_km": Quantity("1/km", "absorption at the receiver"),
        "rayleigh_gamma": Quantity("1", "gamma of the Rayleigh phase function at the receiver"),
        "mean_cosine": Quantity("1", "mean cosine of scattering by the particles at the receiver"),
        "rain_per_km": Quantity("1/km", "scattering by rain at the receiver"),
    },
    "geometry": {
        "range_m": Quantity("m", "distance between the terminals"),
        "receiver_x_m": Quantity("m", "x, or east, of the receiver"),
        "receiver_y_m": Quantity("m", "y, or north, of the receiver"),
    },
    "optimum": {},
    "trial": {
        MEASURED: Quantity("dB", "measured path loss"),
        "time_s": Quantity("s", "time from the first fix"),
        "time_h": Quantity("h", "time from the first hour"),
        "reported_visibility_km": Quantity("km", "visibility as the record has it"),
        GROUP: Quantity("", "the settings that set the row apart"),
    },
}
SUMMARIES = {
    **_with_errors(
        {
            "availability": Quantity("1", "share of the points at which the link closes"),
            "outage": Quantity("1", "share of the points at which it does not"),
            "availability_day": Quantity("1", "availability among the points with daylight"),
            "availability_night": Quantity("1", "availability among the points without daylight"),
            "path_loss_db": Quantity("dB", "path loss at a percentile", ("percentile",)),
        }
    ),
    "points": Quantity("1", "points used", blank=0),
    "unconverged_points": Quantity("1", "those of them that have not converged", blank=0),
    "max_loss_db": Quantity("dB", "the path loss up to which a point is available"),
}
SCALES = {
    "percentile": Quantity("%", "share of the points with no more loss"),
    "order": Quantity("1", "scatterings plus reflections"),
    "time_s": Quantity("s", "centre of the time bin, from emission"),
    "frequency_hz": Quantity("Hz", "modulation frequency"),
    "off_axis_deg": Quantity("degree", "middle of the ring, from the receiver's axis"),
    "about_axis_deg": Quantity(
        "degree", "middle of the sector, clockwise from the top as the receiver sees it"
    ),
}


def quantities_of(
    model: str,
    tallies: Container[str] = _TALLIED,
    has_link: bool = True,
    is_network: bool = True,
    has_detection: bool = True,
    has_daylight: bool = True,
) -> dict[str, Quantity]:
    """By default, all that the model can have. `tallies` are the names of the binned ones."""
    has_response = "impulse_response" in tallies and model != "analytic"
    link = _SIGNAL | _COUNTS | _LINK | (_SPREAD_LINK if has_response else {})
    detected = _DETECTED | (_DETECTED_RESPONSE if has_response else {}) if has_detection else {}
    if model == "mcpt":
        tallied = {
            name: own for tally, added in _TALLIED.items() if tally in tallies for name, own in added.items()
        }
        found, link = _TRACED | tallied | _with_errors(detected), _with_errors(link)
    else:
        found = _INTEGRATED | (_RESPONSE | _SPECTRUM if has_response else {}) | detected
    found |= _with_errors(_DAYLIGHT) if has_daylight else {}
    link |= _TARGET | _EXPOSURE | (_NETWORK if is_network else {})
    return found | (link if has_link else {}) | _STATE


QUANTITIES = quantities_of("analytic_exact") | quantities_of("mcpt")
# Those that a sum over an axis does not have.
NOT_SUMMED = {
    "effective_photons",
    "truncated_energy",
    "exposure_distance_m",
    "gain_by_arrival",
    "gain_by_arrival_stderr",
}
# No axis of a sweep may take a name of the first release. A later name gives way instead.
RESERVED = {
    *_TRACED,
    *_INTEGRATED,
    *_with_errors(_LINK),
    *_TALLIED["impulse_response"].keys() - {"electrical_bandwidth_hz", "electrical_bandwidth_hz_stderr"},
    *("seconds", "status", "converged", "note", "order", "time_s", "frequency_hz"),
}


def attributes_of(quantity: Quantity) -> dict[str, Any]:
    """As the CF conventions name them."""
    texts = {
        key: text for key, text in {"units": quantity.unit, "long_name": quantity.meaning}.items() if text
    }
    if quantity is not _STATE["flags"]:
        return texts
    return texts | {
        "flag_masks": np.array(list(Flag), np.int64),
        "flag_meanings": " ".join(Flag.__members__).lower(),
    }


def described(group: str, name: str) -> Quantity:
    """A column of a trial, or an optimized key, has no known unit."""
    return (SUMMARIES if group == SUMMARY else EXTRAS.get(group, QUANTITIES)).get(name, Quantity("", ""))


def stored_name(name: str, axes: Container[str]) -> str:
    """An axis keeps its name, where a quantity has it too."""
    return stored_name(f"{name}_result", axes) if name in axes else name
