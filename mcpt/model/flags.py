"""Why a point is not converged, or has a note. The program goes by these codes, never by a note's words."""

from enum import IntFlag, auto
from typing import NamedTuple

from mcpt.text import printable


class Flag(IntFlag):
    """Result files hold these bits, so a new one goes at the end."""

    UNFINISHED = auto()
    AWAITS_NETWORK = auto()  # its error rates wait for the receiver's other transmitters

    INVALID_POINT = auto()
    MISPLACED_TERMINAL = auto()
    TERMINAL_IN_SOLID = auto()
    INDOOR_MAP_CELL = auto()
    OUTSIDE_MODEL = auto()
    NO_FEASIBLE_SETTING = auto()

    NO_LIGHT = auto()
    SEALED_IN = auto()
    FEW_EFFECTIVE_PHOTONS = auto()
    PHOTON_CAP = auto()
    CUT_OFF = auto()
    OVERFLOW = auto()
    INFINITE_VARIANCE = auto()
    QUADRATURE_TOLERANCE = auto()

    UNSURE_DELAY_SPREAD = auto()
    HARMLESS_CUT_OFF = auto()
    NO_BANDWIDTH = auto()
    NO_ELECTRICAL_BANDWIDTH = auto()
    OPTIMUM_ON_BOUND = auto()
    LARGE_APERTURE = auto()
    NO_BER_OOK_ISI = auto()
    NO_MAX_RATE_OOK_ISI_BPS = auto()
    NO_BER_PPM_ISI = auto()
    NO_MAX_RATE_PPM_ISI_BPS = auto()
    ROUGH_INTERFERENCE = auto()
    OPTIMISTIC_BER_OOK = auto()
    OPTIMISTIC_MAX_RATE_OOK_BPS = auto()
    OPTIMISTIC_BER_PPM = auto()
    OPTIMISTIC_MAX_RATE_PPM_BPS = auto()
    UNSURE_DAYLIGHT = auto()
    COUNT_RATE = auto()
    BAD_RECORD = auto()
    PARTIAL_SUM = auto()


WITHOUT_TEXT = Flag.UNFINISHED | Flag.AWAITS_NETWORK
SKIPS = (
    Flag.INVALID_POINT
    | Flag.MISPLACED_TERMINAL
    | Flag.TERMINAL_IN_SOLID
    | Flag.INDOOR_MAP_CELL
    | Flag.OUTSIDE_MODEL
    | Flag.NO_FEASIBLE_SETTING
    | Flag.BAD_RECORD
)
NOT_CONVERGED = (
    Flag.UNFINISHED
    | SKIPS
    | Flag.NO_LIGHT
    | Flag.SEALED_IN
    | Flag.FEW_EFFECTIVE_PHOTONS
    | Flag.PHOTON_CAP
    | Flag.CUT_OFF
    | Flag.OVERFLOW
    | Flag.INFINITE_VARIANCE
    | Flag.QUADRATURE_TOLERANCE
    | Flag.UNSURE_DAYLIGHT
)

Notes = dict[Flag, str]  # of one point


class Skip(NamedTuple):
    """Why a point cannot run."""

    flag: Flag
    cause: str

    @property
    def message(self) -> str:
        return f"{self.cause}; move one of them" if self.flag == Flag.TERMINAL_IN_SOLID else self.cause


def flags_and_note(notes: Notes) -> tuple[int, str]:
    """As a result holds them. The note has one line for each flag with a text, in the order of the bits."""
    if not notes:
        return 0, ""
    return sum(notes), "\n".join(printable(notes[flag]) for flag in sorted(notes) if notes[flag])


def lines_by_flag(flags: int, note: str) -> list[tuple[Flag, str]]:
    """The inverse. The lines of a note that does not match its flags, as after an edit, get Flag(0)."""
    own, lines = list(Flag(flags & ~int(WITHOUT_TEXT))), note.split("\n") if note else []
    return list(zip(own if len(own) == len(lines) else [Flag(0)] * len(lines), lines, strict=True))
