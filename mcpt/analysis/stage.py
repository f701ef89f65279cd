"""The stage after tracing, as a worker runs it: all that follows from the gains at one receiver."""

from typing import Any, NamedTuple

from mcpt.analysis.link_budget import Reception, budget, signal_of
from mcpt.analysis.response import frequency_response
from mcpt.model.flags import Flag, Notes
from mcpt.model.points import LinkParameters

Findings = tuple[dict[str, Any], Notes]  # further entries of the result for a point, and its further notes


class Sender(NamedTuple):
    """A point, without its scene."""

    reception: Reception
    link: LinkParameters | None
    exposure_distance_m: float
    daylight_target: float = 1.0  # a relative error

    @property
    def is_slow(self) -> bool:
        """Whether its figures may take seconds, and not milliseconds."""
        return bool(self.link and (self.reception.bin_s or self.link.scintillation_index))


def _counts(link: LinkParameters, reception: Reception) -> tuple[float, float]:
    """Per second, and their standard error."""
    values = reception.detected.values
    return signal_of(link, values["gain"]), signal_of(link, values.get("gain_stderr", 0))


def _at_one_receiver(senders: list[Sender]) -> list[Findings]:
    """Each is wanted in turn, with the others as interfering light. A point without a link sends nothing."""
    light = {place: _counts(own.link, own.reception) for place, own in enumerate(senders) if own.link}
    best, found = max(light, key=light.__getitem__, default=None), []
    for place, (reception, link, exposure_distance_m, target) in enumerate(senders):
        values, notes = dict[str, Any](), Notes()
        if reception.bin_s:
            values, notes = frequency_response(reception.values, reception.noise, reception.bin_s)
        if (
            reception.values.get("daylight_per_s_stderr", 0)
            > target * reception.values.get("daylight_per_s", 0)
            > 0
        ):
            notes[Flag.UNSURE_DAYLIGHT] = (
                "not converged: daylight_per_s has missed its target, as few rays find the sun or the sky"
            )
        if link:
            figures, more = budget(
                link, reception, [counts for other, counts in light.items() if other != place]
            )
            is_best = place == best and light[place][0] > 0
            values |= figures | {
                "exposure_distance_m": exposure_distance_m,
                "is_best": is_best,
                "target_ber": link.target_ber,
            }
            notes |= more
        found.append((values, notes))
    return found


def analyse(groups: list[list[Sender]]) -> list[list[Findings]]:
    """For groups of transmitters, each of which sends to one receiver at once."""
    return list(map(_at_one_receiver, groups))
