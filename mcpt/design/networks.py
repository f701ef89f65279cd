"""Transmitters that send at once: each is wanted in turn, with the others as interfering light."""

from collections.abc import Sequence

import numpy as np

from mcpt.config.points import Point
from mcpt.design.link_budget import budget, signal_of
from mcpt.results.contents import Arrays
from mcpt.results.quantities import DONE, UNFINISHED


def settle(points: Sequence[Point], arrays: Arrays, shape: tuple[int, ...], axis: int) -> None:
    """Fill in the link's figures wherever a receiver has heard all its transmitters, and they are missing."""
    groups = np.moveaxis(np.arange(len(points)).reshape(shape), axis, -1).reshape(-1, shape[axis])
    sends = arrays["status"] == DONE
    is_due = (sends & np.isnan(arrays["photoelectrons_per_bit"]))[groups].any(axis=1)
    errors = arrays.get("gain_stderr", np.zeros(len(points)))
    for group in groups[is_due & (arrays["status"] != UNFINISHED)[groups].all(axis=1)]:
        senders = {index: points[index] for index in group[sends[group]].tolist()}
        light = {
            index: (signal_of(link, arrays["gain"][index]), signal_of(link, errors[index]))
            for index, point in senders.items()
            if (link := point.sections.link)
        }
        best = max(light, key=light.__getitem__, default=None)
        for index in light:
            others = [counts for other, counts in light.items() if other != index]
            figures, notes = budget(
                senders[index], {name: array[index] for name, array in arrays.items()}, others
            )
            for name, value in (figures | {"is_best": index == best and light[index][0] > 0}).items():
                arrays[name][index] = value
            arrays["note"][index] = "\n".join(dict.fromkeys([*arrays["note"][index].splitlines(), *notes]))
