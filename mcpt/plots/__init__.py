"""Figures of results and scenes."""

import io
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from mcpt.errors import InputError, write_file
from mcpt.model.sweep import Sweep, place_of
from mcpt.plots import (
    arrivals,
    curves,
    distributions,
    geotiff,
    maps,
    parts,
    scenes,
    selection,
    spectra,
    style,
    trials,
    view,
)
from mcpt.plots.canvas import Canvas, Labels, Size, is_narrow, stated_size
from mcpt.plots.fonts import font_settings
from mcpt.plots.style import verbatim
from mcpt.results.contents import Contents
from mcpt.results.quantities import COMBINED, DONE, ERROR_RATES, MEASURED, SUMMARY, deciding_error_rate

_FORMATS = (".png", ".pdf", ".svg", ".tif", ".tiff", ".html")
SCENE_KINDS = "scene", "curves", "spectra"

SweepLoader = Callable[[], Sweep]  # gives that of a result, which may take seconds and few figures need


class Request(NamedTuple):
    """What the user has asked of a figure."""

    kind: str | None = None
    x: str | None = None
    y: str | None = None
    select: Mapping[str, Any] | None = None
    labels: Labels = None
    ax: Any = None
    size: Size | None = None
    contour: str | None = None


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(_FORMATS)}")


def _is_geotiff(path: Path) -> bool:
    return path.suffix.lower() in (".tif", ".tiff")


def _is_page(path: Path) -> bool:
    return path.suffix.lower() == ".html"


def _write_page(sweep: Sweep, result: Contents | None, path: Path) -> list[str]:
    text, notes = view.page(sweep, result)
    write_file(path, text.encode())
    return notes


def _figure(draw: Callable[[Canvas], None], subject: Contents | Sweep, request: Request) -> Figure:
    """A figure for a column gets no title, as it has a caption."""
    text = subject.title + "".join(f"{name}{list(labels)[:999]}" for name, labels in subject.coords.items())
    ours: Any = {} if request.ax is not None else style.settings(is_narrow(stated_size(request.size)))
    with matplotlib.rc_context(ours | font_settings(text)):
        canvas = Canvas(request.ax, request.size, request.labels)
        draw(canvas)
        if subject.title and not (canvas.given or canvas.is_narrow):
            canvas.figure.suptitle(verbatim(subject.title, width=int(11 * canvas.figure.get_figwidth())))
        for axes in [] if canvas.given else canvas.figure.axes:  # ticks that are made later copy the first
            axes.tick_params(which="both", labelsize=axes.xaxis.get_major_ticks(1)[0].label1.get_size())
    figure: Figure = canvas.figure
    return figure


