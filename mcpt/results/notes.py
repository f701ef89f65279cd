"""The points' notes, gathered into warnings."""

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator

import numpy as np

from mcpt.model.arrays import Arrays
from mcpt.model.flags import SKIPS, Flag, lines_by_flag
from mcpt.results.contents import Contents
from mcpt.results.quantities import COMBINED, UNFINISHED

_MOST_SKIP_REASONS = 3
_WORDS_OF_A_CAUSE = 5
_INDOORS = "skipped: inside buildings, as is usual in a map"
# The notes that concern one quantity alone.
_SUBJECTS = {
    Flag.UNSURE_DELAY_SPREAD: "delay_spread_s",
    Flag.HARMLESS_CUT_OFF: "truncated_energy",
    Flag.NO_BANDWIDTH: "bandwidth_hz",
    Flag.NO_ELECTRICAL_BANDWIDTH: "electrical_bandwidth_hz",
    Flag.NO_BER_OOK_ISI: "ber_ook_isi",
    Flag.NO_BER_PPM_ISI: "ber_ppm_isi",
    Flag.NO_MAX_RATE_OOK_ISI_BPS: "max_rate_ook_isi_bps",
    Flag.NO_MAX_RATE_PPM_ISI_BPS: "max_rate_ppm_isi_bps",
    Flag.COUNT_RATE: "ber_ook",
    Flag.OPTIMISTIC_BER_OOK: "ber_ook",
    Flag.OPTIMISTIC_BER_PPM: "ber_ppm",
    Flag.OPTIMISTIC_MAX_RATE_OOK_BPS: "max_rate_ook_bps",
    Flag.OPTIMISTIC_MAX_RATE_PPM_BPS: "max_rate_ppm_bps",
}


def _by_cause(skips: Iterable[tuple[Flag, str]]) -> Iterable[list[str]]:
    """Notes with one flag read alike if they start with the same words. Names and numbers come later."""
    groups = defaultdict(list)
    for flag, line in skips:
        groups[flag, *re.findall(r"[^\W\d]+", line)[:_WORDS_OF_A_CAUSE]].append(line)
    return groups.values()


def _counted(arrays: Arrays, shown: Container[str] | None) -> Counter[str]:
    counts, skips = Counter[str](), dict[tuple[Flag, str], None]()
    pairs = zip(arrays["flags"].ravel().tolist(), arrays["note"].flat, strict=True)
    for (flags, note), count in Counter(pairs).items():
        for flag, line in lines_by_flag(flags, note):
            if flag == Flag.INDOOR_MAP_CELL:
                counts[_INDOORS] += count
            elif shown is None or flag not in _SUBJECTS or _SUBJECTS[flag] in shown:
                counts[line] += count
                if flag & SKIPS:
                    skips[flag, line] = None
    is_unfinished = (arrays["status"] == UNFINISHED) | (arrays["flags"] & Flag.AWAITS_NETWORK != 0)
    counts["unfinished; run again with --resume"] = int(np.sum(is_unfinished))
    if len(skips) > _MOST_SKIP_REASONS:
        for alike in _by_cause(skips):
            if len(alike) > 1:
                counts[f"{alike[0]} (and like reasons)"] = sum(counts.pop(line) for line in alike)
    return +counts


def warnings(result: Contents, shown: Container[str] | None = None) -> Iterator[str]:
    """Each note once, with the number of points that it concerns.

    `shown` names the quantities that the user sees beside the loss. Notes on others are then left out.
    """
    yield from result.remarks
    for model, arrays in (
        result.groups | ({COMBINED: result[COMBINED]} if COMBINED in result.reductions else {})
    ).items():
        total = arrays["note"].size
        own = () if shown and COMBINED in result.reductions and model != COMBINED else shown
        for note, count in _counted(arrays, own).most_common():
            yield f"{model}, {count} of {total} points: {note}" if total > 1 else f"{model}: {note}"
