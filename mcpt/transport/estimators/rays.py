"""What every walk does first: draw the direction in which each photon leaves its vertex."""

from typing import NamedTuple

import numpy as np

from mcpt.simd.compiling import inline, stage
from mcpt.transport import uniforms
from mcpt.transport.estimators import emission, glints, walking
from mcpt.transport.estimators.guiding import Guide
from mcpt.transport.estimators.learning import MAP_ROWS, Map
from mcpt.transport.strata import EITHER, REFLECTION, SCATTERING
from mcpt.transport.wave import PHOTON_RAY, U_CHOICE, Wave
from mcpt.transport.world import End, Medium, Table, World


class Walk(NamedTuple):
    """What the photons of a wave have in common."""

    source: End
    far: End
    images: Table  # those of the far terminal that are aimed at
    guides: tuple[Guide, Guide]  # the source's and the far terminal's
    maps: tuple[Map, Map]
    against_light: bool
    key: np.uint64
    orders: tuple[int, int]  # the first and the last that are wanted
    first: int  # the number of the wave's first photon in its replicate


@inline
def walk_from(
    world: World, guides: Guide, maps: Map, stratum: np.void, side: int, key: np.uint64, first: int
) -> Walk:
    """Side 0 is the transmitter's."""
    ends = world.transmitter, world.receiver
    guide_rows, map_rows = 2 * stratum["guided"], MAP_ROWS * stratum["learns"]
    return Walk(
        source=ends[side],
        far=ends[1 - side],
        images=ends[1 - side].images[0 if stratum["seeks_slivers"] else ends[1 - side].slivers :],
        guides=(guides[side, :guide_rows], guides[1 - side, :guide_rows]),
        maps=(maps[side, :map_rows], maps[1 - side, :map_rows]),
        against_light=side == 1,
        key=key,
        orders=(stratum["first_order"], stratum["last_order"]),
        first=first,
    )


@inline
def _images(walk: Walk, order: int) -> glints.Images:
    """As seen on the way to the event of this order."""
    return glints.Images(walk.images, walk.orders[0] - order + 1, walk.orders[1] - order + 1)


@inline
def allowed_events(world: World, stratum: np.void, walk: Walk, order: int) -> int:
    possible = SCATTERING * (world.medium.scattering > 0) + REFLECTION * world.reflects
    if order > 2 or stratum["last_order"] > 2:
        return possible & EITHER
    return possible & stratum["events"][stratum["last_order"] - order if walk.against_light else order - 1]


@stage
def draw_direction(wave: Wave, medium: Medium, walk: Walk, order: int, aiming: float) -> None:
    """Toward the event of this order. DENSITY does not yet count the share that is aimed."""
    if order == 1:
        emission.leave_terminal(wave, PHOTON_RAY, walk.source, walk.far, aiming, walk.guides[0], walk.maps[0])
    else:
        emission.leave_event(wave, medium, walk.far, aiming)
    if len(walk.images):
        uniforms.draw_independent(wave, U_CHOICE, walk.key, walk.first, -2 * order)
        glints.aim_at_images(wave, _images(walk, order), walk.source, order == 1)
    if order > 1:
        emission.evaluate_event(wave, PHOTON_RAY, PHOTON_RAY, medium, walk.against_light)


@stage
def count_aimed_share(wave: Wave, ray: int, walk: Walk, order: int, aiming: float) -> None:
    if aiming:
        emission.mix_in_aiming(wave, ray, walk.far, aiming)
    if len(walk.images):
        glints.mix_in_images(wave, ray, _images(walk, order))


@stage
def appraise(wave: Wave, world: World, walk: Walk, order: int) -> float:
    """Guess the WORTH of each photon after the event of this order, and return the sum."""
    total = walking.appraise(wave, world.medium, world.link_range)
    return glints.raise_worth(wave, _images(walk, order + 1)) if len(walk.images) else total
