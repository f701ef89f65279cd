"""Progress bars, on standard error."""

import sys
from typing import Any


def progress_bar(title: str, total: int, is_shown: bool) -> Any:
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    is_watched = is_shown and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    interval = 0.1 if is_watched else 30  # a log file needs few lines
    return tqdm(
        desc=title, total=total, bar_format=layout, mininterval=interval, miniters=0, disable=not is_shown
    )
