"""What the receiver sees: a fisheye picture, and the gain against field of view that follows from it."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D

from mcpt.errors import InputError
from mcpt.kernel.geometry.hits import FAR
from mcpt.model.arrays import Array
from mcpt.model.curves import versine
from mcpt.model.frames import angles_toward, directions_at
from mcpt.model.scene import Scene
from mcpt.model.sweep import Sweep, place_of
from mcpt.packing.links import pack_scene
from mcpt.packing.packer import Packer
from mcpt.plots.canvas import Canvas
from mcpt.plots.lines import Lines, show_grid
from mcpt.plots.selection import Case, place_in
from mcpt.plots.style import COLOURS
from mcpt.results.contents import Contents
from mcpt.sampling.probing import first_hits

MOST_PICTURES = 6
_DECADES = 4
_SKYLINE = "#39d0ff"


def _scene_at(result: Contents, sweep: Sweep, index: int) -> Scene:
    place = place_in(sweep, result, place_of(index, result.shape))
    point = sweep.maker.point_at(place)
    if not point.search:
        return point.scene
    pairs = zip(result.by_point("optimum").values(), point.search.bounds, strict=True)
    setting = [(values[index] - low) / (high - low) for values, (low, high) in pairs]
    return sweep.maker.point_at(place, setting).scene


def _draw_skyline(axes: Any, scene: Scene, widest: float) -> None:
    about, off = np.meshgrid(np.linspace(0, 2 * np.pi, 721), np.linspace(0, widest, 240))
    world, directions = (
        pack_scene(Packer(), scene).world,
        directions_at(scene.receiver, off, about).reshape(-1, 3),
    )
    starts = np.broadcast_to(world.receiver.position, directions.shape)
    is_sky = first_hits(world.solids, starts, starts + FAR * directions)[0] >= 1
    if 0 < is_sky.mean() < 1:
        axes.contour(
            about, np.degrees(off), is_sky.reshape(off.shape), [0.5], colors=_SKYLINE, linewidths=0.9
        )


def _draw_picture(axes: Any, radiance: Array, edges: Array, scale: LogNorm, scene: Scene) -> Any:
    fine = math.ceil(360 / radiance.shape[1])  # so that wide sectors are drawn round
    turns = np.linspace(0, 2 * np.pi, fine * radiance.shape[1] + 1)
    values = np.repeat(np.maximum(radiance, scale.vmin or 0), fine, axis=1)
    mesh = axes.pcolormesh(turns, np.degrees(edges), values, norm=scale, cmap="inferno", rasterized=True)
    _draw_skyline(axes, scene, edges[-1])
    off, about = angles_toward(scene.receiver, scene.transmitter.position)
    face = "white" if off <= edges[-1] else "none"
    axes.plot(
        about,
        math.degrees(min(off, edges[-1])),
        "*",
        ms=12,
        mfc=face,
        mec=COLOURS[2],
        clip_on=False,
        zorder=5,
    )
    axes.set(theta_direction=-1, theta_offset=np.pi / 2, ylim=(0, math.degrees(edges[-1])))
    axes.set_xticks(np.pi / 2 * np.arange(4), ["up", "right", "down", "left"])
    axes.tick_params(axis="y", colors="0.75", labelsize="x-small")
    axes.yaxis.set_major_formatter("{x:g}\u00b0")
    axes.grid(alpha=0.25)
    axes.set_axisbelow(False)
    return mesh


def _draw_field_of_view(axes: Any, lines: Lines, gains: Array, errors: Array, edges: Array) -> None:
    within, spread = gains.sum(axis=2).cumsum(axis=1), np.sqrt((errors**2).sum(axis=2).cumsum(axis=1))
    for number, (own, error) in enumerate(zip(np.where(within > 0, within, np.nan), spread, strict=True)):
        lines.plot(
            axes, np.degrees(edges[1:]), -10 * np.log10(own), number, 0, 10 / math.log(10) * error / own
        )
    axes.set(xlabel="half field of view (\u00b0)", ylabel="path loss (dB)", xlim=(0, None))


def _case(result: Contents, index: int) -> Case:
    places = zip(result.coords.items(), place_of(index, result.shape), strict=True)
    return Case((), {name: labels.tolist()[at] for (name, labels), at in places if len(labels) > 1})


def draw(canvas: Canvas, result: Contents, sweep: Sweep) -> None:
    """Of many points, some that are spread over the sweep."""
    arrays = result.by_point("mcpt")
    if not len(lit := np.flatnonzero(arrays["gain"] > 0)):
        raise InputError("no light has arrived at any point, so there is nothing to draw")
    shown = lit[np.unique(np.linspace(0, len(lit) - 1, MOST_PICTURES).round().astype(int))].tolist()
    gains, errors = arrays["gain_by_arrival"][shown], arrays["gain_by_arrival_stderr"][shown]
    edges = (
        np.minimum(2 * result.scales["off_axis_deg"][0] * np.arange(gains.shape[1] + 1), 180) * np.pi / 180
    )
    radiances = gains / (2 * np.pi * np.diff(versine(edges))[:, None] / gains.shape[2])
    brightest = np.quantile(radiances[radiances > 0], 0.995)  # the direct path would take most of the colours
    scale = LogNorm(brightest * 10.0**-_DECADES, brightest)
    lines = Lines(canvas, [_case(result, index) for index in shown], ["traced"])
    if canvas.given or canvas.is_narrow:  # there is room for one panel; polar axes get the first picture
        (axes,) = canvas.panels(1)
        if axes.name == "polar":
            mesh = _draw_picture(axes, radiances[0], edges, scale, _scene_at(result, sweep, shown[0]))
            canvas.figure.colorbar(
                mesh, ax=axes, label="gain per steradian", extend="both", shrink=0.8, pad=0.15
            )
            return
        _draw_field_of_view(axes, lines, gains, errors, edges)
        show_grid(canvas, axes)
        return lines.finish(axes)
    columns, figure = min(len(shown), 3), canvas.figure
    rows = math.ceil(len(shown) / columns)
    canvas.suggest_size(3.9 * columns + 5.4, 3.9 * rows + 0.9)
    halves: Any = figure.subfigures(1, 2, width_ratios=(3.9 * columns + 1.2, 4.2))
    left, right = halves
    for number, index in enumerate(shown):
        axes = left.add_subplot(rows, columns, number + 1, projection="polar")
        mesh = _draw_picture(axes, radiances[number], edges, scale, _scene_at(result, sweep, index))
        axes.set_title(lines.label(number, 0) if len(shown) > 1 else "")
    left.colorbar(mesh, ax=left.axes, label="gain per steradian", extend="both", shrink=0.8)
    _draw_field_of_view(axes := right.subplots(), lines, gains, errors, edges)
    show_grid(canvas, axes)
    if len(shown) > 1:
        axes.legend()
    marks = (
        Line2D([], [], color=_SKYLINE),
        Line2D([], [], ls="", marker="*", ms=10, mfc="white", mec=COLOURS[2]),
    )
    title = f"{len(shown)} of {len(lit):,} points" if len(shown) < len(lit) else None
    figure.legend(
        marks,
        ["skyline", "transmitter (on the rim if out of view)"],
        loc="outside lower center",
        ncols=2,
        title=title,
    )
