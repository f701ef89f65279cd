"""The tuned constants of the sampling. docs/theory.md gives their reasons, and names those of the kernel.

None of them can bias a gain. The first two enter the MIS weights, which add up to 1 for any values of them.
The rest decide only where the photons go, what an error allows for, and when a point stops.
"""

from typing import NamedTuple

# In the MIS weights.
MIRROR_AIM = 0.9  # how well a connection draws its point on a mirror, against a subpath that follows the lobe
PATCH_RATE = 0.2  # how often a connection has a given further patch; it truly differs between the strata

# Rounds.
WORK_PER_ROUND = 2**27  # in flights; the most that an interruption loses
FIRST_ROUND = 4096  # photons
ROUND_GROWTH = 4  # of what a guide has learned from, in one round
REPLICATES, FEW_REPLICATES, REPLICATES_TOGETHER = 32, 16, 8
FEWEST_FOR_ALL_REPLICATES = 8192  # photons
MOST_PHOTONS_IF_EVEN = 8000  # a cell that needs more has rare scores, and allows for them as a lone link does
MOST_PHOTONS_TOGETHER = 32_768  # a cell that needs more is unlike its neighbours, and learns alone

# Allocation. Part of the work is spread evenly whatever the variances say, as a stratum that has yet to meet
# its rare scores seems to need none. More finds them sooner, and slows the scenes that have none.
LEAST_EVEN_FRACTION = 0.2
EVEN_AMONG_TERMS = 0.25  # likewise for the bands of a spectrum, as the air may favour a faint one
PHOTONS_TO_ALLOCATE = 50_000  # at which half of the work follows the variances

# Guiding. The mixture weight is the fraction of the photons that follows the guide; the rest bounds what a
# poor guide can cost. It grows slowly, as an early guide keeps photons from small places that it has not met.
MOST_MIXTURE_WEIGHT = 0.8
SCORES_TO_GUIDE, PHOTONS_TO_GUIDE = 60, 16_384  # each of these halves it
PHOTONS_TO_LEARN = 2**22  # later rounds keep their guide, and so need not wait for each other
PHOTONS_TO_LEARN_TOGETHER = 2**17  # more would teach a neighbourhood little, and slow it

# Errors.
RELAY_FINDS = 3  # after a few finds, the scores themselves show how unsure a relay's light is
LATENESS = 4  # how much more the square of the delay rests on scores that are yet to be met
UNMET_IN_A_BIN, UNMET_IN_A_BANDWIDTH = 2, 5  # typical scores

# Convergence.
FEWEST_EFFECTIVE_PHOTONS = 400
LARGEST_SCORE = 0.05  # of the gain; seldom the test to fail, so it selects few runs
# A relative error. Among vaguer spreads, those that seem surest are the ones that missed the latest photons.
VAGUEST_SPREAD = 0.02

# Daylight.
DAYLIGHT_TARGET = 0.005  # a relative error, where the link has none
DAYLIGHT_RAYS, DAYLIGHT_RAYS_IN_A_MAP = (16, 512), (8, 64)  # replicates, and the rays in each at first
DAYLIGHT_RAYS_IN_THE_DARK = 2**17, 2**13  # after which a receiver that has met no light stops; likewise
MOST_DAYLIGHT_RAYS = 2**21
SUNLIT_ALBEDO = 0.3  # by which wavelengths are drawn


class StoppingRule(NamedTuple):
    """When a link's error is looked at, and how much it allows for scores that are yet to be met."""

    first_look: int  # photons
    # A run that has yet to meet its rare scores is low, and too sure of itself. So each stratum's error
    # allows for one more score, of this many times its typical one. More would overstate even scenes' errors.
    unmet_score: float
    # One gives the plain variance. Two also makes up for the scatter of that estimate itself (Student).
    replicates_lost: int
    overshoot: float  # aiming past the target keeps a lucky error bar from being the one that stops a point
    most_growth: float  # of the photons, from one look to the next


ALONE = StoppingRule(first_look=16_384, unmet_score=5, replicates_lost=2, overshoot=1.3, most_growth=4)
# A neighbourhood's guide and allocation have met the rare scores of all its cells.
TOGETHER = StoppingRule(first_look=2048, unmet_score=1.5, replicates_lost=1, overshoot=1.15, most_growth=2)
