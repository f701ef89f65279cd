"""Draws a share of the directions about the far terminal's images in mirrors."""

import math
from typing import NamedTuple

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import TINY
from mcpt.simd.lanes import (
    Floats,
    Vectors,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    store,
    sum_lanes,
    vector,
    where,
    widen,
)
from mcpt.simd.vectors import deflected, direction_and_distance, dot, versine_between
from mcpt.transport.optics.lobes import glint_lobe, pattern_density, sample_glint_lobe
from mcpt.transport.wave import (
    AXIS,
    DENSITY,
    DIFFUSE,
    DIRECTION,
    EXPONENT,
    IN_AIR,
    ORIGIN,
    U_CHOICE,
    U_POLAR,
    U_TURN,
    VALUE,
    WEIGHT,
    WORTH,
    Packet,
    Wave,
)
from mcpt.transport.world import (
    IMAGE_BLUR,
    IMAGE_BRIGHTNESS,
    IMAGE_NORMAL,
    IMAGE_OFFSET,
    IMAGE_ORDER,
    IMAGE_POSITION,
    End,
    Table,
)

_MOST_AIMED = 0.6
_DIM = 0.05  # images that together appeal this little get half of that share
_NARROWEST = 1e-11  # a versine that single precision still resolves
_TOO_SHORT = 0.1  # the appeal that is left to a chain that needs other events to reach the order


class Images(NamedTuple):
    """Those of the far terminal, and how many events the paths of the stratum have yet to meet."""

    table: Table
    fewest_events: int
    most_events: int


@inline
def _view_of(packet: Packet, images: Images, number: int) -> tuple[Vectors, Floats, Floats]:
    """From the photon: the way to an image, the width of its glint, and how much it appeals."""
    origin, image = load_vectors(packet, ORIGIN), images.table[number]
    if image[IMAGE_ORDER] > images.most_events:
        return origin, splat(1.0), splat(0.0)
    brightness = image[IMAGE_BRIGHTNESS] * (1.0 if image[IMAGE_ORDER] >= images.fewest_events else _TOO_SHORT)
    position = vector(image[IMAGE_POSITION], image[IMAGE_POSITION + 1], image[IMAGE_POSITION + 2])
    normal = vector(image[IMAGE_NORMAL], image[IMAGE_NORMAL + 1], image[IMAGE_NORMAL + 2])
    direction, distance = direction_and_distance(origin, position)
    before, behind = dot(normal, origin) - image[IMAGE_OFFSET], image[IMAGE_OFFSET] - dot(normal, position)
    lever = minimum(maximum(behind / (before + behind), 0.0), 1.0)
    width = image[IMAGE_BLUR] * lever * lever + _NARROWEST
    kind = load(packet, DIFFUSE)
    broad = where(kind == IN_AIR, 1.0, maximum(kind, 0.0))
    lobe = glint_lobe(
        versine_between(load_vectors(packet, AXIS), direction), width + 1 / (load(packet, EXPONENT) + 1)
    )
    sent = broad * (1 / math.pi) + where(broad < 1, (1 - broad) * lobe, 0.0)
    return direction, width, where(before > 1e-5 * distance, sent * brightness, 0.0)


@inline
def _total_appeal(packet: Packet, images: Images) -> Floats:
    total = splat(0.0)
    for number in range(len(images.table)):
        total += _view_of(packet, images, number)[2]
    return total


@stage
def aim_at_images(wave: Wave, images: Images, source: End, at_source: bool) -> None:
    """Replace some of the photons' directions. After an event, they have yet to be evaluated."""
    for index in range(len(wave)):
        packet = wave[index]
        left = load(packet, U_CHOICE) * (_total_appeal(packet, images) + _DIM) * (1 / _MOST_AIMED)
        axis, chosen_width = load_vectors(packet, DIRECTION), splat(0.0)
        for number in range(len(images.table)):
            direction, width, appeal = _view_of(packet, images, number)
            is_chosen = (left >= 0) & (left < appeal)
            axis, chosen_width = where(is_chosen, direction, axis), where(is_chosen, width, chosen_width)
            left -= appeal
        versine = sample_glint_lobe(load(packet, U_POLAR), chosen_width)
        aims = chosen_width > 0
        direction = where(aims, deflected(axis, versine, load(packet, U_TURN)), axis)
        store(packet, DIRECTION, direction)
        if at_source:
            density = pattern_density(source, versine_between(load_vectors(packet, AXIS), direction))
            for row in VALUE, DENSITY:
                store(packet, row, where(aims, density, load(packet, row)))


@stage
def mix_in_images(wave: Wave, ray: int, images: Images) -> None:
    """Correct the density of rays from the photon for the share that is aimed at images."""
    for index in range(len(wave)):
        packet = wave[index]
        total, aimed = splat(0.0), splat(0.0)
        for number in range(len(images.table)):
            direction, width, appeal = _view_of(packet, images, number)
            aimed += appeal * glint_lobe(
                versine_between(direction, load_vectors(packet, ray + DIRECTION)), width
            )
            total += appeal
        share = _MOST_AIMED / (total + _DIM)
        store(packet, ray + DENSITY, (1 - share * total) * load(packet, ray + DENSITY) + share * aimed + TINY)


@stage
def raise_worth(wave: Wave, images: Images) -> float:
    """A photon on its way along a glint has little weight and much to give. Returns the sum."""
    total = widen(splat(0.0))
    for index in range(len(wave)):
        packet = wave[index]
        worth = where(
            load(packet, WEIGHT) > 0, load(packet, WORTH) * (1 + _total_appeal(packet, images)), 0.0
        )
        store(packet, WORTH, worth)
        total += worth
    return sum_lanes(total)
