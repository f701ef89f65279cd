"""Where a figure is drawn: on a page of ours, at its own size or the user's, or into the user's axes."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mcpt.errors import InputError
from mcpt.plots import words
from mcpt.plots.style import is_users, verbatim
from mcpt.results.contents import Contents

Labels = Mapping[Any, str] | Sequence[str] | None
Size = tuple[float, float]  # inches

_NARROW_INCHES, _PANEL_INCHES = 5.0, 1.9
_HIDDEN = "\u200b"  # Matplotlib leaves a label out of the legend if it starts with an underscore


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it even if pyplot has not been imported."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def stated_size(size: Size | None) -> Size | None:
    width, height = matplotlib.rcParams["figure.figsize"]
    return size or ((width, height) if is_users("figure.figsize") else None)


def is_narrow(size: Size | None) -> bool:
    return bool(size and size[0] < _NARROW_INCHES)


class Canvas:
    def __init__(self, ax: Any = None, size: Size | None = None, labels: Labels = None) -> None:
        self.given: list[Any] = [] if ax is None else list(np.ravel(np.array(ax, object)))
        if ax is not None and not (self.given and all(isinstance(own, Axes) for own in self.given)):
            raise InputError("ax takes Matplotlib's axes, or a list of them")
        self._size, self._labels = None if self.given else stated_size(size), labels
        self.figure: Any = (
            self.given[0].figure if self.given else _Figure(self._size or (6.6, 4.2), layout="constrained")
        )
        self.is_narrow = is_narrow(self._size)

    def suggest_size(self, width: float, height: float) -> None:
        if not (self._size or self.given):
            self.figure.set_size_inches(width, height)

    def panels(self, count: int, stacked: bool = False, **options: Any) -> list[Any]:
        """As many of that count as the user gave, or as fit. The first are the ones that matter most."""
        if self.given:
            return self.given[:count]
        if self.is_narrow:
            count, options = min(count, max(int(self.figure.get_figheight() / _PANEL_INCHES), 1)), {}
        shape = (count, 1) if stacked or self.is_narrow else (1, count)
        return list(self.figure.subplots(*shape, squeeze=False, sharex=stacked, **options).ravel())

    def text(self, key: Any, ours: str, width: int = 70) -> str:
        """The user's label for a key or for our words, which may be mathematics; or else ours."""
        if isinstance(self._labels, Mapping):
            for own in key, ours:
                if own in self._labels:
                    return str(self._labels[own])
        return verbatim(ours, width)

    def axis_label(self, name: str, result: Contents | None = None) -> str:
        return self.text(name, words.axis_words(name, result), 44 if self.is_narrow else 70)

    def case_labels(self, cases: list[dict[str, Any]]) -> list[str]:
        if self._labels is not None and not isinstance(self._labels, Mapping):
            labels = [self._labels] if isinstance(self._labels, str) else list(map(str, self._labels))
            if len(labels) != len(cases):
                raise InputError(f"labels has {len(labels)} entries, but the figure has {len(cases)} curves")
            return labels

        def part(name: str, value: Any) -> str:
            if not isinstance(value, str) and isinstance(self._labels, Mapping) and name in self._labels:
                return self.text(value, "") or f"{self._labels[name]} = {value:g}"
            return self.text(value, words.setting_words(name, value), 44 if self.is_narrow else 30)

        return [", ".join(part(*pair) for pair in case.items()) for case in cases]

    def legend(
        self, entries: list[tuple[Any, str]], title: str | None = None, is_below: bool = False
    ) -> None:
        """Beside the panels, or under them in as many columns as fit."""
        if not entries:
            return
        handles, labels = [handle for handle, _ in entries], [for_legend(label) for _, label in entries]
        if self.given:
            self.given[0].legend(handles, labels, title=title)
        elif not (self.is_narrow or is_below):
            self.figure.legend(handles, labels, loc="outside right center", title=title)
        for columns in (
            range(min(len(entries), 5), 0, -1) if not self.given and (self.is_narrow or is_below) else ()
        ):
            columns = math.ceil(len(entries) / math.ceil(len(entries) / columns))
            legend = self.figure.legend(
                handles,
                labels,
                loc="outside lower center",
                ncols=columns,
                title=title,
                columnspacing=1.0,
                handletextpad=0.5,
            )
            if columns == 1 or legend.get_window_extent().width < 0.98 * self.figure.bbox.width:
                return
            legend.remove()


def for_legend(label: str) -> str:
    return _HIDDEN + label if label.startswith("_") else label
