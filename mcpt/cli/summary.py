"""A sweep too large to read as a table, in a few lines."""

import math
import shlex
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mcpt.api import stored_sweep
from mcpt.model.arrays import Array, Arrays
from mcpt.results.contents import Contents
from mcpt.results.quantities import DONE, SKIPPED, UNFINISHED, deciding_error_rate

MOST_ROWS = 500


def _percent(holds: Array) -> str:
    """Never rounded up to all."""
    return f"{math.floor(1000 * np.mean(holds)) / 10:g} %"


def _targets(result: Contents, path: Path) -> Array:
    """The error rate at which each point's link closes."""
    sweep = stored_sweep(result, str(path))
    axes = sweep.maker.swept_axes_reaching("link")
    targets = np.full([size if number in axes else 1 for number, size in enumerate(sweep.shape)], np.nan)
    for indices in np.ndindex(targets.shape):
        targets[indices] = getattr(sweep.maker.keys_at("link", indices), "target_ber", np.nan)
    return np.broadcast_to(targets, sweep.shape)


def _of_model(arrays: Arrays, targets: Array | None) -> Iterator[str]:
    counts = {status: int(np.sum(arrays["status"] == status)) for status in (DONE, SKIPPED, UNFINISHED)}
    yield ", ".join(f"{count:,} {status}" for status, count in counts.items() if count)
    if not counts[DONE]:
        return
    is_done = arrays["status"] == DONE
    losses = arrays["path_loss_db"][is_done]
    if len(lit := losses[np.isfinite(losses)]):
        yield f"path loss from {lit.min():.1f} to {lit.max():.1f} dB, median {np.median(lit):.1f}"
    if len(lit) < len(losses):
        yield f"no light at {len(losses) - len(lit):,}"
    yield f"converged at {_percent(arrays['converged'][is_done])} of those done"
    for scheme in ("ook", "ppm") if targets is not None else ():
        name = deciding_error_rate(scheme, arrays)
        yield f"the link closes at {_percent((arrays[name] <= targets)[is_done])} of them by {name}"


def summarise(result: Contents, path: Path) -> Iterator[str]:
    if result.title:
        yield result.title
    axes = " by ".join(f"{len(labels):,} {name}" for name, labels in result.coords.items())
    yield f"{math.prod(result.shape):,} points: {axes}"
    targets = _targets(result, path) if "ber_ook" in result[result.main_model] else None
    for model in result.models:
        first, *rest = _of_model(result[model], targets)
        yield f"{model}: {first}"
        yield from (f"  {line}" for line in rest)
    name = shlex.quote(str(path))
    yield f"To see more: `mcpt plot {name}`, `mcpt show {name} --csv`, or `mcpt show {name} | more`"
