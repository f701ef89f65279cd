"""Stages that complete a path between its two ends.

The bidirectional estimator adds one vertex, the joint. It is placed once on the ray from each end,
and the power heuristic shares each path between the two.
"""

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import TINY, exp
from mcpt.simd.lanes import (
    Floats,
    any_lane,
    gather,
    load,
    load_ints,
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
from mcpt.transport.optics.lobes import pattern_density, phase_value_and_density
from mcpt.transport.optics.surfaces import landing, reflection_terms
from mcpt.transport.wave import (
    CLOSING_RAY,
    DENSITY,
    DIRECTION,
    FACE,
    JOINT_DISTANCE,
    JOINT_NORMAL,
    ORIGIN,
    PATH_LENGTH,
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
    NO_FACE,
    REFLECTANCE,
    SPECULAR_EXPONENT,
    End,
    Medium,
    Solids,
)


@stage
def place_in_air(wave: Wave, ray: int, cone: End, within_cone: bool) -> None:
    """Put the joint on a ray, by the angle seen from the other ray's origin.

    Small angles are favoured, as they make the short, straight paths that air passes best.
    SCORE starts as the inverse square distance to that origin over the joint's density.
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
        distance = distance_at_angle(along, miss, first + width * u * u, reach)
        store(packet, TARGET, origin + direction * distance)
        store(packet, JOINT_DISTANCE, distance)
        store(packet, SCORE, 2 * u * width / miss)


@stage
def place_on_surface(wave: Wave, ray: int, solids: Solids) -> None:
    """Put the joint where a ray lands. SCORE starts as the reflectance."""
    for index in range(len(wave)):
        packet = wave[index]
        face, reach = load_ints(packet, ray + FACE), load(packet, ray + REACH)
        store(packet, SCORE, 0.0)
        if any_lane(face > NO_FACE):
            point = load_vectors(packet, ray + ORIGIN) + load_vectors(packet, ray + DIRECTION) * reach
            outside, normal = landing(solids, face, point)
            store(packet, TARGET, outside)
            store(packet, JOINT_NORMAL, normal)
            store(packet, JOINT_DISTANCE, reach)
            store(packet, SCORE, gather(solids.faces[REFLECTANCE], face))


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
def _finish_score(
    packet: Packet, ray: int, medium: Medium, factor: Floats, own: Floats, rival: Floats
) -> None:
    """`own` and `rival` are in the ratio of the joint's densities from this ray and the other."""
    legs = load(packet, JOINT_DISTANCE) + load(packet, CLOSING_RAY + REACH)
    odds = rival / (own + TINY)
    divisor = (load(packet, ray + DENSITY) + TINY) * (1 + odds * odds)
    sent = load(packet, WEIGHT) * (load(packet, ray + VALUE) / divisor) * load(packet, CLOSING_RAY + VALUE)
    score = sent * load(packet, SCORE) * factor * exp(-medium.extinction * legs)
    counts = (load(packet, WEIGHT) > 0) & (load(packet, SCORE) > 0)  # other lanes hold stale rows
    store(packet, SCORE, where(counts, score, 0.0))
    store(packet, PATH_LENGTH, where(counts, load(packet, TRAVELLED) + legs, 0.0))


@stage
def score_scattering(wave: Wave, ray: int, medium: Medium) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        onward = -load_vectors(packet, CLOSING_RAY + DIRECTION)
        phase, _ = phase_value_and_density(medium, load_vectors(packet, ray + DIRECTION), onward)
        # Each ray misses the other's origin in proportion to the other's leg (law of sines).
        own = load(packet, ray + DENSITY) * load(packet, CLOSING_RAY + REACH)
        rival = load(packet, CLOSING_RAY + DENSITY) * load(packet, JOINT_DISTANCE)
        _finish_score(packet, ray, medium, medium.scattering * phase, own, rival)


@stage
def score_reflection(wave: Wave, ray: int, medium: Medium, solids: Solids, against_light: bool) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        if not any_lane(load(packet, SCORE) > 0):
            store(packet, PATH_LENGTH, 0.0)
            continue
        face, normal = load_ints(packet, ray + FACE), load_vectors(packet, JOINT_NORMAL)
        arriving, onward = (
            load_vectors(packet, ray + DIRECTION),
            -load_vectors(packet, CLOSING_RAY + DIRECTION),
        )
        cos_arriving, cos_onward = maximum(-dot(normal, arriving), 1e-12), maximum(dot(normal, onward), 0.0)
        diffuse, specular = reflection_terms(
            gather(solids.faces[DIFFUSE_FRACTION], face),
            gather(solids.faces[SPECULAR_EXPONENT], face),
            mirrored(arriving, normal),
            onward,
        )
        if against_light:
            specular *= cos_onward / cos_arriving
        distance, closing = load(packet, JOINT_DISTANCE), load(packet, CLOSING_RAY + REACH)
        spreading = 1 / (closing * closing + 1e-18)
        own = load(packet, ray + DENSITY) * cos_arriving
        rival = load(packet, CLOSING_RAY + DENSITY) * cos_onward * (distance * distance * spreading)
        _finish_score(packet, ray, medium, (diffuse * cos_onward + specular) * spreading, own, rival)


@stage
def target_sink(wave: Wave, sink: End) -> None:
    for index in range(len(wave)):
        store(wave[index], TARGET, spread(sink.position))


@stage
def score_in_view(wave: Wave, medium: Medium, sink: End) -> None:
    """The classic score: what the last event sends straight to the sink."""
    for index in range(len(wave)):
        packet = wave[index]
        direction, distance = load_vectors(packet, CLOSING_RAY + DIRECTION), load(packet, CLOSING_RAY + REACH)
        accepted = pattern_density(sink, versine_between(spread(sink.axis), -direction))
        weight = load(packet, WEIGHT)
        score = weight * load(packet, CLOSING_RAY + VALUE) * accepted * exp(-medium.extinction * distance)
        store(packet, SCORE, where(weight > 0, score / (distance * distance), 0.0))
        store(packet, PATH_LENGTH, where(weight > 0, load(packet, TRAVELLED) + distance, 0.0))
