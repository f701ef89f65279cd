"""Every config key, declared once with its range, default and description. Its name ends in its unit."""

from typing import Annotated, Any, NamedTuple

from pydantic import Field

from mcpt import limits
from mcpt.config.schema.air import AtmosphereKeys, LayerKeys, ParticleKeys
from mcpt.config.schema.fields import TableKeys
from mcpt.config.schema.records import SummaryKeys, TrackKeys, WeatherKeys
from mcpt.config.schema.runs import LinkKeys, Models, OptimizeKeys, QuadratureKeys, TracerKeys
from mcpt.config.schema.site import SHAPES, GroundKeys, Obstacle, OriginKeys, SurfaceKeys
from mcpt.config.schema.spectra import DetectorKeys, FilterKeys, SpectrumKeys, SunKeys
from mcpt.config.schema.tallies import ArrivalKeys, ImpulseResponseKeys, TallyKeys
from mcpt.config.schema.terminals import AttitudeKeys, LocationKeys, ReceiverKeys, TransmitterKeys


class SectionKind(NamedTuple):
    keys: Any  # the type that it is validated as
    description: str
    default: Any = None  # stands for a section that is left out
    is_required: bool = False


SECTIONS = {
    "optimize": SectionKind(
        OptimizeKeys, "Dotted keys or parameters, each with `[lowest, highest]`, whose best values are wanted"
    ),
    "origin": SectionKind(OriginKeys, "The place on the Earth that is x = y = 0. x points east and y north."),
    "atmosphere": SectionKind(
        AtmosphereKeys, "The air, by its weather or its coefficients", is_required=True
    ),
    "transmitter": SectionKind(TransmitterKeys, "The source of light", is_required=True),
    "receiver": SectionKind(ReceiverKeys, "The detector's aperture", is_required=True),
    "obstacles": SectionKind(
        Annotated[list[Obstacle], Field(max_length=limits.OBSTACLES)],
        "A list of upright prisms and meshes, which may touch or overlap",
        [],
    ),
    "ground": SectionKind(
        GroundKeys, "An endless plane at z = 0, or a terrain. Without it, air goes on below."
    ),
    "sun": SectionKind(SunKeys, "Adds the daylight that the receiver counts"),
    "models": SectionKind(Models, "Any of `mcpt`, `analytic` and `analytic_exact`", ["mcpt"]),
    "mcpt": SectionKind(TracerKeys, "The tracer's effort", {}),
    "analytic": SectionKind(QuadratureKeys, "The effort of both analytic models", {}),
    "impulse_response": SectionKind(
        ImpulseResponseKeys, "Adds the gain by time of arrival, and the bandwidth"
    ),
    "arrival": SectionKind(ArrivalKeys, "Adds the gain by direction of arrival"),
    "link": SectionKind(LinkKeys, "Adds counts, error rates and highest bit rates"),
    "summary": SectionKind(SummaryKeys, "Adds the availability and the percentiles over an axis"),
}
# These steer how the sections are read.
OTHER_KEYS = {
    "title": "Text for tables and figures",
    "parameters": "Named values, which any key may use",
    "sweep": "The axes of a grid of points: a parameter or a dotted key each, with its values",
}
TOP_LEVEL_KEYS = (*OTHER_KEYS, *SECTIONS)
TALLY_SECTIONS = tuple(
    name
    for name, kind in SECTIONS.items()
    if isinstance(kind.keys, type) and issubclass(kind.keys, TallyKeys)
)
# Those of the first release. A later section may share its name with a parameter, which then wins.
RESERVED_NAMES = (
    *OTHER_KEYS,
    *("atmosphere", "transmitter", "receiver", "obstacles", "ground"),
    *("models", "mcpt", "analytic", "impulse_response", "link"),
)
KEYS_UNDER: dict[str, Any] = {
    **{name: kind.keys for name, kind in SECTIONS.items()},
    **SHAPES,
    "surface": SurfaceKeys,
    "location": LocationKeys,
    "spectrum": SpectrumKeys,
    "filter": FilterKeys,
    "detector": DetectorKeys,
    "attitude": AttitudeKeys,
    "weather": WeatherKeys,
    "track": TrackKeys,
    "layers": LayerKeys,
    "aerosol": ParticleKeys,
    "pattern_table": TableKeys,
    "mie_phase_table": TableKeys,
}
