"""Stages that send light on from a vertex: a terminal, a scattering or a reflection."""

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import BELOW_ONE, TINY
from mcpt.simd.lanes import Floats, any_lane, load, load_vectors, maximum, minimum, splat, store, where
from mcpt.simd.vectors import deflected, direction_and_distance, dot, spread, versine_between
from mcpt.transport.estimators.guiding import Guide, guided
from mcpt.transport.estimators.learning import Map, mapped
from mcpt.transport.optics.lobes import (
    aiming_lobe,
    pattern_density,
    phase_axis,
    phase_value_and_density,
    sample_aiming_lobe,
    sample_cosine_lobe,
    sample_pattern,
    sample_phase,
    split,
)
from mcpt.transport.optics.surfaces import reflection_terms
from mcpt.transport.wave import (
    AXIS,
    CELL,
    CLOSING_RAY,
    DENSITY,
    DIFFUSE,
    DIRECTION,
    EXPONENT,
    IN_AIR,
    NORMAL,
    ORIGIN,
    PHASE,
    U_POLAR,
    U_TURN,
    VALUE,
    Packet,
    Wave,
)
from mcpt.transport.world import End, Medium


@inline
def _store_ray_weights(packet: Packet, ray: int, value: Floats, density: Floats) -> None:
    store(packet, ray + VALUE, value)
    store(packet, ray + DENSITY, density)


@stage
def leave_terminal(
    wave: Wave, ray: int, end: End, other: End, aiming: float, guide: Guide, own_map: Map
) -> None:
    """Draw rays from a terminal's pattern, or for a share `aiming` about the way to the other.

    An empty guide or map is none.
    """
    position, axis = spread(end.position), spread(end.axis)
    to_far, _ = direction_and_distance(position, spread(other.position))
    for index in range(len(wave)):
        packet = wave[index]
        u, turn = load(packet, U_POLAR), load(packet, U_TURN)
        weight = splat(1.0)
        if len(own_map):
            u, turn, weight, cell = mapped(own_map, u, turn)
            store(packet, ray + CELL, cell)
        if guide.size:
            (u, polar_weight), (turn, turn_weight) = guided(guide[0], u), guided(guide[1], turn)
            u, weight = minimum(u, BELOW_ONE), weight * polar_weight * turn_weight
        if aiming:
            aims, u = split(u, splat(aiming))
            versine = where(aims, sample_aiming_lobe(u), sample_pattern(end, u))
            direction = deflected(where(aims, to_far, axis), versine, turn)
            versine = where(aims, versine_between(axis, direction), versine)
        else:
            versine = sample_pattern(end, u)
            direction = deflected(axis, versine, turn)
        # The drawn versine is used, as the rounded direction may have left a pencil beam.
        density = pattern_density(end, versine)
        store(packet, ray + DIRECTION, direction)
        _store_ray_weights(packet, ray, density * weight, density)


@stage
def leave_event(wave: Wave, medium: Medium, far: End, aiming: float) -> None:
    """Draw the direction of each photon after a scattering or a reflection."""
    for index in range(len(wave)):
        packet = wave[index]
        aims, u = split(load(packet, U_POLAR), splat(aiming))
        axis, diffuse_fraction = load_vectors(packet, AXIS), load(packet, DIFFUSE)
        in_air = diffuse_fraction == IN_AIR
        versine = splat(0.0)
        if any_lane(~in_air):
            diffuse, fresh = split(u, diffuse_fraction)
            versine = sample_cosine_lobe(fresh, where(diffuse, 1.0, load(packet, EXPONENT)))
            axis = where(diffuse, load_vectors(packet, NORMAL), axis)
        if any_lane(in_air):
            versine = where(in_air, sample_phase(medium, load(packet, PHASE), u), versine)
            axis = where(in_air, phase_axis(medium, axis), axis)
        if aiming:
            to_far, _ = direction_and_distance(load_vectors(packet, ORIGIN), spread(far.position))
            versine, axis = where(aims, sample_aiming_lobe(u), versine), where(aims, to_far, axis)
        store(packet, DIRECTION, deflected(axis, versine, load(packet, U_TURN)))


@stage
def evaluate_terminal(wave: Wave, ray: int, end: End) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        versine = versine_between(spread(end.axis), load_vectors(packet, ray + DIRECTION))
        density = pattern_density(end, versine)
        _store_ray_weights(packet, ray, density, density)


@stage
def evaluate_event(wave: Wave, vertex: int, ray: int, medium: Medium, backward: bool) -> None:
    """What the event at the origin of `vertex` sends along a ray, and its density in `leave_event`."""
    for index in range(len(wave)):
        packet = wave[index]
        direction, axis = load_vectors(packet, ray + DIRECTION), load_vectors(packet, vertex + AXIS)
        diffuse_fraction = load(packet, vertex + DIFFUSE)
        in_air = diffuse_fraction == IN_AIR
        value = density = splat(0.0)
        if any_lane(~in_air):
            normal = load_vectors(packet, vertex + NORMAL)
            cosine = maximum(dot(normal, direction), 0.0)
            diffuse, specular = reflection_terms(
                diffuse_fraction, load(packet, vertex + EXPONENT), axis, direction
            )
            value = density = diffuse * cosine + specular
            if backward:  # the specular term is not reciprocal
                value = (diffuse + specular / maximum(dot(normal, axis), 1e-12)) * cosine
            if ray != CLOSING_RAY:  # it has no shadow ray to stop it below the horizon
                value = where(cosine > 0, value, 0.0)
        if any_lane(in_air):
            phase, phase_density = phase_value_and_density(
                medium, load(packet, vertex + PHASE), axis, direction
            )
            value, density = where(in_air, phase, value), where(in_air, phase_density, density)
        _store_ray_weights(packet, ray, value, density)


@stage
def mix_in_aiming(wave: Wave, ray: int, far: End, aiming: float) -> None:
    """Correct the density of rays from the photon for the share that is aimed at the far terminal."""
    for index in range(len(wave)):
        packet = wave[index]
        to_far, _ = direction_and_distance(load_vectors(packet, ORIGIN), spread(far.position))
        aimed = aiming_lobe(versine_between(to_far, load_vectors(packet, ray + DIRECTION)))
        store(packet, ray + DENSITY, (1 - aiming) * load(packet, ray + DENSITY) + aiming * aimed + TINY)
