"""Figures of results and scenes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from mcpt.api import study_of
from mcpt.config.study import Study
from mcpt.errors import InputError
from mcpt.plots import curves, geotiff, maps, parts, scenes, trials
from mcpt.plots.style import STYLE, verbatim
from mcpt.results.quantities import MEASURED
from mcpt.results.result import Result

_FORMATS = (".png", ".pdf", ".svg", ".tif", ".tiff")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(_FORMATS)}")


def _is_geotiff(path: Path) -> bool:
    return path.suffix.lower() in (".tif", ".tiff")


def _save(draw: Callable[[Figure], None], title: str, path: Path) -> None:
    if _is_geotiff(path):
        raise InputError(f"{path}: only a map can be a GeoTIFF")
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(layout="constrained")
        draw(figure)
        if title:
            figure.suptitle(verbatim(title, width=80))
        try:
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _contour(wanted: str | None, study: Study) -> maps.Contour | None:
    if wanted is None:
        return None
    if wanted.lower() == "link":
        if not (link := study.points[0].sections.link):
            raise InputError("--contour link needs a link section in the config; or give a path loss in dB")
        return "ber_ook", link.target_ber, f"OOK error rate {link.target_ber:g}"
    try:
        return "path_loss_db", float(wanted), f"{float(wanted):g} dB"
    except ValueError:
        raise InputError(f"--contour takes a path loss in dB, or link, not {wanted!r}") from None


def plot_result(result: Result, kind: str | None, path: Path, contour: str | None = None) -> list[str]:
    """Returns notes, such as on what else could be drawn."""
    held, has_map = result[result.main_model], bool(maps.axes_of(result))
    two_axes = "a sweep over two numeric axes"
    # In order of preference, each with what it needs.
    kinds: dict[str, tuple[bool, str, Callable[..., None]]] = {
        "best": (
            maps.is_dense(result) and "is_best" in held,
            f"link.concurrent and {two_axes}",
            maps.draw_best,
        ),
        "map": (maps.is_dense(result), two_axes, maps.draw),
        "trial": (MEASURED in result.extras.get("trial", {}), f"rows with {MEASURED}", trials.draw),
        "optimum": ("optimum" in result.extras, "optimize in the config", curves.draw_optimum),
        "response": ("impulse_response" in held, "impulse_response in the config", curves.draw_response),
        "ber": ("ber_ook" in held, "a link section in the config", curves.draw_ber),
        "loss": (True, "", curves.draw_loss),
    }
    suited = [name for name, (suits, _, _) in kinds.items() if suits]
    if "response" in suited and any(name.startswith("link.") for name in result.coords):
        suited.append(suited.pop(suited.index("response")))  # those keys leave the response as it is
    chosen = kind or ("map" if _is_geotiff(path) or (contour and suited[0] != "best") else suited[0])
    suits, needs, draw = kinds[chosen]
    is_map = has_map and (chosen == "map" or (chosen == "best" and "is_best" in held))
    if not (suits or is_map):
        raise InputError(f"--kind {chosen} needs {needs}")
    if contour and not is_map:
        raise InputError("--contour goes with a map")
    if is_map:
        study = study_of(result, Path("the result's config"))
        if _is_geotiff(path):
            return geotiff.write(result, study, path)
        draw = partial(draw, study=study, contour=_contour(contour, study))
    _save(lambda figure: draw(figure, result), result.title, path)
    return [] if kind else [f"--kind {other} draws another view" for other in suited if other != chosen]


def plot_scene(study: Study, path: Path, only_curves: bool = False) -> None:
    def draw_curves(figure: Figure) -> None:
        figure.set_size_inches(10.5, 3.6)
        parts.draw(figure, study.first_runnable()[1].scene)

    _save(draw_curves if only_curves else lambda figure: scenes.draw(figure, study), study.title, path)
