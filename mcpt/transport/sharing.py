"""Shares a path among its events when it is walked from both ends.

Any event of such a path could have been its joint, the one whose turn is not drawn from the phase
function. Each takes a share by how unlikely its turn is, so that in forward-scattering air the
joint supplies the one sharp turn that a walk would rarely draw.
"""

from mcpt.transport.compiling import inline, stage
from mcpt.transport.lanes import Floats, load, load_vectors, splat, store, where
from mcpt.transport.lobes import phase_value_and_density
from mcpt.transport.wave import (
    BENDS,
    CLOSING_RAY,
    DIFFUSE,
    DIRECTION,
    IN_AIR,
    SCORE,
    VALUE,
    Packet,
    Wave,
    opposite,
)
from mcpt.transport.world import Medium

_SURFACE_PHASE = 0.05  # a constant, as a reflection must count the same from either end


@inline
def _bend(phase: Floats) -> Floats:
    return 1 / (phase + 1e-6)


@inline
def _bend_at(packet: Packet, vertex: int, ray: int) -> Floats:
    return _bend(where(load(packet, vertex + DIFFUSE) == IN_AIR, load(packet, ray + VALUE), _SURFACE_PHASE))


@stage
def count_bend(wave: Wave, ray: int) -> None:
    """Before a walk leaves an event along its ray."""
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, BENDS, load(packet, BENDS) + _bend_at(packet, ray, ray))


@stage
def keep_joints_share(
    wave: Wave, ray: int, medium: Medium, in_air: bool, own_events: int, other_events: int
) -> None:
    """Also makes up for trying only one of the path's events as its joint."""
    for index in range(len(wave)):
        packet = wave[index]
        phase, others = splat(_SURFACE_PHASE), load(packet, BENDS)
        if in_air:
            onward = -load_vectors(packet, CLOSING_RAY + DIRECTION)
            phase, _ = phase_value_and_density(medium, load_vectors(packet, ray + DIRECTION), onward)
        if own_events:
            others += _bend_at(packet, ray, ray)
        if other_events:
            others += _bend_at(packet, opposite(ray), CLOSING_RAY)
        share = (own_events + other_events + 1) * _bend(phase) / (_bend(phase) + others)
        store(packet, SCORE, where(load(packet, SCORE) > 0, load(packet, SCORE) * share, 0.0))
