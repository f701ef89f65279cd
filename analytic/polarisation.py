"""What polarisation does to a path with at most one event, as a factor on the scalar integrand.

The half-plane is the path's plane of scattering, so a field has one part in it and one across it. The half
that an analyser takes of unpolarised light is not in these factors.
"""

import math

from analytic.compiling import compiled, inlined
from analytic.halfplanes import View
from analytic.optics import Air, Vector, look_up


@inlined
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _mirrored(vector: Vector, normal: Vector) -> Vector:
    size = 2 * _dot(vector, normal) / (_dot(normal, normal) + 1e-300)
    return vector[0] - size * normal[0], vector[1] - size * normal[1], vector[2] - size * normal[2]


@inlined
def _turned(field: Vector, old: Vector, new: Vector) -> Vector:
    """By the shortest rotation between two rays, for a field across the first."""
    return _mirrored(field, (old[0] + new[0], old[1] + new[1], old[2] + new[2]))


@compiled
def stokes(view: View, cos_theta: float, sin_theta: float) -> tuple[float, float]:
    """Q and U along a ray; both are 0 for a terminal without a field."""
    x, h, across = _turned(view.field, view.axis, (cos_theta, sin_theta, 0.0))
    within = h * cos_theta - x * sin_theta
    return across * across - within * within, 2 * across * within


@compiled
def scattering_factor(
    air: Air, versine: float, phase: float, sent: tuple[float, float], taken: tuple[float, float]
) -> float:
    mu, qs, q_product, u_product = 1 - versine, sent[0] + taken[0], sent[0] * taken[0], sent[1] * taken[1]
    rho = 2 * air.gamma / (1 + air.gamma)
    delta = (1 - rho) / (1 + rho / 2)
    scalar = 0.75 * delta * (1 + mu * mu) + 1 - delta
    gas = 0.75 * delta * ((1 - mu * mu) * qs + (1 + mu * mu) * q_product + 2 * mu * u_product) / scalar
    versine = min(versine, air.matrix[0, -1])
    particles = look_up(air.matrix, versine, 1) * qs + q_product + look_up(air.matrix, versine, 2) * u_product
    share = air.rayleigh_share * scalar / (4 * math.pi * phase + 1e-300)
    return 1 + share * gas + (1 - share) * particles


@compiled
def lobe_factor(transmitter: View, from_t: Vector, receiver: View, from_r: Vector, normal: Vector) -> float:
    """For a perfect conductor. Each ray is in its terminal's axes, and the normal in the receiver's."""
    sent, taken = (
        _turned(transmitter.field, transmitter.axis, from_t),
        _turned(receiver.field, receiver.axis, from_r),
    )
    field, ray = (
        _mirrored((-sent[0], sent[1], sent[2]), normal),
        _mirrored((-from_t[0], from_t[1], 0.0), normal),
    )
    field = _turned(field, ray, (-from_r[0], -from_r[1], 0.0))
    return 1 + 2 * _dot(field, taken) ** 2 - _dot(sent, sent) * _dot(taken, taken)
