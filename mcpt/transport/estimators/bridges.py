"""Joins two vertices by a flight with any number of small deflections.

The deflections are drawn as nature would, and the crooked line is then turned and stretched until
it ends at the second vertex. The forward peak is thus always sampled, and never evaluated.
"""

import numpy as np

from mcpt.simd.compiling import inline, stage
from mcpt.simd.fastmath import TINY, exp, log
from mcpt.simd.lanes import (
    Floats,
    Vectors,
    any_lane,
    load,
    load_vectors,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from mcpt.simd.vectors import deflected, direction_and_distance, dot
from mcpt.transport import uniforms
from mcpt.transport.geometry import hits
from mcpt.transport.optics.layers import depth_along, distance_at_depth, is_layered, layer_at, rate_in
from mcpt.transport.optics.tables import sample_table, table_density
from mcpt.transport.wave import (
    DIRECTION,
    FAR_RAY,
    ORDER,
    ORIGIN,
    PATH_LENGTH,
    PATH_ORDER,
    SCORE,
    SEGMENT_START,
    TARGET,
    TRAVELLED,
    Packet,
    Wave,
)
from mcpt.transport.world import BRIDGE, BRIDGE_RATE, EXTINCTION_RATE, PEAK, PEAK_RATE, Medium, Solids, Table

# Rows of a segment: its direction before the turn, its share of the length, and the deflection at its end.
_WAY, _SHARE, _VERSINE, _PROPOSED_RATE = 0, 3, 4, 5


@inline
def _turned(x: Vectors, old: Vectors, new: Vectors) -> Vectors:
    """By the least rotation that takes one unit vector to another."""
    both = old + new
    return x - both * (dot(both, x) / (1 + dot(old, new))) + new * (2 * dot(old, x))


@inline
def _draw_shape(
    segments: Table,
    medium: Medium,
    height: Floats,
    chord: Vectors,
    distance: Floats,
    missing: Floats,
    stream: np.uint64,
) -> tuple[int, Vectors, Vectors, Floats, Floats]:
    """A Poisson process of deflections along the chord, with one or two more where events are missing.

    Returns the number of segments, the end of the line of unit length, its last direction, its
    deflections, and the logarithm of the weight that makes up for how their number was drawn.
    """
    depth = depth_along(medium, BRIDGE_RATE, height, chord[2], distance)
    first = where(missing > 0, uniforms.independent(stream, 0) * depth, depth)
    second = where(missing > 1, uniforms.independent(stream, 1) * depth, depth)
    first, second = minimum(first, second), maximum(first, second)
    table = splat(BRIDGE * medium.layers.shape[1])
    way, end, passed, reached, count, step = chord, chord * 0.0, splat(0.0), splat(0.0), splat(0.0), 0
    while True:
        natural = reached - log(uniforms.independent(stream, 3 * step + 2))
        is_forced = first <= natural
        reached = minimum(natural, first)
        first, second = where(is_forced, second, first), where(is_forced, depth, second)
        deflects = reached < depth
        along = distance_at_depth(medium, BRIDGE_RATE, height, chord[2], reached)
        until = where(deflects, minimum(along / distance, 1.0), 1.0)
        store(segments[step], _WAY, way)
        store(segments[step], _SHARE, until - passed)
        end, passed = end + way * (until - passed), until
        if not any_lane(deflects) or step + 1 == len(segments):
            break
        versine = sample_table(medium.tables, table, uniforms.independent(stream, 3 * step + 3))
        store(segments[step], _VERSINE, versine)
        store(
            segments[step],
            _PROPOSED_RATE,
            rate_in(medium, BRIDGE_RATE, layer_at(medium, height + chord[2] * along)),
        )
        way = where(deflects, deflected(way, versine, uniforms.independent(stream, 3 * step + 4)), way)
        count, step = count + where(deflects, 1.0, 0.0), step + 1
    forcing = where(missing > 0, depth / count, 1.0) * where(missing > 1, depth / (count - 1), 1.0)
    return step + 1, end, way, count, where(deflects | (count < missing), -1e3, depth + log(forcing))


@inline
def _layer_ratio(segment: Packet, medium: Medium, height: Floats) -> Floats:
    """How much likelier a deflection is in the layer where it has ended up than it was proposed."""
    layer, versine, layers = layer_at(medium, height), load(segment, _VERSINE), medium.layers.shape[1]
    actual = rate_in(medium, PEAK_RATE, layer) * table_density(medium.tables, layer + PEAK * layers, versine)
    proposed = load(segment, _PROPOSED_RATE) * table_density(medium.tables, splat(BRIDGE * layers), versine)
    return actual / (proposed + TINY)


@stage
def span(
    wave: Wave, segments: Table, medium: Medium, solids: Solids, first_order: int, key: np.uint64
) -> int:
    """Give both rays their direction, and multiply SCORE by what passes. Returns the number of segments."""
    total = 0
    for index in range(len(wave)):
        packet = wave[index]
        point, goal = load_vectors(packet, ORIGIN), load_vectors(packet, FAR_RAY + ORIGIN)
        chord, distance = direction_and_distance(point, goal)
        order = load(packet, ORDER) + load(packet, FAR_RAY + ORDER)
        steps, end, last, count, exponent = 1, chord, chord, splat(0.0), splat(0.0)
        if medium.peak_width:
            stream = uniforms.subkey(key, index)
            steps, end, last, count, exponent = _draw_shape(
                segments, medium, point[2], chord, distance, first_order - order, stream
            )
        else:
            store(segments[0], _WAY, chord)
            store(segments[0], _SHARE, 1.0)
        stretch = 1 / sqrt(dot(end, end))
        heading, length = end * stretch, distance * stretch
        store(packet, DIRECTION, _turned(chord, heading, chord))
        store(packet, FAR_RAY + DIRECTION, -_turned(last, heading, chord))
        store(packet, PATH_LENGTH, load(packet, TRAVELLED) + load(packet, FAR_RAY + TRAVELLED) + length)
        store(packet, PATH_ORDER, order + count)
        exponent += (count + 1) * log(stretch)
        for step in range(steps):
            way = _turned(load_vectors(segments[step], _WAY), heading, chord)
            stride = load(segments[step], _SHARE) * length
            exponent -= depth_along(medium, EXTINCTION_RATE, point[2], way[2], stride)
            store(packet, SEGMENT_START, point)
            point = where(count > step, point + way * stride, goal)
            store(packet, TARGET, point)
            hits.drop_shadowed_scores(wave[index : index + 1], SEGMENT_START, solids)
            if is_layered(medium) and step + 1 < steps:
                ratio = where(count > step, _layer_ratio(segments[step], medium, point[2]), 1.0)
                store(packet, SCORE, load(packet, SCORE) * ratio)
        store(packet, SCORE, load(packet, SCORE) * exp(exponent) / (distance * distance))
        total += steps
    return total
