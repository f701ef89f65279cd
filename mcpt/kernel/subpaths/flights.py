"""Free flights: moves photons along their rays to their next event.

A scattering is placed by transmittance sampling, or by equiangular sampling toward the far terminal.
"""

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
from mcpt.kernel.guides import GuideTable
from mcpt.kernel.optics.layers import depth_along, distance_at_depth, layer_at, rate_in
from mcpt.kernel.optics.lobes import split
from mcpt.kernel.optics.surfaces import at_angle, depend_on_angle, of_surface
from mcpt.kernel.simd.compiling import inline, pasted, stage, unit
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
    DIFFUSE_CHANCE,
    DIRECTION,
    EXPONENT,
    FAR_AXIS,
    FAR_POSITION,
    FLIGHT_CELLS,
    HIT_FACE,
    IN_AIR,
    KIND,
    MIRROR_CHANCE,
    NORMAL,
    ON_SURFACE,
    ORDER,
    PATCH_PDF,
    PDF_RATIO,
    POSITION,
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

# How a flight chooses between a scattering and the surface ahead: with nature's chances, by the energy that
# each would keep, or half and half. An even choice is guided.
ANALOG, BY_ENERGY, EVENLY = range(3)
NO_CONE = 2.0
_MOST_PDF_RATIO = 1e3  # of one flight; it only keeps the roulette off photons that were placed with care


class Flight(NamedTuple):
    choice: int
    equiangular_fraction: float  # of the scatterings
    cone: float  # the versine about FAR_AXIS within which those are placed


@stage
def guide_flights(wave: Wave, guide: GuideTable, rows: int, number: int) -> None:
    """Warp the uniform number that decides where flight `number` ends, counted from 0."""
    row = rows + guides.FLIGHT_ROWS + 2 * number
    for index in range(len(wave)):
        packet = wave[index]
        may_reflect = load(packet, HIT_FACE) > NO_FACE
        choice = guides.choose(guide, where(may_reflect, row + 1, row), load(packet, U_DISTANCE))
        pdf_ratio = choice.chance * guides.OPTIONS
        store(packet, U_DISTANCE, guides.warped(choice))
        store(packet, FLIGHT_CELLS + number, choice.cell)
        store(packet, WEIGHT, load(packet, WEIGHT) / pdf_ratio)
        store(packet, PDF_RATIO, load(packet, PDF_RATIO) * pdf_ratio)


@inline
def _sampled_angles(packet: Packet, to_far: Vectors, whole: Floats, cone: float) -> tuple[Floats, Floats]:
    """The first and the last angle of the ray within the cone, or of the whole ray if it misses that."""
    if cone > 1:
        return splat(0.0), whole
    axis, direction = load_vectors(packet, FAR_AXIS), load_vectors(packet, DIRECTION)
    enters, leaves = angles_in_cone(axis, cone, direction, to_far)
    first, last = maximum(enters, 0.0), minimum(leaves, whole)
    return where(first < last, first, 0.0), where(first < last, last, whole)


@pasted
def _scattering(
    packet: Packet, u: Floats, stopped: Floats, medium: Medium, flight: Flight
) -> tuple[Floats, Floats, Floats]:
    """Places a scattering. `stopped` is 1 less the transmittance of the whole ray.

    Returns its distance, the scattered energy over the pdf of that distance, and that pdf over the analog
    one.
    """
    origin, direction, reach = (
        load_vectors(packet, POSITION),
        load_vectors(packet, DIRECTION),
        load(packet, REACH),
    )
    is_equiangular, u = split(u, splat(flight.equiangular_fraction))
    distance = equiangular_pdf = splat(0.0)
    if flight.equiangular_fraction < 1:
        depth = -log1p(-u * stopped)
        distance = minimum(distance_at_depth(medium, EXTINCTION_RATE, origin[2], direction[2], depth), reach)
    if flight.equiangular_fraction > 0:
        to_far = load_vectors(packet, FAR_POSITION) - origin
        along, miss = closest_approach(direction, to_far)
        first, last = _sampled_angles(packet, to_far, subtended_angle(along, miss, reach), flight.cone)
        angle, is_within = first + u * (last - first), is_equiangular
        if any_lane(~is_equiangular):
            analog_angle = subtended_angle(along, miss, distance)
            is_within |= (analog_angle >= first) & (analog_angle <= last)
        distance = where(is_equiangular, distance_at_angle(along, miss, angle, reach), distance)
        past = distance - along
        equiangular_pdf = where(is_within, miss / ((last - first) * (miss * miss + past * past) + TINY), 0.0)
    layer = layer_at(medium, origin[2] + direction[2] * distance)
    passed = exp(-depth_along(medium, EXTINCTION_RATE, origin[2], direction[2], distance))
    analog_pdf = rate_in(medium, EXTINCTION_RATE, layer) * passed / (stopped + TINY)
    pdf = (1 - flight.equiangular_fraction) * analog_pdf + flight.equiangular_fraction * equiangular_pdf
    scattered = rate_in(medium, SCATTERING_RATE, layer) * passed / (pdf + TINY)
    return distance, scattered, pdf / (analog_pdf + TINY)


