"""Figures of results and scenes."""

from collections.abc import Callable
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from mcpt.config.study import Study
from mcpt.errors import InputError
from mcpt.plots import curves, maps, scenes
from mcpt.plots.style import STYLE, verbatim
from mcpt.results.result import Result

_FORMATS = (".png", ".pdf", ".svg")


def check_format(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a figure's name must end in {', '.join(_FORMATS)}")


def _save(draw: Callable[[Figure], None], title: str, path: Path) -> None:
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(layout="constrained")
        draw(figure)
        if title:
            figure.suptitle(verbatim(title, width=80))
        try:
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def plot_result(result: Result, kind: str | None, path: Path) -> list[str]:
    """Returns notes on what else could be drawn."""
    held = result[result.main_model]
    kinds = {  # in order of preference, each with what it needs
        "map": (maps.is_dense(result), "a sweep over two numeric axes", maps.draw),
        "response": ("impulse_response" in held, "impulse_response in the config", curves.draw_response),
        "ber": ("ber_ook" in held, "a link section in the config", curves.draw_ber),
        "loss": (True, "", curves.draw_loss),
    }
    suited = [name for name, (suits, _, _) in kinds.items() if suits]
    chosen = kind or suited[0]
    suits, needs, draw = kinds[chosen]
    if not (suits or (chosen == "map" and maps.axes_of(result))):
        raise InputError(f"--kind {chosen} needs {needs}")
    _save(lambda figure: draw(figure, result), result.title, path)
    return [] if kind else [f"--kind {other} draws another view" for other in suited[1:]]


def plot_scene(study: Study, path: Path) -> None:
    _save(lambda figure: scenes.draw(figure, study), study.title, path)
