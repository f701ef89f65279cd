"""The stages that a polarised run adds. They change weights and scores, and never how a path is drawn.

A photon's STOKES rows hold q, u, v and the first axis of what arrives at its vertex. The intensity is in its
weight.
"""

from mcpt.kernel.optics import stokes
from mcpt.kernel.optics.stokes import Stokes
from mcpt.kernel.simd.compiling import inline, optional_unit
from mcpt.kernel.simd.lanes import Vectors, any_lane, load, load_vectors, splat, sqrt, store, where
from mcpt.kernel.simd.vectors import dot, mirrored
from mcpt.kernel.wave import (
    AT_TERMINAL,
    AXIS,
    DIRECTION,
    IN_AIR,
    KIND,
    NORMAL,
    POSITION,
    SCORE,
    STOKES,
    SURFACE,
    WEIGHT,
    Packet,
    Wave,
    is_reflection,
)
from mcpt.kernel.world import World


@inline
def _load(packet: Packet) -> Stokes:
    q, u, v = load(packet, STOKES), load(packet, STOKES + 1), load(packet, STOKES + 2)
    return Stokes(splat(1.0), q, u, v, load_vectors(packet, STOKES + 3))


@inline
def sent(packet: Packet, direction: Vectors, world: World, against_light: bool) -> Stokes:
    """By the photons' vertices, in that direction."""
    kind, axis, reflects = load(packet, KIND), load_vectors(packet, AXIS), is_reflection(packet)
    end = world.receiver if against_light else world.transmitter
    light = stokes.leaving(end, direction)
    if any_lane(kind == IN_AIR):
        own = stokes.scattered(
            _load(packet), axis, direction, load(packet, POSITION + 2), world.medium, world.matrices
        )
        light = stokes.either(kind == AT_TERMINAL, light, own)
    if any_lane(reflects):
        normal, surface = load_vectors(packet, NORMAL), where(reflects, load(packet, SURFACE), 0.0)
        own = stokes.reflected(
            _load(packet),
            mirrored(axis, normal),
            direction,
            normal,
            surface,
            world.solids.surfaces,
            against_light,
        )
        light = stokes.either(reflects, own, light)
    return light


@optional_unit
def depart(wave: Wave, world: World, against_light: bool) -> None:
    """For photons that have drawn their DIRECTION."""
    for index in range(len(wave)):
        packet = wave[index]
        direction = load_vectors(packet, DIRECTION)
        light = sent(packet, direction, world, against_light)
        weight, axis = load(packet, WEIGHT) * light.i, light.axis - direction * dot(light.axis, direction)
        # Where next to nothing is left, rounding may polarise it by more than all.
        whole = sqrt(light.q * light.q + light.u * light.u + light.v * light.v)
        scale = 1 / where(whole > light.i, whole, light.i)
        store(packet, WEIGHT, where(weight > 0, weight, 0.0))
        store(packet, STOKES, light.q * scale)
        store(packet, STOKES + 1, light.u * scale)
        store(packet, STOKES + 2, light.v * scale)
        store(packet, STOKES + 3, axis * (1 / sqrt(dot(axis, axis))))


@inline
def score_with(packet: Packet, row: Stokes, way: Vectors, tx: Packet, world: World) -> None:
    """Multiplies the packet's scores by the product of a row with what `tx` sends to meet it."""
    score = load(packet, SCORE) * stokes.product(row, way, sent(tx, -way, world, False))
    store(packet, SCORE, where(score > 0, score, 0.0))


@optional_unit
def score_in_view(wave: Wave, world: World) -> None:
    """For events that the receiver sees along their DIRECTION."""
    for index in range(len(wave)):
        way = load_vectors(wave[index], DIRECTION)
        score_with(wave[index], stokes.leaving(world.receiver, way), way, wave[index], world)