@inline
def _chance_of_scattering(stopped: Floats, reflected: Floats, medium: Medium, choice: int) -> Floats:
    if choice == ANALOG:
        return stopped
    if not medium.scatters:
        return splat(0.0)
    if choice == BY_ENERGY:
        return where(reflected > 0, stopped / (stopped + reflected), 1.0)
    return where(reflected > 0, 0.5, 1.0)


@pasted
def _land(packet: Packet, lands: Mask, surface: Floats, world: World) -> None:
    """Turn the scatterings that these photons have been given into reflections."""
    position, direction, surfaces = (
        load_vectors(packet, POSITION),
        load_vectors(packet, AXIS),
        world.solids.surfaces,
    )
    landed = landing(packet, world.solids, position, direction)
    normal, mirror = landed.normal, mirror_of(world, surface, landed)
    arriving = at_angle(surfaces, surface, -dot(normal, direction))
    store(packet, POSITION, where(lands, landed.point, position))
    store(packet, AXIS, where(lands, mirrored(direction, normal), direction))
    store(packet, KIND, where(lands, ON_SURFACE, IN_AIR))
    store(packet, DIFFUSE_CHANCE, arriving.diffuse_fraction)
    store(packet, SURFACE, surface)
    if depend_on_angle(surfaces):  # the flight could only take the mean
        factor = arriving.albedo / of_surface(surfaces, MEAN_ALBEDO, surface)
        store(packet, WEIGHT, load(packet, WEIGHT) * where(lands, factor, 1.0))
    mis_sums, last_normal = mis.load_sums(packet), load_vectors(packet, NORMAL)
    tied = mis.on_reflection(mis_sums, mis.returns_to_plane(mis_sums, last_normal, normal))
    mis.store_sums(packet, mis.either(lands, tied, mis_sums))
    store(packet, NORMAL, where(lands, normal, last_normal))
    store(packet, EXPONENT, of_surface(surfaces, SPECULAR_EXPONENT, surface))
    chances = chains.chances_at(world, mirror, landed)
    store(packet, MIRROR_CHANCE, chances.by_aim)
    store(packet, PATCH_PDF, chances.by_area)


@unit
def advance(wave: Wave, world: World, flight: Flight) -> None:
    """To a scattering, or to the face that the ray hits."""
    medium = world.medium
    for index in range(len(wave)):
        packet = wave[index]
        origin, direction = load_vectors(packet, POSITION), load_vectors(packet, DIRECTION)
        distance = load(packet, REACH)
        depth = depth_along(medium, EXTINCTION_RATE, origin[2], direction[2], distance)
        stopped, energy, surface = -expm1(-depth), splat(0.0), splat(0.0)
        if any_lane(load(packet, HIT_FACE) > NO_FACE):
            surface = surface_hit(packet, world.solids)
            energy = of_surface(world.solids.surfaces, MEAN_ALBEDO, surface) * exp(-depth)
        chance = _chance_of_scattering(stopped, energy, medium, flight.choice)
        scatters, u = split(load(packet, U_DISTANCE), chance)
        if any_lane(scatters):
            to_scattering, scattered, pdf_ratio = _scattering(packet, u, stopped, medium, flight)
            distance, energy = where(scatters, to_scattering, distance), where(scatters, scattered, energy)
            pdf_ratio = where(scatters, minimum(pdf_ratio, _MOST_PDF_RATIO), 1.0)
            store(packet, PDF_RATIO, load(packet, PDF_RATIO) * pdf_ratio)
        weight = load(packet, WEIGHT) * energy / where(scatters, chance, 1 - chance)
        store(packet, WEIGHT, where(weight > 0, weight, 0.0))
        store(packet, TRAVELLED, load(packet, TRAVELLED) + distance)
        store(packet, ORDER, load(packet, ORDER) + 1)
        store(packet, POSITION, origin + direction * distance)
        store(packet, AXIS, direction)
        store(packet, KIND, IN_AIR)
        factor = mis.inverse_transmittance(
            depth_along(medium, REDUCED_RATE, origin[2], direction[2], distance)
        )
        mis_sums = mis.after_flight(mis.load_sums(packet), distance * (1 / world.link_range), factor)
        mis.store_sums(packet, mis_sums)
        lands = ~scatters & (weight > 0)
        if any_lane(lands):
            _land(packet, lands, surface, world)
