"""A field trial: measured against modelled path loss, and what is left between them."""

import numpy as np
from matplotlib.figure import Figure

from mcpt.analysis.comparison import residuals
from mcpt.analysis.ranges import range_axis, range_fits
from mcpt.plots.style import COLOURS, verbatim
from mcpt.results.contents import Contents
from mcpt.results.quantities import MEASURED


def draw(figure: Figure, result: Contents) -> None:
    figure.set_size_inches(6.6, 5.4)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(2, 1))
    modelled, measured = result.by_point(result.main_model), result.by_point("trial")[MEASURED]
    by_range = range_axis(result) is not None
    x = result.by_point("geometry")["range_m"] if by_range else np.arange(1, len(measured) + 1)
    losses = np.where(np.isfinite(modelled["path_loss_db"]), modelled["path_loss_db"], np.nan)
    errors, left = modelled.get("path_loss_stderr_db"), residuals(result)
    upper.errorbar(
        x, losses, errors, fmt="o", color=COLOURS[0], markerfacecolor="white", label=result.main_model
    )
    upper.plot(x, measured, "s", color=COLOURS[1], label="measured")
    ranges = np.geomspace(x.min(), x.max())
    for fit in list(range_fits(result)) if len(result.shape) == 1 else ():
        if fit.source in (result.main_model, "measured"):
            colour = COLOURS[fit.source == "measured"]
            upper.plot(ranges, fit.loss_db(ranges), color=colour, linewidth=0.8, label=verbatim(fit.law))
    upper.set_ylabel("path loss (dB)")
    upper.legend()
    lower.errorbar(x, left, errors, fmt="o", color="0.2")
    lower.axhline(0, color="0.5", linewidth=0.8)
    lower.set(xlabel="range (m)" if by_range else "point", ylabel="measured less\nmodelled (dB)")
    for axes in upper, lower:
        axes.grid(True)
