"""Counts scores by the direction from which they reach the receiver."""

import math

from mcpt.kernel.simd.compiling import LANES, stage
from mcpt.kernel.simd.fastmath import atan2
from mcpt.kernel.simd.lanes import load, load_vectors, minimum, sqrt, store, to_floats, to_ints, where
from mcpt.kernel.simd.vectors import Triple, cross, dot, spread
from mcpt.kernel.tallies import Tally
from mcpt.kernel.wave import ARRIVAL_CELL, DIRECTION, ORDER, SCORE, Wave


@stage
def note_cells(wave: Wave, highest_order: float, axis: Triple, tally: Tally) -> None:
    """From DIRECTION, which leaves the receiver, for the photons with no more events than that."""
    image, level = (
        tally.image,
        math.hypot(axis[0], axis[1]),
    )  # rounding leaves even an upright axis its azimuth
    right = spread((axis[1] / level, -axis[0] / level, 0.0))
    up = cross(right, spread(axis))
    for index in range(len(wave)):
        packet = wave[index]
        direction = load_vectors(packet, DIRECTION)
        x, y = dot(direction, right), dot(direction, up)
        off_axis, turns = (
            atan2(sqrt(x * x + y * y), dot(direction, spread(axis))),
            atan2(x, y) * (0.5 / math.pi),
        )
        ring = to_ints(minimum(off_axis * (1 / image.ring_angle), image.rings - 1))
        sector = to_ints(minimum(where(turns < 0, turns + 1, turns) * image.sectors, image.sectors - 1))
        cell = to_floats(ring * image.sectors + sector)
        store(
            packet,
            ARRIVAL_CELL,
            where(load(packet, ORDER) <= highest_order, cell, load(packet, ARRIVAL_CELL)),
        )


@stage
def record(wave: Wave, tally: Tally) -> None:
    for index in range(len(wave)):
        for lane in range(LANES):
            if wave[index, SCORE, lane] > 0:
                tally.arrivals[int(wave[index, ARRIVAL_CELL, lane])] += wave[index, SCORE, lane]