def _save(figure: Figure, path: Path) -> None:
    if _is_geotiff(path):
        raise InputError(f"{path}: only a map can be a GeoTIFF")
    if _is_page(path):
        raise InputError(f"{path}: only a scene or a map has a 3D view")
    picture = io.BytesIO()
    with (
        matplotlib.rc_context(style.settings(is_narrow((figure.get_figwidth(), 0)))),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph")  # which has been said once, in plainer words
        figure.savefig(picture, format=path.suffix[1:].lower())
    write_file(path, picture.getvalue())


def _where_link_closes(sweep: Sweep, view: maps.View) -> maps.Contour:
    if not (link := maps.first_point(view, sweep).link):
        raise InputError("--contour link needs a link section in the config; or give a path loss in dB")
    name = deciding_error_rate("ook", view.result[view.model])
    label = "OOK error rate with ISI" if name.endswith("_isi") else "OOK error rate"
    return name, link.target_ber, f"{label} {link.target_ber:g}"


def _contours(wanted: str | None, sweep: Sweep) -> maps.Contours | None:
    if wanted is None:
        return None
    if wanted.lower() == "link":
        return partial(_where_link_closes, sweep)
    try:
        level = float(wanted)
    except ValueError:
        raise InputError(f"--contour takes a path loss in dB, or link, not {wanted!r}") from None
    return lambda _: ("path_loss_db", level, f"{level:g} dB")


class _Kind(NamedTuple):
    suits: bool  # without being asked for
    is_possible: bool
    needs: str
    draw: Callable[..., None]
    takes: str = ""  # of x and y


def _kinds(result: Contents) -> dict[str, _Kind]:
    """In order of preference."""
    held, is_dense, has_map = result[result.main_model], maps.is_dense(result), bool(maps.axes_of(result))
    two_axes, is_network = "a sweep over two numeric axes", "is_best" in held

    def given(holds: bool, needs: str, draw: Callable[..., None], takes: str = "x") -> _Kind:
        return _Kind(holds, holds, needs, draw, takes)

    kinds = {
        "best": _Kind(
            is_dense and is_network, has_map and is_network, f"link.concurrent and {two_axes}", maps.draw_best
        ),
        "map": _Kind(is_dense, has_map, two_axes, maps.draw, "y"),
        "distribution": given(SUMMARY in result.reductions, "summary in the config", distributions.draw),
        "trial": given(MEASURED in result.extras.get("trial", {}), f"rows with {MEASURED}", trials.draw),
        "arrival": given("gain_by_arrival" in held, "arrival in the config", arrivals.draw, ""),
        "optimum": given("optimum" in result.extras, "optimize in the config", curves.draw_optimum),
        "response": given(
            "impulse_response" in held, "impulse_response in the config", curves.draw_response, "y"
        ),
        "ber": given("ber_ook" in held, "a link section in the config", curves.draw_ber),
        "loss": given(True, "", curves.draw_quantity, "xy"),
    }
    if any(name.startswith("link.") for name in result.coords):
        kinds["response"] = kinds.pop("response")  # those keys leave the response as it is
    return kinds


def _suited(result: Contents) -> list[str]:
    return [name for name, kind in _kinds(result).items() if kind.suits]


def _possible(result: Contents, name: str) -> _Kind:
    if name not in (kinds := _kinds(result)):
        raise InputError(f"no kind of plot is named {name!r}; there are {', '.join([*kinds, *SCENE_KINDS])}")
    if not kinds[name].is_possible:
        raise InputError(f"--kind {name} needs {kinds[name].needs}")
    return kinds[name]


def _kind_for(result: Contents, request: Request) -> str:
    """Without a kind, a choice of x or y asks for curves, unless y is a map's colour."""
    suited = _suited(result)
    if request.kind:
        return request.kind
    if request.y in ("impulse_response", "frequency_response"):
        return "response"
    if request.contour:
        return "best" if suited[0] == "best" and not request.y else "map"
    if request.x or request.y:
        return (
            "map"
            if "map" in suited and not request.x and not (request.y or "").startswith(("avail", "outage"))
            else "loss"
        )
    return suited[0]


def quantities_drawn(result: Contents, request: Request) -> tuple[str, ...]:
    """Beside the loss. A bandwidth is read off the frequency response."""
    kind, own = (
        _kind_for(result, request),
        tuple(name.rpartition(".")[2] for name in (request.x, request.y) if name),
    )
    if kind == "ber":
        return *ERROR_RATES, *(name.replace("ber_", "max_rate_") + "_bps" for name in ERROR_RATES)
    if kind == "best" or (request.contour or "").lower() == "link":
        return ERROR_RATES
    return ("bandwidth_hz",) if kind == "response" else own


def _draw_spectra(canvas: Canvas, result: Contents, sweep: Sweep) -> None:
    """At the first point that has been done."""
    arrays = result.by_point(result.main_model)
    index = int((arrays["status"] == DONE).argmax())
    signal = 0.0 if "signal_per_s" not in arrays or sweep.optimized else float(arrays["signal_per_s"][index])
    spectra.draw(
        canvas, sweep.maker.point_at(selection.place_in(sweep, result, place_of(index, result.shape))), signal
    )


def _refuse_others(request: Request, kind: str, takes: str) -> None:
    for name in "xy":
        if getattr(request, name) and name not in takes:
            raise InputError(f"a figure of the kind {kind} takes no {name}")


def figure_of_result(result: Contents, load_sweep: SweepLoader, request: Request) -> Figure:
    if request.kind in ("scene", "curves"):
        return figure_of_sweep(load_sweep(), request)
    result = selection.selected(result, request.select)
    if (kind := _kind_for(result, request)) == "spectra":
        _refuse_others(request, kind, "")
        return _figure(lambda canvas: _draw_spectra(canvas, result, load_sweep()), result, request)
    if kind in ("map", "best") and COMBINED in result.reductions:
        result = result.reduced(COMBINED)
    draw, takes = _possible(result, kind)[-2:]
    _refuse_others(request, kind, takes)
    options: dict[str, Any] = {name: getattr(request, name) for name in takes}
    if kind in ("map", "best"):
        sweep = load_sweep()
        options |= {"sweep": sweep, "contours": _contours(request.contour, sweep)}
    elif request.contour:
        raise InputError("--contour goes with a map")
    elif kind == "arrival":
        options["sweep"] = load_sweep()
    return _figure(lambda canvas: draw(canvas, result, **options), result, request)


def figure_of_sweep(sweep: Sweep, request: Request) -> Figure:
    kind = request.kind or "scene"
    if kind not in SCENE_KINDS:
        raise InputError(
            f"a study is drawn as {' or '.join(SCENE_KINDS)}, not as {kind!r}; that needs a result"
        )
    _refuse_others(request, kind, "")
    if request.select:
        raise InputError("select chooses among a result's points; for a config, set the keys")

    def draw(canvas: Canvas) -> None:
        if kind == "scene":
            scenes.draw(canvas, sweep)
        elif kind == "spectra":
            spectra.draw(canvas, sweep.point(sweep.first_runnable()))
        else:
            canvas.suggest_size(10.5, 3.6)
            parts.draw(canvas.panels(3), sweep.point(sweep.first_runnable()).scene)

    return _figure(draw, sweep, request)


def plot_result(result: Contents, load_sweep: SweepLoader, request: Request, path: Path) -> list[str]:
    """Returns notes, such as on what else could be drawn."""
    kind, is_chosen = request.kind, bool(request.x or request.y or request.select)
    if (_is_page(path) or _is_geotiff(path)) and is_chosen:
        raise InputError(f"{path}: holds every map of the path loss, and takes no --x, --y or --select")
    if _is_page(path):
        if kind not in (None, "map") or request.contour:
            raise InputError(f"{path}: the 3D view shows a scene or a map, with no --contour or other --kind")
        return _write_page(load_sweep(), result, path)
    if _is_geotiff(path) and kind in (None, "map", "best"):
        _possible(result, kind or "map")
        return geotiff.write(result, load_sweep(), path)
    _save(figure_of_result(result, load_sweep, request), path)
    others = (
        [] if kind or is_chosen else [own for own in _suited(result) if own != _kind_for(result, request)]
    )
    return [f"--kind {other} draws another view" for other in others]


def plot_scene(sweep: Sweep, path: Path, request: Request) -> list[str]:
    if _is_page(path) and request.kind in (None, "scene"):
        return _write_page(sweep, None, path)
    _save(figure_of_sweep(sweep, request), path)
    return []
