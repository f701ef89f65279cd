"""Path loss over two axes of a sweep, as a heat map."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mcpt.errors import InputError
from mcpt.plots.style import axis_label, case_label, verbatim
from mcpt.results.quantities import SKIPPED
from mcpt.results.result import Result

_DENSE = 8
_MOST_PANELS = 12
_GAPS = {"skipped (as inside a building)": "0.72", "no light": "black"}


def axes_of(result: Result) -> list[str]:
    """The two longest numeric axes in the sweep's order; none if there are not two."""
    numeric = [name for name, labels in result.coords.items() if labels.dtype != object and len(labels) > 1]
    longest = sorted(numeric, key=lambda name: -len(result.coords[name]))[:2]
    return [name for name in numeric if name in longest] if len(longest) == 2 else []


def is_dense(result: Result) -> bool:
    return min((len(result.coords[name]) for name in axes_of(result)), default=0) >= _DENSE


def draw(figure: Figure, result: Result) -> None:
    names = axes_of(result)
    choices: list[Any] = [[slice(None)] if n in names else range(len(c)) for n, c in result.coords.items()]
    panels = list(itertools.product(result.models, itertools.product(*choices)))
    if len(panels) > _MOST_PANELS:
        raise InputError(f"{len(panels)} maps do not fit one figure; select some with xarray")
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure.set_size_inches(4.4 * columns + 1.6, 4.2 * rows + 0.9)
    losses = np.concatenate([arrays["path_loss_db"].ravel() for arrays in result.groups.values()])
    finite = losses[np.isfinite(losses)]
    scale = Normalize(*((finite.min(), finite.max()) if len(finite) else (0, 1)))
    orders = [np.argsort(result.coords[name]) for name in names]
    x, y = (result.coords[name][order] for name, order in zip(names, orders, strict=True))
    legend: dict[str, Any] = {}
    for number, (model, index) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        loss, status, converged = (
            result[model][name][index][np.ix_(*orders)].T for name in ("path_loss_db", "status", "converged")
        )
        mesh = axes.pcolormesh(
            x, y, np.ma.masked_invalid(loss), norm=scale, cmap="viridis_r", shading="nearest"
        )
        for (label, colour), gap in zip(_GAPS.items(), (status == SKIPPED, np.isinf(loss)), strict=True):
            if gap.any():
                axes.pcolormesh(
                    x, y, np.ma.masked_equal(1 * gap, 0), cmap=ListedColormap([colour]), shading="nearest"
                )
                legend[label] = Patch(color=colour)
        row, column = np.nonzero(np.isfinite(loss) & ~converged)
        if len(row):
            (legend["not converged"],) = axes.plot(x[column], y[row], ".", color="red", markersize=2)
        others = {n: c[i] for (n, c), i in zip(result.coords.items(), index, strict=True) if n not in names}
        if len(panels) > 1:
            axes.set_title(verbatim(f"{model} {case_label(others)}"))
        axes.set(xlabel=axis_label(result, names[0]), ylabel=axis_label(result, names[1]))
        if all(result.coord_units.get(name) == "m" for name in names) and 0.25 * np.ptp(x) < np.ptp(
            y
        ) < 4 * np.ptp(x):
            axes.set_aspect("equal")
    figure.colorbar(mesh, ax=figure.axes, label="path loss (dB)")
    if legend:
        figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=3)
