"""A field trial: measured against modelled path loss, and what is left between them."""

import numpy as np

from mcpt.analysis.comparison import residuals
from mcpt.analysis.ranges import range_axis, range_fits
from mcpt.plots import selection
from mcpt.plots.canvas import Canvas
from mcpt.plots.lines import MODELS, Lines, label_abscissa
from mcpt.plots.style import verbatim
from mcpt.results.contents import Contents
from mcpt.results.quantities import MEASURED


def draw(canvas: Canvas, result: Contents, x: str | None = None) -> None:
    canvas.suggest_size(7.4, 5.4)
    upper, *lower = canvas.panels(2, stacked=True, height_ratios=(2, 1))
    along = selection.abscissa(result, x or ("range_m" if range_axis(result) is not None else None))._replace(
        is_ordered=False
    )
    cases, model = list(selection.cases(result, along)), result.main_model
    lines = Lines(canvas, cases, [canvas.text(model, MODELS[model]), canvas.text(MEASURED, "measured")])
    lines.draw(upper, along, result[model], "path_loss_db", 0)
    lines.draw(upper, along, result["trial"], MEASURED, 1)
    for fit in range_fits(result) if along.name == "range_m" else ():
        for number, (index, settings) in enumerate(cases):
            if fit.source in (model, "measured") and settings.items() <= fit.coords.items():
                ranges, kind = (
                    np.geomspace(along.values[index].min(), along.values[index].max()),
                    int(fit.source == "measured"),
                )
                style = {
                    "color": lines.style(number, kind)["color"],
                    "linestyle": "-" if kind else "--",
                    "linewidth": 0.8,
                }
                upper.plot(
                    ranges, fit.loss_db(ranges), label=verbatim(fit.law) if len(cases) == 1 else None, **style
                )
    upper.set_ylabel(canvas.axis_label("path_loss_db", result))
    for axes in lower:
        left = {"path_loss_db": residuals(result).reshape(result.shape)}
        lines.draw(
            axes,
            along,
            {name: own for name, own in result[model].items() if "path_loss" in name} | left,
            "path_loss_db",
            1,
        )
        axes.axhline(0, color="0.5", linewidth=0.8)
        axes.set_ylabel("measured less\nmodelled (dB)")
    for axes in upper, *lower:
        label_abscissa(canvas, axes, result, along)
    upper.set_xlabel("" if lower else upper.get_xlabel())
    lines.finish(upper)
