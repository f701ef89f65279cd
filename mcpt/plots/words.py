"""Labels in words with units, for keys and for quantities."""

import re
from typing import Any

from mcpt.results.contents import Contents
from mcpt.results.quantities import described
from mcpt.units import ending_of, symbol_of

_QUANTITIES = {
    "gain": "gain",
    "path_loss_db": "path loss",
    "ber_ook": "bit error rate, OOK",
    "ber_ppm": "bit error rate, PPM",
    "ber_ook_isi": "bit error rate, OOK with ISI",
    "ber_ppm_isi": "bit error rate, PPM with ISI",
    "max_rate_ook_bps": "highest rate, OOK",
    "max_rate_ppm_bps": "highest rate, PPM",
    "max_rate_ook_isi_bps": "highest rate, OOK with ISI",
    "max_rate_ppm_isi_bps": "highest rate, PPM with ISI",
    "direct": "direct gain",
    "scattered": "gain after one scattering",
    "reflected": "gain after one reflection",
    "multiple": "gain after more events",
}
_SPELLED_OUT = {
    "fov": "field of view",
    "fwhm": "FWHM",
    "od": "density",
    "ber": "error rate",
    "ppm": "PPM",
    "obstacles": "obstacle",
    "layers": "layer",
    "mie": "Mie",
    "rayleigh": "Rayleigh",
}
_SILENT_STEPS = "atmosphere", "link", "mcpt", "surface", "location"
_OTHER_ENDINGS = {"_s": "s", "_h": "h", "_hz": "Hz", "_du": "DU"}
_SYMBOLS = {"degree": "\u00b0", "cm2": "cm\u00b2", "um": "\u00b5m", "1": ""}


def _split(name: str) -> tuple[str, str]:
    """A key's words, and its unit."""
    name = re.sub(r"position_m\.([012])$", lambda match: f"{'xyz'[int(match[1])]}_m", name)
    ending = ending_of(name) or next((own for own in _OTHER_ENDINGS if name.lower().endswith(own)), "")
    unit = symbol_of(name) or _OTHER_ENDINGS.get(ending, "")
    *steps, last = re.sub(f"(?i){ending}(?=[.\\d]*$)", "", name).split(".")
    words = "_".join([*(step for step in steps if step not in _SILENT_STEPS), last]).split("_")
    return " ".join(_SPELLED_OUT.get(word, word) for word in words if word) or name, _SYMBOLS.get(unit, unit)


def axis_words(name: str, result: Contents | None = None) -> str:
    words, unit = _split(name)
    if result and name not in result.coords and (known := described("", name).unit):
        unit = _SYMBOLS.get(known, known)
    words = _QUANTITIES.get(name, words)
    return f"{words} ({unit})" if unit else words


def setting_words(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    words, unit = _split(name)
    return f"{words} {value:g}" + (unit if unit in ("", "\u00b0") else f" {unit}")


def case_label(coords: dict[str, Any]) -> str:
    return ", ".join(setting_words(*pair) for pair in coords.items())
