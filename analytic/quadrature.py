"""Adaptive Gauss-Kronrod integration between cuts, at which the integrand may jump or bend."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from analytic.compiling import compiled, inlined, pasted
from analytic.link import Array

Estimate = tuple[float, float]  # a value and its error

_GAUSS_POINTS = 5
_START, _END, _VALUE, _ERROR, _INNER_ERROR = range(5)
PANEL_COLUMNS = 5
MOST_GRADED_CUTS = 80


def _kronrod_rule(n: int) -> tuple[Array, Array, Array]:
    """Nodes, weights, and the weights less those of the Gauss rule among them."""
    gauss_nodes, gauss_weights = legendre.leggauss(n)
    x, w = legendre.leggauss(2 * n + 2)
    basis = legendre.legvander(x, n + 1)
    products = (basis[:, : n + 1] * (w * basis[:, n])[:, None]).T @ basis
    stieltjes = np.append(np.linalg.solve(products[:, :-1], -products[:, -1]), 1)
    nodes = np.concatenate([gauss_nodes, legendre.legroots(stieltjes).real])
    weights = np.linalg.solve(legendre.legvander(nodes, 2 * n).T, 2 * np.eye(2 * n + 1)[0])
    return nodes, weights, weights - np.append(gauss_weights, np.zeros(n + 1))


_NODES, _WEIGHTS, _DIFFERENCES = _kronrod_rule(_GAUSS_POINTS)


@inlined
def start_cuts(cuts: Array, start: float, end: float) -> int:
    """Cuts are the first few entries of an array, in order. Returns how many there are."""
    cuts[0], cuts[1] = start, end
    return 2


@compiled
def add_cut(cuts: Array, count: int, at: float) -> int:
    """Cuts outside the range, and NaN, are ignored."""
    if not cuts[0] < at < cuts[count - 1]:
        return count
    place = count
    while cuts[place - 1] > at:
        cuts[place] = cuts[place - 1]
        place -= 1
    cuts[place] = at
    return count + 1


@compiled
def add_graded_cuts(cuts: Array, count: int, peak: float, width: float) -> int:
    """Ever wider panels away from a peak, so that no node steps over it."""
    for _ in range(MOST_GRADED_CUTS // 2):
        if not width < max(peak - cuts[0], cuts[count - 1] - peak):
            break
        count = add_cut(cuts, add_cut(cuts, count, peak - width), peak + width)
        width *= 4
    return count


def integrator(integrand: Callable[[float, Any], Estimate], most_bisections: int) -> Callable[..., Estimate]:
    """A function of (cuts, relative tolerance, room for panels, the integrand's second argument)."""

    def fill(panel: Array, start: float, end: float, context: Any) -> None:
        middle, half = (start + end) / 2, (end - start) / 2
        total = difference = inner_error = 0.0
        for node in range(len(_NODES) if half > 0 else 0):
            value, error = integrand(middle + half * _NODES[node], context)
            total += _WEIGHTS[node] * value
            difference += _DIFFERENCES[node] * value
            inner_error += _WEIGHTS[node] * error
        panel[_START], panel[_END], panel[_VALUE] = start, end, half * total
        panel[_ERROR], panel[_INNER_ERROR] = half * abs(difference), half * inner_error

    def integrate(cuts: Array, tolerance: float, panels: Array, context: Any) -> Estimate:
        count = len(cuts) - 1
        for index in range(count):
            fill(panels[index], cuts[index], cuts[index + 1], context)
        limit = min(count + most_bisections, len(panels))
        while True:
            total = error = inner_error = 0.0
            worst = 0
            for index in range(count):
                total += panels[index, _VALUE]
                error += panels[index, _ERROR]
                inner_error += panels[index, _INNER_ERROR]
                if panels[index, _ERROR] > panels[worst, _ERROR]:
                    worst = index
            if not error > tolerance * total + 1e-200 or count == limit:
                return total, error + inner_error
            start, end = panels[worst, _START], panels[worst, _END]
            fill(panels[worst], start, (start + end) / 2, context)
            fill(panels[count], (start + end) / 2, end, context)
            count += 1

    for function in fill, integrate:
        function.__qualname__ += f"_{integrand.__name__}"  # Numba links functions by name
    compiled(fill)
    return pasted(integrate)


@inlined
def eased(cuts: Array, t: float) -> tuple[float, float]:
    """A position and its derivative that slow to a halt at each cut, at whole t.

    This makes a square root at a cut smooth, as where a cone's edge enters.
    """
    index = min(int(t), len(cuts) - 2)
    part, width = t - index, cuts[index + 1] - cuts[index]
    return cuts[index] + width * part * part * (3 - 2 * part), width * 6 * part * (1 - part)
