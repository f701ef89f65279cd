"""Moves photons along their rays to their next event."""

from typing import NamedTuple

from mcpt.kernel import guides, mis
from mcpt.kernel.connections import chains
from mcpt.kernel.geometry.equiangular import (
    angles_in_cone,
    closest_approach,
    distance_at_angle,
    subtended_angle,
)
from mcpt.kernel.geometry.faces import landing, mirror_of, surface_hit
from mcpt.kernel.guides import Guide
from mcpt.kernel.optics.layers import depth_along, distance_at_depth, layer_at, rate_in
from mcpt.kernel.optics.lobes import split
from mcpt.kernel.optics.surfaces import depend_on_angle, of_surface, shares
from mcpt.kernel.simd.compiling import inline, stage
from mcpt.kernel.simd.fastmath import TINY, exp, expm1, log1p
from mcpt.kernel.simd.lanes import (
    Floats,
    Mask,
    Vectors,
    any_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    store,
    where,
)
from mcpt.kernel.simd.vectors import dot, mirrored
from mcpt.kernel.wave import (
    AXIS,
    DIFFUSE,
    DIRECTION,
    EXPONENT,
    FAVOUR,
    FLIGHT_CELLS,
    HIT_FACE,
    IN_AIR,
    MIRROR_CHANCE,
    NORMAL,
    ORDER,
    ORIGIN,
    PATCH_DENSITY,
    PIVOT,
    PIVOT_AXIS,
    REACH,
    SURFACE,
    TRAVELLED,
    U_DISTANCE,
    WEIGHT,
    Packet,
    Wave,
)
from mcpt.kernel.world import (
    EXTINCTION_RATE,
    MEAN_ALBEDO,
    NO_FACE,
    REDUCED_RATE,
    SCATTERING_RATE,
    SPECULAR_EXPONENT,
    Medium,
    World,
)

# How a flight chooses between a scattering and the surface ahead. An even choice is guided.
AS_IN_NATURE, BY_ENERGY, EVENLY = range(3)
NO_CONE = 2.0
_MOST_FAVOUR = 1e3  # of one flight; it only keeps the roulette off photons that were placed with care


class Flight(NamedTuple):
    choice: int
    aimed_share: float  # of the scatterings, which are placed by their angle as seen from the pivot
    cone: float  # the versine about the pivot's axis within which they are placed


@stage
def guide_flights(wave: Wave, guide: Guide, rows: int, number: int) -> None:
    """Warp the uniform number that decides where flight `number` ends, counted from 0."""
    row = rows + guides.FLIGHT_ROWS + 2 * number
    for index in range(len(wave)):
        packet = wave[index]
        may_reflect = load(packet, HIT_FACE) > NO_FACE
        choice = guides.choose(guide, where(may_reflect, row + 1, row), load(packet, U_DISTANCE))
        favour = choice.chance * guides.OPTIONS
        store(packet, U_DISTANCE, guides.warped(choice))
        store(packet, FLIGHT_CELLS + number, choice.cell)
        store(packet, WEIGHT, load(packet, WEIGHT) / favour)
        store(packet, FAVOUR, load(packet, FAVOUR) * favour)


@inline
def _aimed_angles(packet: Packet, to_pivot: Vectors, whole: Floats, cone: float) -> tuple[Floats, Floats]:
    """The first and the last; of the whole ray, if it misses the cone."""
    if cone > 1:
        return splat(0.0), whole
    axis, direction = load_vectors(packet, PIVOT_AXIS), load_vectors(packet, DIRECTION)
    enters, leaves = angles_in_cone(axis, cone, direction, to_pivot)
    first, last = maximum(enters, 0.0), minimum(leaves, whole)
    return where(first < last, first, 0.0), where(first < last, last, whole)


@inline
def _scattering(
    packet: Packet, u: Floats, stopped: Floats, medium: Medium, flight: Flight
) -> tuple[Floats, Floats, Floats]:
    """The distance to it, the scattered energy over the density of that distance, and that over nature's."""
    origin, direction, reach = (
        load_vectors(packet, ORIGIN),
        load_vectors(packet, DIRECTION),
        load(packet, REACH),
    )
    is_aimed, u = split(u, splat(flight.aimed_share))
    distance = aimed_density = splat(0.0)
    if flight.aimed_share < 1:
        depth = -log1p(-u * stopped)
        distance = minimum(distance_at_depth(medium, EXTINCTION_RATE, origin[2], direction[2], depth), reach)
    if flight.aimed_share > 0:
        to_pivot = load_vectors(packet, PIVOT) - origin
        along, miss = closest_approach(direction, to_pivot)
        first, last = _aimed_angles(packet, to_pivot, subtended_angle(along, miss, reach), flight.cone)
        angle, is_within = first + u * (last - first), is_aimed
        if any_lane(~is_aimed):
            natural_angle = subtended_angle(along, miss, distance)
            is_within |= (natural_angle >= first) & (natural_angle <= last)
        distance = where(is_aimed, distance_at_angle(along, miss, angle, reach), distance)
        past = distance - along
        aimed_density = where(is_within, miss / ((last - first) * (miss * miss + past * past) + TINY), 0.0)
    layer = layer_at(medium, origin[2] + direction[2] * distance)
    passed = exp(-depth_along(medium, EXTINCTION_RATE, origin[2], direction[2], distance))
    natural_density = rate_in(medium, EXTINCTION_RATE, layer) * passed / (stopped + TINY)
    density = (1 - flight.aimed_share) * natural_density + flight.aimed_share * aimed_density
    scattered = rate_in(medium, SCATTERING_RATE, layer) * passed / (density + TINY)
    return distance, scattered, density / (natural_density + TINY)


