"""Angular pdfs about an axis, per steradian, each with the sampler that draws its versine."""

import math

from mcpt.kernel.optics.tables import sample_table, table_pdf
from mcpt.kernel.simd.compiling import inline, pasted
from mcpt.kernel.simd.fastmath import BELOW_ONE, TINY, exp, expm1, log, log1p
from mcpt.kernel.simd.lanes import Floats, Mask, Vectors, minimum, splat, sqrt, where
from mcpt.kernel.simd.vectors import versine_between
from mcpt.kernel.world import Medium, PackedTerminal


@inline
def split(u: Floats, fraction: Floats) -> tuple[Mask, Floats]:
    """A choice with probability `fraction`, and what is left of `u` as a fresh uniform number."""
    chosen = u < fraction
    fresh = where(chosen, u, u - fraction) / where(chosen, fraction, 1 - fraction)
    return chosen, minimum(fresh, BELOW_ONE)


@inline
def cosine_lobe(versine: Floats, exponent: Floats) -> Floats:
    power = exp(exponent * log1p(-minimum(versine, 1.0)))
    return where(versine < 1, (exponent + 1) * (0.5 / math.pi) * power, 0.0)


@inline
def sample_cosine_lobe(u: Floats, exponent: Floats) -> Floats:
    return -expm1(log1p(-u) / (exponent + 1))


@inline
def aiming_lobe(versine: Floats) -> Floats:
    """Rises as angle^-1.5, faster than the 1 / angle of light scattered along the axis."""
    half_sine = sqrt(0.5 * versine + 1e-16)
    return (1 / (16 * math.pi)) / (half_sine * sqrt(half_sine))


@inline
def sample_aiming_lobe(u: Floats) -> Floats:
    return 2 * (u * u) * (u * u)


@inline
def glint_lobe(versine: Floats, width: Floats) -> Floats:
    """About as wide as a cosine lobe of exponent 1 / width, with a heavier tail."""
    return width * (2 + width) * (0.25 / math.pi) / ((width + versine) * (width + versine))


@inline
def sample_glint_lobe(u: Floats, width: Floats) -> Floats:
    return 2 * u * width / (width + 2 * (1 - u))


@inline
def pattern_pdf(end: PackedTerminal, versine: Floats) -> Floats:
    if end.table.size:
        pdf = table_pdf(end.table, splat(0.0), versine)
    elif end.exponent == 0:
        pdf = splat(end.peak)
    elif end.exponent == 1:
        pdf = end.peak * (1 - versine)
    else:
        pdf = cosine_lobe(versine, splat(end.exponent))
    return where(minimum(versine, 2.0) <= end.edge, pdf, 0.0)


@inline
def sample_pattern(end: PackedTerminal, u: Floats) -> Floats:
    if end.table.size:
        versine, _ = sample_table(end.table, splat(0.0), u)
    elif end.exponent == 0:
        versine = u * end.edge
    elif end.exponent == 1:
        sine_squared = u * (end.edge * (2 - end.edge))
        versine = sine_squared / (1 + sqrt(1 - sine_squared))
    else:
        versine = sample_cosine_lobe(u, splat(end.exponent))
    return minimum(versine, end.edge)


@inline
def phase_axis(medium: Medium, incoming: Vectors) -> Vectors:
    """Phase angles are measured from the peak, which lies backwards for g < 0."""
    return incoming * (-1.0 if medium.g < 0 else 1.0)


@inline
def _phase_integrals(medium: Medium) -> tuple[float, float, float]:
    """The integrals of the terms that are sampled. A negative term only shows in the weight."""
    return medium.hg_weight, 4 * math.pi * max(medium.flat, 0.0), 4 * math.pi / 3 * max(medium.square, 0.0)


@pasted
def phase_value_and_pdf(
    medium: Medium, layer: Floats, incoming: Vectors, outgoing: Vectors
) -> tuple[Floats, Floats]:
    """Both per steradian, for unit vectors. They differ where a term of the closed form is negative."""
    versine = versine_between(phase_axis(medium, incoming), outgoing)
    if medium.tables.size:
        tabulated = table_pdf(medium.tables, layer, versine)
        return tabulated, tabulated
    g = abs(medium.g)
    base = (1 - g) * (1 - g) + 2 * g * versine
    henyey_greenstein = medium.hg_weight * (1 - g * g) / (4 * math.pi) / (base * sqrt(base))
    mu_squared = (1 - versine) * (1 - versine)
    hg_weight, flat, square = _phase_integrals(medium)
    sampled = henyey_greenstein + max(medium.flat, 0.0) + max(medium.square, 0.0) * mu_squared
    return henyey_greenstein + medium.flat + medium.square * mu_squared, sampled * (
        1 / (hg_weight + flat + square)
    )


@inline
def sample_phase(medium: Medium, layer: Floats, u: Floats) -> Floats:
    """The versine from `phase_axis`: by the table, or else by the Henyey-Greenstein, flat or mu^2 term."""
    if medium.tables.size:
        return sample_table(medium.tables, layer, u)[0]
    hg_weight, flat, square = _phase_integrals(medium)
    in_peak, u = split(u, splat(hg_weight / (hg_weight + flat + square)))
    g = abs(medium.g)
    divisor = (1 - g) + 2 * g * (1 - u)
    henyey_greenstein = 2 * (1 - g) * (1 - g) * u * (1 + g * (1 - u)) / (divisor * divisor)
    is_flat, u = split(u, splat(flat / (flat + square + TINY)))
    cube = 1 - 2 * u
    root = exp(log(abs(cube)) * (1 / 3))
    mu = where(is_flat, cube, where(cube < 0, -root, root))
    return where(in_peak, minimum(henyey_greenstein, 2.0), 1 - mu)
