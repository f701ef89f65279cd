"""The weights of multiple importance sampling for paths that are walked from both ends.

A path could have been joined at any of its flights. The balance heuristic gives each a share by
its rarity, distance^2 / (transmittance x the densities of its direction at both ends), which says
how seldom a walk would draw it. A score is then at most the weights over the summed rarities.
"""

import math

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import exp
from mcpt.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    store,
    where,
)
from mcpt.simd.vectors import direction_and_distance, dot
from mcpt.transport.estimators.learning import Map, favour_toward
from mcpt.transport.optics.layers import depth_along, rate_in
from mcpt.transport.wave import (
    AXIS,
    DENSITY,
    DIFFUSE,
    DIRECTION,
    FLIGHT_START,
    IN_AIR,
    LAST_RARITY,
    NORMAL,
    ORDER,
    ORIGIN,
    PHASE,
    RARITY,
    U_CHOICE,
    Packet,
    Wave,
)
from mcpt.transport.world import PEAK, PEAK_RATE, REDUCED_RATE, SCATTERING_RATE, SMOOTH, End, Medium

LEAST_DENSITY = 1e-7
_DEEPEST = 30.0  # keeps rarities within single precision


@inline
def chord(medium: Medium, start: Vectors, end: Vectors) -> tuple[Vectors, Floats, Floats]:
    """The direction, length and optical depth of a flight. Small deflections do not end a flight."""
    direction, distance = direction_and_distance(start, end)
    return direction, distance, depth_along(medium, REDUCED_RATE, start[2], direction[2], distance)


@inline
def bare_rarity(distance: Floats, depth: Floats) -> Floats:
    return 1e-6 * distance * distance * exp(minimum(depth, _DEEPEST))


@inline
def is_deflection(packet: Packet, medium: Medium) -> Mask:
    return load(packet, PHASE) >= PEAK * medium.layers.shape[1]


@inline
def density_of(packet: Packet, ray: int) -> Floats:
    return load(packet, ray + DENSITY) + LEAST_DENSITY


@inline
def rarity_behind(packet: Packet, ray: int) -> Floats:
    """Of all the flights up to a vertex, now that it is known which way the path goes on."""
    diffuse, reverse = load(packet, ray + DIFFUSE), load(packet, ray + DENSITY)
    if any_lane(diffuse > 0):
        normal = load_vectors(packet, ray + NORMAL)
        back = dot(normal, load_vectors(packet, ray + AXIS))
        on = dot(normal, load_vectors(packet, ray + DIRECTION))
        reverse = where(diffuse > 0, reverse + diffuse * (1 / math.pi) * (back - maximum(on, 0.0)), reverse)
    return load(packet, ray + RARITY) + load(packet, ray + LAST_RARITY) / (
        maximum(reverse, 0.0) + LEAST_DENSITY
    )


@stage
def start_walks(wave: Wave) -> None:
    for index in range(len(wave)):
        for row in ORDER, RARITY, LAST_RARITY:
            store(wave[index], row, 0.0)


@stage
def note_departure(wave: Wave, medium: Medium, end: End, own_map: Map) -> None:
    """Once a direction is drawn, a flight begins, unless this was a small deflection."""
    for index in range(len(wave)):
        packet = wave[index]
        goes_on, density = is_deflection(packet, medium), load(packet, DENSITY)
        if len(own_map):
            density *= favour_toward(own_map, end, load_vectors(packet, DIRECTION))
        start = where(goes_on, load_vectors(packet, FLIGHT_START), load_vectors(packet, ORIGIN))
        store(packet, FLIGHT_START, start)
        store(packet, RARITY, where(goes_on, load(packet, RARITY), rarity_behind(packet, 0)))
        store(packet, LAST_RARITY, where(goes_on, load(packet, LAST_RARITY), 1 / (density + LEAST_DENSITY)))


@stage
def note_arrival(wave: Wave, medium: Medium, order: int, stands_for_terminal: bool) -> None:
    """Decide which scatterings are small deflections. Any other event ends a flight.

    The first event of a beam that is narrower than the peak stands for its terminal, which no
    bridge would hit: it keeps the whole phase function, and the flight to it is never a join.
    """
    for index in range(len(wave)):
        packet = wave[index]
        store(packet, ORDER, order)
        if stands_for_terminal:
            store(packet, LAST_RARITY, 0.0)
            continue
        if medium.peak_width:
            layer = load(packet, PHASE)
            chance = rate_in(medium, PEAK_RATE, layer) / rate_in(medium, SCATTERING_RATE, layer)
            deflects = (load(packet, DIFFUSE) == IN_AIR) & (load(packet, U_CHOICE) < chance)
            store(packet, PHASE, layer + where(deflects, PEAK, SMOOTH) * medium.layers.shape[1])
        _, distance, depth = chord(medium, load_vectors(packet, FLIGHT_START), load_vectors(packet, ORIGIN))
        factor = where(is_deflection(packet, medium), 1.0, bare_rarity(distance, depth))
        store(packet, LAST_RARITY, load(packet, LAST_RARITY) * factor)
