"""The straight segments of a join. Each is a packet with these rows, which the join's steps fill in turn."""

from mcpt.kernel.connections.patches import Chances
from mcpt.kernel.optics.interactions import Turn
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import load, splat, store
from mcpt.kernel.wave import Packet

# By bridges.py.
WAY = 0  # its direction as drawn
SHARE = 3  # of the leg's length
PROPOSED = 4  # the density of the deflection at its end, per share and steradian; 0 where there is none
# By following.py.
END = 5
ENDS_AT = 8  # its leg's MIRROR, or one of these two
IN_THE_OPEN, UNUSED = 0.0, -1.0
LENGTH, GROWTH = 9, 10  # as `weights.flown` takes them
PATCH = 11  # at its end
_TURN = 12  # at its start; a reflection's odds are per unit of the chances below
# By the shadow rays, of the reflection at its end.
NORMAL = 17
CHANCES, OWN_CHANCES = 20, 22  # by aim and by area: of any join, and of one that is drawn as this was
ROWS = 24


@inline
def store_turn(segment: Packet, turn: Turn) -> None:
    """Without its value, which the weights do not need."""
    store(segment, _TURN, turn.density)
    store(segment, _TURN + 1, turn.reverse_density)
    store(segment, _TURN + 2, turn.reverse_odds)
    store(segment, _TURN + 3, turn.join_odds)
    store(segment, _TURN + 4, turn.area_odds)


@inline
def load_turn(segment: Packet) -> Turn:
    return Turn(
        splat(0.0),
        load(segment, _TURN),
        load(segment, _TURN + 1),
        load(segment, _TURN + 2),
        load(segment, _TURN + 3),
        load(segment, _TURN + 4),
    )


@inline
def store_chances(segment: Packet, row: int, chances: Chances) -> None:
    store(segment, row, chances.by_aim)
    store(segment, row + 1, chances.by_area)