@inline
def _chance_of_scattering(stopped: Floats, reflected: Floats, medium: Medium, choice: int) -> Floats:
    if choice == AS_IN_NATURE:
        return stopped
    if not medium.scatters:
        return splat(0.0)
    if choice == BY_ENERGY:
        return where(reflected > 0, stopped / (stopped + reflected), 1.0)
    return where(reflected > 0, 0.5, 1.0)


@inline
def _land(packet: Packet, lands: Mask, surface: Floats, world: World) -> None:
    """Turn the scatterings that these photons have been given into reflections."""
    position, direction, surfaces = (
        load_vectors(packet, ORIGIN),
        load_vectors(packet, AXIS),
        world.solids.surfaces,
    )
    landed = landing(packet, world.solids, position, direction)
    normal, mirror = landed.normal, mirror_of(world, surface, landed)
    arriving = shares(surfaces, surface, -dot(normal, direction))
    store(packet, ORIGIN, where(lands, landed.point, position))
    store(packet, AXIS, where(lands, mirrored(direction, normal), direction))
    store(packet, DIFFUSE, where(lands, arriving.diffuse_fraction, IN_AIR))
    store(packet, SURFACE, surface)
    if depend_on_angle(surfaces):  # the flight could only take the mean
        factor = arriving.albedo / of_surface(surfaces, MEAN_ALBEDO, surface)
        store(packet, WEIGHT, load(packet, WEIGHT) * where(lands, factor, 1.0))
    rarities, last_normal = mis.load_rarities(packet), load_vectors(packet, NORMAL)
    tied = mis.landed(rarities, mis.is_parted(rarities, last_normal, normal))
    mis.store_rarities(packet, mis.either(lands, tied, rarities))
    store(packet, NORMAL, where(lands, normal, last_normal))
    store(packet, EXPONENT, of_surface(surfaces, SPECULAR_EXPONENT, surface))
    chances = chains.chances_at(world, mirror, landed)
    store(packet, MIRROR_CHANCE, chances.by_aim)
    store(packet, PATCH_DENSITY, chances.by_area)


@stage
def advance(wave: Wave, world: World, flight: Flight) -> None:
    """To a scattering, or to the face that the ray hits."""
    medium = world.medium
    for index in range(len(wave)):
        packet = wave[index]
        origin, direction = load_vectors(packet, ORIGIN), load_vectors(packet, DIRECTION)
        distance = load(packet, REACH)
        depth = depth_along(medium, EXTINCTION_RATE, origin[2], direction[2], distance)
        stopped, energy, surface = -expm1(-depth), splat(0.0), splat(0.0)
        if any_lane(load(packet, HIT_FACE) > NO_FACE):
            surface = surface_hit(packet, world.solids)
            energy = of_surface(world.solids.surfaces, MEAN_ALBEDO, surface) * exp(-depth)
        chance = _chance_of_scattering(stopped, energy, medium, flight.choice)
        scatters, u = split(load(packet, U_DISTANCE), chance)
        if any_lane(scatters):
            to_scattering, scattered, favour = _scattering(packet, u, stopped, medium, flight)
            distance, energy = where(scatters, to_scattering, distance), where(scatters, scattered, energy)
            favour = where(scatters, minimum(favour, _MOST_FAVOUR), 1.0)
            store(packet, FAVOUR, load(packet, FAVOUR) * favour)
        weight = load(packet, WEIGHT) * energy / where(scatters, chance, 1 - chance)
        store(packet, WEIGHT, where(weight > 0, weight, 0.0))
        store(packet, TRAVELLED, load(packet, TRAVELLED) + distance)
        store(packet, ORDER, load(packet, ORDER) + 1)
        store(packet, ORIGIN, origin + direction * distance)
        store(packet, AXIS, direction)
        store(packet, DIFFUSE, IN_AIR)
        growth = mis.of_depth(depth_along(medium, REDUCED_RATE, origin[2], direction[2], distance))
        rarities = mis.flown(mis.load_rarities(packet), distance * (1 / world.link_range), growth)
        mis.store_rarities(packet, rarities)
        lands = ~scatters & (weight > 0)
        if any_lane(lands):
            _land(packet, lands, surface, world)
