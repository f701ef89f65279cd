"""A point of the model, with the validated keys that it was made from."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mcpt.config.schema.air import AtmosphereKeys
from mcpt.config.schema.runs import LinkKeys, OptimizeKeys, QuadratureKeys, TracerKeys
from mcpt.config.schema.site import GroundKeys, OriginKeys
from mcpt.config.schema.spectra import SunKeys
from mcpt.config.schema.terminals import ReceiverKeys, TransmitterKeys
from mcpt.config.tree import KeyPath
from mcpt.model.points import Point


class Sections(NamedTuple):
    """Those that a sweep may change."""

    optimize: OptimizeKeys | None
    origin: OriginKeys | None
    atmosphere: AtmosphereKeys
    transmitter: TransmitterKeys
    receiver: ReceiverKeys
    obstacles: list[Any]
    ground: GroundKeys | None
    sun: SunKeys | None
    mcpt: TracerKeys
    analytic: QuadratureKeys
    link: LinkKeys | None


@dataclass(frozen=True, slots=True)
class ConfiguredPoint(Point):
    sections: Sections
    skipped_key: KeyPath  # the one to blame for `skip`
