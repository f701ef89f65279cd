"""One point of a sweep: its validated keys, and the scene that they make."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from mcpt.config import schema
from mcpt.config.schema.air import Atmosphere
from mcpt.config.schema.fields import Keys
from mcpt.config.schema.site import Ground, Origin
from mcpt.config.schema.terminals import Receiver, Transmitter
from mcpt.model.scene import Scene


class Sections(NamedTuple):
    optimize: schema.Optimize | None
    origin: Origin | None
    atmosphere: Atmosphere
    transmitter: Transmitter
    receiver: Receiver
    obstacles: list[Any]
    ground: Ground | None
    models: list[str]
    mcpt: schema.Tracing
    analytic: schema.Quadrature
    impulse_response: schema.ImpulseResponse | None
    arrival: schema.Arrival | None
    link: schema.Link | None


@dataclass(frozen=True, slots=True)
class Point:
    sections: Sections
    scene: Scene
    obstruction: str = ""  # why the point cannot run
    obstructed_key: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # for its results

    @property
    def origin(self) -> Origin | None:
        """The place on the Earth that is x = y = 0, if the config names one."""
        own = (getattr(keys, "origin", None) for keys in self.sections.obstacles)
        return self.sections.origin or next(filter(None, own), None)


def first_difference(old: Any, new: Any, key: str) -> str | None:
    """The first dotted key at which two validated entries differ."""
    if old == new:
        return None
    if isinstance(old, Keys) and type(old) is type(new):
        parts = [(name, getattr(old, name), getattr(new, name)) for name in type(old).model_fields]
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple) and len(old) == len(new):
        parts = [(str(index), *pair) for index, pair in enumerate(zip(old, new, strict=True))]
    else:
        return key
    return next(filter(None, (first_difference(a, b, f"{key}.{name}") for name, a, b in parts)), None)
