"""Axes of a sweep that change nothing."""

from collections.abc import Iterator

from mcpt.config.modelling import ConfiguredSweep
from mcpt.config.schema.air import COEFFICIENTS
from mcpt.config.systems import pairs_along
from mcpt.model.digest import are_alike

_MODELS_OF = {"mcpt": {"mcpt"}, "analytic": {"analytic", "analytic_exact"}}


def idle_axes(sweep: ConfiguredSweep) -> Iterator[str]:
    """Parameters that no key uses are reported elsewhere, and a trial may repeat one setting."""
    for number, axis in enumerate(sweep.axes):
        sections = sweep.maker.sections_reached_by(number)
        if not sections or not sweep.maker.has_different_entries(number):
            continue
        if len(sections) == 1 and not _MODELS_OF.get(min(sections), set(sweep.models)) & set(sweep.models):
            yield f"sweep.{axis.name}: has no effect, as models lacks the one that it is for"
        elif are_alike(pairs_along(sweep, number)):
            air = sweep.checked[0].sections.atmosphere
            given = [key for key in COEFFICIENTS if key in air.given] if "atmosphere" in sections else []
            cause = f"; the weather is overridden by {', '.join(given)}" if given else ""
            yield f"sweep.{axis.name}: has no effect, as its points are all alike{cause}"
