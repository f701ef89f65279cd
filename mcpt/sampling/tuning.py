"""How much a point allows for the scores that it has yet to meet. docs/methods.md gives the reasons."""

from typing import NamedTuple


class Caution(NamedTuple):
    first_look: int  # photons
    # A run that has yet to meet its rare scores is low, and too sure of itself. So each stratum's error
    # allows for one more score, of this many times its typical one. More would overstate even scenes' errors.
    unmet_score: float
    # One gives the plain variance. Two also makes up for the scatter of that estimate itself (Student).
    replicates_lost: int
    overshoot: float  # aiming past the target keeps a lucky error bar from being the one that stops a point
    most_growth: float  # of the photons, from one look to the next


ALONE = Caution(first_look=16_384, unmet_score=5, replicates_lost=2, overshoot=1.3, most_growth=4)
# A neighbourhood's guide and shares have met the rare scores of all its cells.
TOGETHER = Caution(first_look=2048, unmet_score=1.5, replicates_lost=1, overshoot=1.15, most_growth=2)
