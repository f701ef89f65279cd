"""Stages that start photons, move them to their next event and end them."""

import numpy as np

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.fastmath import TINY, exp, expm1, log1p
from mcpt.simd.lanes import (
    Floats,
    any_lane,
    lane_numbers,
    load,
    load_vectors,
    minimum,
    splat,
    store,
    sum_lanes,
    where,
    widen,
)
from mcpt.simd.vectors import direction_and_distance, mirrored, spread
from mcpt.transport.geometry.distances import closest_approach, distance_at_angle, subtended_angle
from mcpt.transport.optics.layers import depth_along, distance_at_depth, is_layered, layer_at, rate_in
from mcpt.transport.optics.lobes import split
from mcpt.transport.optics.surfaces import landing, of_face
from mcpt.transport.strata import ANALOG, EITHER, REFLECTION, SCATTERING
from mcpt.transport.wave import (
    AT_TERMINAL,
    AXIS,
    CELL,
    DENSITY,
    DIFFUSE,
    DIRECTION,
    EXPONENT,
    FACE,
    FAR_RAY,
    IN_AIR,
    NO_CELL,
    NORMAL,
    NUMBER,
    ORIGIN,
    PHASE,
    REACH,
    TRAVELLED,
    U_CHOICE,
    U_DISTANCE,
    VALUE,
    WEIGHT,
    WORTH,
    Packet,
    Wave,
    packets_for,
)
from mcpt.transport.world import (
    DIFFUSE_FRACTION,
    EXTINCTION_RATE,
    REFLECTANCE,
    SCATTERING_RATE,
    SPECULAR_EXPONENT,
    End,
    Medium,
    Solids,
)


@stage
def launch(wave: Wave, photons: int, source: End, far: End) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        number = lane_numbers() + index * LANES
        store(packet, NUMBER, number)
        store(packet, WEIGHT, where(number < photons, 1.0, 0.0))
        store(packet, TRAVELLED, 0.0)
        store(packet, ORIGIN, spread(source.position))
        store(packet, AXIS, spread(source.axis))
        store(packet, DIFFUSE, AT_TERMINAL)
        store(packet, EXPONENT, 1 / source.width)
        store(packet, PHASE, 0.0)
        store(packet, CELL, NO_CELL)
        store(packet, FAR_RAY + ORIGIN, spread(far.position))


@inline
def _free_flight(
    packet: Packet, u: Floats, stopped: Floats, medium: Medium, aiming: float
) -> tuple[Floats, Floats, Floats]:
    """The distance to a scattering, the scattered energy over the density of that distance, and its layer."""
    origin, direction = load_vectors(packet, ORIGIN), load_vectors(packet, DIRECTION)
    aims, u = split(u, splat(aiming))
    reach, depth = load(packet, REACH), -log1p(-u * stopped)
    distance = minimum(distance_at_depth(medium, EXTINCTION_RATE, origin[2], direction[2], depth), reach)
    aimed = splat(0.0)
    if aiming:
        along, miss = closest_approach(direction, load_vectors(packet, FAR_RAY + ORIGIN) - origin)
        angle = subtended_angle(along, miss, reach)
        distance = where(aims, distance_at_angle(along, miss, u * angle, reach), distance)
        past = distance - along
        # Both densities are multiplied by `stopped`, which may be zero.
        aimed = stopped * miss / (angle * (miss * miss + past * past) + TINY)
    layer = layer_at(medium, origin[2] + direction[2] * distance)
    extinction, albedo = rate_in(medium, EXTINCTION_RATE, layer), splat(medium.scattering / medium.extinction)
    if is_layered(medium):
        albedo = rate_in(medium, SCATTERING_RATE, layer) / extinction
    if not aiming:
        return distance, albedo * stopped, layer
    collisions = extinction * exp(-depth_along(medium, EXTINCTION_RATE, origin[2], direction[2], distance))
    return (
        distance,
        albedo * stopped * collisions / ((1 - aiming) * collisions + aiming * aimed + TINY),
        layer,
    )


