"""The points' notes, gathered into warnings."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator

import numpy as np

from mcpt.results.contents import Arrays, Contents
from mcpt.results.quantities import DONE, QUANTITIES, SKIPPED, UNFINISHED, USUAL_IN_A_MAP

_MOST_SKIP_REASONS = 3
_WORDS_OF_A_CAUSE = 5
_INDOORS = f"{SKIPPED}: inside buildings{USUAL_IN_A_MAP}"
_SUBJECTS = {"no bandwidth": "bandwidth_hz", "no electrical bandwidth": "electrical_bandwidth_hz"}


def _subject(note: str) -> str | None:
    """A note on one quantity alone starts with its name, as in "NAME may be ..." or "no NAME: ..."."""
    name = re.split("[ :]", note.removeprefix("no "), maxsplit=1)[0]
    return _SUBJECTS.get(note.partition(":")[0], name if name in QUANTITIES else None)


def _by_cause(notes: list[str]) -> Iterable[list[str]]:
    """Notes are alike if they start with the same words. Names, places and numbers come later."""
    groups = defaultdict(list)
    for note in notes:
        groups[tuple(re.findall(r"[^\W\d]+", note)[:_WORDS_OF_A_CAUSE])].append(note)
    return groups.values()


def _counted(arrays: Arrays, shown: Container[str] | None) -> Counter[str]:
    counts = Counter[str]()
    for note, count in Counter(arrays["note"].flat).items():
        for line in note.splitlines():
            if shown is None or (subject := _subject(line)) is None or subject in shown:
                counts[_INDOORS if line.endswith(USUAL_IN_A_MAP) else line] += count
    is_unfinished = arrays["status"] == UNFINISHED
    if "is_best" in arrays:  # a network's figures follow its gains
        is_unfinished |= (arrays["status"] == DONE) & np.isnan(arrays["photoelectrons_per_bit"])
    counts["unfinished; run again with --resume"] = int(np.sum(is_unfinished))
    skips = [note for note in counts if note.startswith(SKIPPED) and note != _INDOORS]
    if len(skips) > _MOST_SKIP_REASONS:
        for alike in _by_cause(skips):
            if len(alike) > 1:
                counts[f"{alike[0]} (and like reasons)"] = sum(counts.pop(note) for note in alike)
    return +counts


def warnings(result: Contents, shown: Container[str] | None = None) -> Iterator[str]:
    """Each note once, with the number of points that it concerns.

    `shown` names the quantities that the user sees beside the loss. Notes on others are then left out.
    """
    for model, arrays in result.groups.items():
        total = arrays["note"].size
        for note, count in _counted(arrays, shown).most_common():
            yield f"{model}, {count} of {total} points: {note}" if total > 1 else f"{model}: {note}"
