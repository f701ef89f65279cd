"""Stages that draw the direction in which each photon leaves its vertex."""

from mcpt.kernel import guides, mis
from mcpt.kernel.guides import GuideTable
from mcpt.kernel.optics import interactions
from mcpt.kernel.optics.interactions import Interaction, Optics
from mcpt.kernel.optics.layers import layer_at
from mcpt.kernel.optics.lobes import (
    aiming_lobe,
    pattern_pdf,
    phase_axis,
    sample_aiming_lobe,
    sample_cosine_lobe,
    sample_pattern,
    sample_phase,
    split,
)
from mcpt.kernel.optics.surfaces import depend_on_angle, is_smooth
from mcpt.kernel.simd.compiling import inline, pasted, stage
from mcpt.kernel.simd.fastmath import TINY
from mcpt.kernel.simd.lanes import Floats, Vectors, any_lane, load, load_vectors, splat, store, where
from mcpt.kernel.simd.vectors import deflected, direction_and_distance, dot, mirrored, spread, versine_between
from mcpt.kernel.wave import (
    AXIS,
    DIFFUSE_CHANCE,
    DIRECTION,
    EXPONENT,
    IN_AIR,
    KIND,
    LAUNCH_CELL,
    NORMAL,
    PDF_RATIO,
    POSITION,
    SURFACE,
    U_AZIMUTH,
    U_POLAR,
    WEIGHT,
    Packet,
    Wave,
    is_reflection,
)
from mcpt.kernel.world import Medium, PackedTerminal, Table

# They find the glow about the other terminal, and are mostly lost where there is none.
_AIMED_LAUNCHES = 1 / 8


@inline
def _depart(packet: Packet, direction: Vectors, vertex: Interaction, pdf: Floats) -> None:
    """`pdf` is that with which the direction was truly drawn, per steradian."""
    weight = load(packet, WEIGHT) * vertex.value / (pdf + TINY)
    store(packet, DIRECTION, direction)
    store(packet, WEIGHT, where(weight > 0, weight, 0.0))
    mis_sums = mis.after_vertex(mis.load_sums(packet), vertex, is_reflection(packet))
    mis.store_sums(packet, mis_sums)


@stage
def leave_terminal(
    wave: Wave, end: PackedTerminal, far: PackedTerminal, guide: GuideTable, rows: int
) -> None:
    """`rows` is the first of this terminal's in the guide. With an empty guide, the pattern alone decides."""
    axis, is_guided = spread(end.axis), len(guide.starts) > 0
    to_far, _ = direction_and_distance(spread(end.position), spread(far.position))
    for index in range(len(wave)):
        packet = wave[index]
        u, azimuth, pdf_ratio = load(packet, U_POLAR), load(packet, U_AZIMUTH), splat(1.0)
        if is_guided:
            ring = guides.choose(guide, splat(rows + guides.RING_ROW), u)
            sector = guides.choose(guide, ring.option + (rows + guides.SECTOR_ROWS), azimuth)
            u, azimuth = guides.warped(ring), guides.warped(sector)
            pdf_ratio = ring.chance * sector.chance * guides.OPTIONS**2
            store(packet, LAUNCH_CELL, sector.cell)
            store(packet, PDF_RATIO, pdf_ratio)
        aimed_fraction = _AIMED_LAUNCHES if is_guided and end.faces_other else 0.0
        is_aimed, u = split(u, splat(aimed_fraction))
        versine = where(is_aimed, sample_aiming_lobe(u), sample_pattern(end, u))
        direction = deflected(where(is_aimed, to_far, axis), versine, azimuth)
        # The drawn versine is used, as the rounded direction may have left a pencil beam.
        sent = pdf = pattern_pdf(end, where(is_aimed, versine_between(axis, direction), versine))
        if aimed_fraction:
            aimed = aiming_lobe(where(is_aimed, versine, versine_between(to_far, direction)))
            pdf = (1 - aimed_fraction) * sent + aimed_fraction * aimed
        _depart(packet, direction, interactions.at_terminal(sent), pdf * pdf_ratio)


@pasted
def _analog_direction(packet: Packet, medium: Medium) -> Vectors:
    u = load(packet, U_POLAR)
    axis, diffuse_fraction = (
        load_vectors(packet, AXIS),
        where(is_reflection(packet), load(packet, DIFFUSE_CHANCE), 0.0),
    )
    is_in_air, versine = load(packet, KIND) == IN_AIR, splat(0.0)
    if any_lane(~is_in_air):
        is_diffuse, fresh = split(u, diffuse_fraction)
        versine = sample_cosine_lobe(fresh, where(is_diffuse, 1.0, load(packet, EXPONENT)))
        axis = where(is_diffuse, load_vectors(packet, NORMAL), axis)
    if any_lane(is_in_air):
        layer = layer_at(medium, load(packet, POSITION + 2))
        versine = where(is_in_air, sample_phase(medium, layer, u), versine)
        axis = where(is_in_air, phase_axis(medium, axis), axis)
    return deflected(axis, versine, load(packet, U_AZIMUTH))


@inline
def _folded(packet: Packet, direction: Vectors, surfaces: Table) -> Vectors:
    """A smooth surface mirrors back the directions of its lobe that point into it."""
    normal = load_vectors(packet, NORMAL)
    folds = is_reflection(packet) & is_smooth(surfaces, load(packet, SURFACE))
    return where(folds & (dot(direction, normal) < 0), mirrored(direction, normal), direction)


@stage
def leave_event(wave: Wave, optics: Optics, against_light: bool) -> None:
    """Draws DIRECTION from the phase function or the surface, by U_POLAR and U_AZIMUTH."""
    for index in range(len(wave)):
        packet = wave[index]
        direction = _analog_direction(packet, optics.medium)
        if depend_on_angle(optics.surfaces):
            direction = _folded(packet, direction, optics.surfaces)
        vertex = interactions.at_event(packet, direction, optics, against_light)
        _depart(packet, direction, vertex, vertex.pdf)