@stage
def advance(wave: Wave, medium: Medium, solids: Solids, events: int, aiming: float) -> None:
    """Move each photon along its ray to a scattering or to the face that the ray hits."""
    for index in range(len(wave)):
        packet = wave[index]
        origin, direction = load_vectors(packet, ORIGIN), load_vectors(packet, DIRECTION)
        reach, face = load(packet, REACH), load(packet, FACE)
        depth = depth_along(medium, EXTINCTION_RATE, origin[2], direction[2], reach)
        stopped, reflected = -expm1(-depth), splat(0.0)
        if events & REFLECTION:
            reflected = of_face(solids, REFLECTANCE, face) * exp(-depth)
        if events == ANALOG:
            chance = stopped
        elif events == EITHER:
            scattered = stopped * (medium.scattering / medium.extinction)
            chance = scattered / (scattered + reflected + TINY)
        else:
            chance = splat(1.0 if events == SCATTERING else 0.0)
        scatters, u = split(load(packet, U_DISTANCE), chance)
        distance, energy, layer = reach, reflected, splat(0.0)
        if any_lane(scatters):
            flight, scattered, layer = _free_flight(packet, u, stopped, medium, aiming)
            distance, energy = where(scatters, flight, reach), where(scatters, scattered, reflected)
        energy *= load(packet, VALUE) * load(packet, WEIGHT)
        odds = where(scatters, chance, 1 - chance) * load(packet, DENSITY)
        weight = where(energy > 0, energy / (odds + TINY), 0.0)
        position, diffuse_fraction = origin + direction * distance, splat(IN_AIR)
        lands = ~scatters & (weight > 0)
        if any_lane(lands):
            outside, normal = landing(solids, face, position, direction)
            position = where(lands, outside, position)
            direction = where(lands, mirrored(direction, normal), direction)
            diffuse_fraction = where(scatters, IN_AIR, of_face(solids, DIFFUSE_FRACTION, face))
            store(packet, NORMAL, normal)
            store(packet, EXPONENT, of_face(solids, SPECULAR_EXPONENT, face))
        store(packet, ORIGIN, position)
        store(packet, AXIS, direction)
        store(packet, DIFFUSE, diffuse_fraction)
        store(packet, PHASE, layer)
        store(packet, WEIGHT, weight)
        store(packet, TRAVELLED, load(packet, TRAVELLED) + distance)


@stage
def appraise(wave: Wave, medium: Medium, link_range: float) -> float:
    """Guess the WORTH of each photon, and return the sum."""
    total = widen(splat(0.0))
    for index in range(len(wave)):
        packet = wave[index]
        worth = load(packet, WEIGHT)
        if medium.scattering:
            _, distance = direction_and_distance(
                load_vectors(packet, ORIGIN), load_vectors(packet, FAR_RAY + ORIGIN)
            )
            nearness = exp(minimum(medium.attenuation * (link_range - distance), 40.0))
            worth *= nearness / (distance + link_range)
        store(packet, WORTH, worth)
        total += worth
    return sum_lanes(total)


@stage
def play_roulette(wave: Wave, threshold: float) -> None:
    """Photons worth less than the threshold die or are raised to it, which leaves the mean alone."""
    for index in range(len(wave)):
        packet = wave[index]
        chance = minimum(load(packet, WORTH) / threshold, 1.0)
        survives = load(packet, U_CHOICE) < chance
        store(packet, WEIGHT, where(survives, load(packet, WEIGHT) / chance, 0.0))


@stage
def end_photons_below(wave: Wave, threshold: float) -> float:
    """Returns the weight that was cut off."""
    cut = widen(splat(0.0))
    for index in range(len(wave)):
        weight = load(wave[index], WEIGHT)
        cut += where(weight < threshold, weight, 0.0)
        store(wave[index], WEIGHT, where(weight < threshold, 0.0, weight))
    return sum_lanes(cut)


@stage
def keep_living(wave: Wave, rows: int) -> tuple[int, bool]:
    """Count the living photons, and if it saves enough move them to the front, with their first rows.

    Returns their number, and whether they were moved.
    """
    count = splat(0.0)
    for index in range(len(wave)):
        count += where(load(wave[index], WEIGHT) > 0, 1.0, 0.0)
    living = int(sum_lanes(widen(count)))
    if 8 * packets_for(living) > 7 * len(wave):
        return living, False
    lanes = np.uint64(LANES)
    donor = np.uint64(len(wave) * LANES)
    for gap in range(np.uint64(living)):
        target, lane = wave[gap // lanes], gap % lanes
        if target[WEIGHT, lane] > 0:
            continue
        donor -= np.uint64(1)
        while not wave[donor // lanes, WEIGHT, donor % lanes] > 0:
            donor -= np.uint64(1)
        source = wave[donor // lanes]
        for row in range(np.uint64(rows)):
            target[row, lane] = source[row, donor % lanes]
        source[WEIGHT, donor % lanes] = 0
    return living, True
