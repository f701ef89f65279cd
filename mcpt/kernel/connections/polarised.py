"""What polarisation does to the score of a connection."""

from mcpt.kernel.connections import chains
from mcpt.kernel.connections import segments as rows
from mcpt.kernel.optics import stokes
from mcpt.kernel.polarisation import score_with, sent
from mcpt.kernel.simd.compiling import optional_unit
from mcpt.kernel.simd.lanes import any_lane, load, load_vectors, where
from mcpt.kernel.wave import (
    SCORE,
    Wave,
)
from mcpt.kernel.world import Table, World


@optional_unit
def score_connection(rx: Table, tx: Table, legs: Wave, segments: Wave, world: World) -> None:
    """Carries the analyser's row along a packet of connections, to meet the source's column."""
    way, first = load_vectors(segments[0], rows.WAY), 0
    row = sent(rx, way, world, True)
    for number in range(len(legs)):
        last = int(legs[number, chains.LAST_SEGMENT, 0])
        for step in range(max(first, 1), last):
            is_in_use = (load(segments[step], rows.ENDS_AT) > rows.UNUSED) & (load(rx, SCORE) > 0)
            if not any_lane(is_in_use):
                continue
            after = load_vectors(segments[step], rows.WAY)
            if step > first:
                height = load(segments[step - 1], rows.END + 2)
                own = stokes.scattered(row, way, after, height, world.medium, world.matrices)
            else:
                normal = load_vectors(legs[number - 1], chains.PLANE_NORMAL)
                surface = where(is_in_use, load(legs[number - 1], chains.SURFACE), 0.0)
                own = stokes.reflected(row, way, after, normal, surface, world.solids.surfaces, True)
            row, way = stokes.either(is_in_use, own, row), where(is_in_use, after, way)
        first = last
    score_with(rx, row, way, tx, world)
