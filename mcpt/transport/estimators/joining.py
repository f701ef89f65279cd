"""Stages of next-event estimation, which completes a path to the far terminal through one more event.

That event is placed once on the ray from each end, and the power heuristic shares each path between the two.
"""

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import TINY, exp
from mcpt.simd.lanes import (
    Floats,
    any_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from mcpt.simd.vectors import direction_and_distance, dot, mirrored, spread, versine_between
from mcpt.transport.geometry.distances import (
    angles_in_cone,
    closest_approach,
    distance_at_angle,
    subtended_angle,
)
from mcpt.transport.optics.layers import depth_along, is_layered, layer_at, rate_in
from mcpt.transport.optics.lobes import pattern_density, phase_value_and_density
from mcpt.transport.optics.surfaces import landing, of_face, reflection_terms
from mcpt.transport.wave import (
    CLOSING_RAY,
    DENSITY,
    DIRECTION,
    EVENT_DISTANCE,
    EVENT_NORMAL,
    FACE,
    ORIGIN,
    PATH_LENGTH,
    PHOTON_RAY,
    REACH,
    SCORE,
    TARGET,
    TRAVELLED,
    U_DISTANCE,
    VALUE,
    WEIGHT,
    Packet,
    Wave,
    opposite,
)
from mcpt.transport.world import (
    DIFFUSE_FRACTION,
    EXTINCTION_RATE,
    NO_FACE,
    REFLECTANCE,
    SCATTERING_RATE,
    SPECULAR_EXPONENT,
    End,
    Medium,
    Solids,
)


@stage
def place_in_air(wave: Wave, ray: int, cone: End, within_cone: bool, lean: float) -> None:
    """Put the next event on a ray, by the angle seen from the other ray's origin (equiangular sampling).

    A `lean` of 1 favours small angles, as they make the short, straight paths that air passes best.
    SCORE starts as the inverse square distance to that origin over the event's density.
    """
    for index in range(len(wave)):
        packet = wave[index]
        origin, direction = load_vectors(packet, ray + ORIGIN), load_vectors(packet, ray + DIRECTION)
        reach, to_pivot = load(packet, ray + REACH), load_vectors(packet, opposite(ray) + ORIGIN) - origin
        along, miss = closest_approach(direction, to_pivot)
        first, last = splat(0.0), subtended_angle(along, miss, reach)
        if within_cone:
            enters, leaves = angles_in_cone(cone, direction, to_pivot)
            first, last = maximum(enters, 0.0), minimum(leaves, last)
        width = maximum(last - first, 0.0)
        u = 1 - load(packet, U_DISTANCE)
        share, slope = u * (1 - lean + lean * u), 1 - lean + 2 * lean * u
        distance = distance_at_angle(along, miss, first + width * share, reach)
        store(packet, TARGET, origin + direction * distance)
        store(packet, EVENT_DISTANCE, distance)
        store(packet, SCORE, slope * width / miss)


@stage
def place_on_surface(wave: Wave, ray: int, solids: Solids) -> None:
    """Put the next event where a ray lands. SCORE starts as the reflectance."""
    for index in range(len(wave)):
        packet = wave[index]
        face, reach = load(packet, ray + FACE), load(packet, ray + REACH)
        store(packet, SCORE, 0.0)
        if any_lane(face > NO_FACE):
            direction = load_vectors(packet, ray + DIRECTION)
            outside, normal = landing(
                solids, face, load_vectors(packet, ray + ORIGIN) + direction * reach, direction
            )
            store(packet, TARGET, outside)
            store(packet, EVENT_NORMAL, normal)
            store(packet, EVENT_DISTANCE, reach)
            store(packet, SCORE, of_face(solids, REFLECTANCE, face))


@stage
def aim_closing_ray(wave: Wave, origin: int) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        direction, distance = direction_and_distance(
            load_vectors(packet, origin), load_vectors(packet, TARGET)
        )
        store(packet, CLOSING_RAY + DIRECTION, direction)
        store(packet, CLOSING_RAY + REACH, distance)


@inline
def _depth_to_target(packet: Packet, vertex: int, ray: int, medium: Medium, distance: Floats) -> Floats:
    height, climb = load(packet, vertex + ORIGIN + 2), load(packet, ray + DIRECTION + 2)
    return depth_along(medium, EXTINCTION_RATE, height, climb, distance)


@inline
def _finish_score(
    packet: Packet, ray: int, medium: Medium, factor: Floats, own: Floats, rival: Floats
) -> None:
    """`own` and `rival` are in the ratio of the event's densities from this ray and the other."""
    legs = load(packet, EVENT_DISTANCE) + load(packet, CLOSING_RAY + REACH)
    depth = medium.extinction * legs
    if is_layered(medium):
        depth = _depth_to_target(packet, ray, ray, medium, load(packet, EVENT_DISTANCE)) + _depth_to_target(
            packet, opposite(ray), CLOSING_RAY, medium, load(packet, CLOSING_RAY + REACH)
        )
    odds = rival / (own + TINY)
    divisor = (load(packet, ray + DENSITY) + TINY) * (1 + odds * odds)
    sent = load(packet, WEIGHT) * (load(packet, ray + VALUE) / divisor) * load(packet, CLOSING_RAY + VALUE)
    score = sent * load(packet, SCORE) * factor * exp(-depth)
    counts = (load(packet, WEIGHT) > 0) & (load(packet, SCORE) > 0)  # other lanes hold stale rows
    store(packet, SCORE, where(counts, score, 0.0))
    store(packet, PATH_LENGTH, where(counts, load(packet, TRAVELLED) + legs, 0.0))


@stage
def score_scattering(wave: Wave, ray: int, medium: Medium, has_rival: bool) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        onward = -load_vectors(packet, CLOSING_RAY + DIRECTION)
        layer = layer_at(medium, load(packet, TARGET + 2))
        phase, _ = phase_value_and_density(medium, layer, load_vectors(packet, ray + DIRECTION), onward)
        # Each ray misses the other's origin in proportion to the other's leg (law of sines).
        own = load(packet, ray + DENSITY) * load(packet, CLOSING_RAY + REACH)
        rival = load(packet, CLOSING_RAY + DENSITY) * load(packet, EVENT_DISTANCE) * (1.0 * has_rival)
        _finish_score(packet, ray, medium, rate_in(medium, SCATTERING_RATE, layer) * phase, own, rival)


@stage
def score_reflection(wave: Wave, ray: int, medium: Medium, solids: Solids, against_light: bool) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        if not any_lane(load(packet, SCORE) > 0):
            store(packet, PATH_LENGTH, 0.0)
            continue
        face, normal = load(packet, ray + FACE), load_vectors(packet, EVENT_NORMAL)
        arriving = load_vectors(packet, ray + DIRECTION)
        onward = -load_vectors(packet, CLOSING_RAY + DIRECTION)
        cos_arriving, cos_onward = maximum(-dot(normal, arriving), 1e-12), maximum(dot(normal, onward), 0.0)
        diffuse, specular = reflection_terms(
            of_face(solids, DIFFUSE_FRACTION, face),
            of_face(solids, SPECULAR_EXPONENT, face),
            mirrored(arriving, normal),
            onward,
        )
        if against_light:
            specular *= cos_onward / cos_arriving
        distance, closing = load(packet, EVENT_DISTANCE), load(packet, CLOSING_RAY + REACH)
        spreading = 1 / (closing * closing + 1e-18)
        own = load(packet, ray + DENSITY) * cos_arriving
        rival = load(packet, CLOSING_RAY + DENSITY) * cos_onward * (distance * distance * spreading)
        _finish_score(packet, ray, medium, (diffuse * cos_onward + specular) * spreading, own, rival)


@stage
def target_terminal(wave: Wave, far: End) -> None:
    for index in range(len(wave)):
        store(wave[index], TARGET, spread(far.position))


@stage
def score_in_view(wave: Wave, medium: Medium, far: End) -> None:
    """The classic score: what the last event sends straight to the far terminal."""
    for index in range(len(wave)):
        packet = wave[index]
        direction, distance = load_vectors(packet, CLOSING_RAY + DIRECTION), load(packet, CLOSING_RAY + REACH)
        accepted = pattern_density(far, versine_between(spread(far.axis), -direction))
        weight = load(packet, WEIGHT)
        depth = _depth_to_target(packet, PHOTON_RAY, CLOSING_RAY, medium, distance)
        score = weight * load(packet, CLOSING_RAY + VALUE) * accepted * exp(-depth)
        store(packet, SCORE, where(weight > 0, score / (distance * distance), 0.0))
        store(packet, PATH_LENGTH, where(weight > 0, load(packet, TRAVELLED) + distance, 0.0))
