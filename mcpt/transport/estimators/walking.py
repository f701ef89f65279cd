"""Stages that start photons, move them to their next event and end them."""

import numpy as np

from mcpt.simd.compiling import LANES, inline, stage
from mcpt.simd.fastmath import TINY, exp, expm1, log1p
from mcpt.simd.lanes import (
    Floats,
    any_lane,
    gather,
    lane_numbers,
    load,
    load_ints,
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
from mcpt.transport.optics.lobes import split
from mcpt.transport.optics.surfaces import landing
from mcpt.transport.wave import (
    AXIS,
    BENDS,
    DENSITY,
    DIFFUSE,
    DIRECTION,
    EXPONENT,
    FACE,
    IN_AIR,
    LEG,
    NORMAL,
    NUMBER,
    ORIGIN,
    PHOTON_RAY,
    REACH,
    SCORE,
    SINK_RAY,
    TRAVELLED,
    U_DISTANCE,
    U_ROULETTE,
    VALUE,
    VERTEX_ROWS,
    WEIGHT,
    Packet,
    Wave,
    opposite,
)
from mcpt.transport.world import DIFFUSE_FRACTION, REFLECTANCE, SPECULAR_EXPONENT, End, Medium, Solids

# What the next event may be. ANALOG leaves it to nature; EITHER favours the brighter outcome.
SCATTERING, REFLECTION, EITHER, ANALOG = 1, 2, 3, 7


@stage
def launch(wave: Wave, photons: int, source: End, sink: End) -> None:
    for index in range(len(wave)):
        packet = wave[index]
        number = lane_numbers() + index * LANES
        store(packet, NUMBER, number)
        store(packet, WEIGHT, where(number < photons, 1.0, 0.0))
        store(packet, TRAVELLED, 0.0)
        store(packet, BENDS, 0.0)
        store(packet, PHOTON_RAY + ORIGIN, spread(source.position))
        store(packet, SINK_RAY + ORIGIN, spread(sink.position))


@inline
def _free_flight(
    packet: Packet, ray: int, u: Floats, stopped: Floats, medium: Medium, homing: float
) -> tuple[Floats, Floats]:
    """The distance to a scattering, and the scattered energy over the density of that distance."""
    reach = load(packet, ray + REACH)
    albedo = medium.scattering / medium.extinction
    if not homing:
        return minimum(log1p(-u * stopped) * (-1 / medium.extinction), reach), albedo * stopped
    homes, u = split(u, splat(homing))
    to_other_end = load_vectors(packet, opposite(ray) + ORIGIN) - load_vectors(packet, ray + ORIGIN)
    along, miss = closest_approach(load_vectors(packet, ray + DIRECTION), to_other_end)
    angle = subtended_angle(along, miss, reach)
    natural = minimum(log1p(-u * stopped) * (-1 / medium.extinction), reach)
    distance = where(homes, distance_at_angle(along, miss, u * angle, reach), natural)
    collisions = medium.extinction * exp(-medium.extinction * distance)
    past = distance - along
    # Both densities are multiplied by `stopped`, which may be zero.
    aimed = stopped * miss / (angle * (miss * miss + past * past) + TINY)
    return distance, albedo * stopped * collisions / ((1 - homing) * collisions + homing * aimed + TINY)


@stage
def advance(wave: Wave, ray: int, medium: Medium, solids: Solids, events: int, homing: float) -> None:
    """Move each photon along its ray to a scattering or to the face that the ray hits."""
    for index in range(len(wave)):
        packet = wave[index]
        direction = load_vectors(packet, ray + DIRECTION)
        reach, face = load(packet, ray + REACH), load_ints(packet, ray + FACE)
        stopped = -expm1(-medium.extinction * reach)
        reflected = splat(0.0)
        if events & REFLECTION:
            reflected = gather(solids.faces[REFLECTANCE], face) * exp(-medium.extinction * reach)
        if events == ANALOG:
            chance = stopped
        elif events == EITHER:
            scattered = stopped * (medium.scattering / medium.extinction)
            chance = scattered / (scattered + reflected + TINY)
        else:
            chance = splat(1.0 if events == SCATTERING else 0.0)
        scatters, u = split(load(packet, U_DISTANCE), chance)
        distance, energy = reach, reflected
        if any_lane(scatters):
            flight, scattered = _free_flight(packet, ray, u, stopped, medium, homing)
            distance, energy = where(scatters, flight, reach), where(scatters, scattered, reflected)
        energy *= load(packet, ray + VALUE) * load(packet, WEIGHT)
        odds = where(scatters, chance, 1 - chance) * load(packet, ray + DENSITY)
        weight = where(energy > 0, energy / (odds + TINY), 0.0)
        position = load_vectors(packet, ray + ORIGIN) + direction * distance
        diffuse_fraction = splat(IN_AIR)
        lands = ~scatters & (weight > 0)
        if any_lane(lands):
            outside, normal = landing(solids, face, position)
            position = where(lands, outside, position)
            direction = where(lands, mirrored(direction, normal), direction)
            diffuse_fraction = where(scatters, IN_AIR, gather(solids.faces[DIFFUSE_FRACTION], face))
            store(packet, ray + NORMAL, normal)
            store(packet, ray + EXPONENT, gather(solids.faces[SPECULAR_EXPONENT], face))
        store(packet, ray + ORIGIN, position)
        store(packet, ray + AXIS, direction)
        store(packet, ray + DIFFUSE, diffuse_fraction)
        store(packet, ray + LEG, distance)
        store(packet, WEIGHT, weight)
        store(packet, TRAVELLED, load(packet, TRAVELLED) + distance)


@stage
def appraise(wave: Wave, medium: Medium, link_range: float) -> float:
    """Put in SCORE a rough measure of what each photon may yet deliver, and return the sum."""
    absorption = medium.extinction - medium.scattering
    total = widen(splat(0.0))
    for index in range(len(wave)):
        packet = wave[index]
        worth = load(packet, WEIGHT)
        if medium.scattering:
            _, distance = direction_and_distance(
                load_vectors(packet, PHOTON_RAY + ORIGIN), load_vectors(packet, SINK_RAY + ORIGIN)
            )
            worth *= exp(minimum(absorption * (link_range - distance), 40.0)) / (distance + link_range)
        store(packet, SCORE, worth)
        total += worth
    return sum_lanes(total)


@stage
def play_roulette(wave: Wave, stake: float) -> None:
    """Photons worth less than the stake die or are raised to it, which leaves the mean alone."""
    for index in range(len(wave)):
        packet = wave[index]
        chance = minimum(load(packet, SCORE) / stake, 1.0)
        survives = load(packet, U_ROULETTE) < chance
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
def count_living(wave: Wave) -> int:
    count = splat(0.0)
    for index in range(len(wave)):
        count += where(load(wave[index], WEIGHT) > 0, 1.0, 0.0)
    return int(sum_lanes(widen(count)))


@stage
def compact(wave: Wave, living: int, sink_walks: bool) -> None:
    """Move the living photons to the front, filling each gap from the back."""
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
        for row in range(PHOTON_RAY + VERTEX_ROWS):
            target[row, lane] = source[row, donor % lanes]
        if sink_walks:
            for row in range(SINK_RAY, SINK_RAY + VERTEX_ROWS):
                target[row, lane] = source[row, donor % lanes]
        source[WEIGHT, donor % lanes] = 0
