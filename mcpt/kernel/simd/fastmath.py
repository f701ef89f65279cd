"""Branch-free elementary functions on lanes, good to a few float32 rounding errors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import (
    Floats,
    bits_of,
    from_bits,
    maximum,
    minimum,
    rint,
    splat,
    to_floats,
    to_ints,
    where,
)

TINY = 1e-30  # keeps 0 / 0 out of degenerate geometry
BELOW_ONE = 1 - 2.0**-24

_LN2 = math.log(2)
_LN2_HEAD = round(_LN2 * 2**12) / 2**12  # its multiples are exact in float32
_ROOT_HALF_BITS = 0x3F3504F3
_SMALLEST_EXPONENT = -87.0


def _fit(function: Callable[[Any], Any], low: float, high: float, terms: int) -> tuple[float, ...]:
    """The polynomial through Chebyshev nodes, highest power first."""
    nodes = (low + high + (high - low) * np.cos(np.pi * (np.arange(terms) + 0.5) / terms)) / 2
    return tuple(float(np.float32(c)) for c in np.linalg.solve(np.vander(nodes), function(nodes)))


_EXPM1 = _fit(lambda x: np.expm1(x) / x, -_LN2 / 2, _LN2 / 2, 6)
_ATANH = _fit(lambda z: 2 * np.arctanh(z**0.5) / z**0.5, 0, 0.0295, 4)
_SIN = _fit(lambda z: np.sin(z**0.5) / z**0.5, 0, (np.pi / 2) ** 2, 5)
_COS = _fit(lambda z: np.cos(z**0.5), 0, (np.pi / 2) ** 2, 6)
_ATAN = _fit(lambda z: np.arctan(z**0.5) / z**0.5, 0, 1, 9)


@inline
def _polynomial(x: Floats, coefficients: tuple[float, ...]) -> Floats:
    result = splat(coefficients[0])
    for index in range(1, len(coefficients)):
        result = result * x + coefficients[index]
    return result


@inline
def _exponential_parts(x: Floats) -> tuple[Floats, Floats]:
    """A power of two and a small remainder with exp(x) = power (1 + remainder)."""
    bounded = maximum(x, _SMALLEST_EXPONENT)
    doublings = rint(bounded * (1 / _LN2))
    rest = bounded - doublings * _LN2_HEAD - doublings * (_LN2 - _LN2_HEAD)
    power = from_bits((to_ints(doublings) + 127) << 23)
    return where(x > _SMALLEST_EXPONENT, power, 0.0), rest * _polynomial(rest, _EXPM1)


@inline
def exp(x: Floats) -> Floats:
    """For x < 88; zero below -87."""
    power, remainder = _exponential_parts(x)
    return power * remainder + power


@inline
def expm1(x: Floats) -> Floats:
    power, remainder = _exponential_parts(x)
    return power * remainder + (power - 1)


@inline
def _logarithm(x: Floats, x_minus_one: Floats) -> Floats:
    shifted = bits_of(x) + (0x3F800000 - _ROOT_HALF_BITS)
    doublings = to_floats(shifted >> 23) - 127
    mantissa = from_bits((shifted & 0x7FFFFF) + _ROOT_HALF_BITS)
    excess = where(doublings == 0, x_minus_one, mantissa - 1)
    ratio = excess / (2 + excess)
    return ratio * _polynomial(ratio * ratio, _ATANH) + doublings * _LN2


@inline
def log(x: Floats) -> Floats:
    """For x >= 0; zero gives -88."""
    return _logarithm(x, x - 1)


@inline
def log1p(x: Floats) -> Floats:
    return _logarithm(1 + x, x)


@inline
def sincos(angle: Floats) -> tuple[Floats, Floats]:
    """For angles in [-pi, pi]."""
    size = abs(angle)
    folded = minimum(size, math.pi - size)
    square = folded * folded
    sine, cosine = folded * _polynomial(square, _SIN), _polynomial(square, _COS)
    return where(angle < 0, -sine, sine), where(size > math.pi / 2, -cosine, cosine)


@inline
def atan2(y: Floats, x: Floats) -> Floats:
    ratio = minimum(abs(x), abs(y)) / maximum(maximum(abs(x), abs(y)), TINY)
    angle = ratio * _polynomial(ratio * ratio, _ATAN)
    angle = where(abs(y) > abs(x), math.pi / 2 - angle, angle)
    angle = where(x < 0, math.pi - angle, angle)
    return where(y < 0, -angle, angle)
