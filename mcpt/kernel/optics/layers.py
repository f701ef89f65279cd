"""Exact optical depths in air that is uniform, or layered by height."""

import math

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import Floats, Mask, gather, maximum, minimum, splat, to_ints, where
from mcpt.kernel.world import BOTTOM, TOP, Medium, Table


@inline
def is_layered(medium: Medium) -> bool:
    return medium.layers.shape[1] > 1


@inline
def layer_at(medium: Medium, height: Floats) -> Floats:
    layer = splat(0.0)
    for index in range(medium.layers.shape[1] - 1):
        layer += where(height >= medium.layers[TOP, index], 1.0, 0.0)
    return layer


@inline
def distance_to_boundary(medium: Medium, height: Floats) -> Floats:
    nearest = splat(math.inf)
    for index in range(medium.layers.shape[1] - 1):
        nearest = minimum(abs(height - medium.layers[TOP, index]), nearest)
    return nearest


@inline
def rate_in(medium: Medium, row: int, layer: Floats) -> Floats:
    if is_layered(medium):
        return gather(medium.layers[row], to_ints(layer))
    return splat(medium.layers[row, 0])


@inline
def _layer_met(layers: Table, row: int, step: int, rises: Mask) -> tuple[Floats, Floats]:
    """The rate and the far side of a layer, counted from the bottom for a rising ray, else from the top."""
    falling = layers.shape[1] - 1 - step
    return (
        where(rises, layers[row, step], layers[row, falling]),
        where(rises, layers[TOP, step], layers[BOTTOM, falling]),
    )


@inline
def _per_rise(climb: Floats) -> Floats:
    return 1 / where(climb >= 0, maximum(climb, 1e-20), minimum(climb, -1e-20))


@inline
def crossing(
    medium: Medium, layer: int, height: Floats, climb: Floats, length: Floats
) -> tuple[Floats, Floats]:
    """The distances along a segment between which it is in a layer."""
    first = (medium.layers[BOTTOM, layer] - height) * _per_rise(climb)
    second = (medium.layers[TOP, layer] - height) * _per_rise(climb)
    return minimum(maximum(minimum(first, second), 0.0), length), minimum(
        maximum(maximum(first, second), 0.0), length
    )


@inline
def depth_along(medium: Medium, row: int, height: Floats, climb: Floats, length: Floats) -> Floats:
    """The integral of a rate along a ray that starts at `height` and gains `climb` per metre."""
    if not is_layered(medium):
        return medium.layers[row, 0] * length
    per_rise, depth, passed = _per_rise(climb), splat(0.0), splat(0.0)
    for step in range(medium.layers.shape[1]):
        rate, side = _layer_met(medium.layers, row, step, climb >= 0)
        until = minimum(maximum((side - height) * per_rise, passed), length)
        depth, passed = depth + rate * (until - passed), until
    return depth


@inline
def distance_at_depth(medium: Medium, row: int, height: Floats, climb: Floats, depth: Floats) -> Floats:
    """The inverse of `depth_along`, for a rate that is nowhere zero."""
    if not is_layered(medium):
        return depth * (1 / medium.layers[row, 0])
    per_rise, distance, passed = _per_rise(climb), splat(0.0), splat(0.0)
    for step in range(medium.layers.shape[1]):
        rate, side = _layer_met(medium.layers, row, step, climb >= 0)
        until = minimum(maximum((side - height) * per_rise, passed), 1e30)
        distance += minimum(depth / rate, until - passed)
        depth, passed = maximum(depth - rate * (until - passed), 0.0), until
    return distance
