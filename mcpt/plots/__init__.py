"""Figures of results and scenes."""

import io
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from mcpt.errors import InputError, write_file
from mcpt.model.sweep import Sweep
from mcpt.plots import arrivals, curves, geotiff, maps, parts, scenes, spectra, trials, view
from mcpt.plots.fonts import font_settings
from mcpt.plots.style import STYLE, verbatim
from mcpt.results.contents import Contents
from mcpt.results.quantities import ERROR_RATES, MEASURED, deciding_error_rate

_FORMATS = (".png", ".pdf", ".svg", ".tif", ".tiff", ".html")
SCENE_KINDS = "scene", "curves", "spectra"

SweepLoader = Callable[[], Sweep]  # gives that of a result, which may take seconds and few figures need


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it even if pyplot has not been imported."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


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


def _figure(draw: Callable[[Figure], None], subject: Contents | Sweep) -> Figure:
    title = subject.title
    fonts = font_settings(
        title + "".join(f"{name}{list(labels)[:999]}" for name, labels in subject.coords.items())
    )
    with matplotlib.style.context(["default", STYLE, fonts]):
        figure = _Figure(layout="constrained")
        draw(figure)
        if title:
            figure.suptitle(verbatim(title, width=80))
    return figure


def _save(figure: Figure, path: Path) -> None:
    if _is_geotiff(path):
        raise InputError(f"{path}: only a map can be a GeoTIFF")
    if _is_page(path):
        raise InputError(f"{path}: only a scene or a map has a 3D view")
    picture = io.BytesIO()
    with matplotlib.style.context(["default", STYLE, font_settings("")]), warnings.catch_warnings():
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


def _kinds(result: Contents) -> dict[str, _Kind]:
    """In order of preference."""
    held, is_dense, has_map = result[result.main_model], maps.is_dense(result), bool(maps.axes_of(result))
    two_axes, is_network = "a sweep over two numeric axes", "is_best" in held

    def given(holds: bool, needs: str, draw: Callable[..., None]) -> _Kind:
        return _Kind(holds, holds, needs, draw)

    kinds = {
        "best": _Kind(
            is_dense and is_network, has_map and is_network, f"link.concurrent and {two_axes}", maps.draw_best
        ),
        "map": _Kind(is_dense, has_map, two_axes, maps.draw),
        "trial": given(MEASURED in result.extras.get("trial", {}), f"rows with {MEASURED}", trials.draw),
        "arrival": given("gain_by_arrival" in held, "arrival in the config", arrivals.draw),
        "optimum": given("optimum" in result.extras, "optimize in the config", curves.draw_optimum),
        "response": given("impulse_response" in held, "impulse_response in the config", curves.draw_response),
        "ber": given("ber_ook" in held, "a link section in the config", curves.draw_ber),
        "loss": given(True, "", curves.draw_loss),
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


def quantities_drawn(result: Contents, kind: str | None, contour: str | None) -> tuple[str, ...]:
    """Beside the loss. A bandwidth is read off the frequency response."""
    kind = kind or ("map" if contour else _suited(result)[0])
    if kind == "ber":
        return *ERROR_RATES, *(name.replace("ber_", "max_rate_") + "_bps" for name in ERROR_RATES)
    if kind == "best" or (contour or "").lower() == "link":
        return ERROR_RATES
    return ("bandwidth_hz",) if kind == "response" else ()


def figure_of_result(
    result: Contents, load_sweep: SweepLoader, kind: str | None = None, contour: str | None = None
) -> Figure:
    if kind == "spectra":
        sweep, signals = load_sweep(), result.by_point(result.main_model).get("signal_per_s")
        index = sweep.first_runnable()
        signal = 0.0 if signals is None or sweep.optimized else float(signals[index])
        return _figure(lambda figure: spectra.draw(figure, sweep.point(index), signal), result)
    if kind in SCENE_KINDS:
        return figure_of_sweep(load_sweep(), kind)
    kind = kind or _suited(result)[0]
    draw = _possible(result, kind).draw
    if kind in ("map", "best"):
        sweep = load_sweep()
        draw = partial(draw, sweep=sweep, contours=_contours(contour, sweep))
    elif contour:
        raise InputError("--contour goes with a map")
    elif kind == "arrival":
        draw = partial(draw, sweep=load_sweep())
    return _figure(lambda figure: draw(figure, result), result)


def figure_of_sweep(sweep: Sweep, kind: str | None = None) -> Figure:
    def draw_curves(figure: Figure) -> None:
        figure.set_size_inches(10.5, 3.6)
        parts.draw(figure, sweep.point(sweep.first_runnable()).scene)

    if kind not in (None, *SCENE_KINDS):
        raise InputError(
            f"a study is drawn as {' or '.join(SCENE_KINDS)}, not as {kind!r}; that needs a result"
        )
    if kind == "spectra":
        return _figure(lambda figure: spectra.draw(figure, sweep.point(sweep.first_runnable())), sweep)
    return _figure(draw_curves if kind == "curves" else partial(scenes.draw, sweep=sweep), sweep)


def plot_result(
    result: Contents, load_sweep: SweepLoader, kind: str | None, path: Path, contour: str | None = None
) -> list[str]:
    """Returns notes, such as on what else could be drawn."""
    if _is_page(path):
        if kind not in (None, "map") or contour:
            raise InputError(f"{path}: the 3D view shows a scene or a map, with no --contour or other --kind")
        return _write_page(load_sweep(), result, path)
    suited = _suited(result)
    chosen = kind or ("map" if _is_geotiff(path) or (contour and suited[0] != "best") else suited[0])
    if _is_geotiff(path) and chosen in ("map", "best"):
        _possible(result, chosen)
        return geotiff.write(result, load_sweep(), path)
    _save(figure_of_result(result, load_sweep, chosen, contour), path)
    return [] if kind else [f"--kind {other} draws another view" for other in suited if other != chosen]


def plot_scene(sweep: Sweep, path: Path, kind: str | None = None) -> list[str]:
    if _is_page(path) and kind in (None, "scene"):
        return _write_page(sweep, None, path)
    _save(figure_of_sweep(sweep, kind), path)
    return []
