"""Shares a path among its events when it is walked from both ends.

Any event of such a path could have been its joint, the one whose turn and legs are not drawn as
nature would. Each takes a share by its bend, which says how rarely a walk would draw it. In thick
forward-scattering air, the joint then supplies the sharp turn and the long flight.
"""

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import TINY, exp
from mcpt.simd.lanes import Floats, Vectors, load, load_vectors, minimum, splat, sqrt, store, where
from mcpt.simd.vectors import versine_between
from mcpt.transport.optics.lobes import phase_value_and_density
from mcpt.transport.wave import (
    AXIS,
    BENDS,
    CLOSING_RAY,
    DIFFUSE,
    DIRECTION,
    IN_AIR,
    JOINT_DISTANCE,
    LEG,
    PATH_LENGTH,
    REACH,
    SCORE,
    VALUE,
    Packet,
    Wave,
    opposite,
)
from mcpt.transport.world import Medium

_SURFACE_TURN = 20.0  # a constant, as a reflection must count the same from either end


@inline
def _turn(phase: Floats, arriving: Vectors, leaving: Vectors) -> Floats:
    """It vanishes on a straight path, where the score of a joint grows without bound."""
    return sqrt(versine_between(arriving, leaving) + 1e-12) / (phase + 1e-6)


@inline
def _turn_at(packet: Packet, vertex: int, ray: int) -> Floats:
    arriving, leaving = load_vectors(packet, vertex + AXIS), load_vectors(packet, ray + DIRECTION)
    in_air = load(packet, vertex + DIFFUSE) == IN_AIR
    return where(in_air, _turn(load(packet, ray + VALUE), arriving, leaving), _SURFACE_TURN)


@inline
def _bend(turn: Floats, legs: Floats, medium: Medium) -> Floats:
    return turn * legs * exp(minimum(medium.extinction * legs, 30.0))


@stage
def note_turn(wave: Wave, ray: int) -> None:
    """Before a walk leaves an event, put its turn in SCORE and the leg to it in PATH_LENGTH."""
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, SCORE, _turn_at(packet, ray, ray))
        store(packet, PATH_LENGTH, load(packet, ray + LEG))


@stage
def count_bend(wave: Wave, ray: int, medium: Medium) -> None:
    """After the walk has left that event."""
    for index in range(len(wave)):
        packet = wave[index]
        legs = load(packet, PATH_LENGTH) + load(packet, ray + LEG)
        store(packet, BENDS, load(packet, BENDS) + _bend(load(packet, SCORE), legs, medium))


@stage
def keep_joints_share(
    wave: Wave, ray: int, medium: Medium, in_air: bool, own_events: int, other_events: int
) -> None:
    """Also makes up for trying only one of the path's events as its joint."""
    other = opposite(ray)
    for index in range(len(wave)):
        packet = wave[index]
        own_leg, closing_leg = load(packet, JOINT_DISTANCE), load(packet, CLOSING_RAY + REACH)
        turn, rivals = splat(_SURFACE_TURN), load(packet, BENDS)
        if in_air:
            arriving = load_vectors(packet, ray + DIRECTION)
            onward = -load_vectors(packet, CLOSING_RAY + DIRECTION)
            turn = _turn(phase_value_and_density(medium, arriving, onward)[0], arriving, onward)
        if own_events:
            rivals += _bend(_turn_at(packet, ray, ray), load(packet, ray + LEG) + own_leg, medium)
        if other_events:
            legs = load(packet, other + LEG) + closing_leg
            rivals += _bend(_turn_at(packet, other, CLOSING_RAY), legs, medium)
        own, score = _bend(turn, own_leg + closing_leg, medium), load(packet, SCORE)
        share = (own_events + other_events + 1) * (own / (own + rivals + TINY))
        store(packet, SCORE, where(score > 0, score * share, 0.0))
