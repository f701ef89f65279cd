"""Stages that send light on from a vertex: a terminal, a scattering or a reflection."""

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import BELOW_ONE, TINY
from mcpt.simd.lanes import Floats, any_lane, load, load_vectors, maximum, minimum, splat, store, where
from mcpt.simd.vectors import deflected, direction_and_distance, dot, spread, versine_between
from mcpt.transport.estimators.guiding import Guide, guided
from mcpt.transport.optics.lobes import (
    homing_lobe,
    pattern_density,
    phase_axis,
    phase_value_and_density,
    sample_cosine_lobe,
    sample_homing_lobe,
    sample_pattern,
    sample_phase,
    split,
)
from mcpt.transport.optics.surfaces import reflection_terms
from mcpt.transport.wave import (
    AXIS,
    CLOSING_RAY,
    DENSITY,
    DIFFUSE,
    DIRECTION,
    EXPONENT,
    IN_AIR,
    NORMAL,
    ORIGIN,
    PHOTON_RAY,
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
def leave_terminal(wave: Wave, ray: int, end: End, other: End, homing: float, guide: Guide) -> None:
    """Draw rays from a terminal's pattern, or for a share `homing` about the way to the other.

    An empty guide is none.
    """
    position, axis = spread(end.position), spread(end.axis)
    home, _ = direction_and_distance(position, spread(other.position))
    for index in range(len(wave)):
        packet = wave[index]
        u, turn = load(packet, U_POLAR), load(packet, U_TURN)
        weight = splat(1.0)
        if guide.size:
            (u, polar_weight), (turn, turn_weight) = guided(guide[0], u), guided(guide[1], turn)
            u, weight = minimum(u, BELOW_ONE), polar_weight * turn_weight
        if homing:
            homes, u = split(u, splat(homing))
            versine = where(homes, sample_homing_lobe(u), sample_pattern(end, u))
            direction = deflected(where(homes, home, axis), versine, turn)
            versine = where(homes, versine_between(axis, direction), versine)
        else:
            versine = sample_pattern(end, u)
            direction = deflected(axis, versine, turn)
        # The drawn versine is used, as the rounded direction may have left a pencil beam.
        density = pattern_density(end, versine)
        store(packet, ray + DIRECTION, direction)
        _store_ray_weights(packet, ray, density * weight, density)


@stage
def leave_event(wave: Wave, ray: int, medium: Medium, sink: End, homing: float) -> None:
    """Draw the direction of each photon after a scattering or a reflection."""
    for index in range(len(wave)):
        packet = wave[index]
        homes, u = split(load(packet, U_POLAR), splat(homing))
        axis, diffuse_fraction = load_vectors(packet, ray + AXIS), load(packet, ray + DIFFUSE)
        in_air = diffuse_fraction == IN_AIR
        versine = splat(0.0)
        if any_lane(~in_air):
            diffuse, fresh = split(u, diffuse_fraction)
            versine = sample_cosine_lobe(fresh, where(diffuse, 1.0, load(packet, ray + EXPONENT)))
            axis = where(diffuse, load_vectors(packet, ray + NORMAL), axis)
        if any_lane(in_air):
            versine = where(in_air, sample_phase(medium, u), versine)
            axis = where(in_air, phase_axis(medium, axis), axis)
        if homing:
            home, _ = direction_and_distance(load_vectors(packet, ray + ORIGIN), spread(sink.position))
            versine, axis = where(homes, sample_homing_lobe(u), versine), where(homes, home, axis)
        store(packet, ray + DIRECTION, deflected(axis, versine, load(packet, U_TURN)))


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
            phase, phase_density = phase_value_and_density(medium, axis, direction)
            value, density = where(in_air, phase, value), where(in_air, phase_density, density)
        _store_ray_weights(packet, ray, value, density)


@stage
def mix_in_homing(wave: Wave, ray: int, sink: End, homing: float) -> None:
    """Correct the density of rays from the photon for the share that is aimed at the sink."""
    for index in range(len(wave)):
        packet = wave[index]
        home, _ = direction_and_distance(load_vectors(packet, PHOTON_RAY + ORIGIN), spread(sink.position))
        aimed = homing_lobe(versine_between(home, load_vectors(packet, ray + DIRECTION)))
        store(packet, ray + DENSITY, (1 - homing) * load(packet, ray + DENSITY) + homing * aimed + TINY)
