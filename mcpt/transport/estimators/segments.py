"""The straight segments of a join. Each is a packet with these rows, which the join's steps fill in turn."""

from mcpt.simd.compiling import inline
from mcpt.simd.lanes import load, splat, store
from mcpt.transport.optics.turns import Turn
from mcpt.transport.wave import Packet

# By bridges.py.
WAY = 0  # its direction as drawn
SHARE = 3  # of the leg's length
PROPOSED = 4  # the density of the deflection at its end, per share and steradian; 0 where there is none
# By following.py.
END = 5
ENDS_AT = 8  # a mirror's number, or one of these two
IN_THE_OPEN, UNUSED = 0.0, -1.0
LENGTH, GROWTH = 9, 10  # as `weights.flown` takes them
_TURN = 11  # at its start; a reflection's odds are per unit of the chance below
# By the shadow rays, of the reflection at its end.
NORMAL = 15
MIRROR_CHANCE = 18
ROWS = 19


@inline
def store_turn(segment: Packet, turn: Turn) -> None:
    """Without its value, which the weights do not need."""
    store(segment, _TURN, turn.density)
    store(segment, _TURN + 1, turn.reverse_density)
    store(segment, _TURN + 2, turn.reverse_odds)
    store(segment, _TURN + 3, turn.join_odds)


@inline
def load_turn(segment: Packet) -> Turn:
    return Turn(
        splat(0.0),
        load(segment, _TURN),
        load(segment, _TURN + 1),
        load(segment, _TURN + 2),
        load(segment, _TURN + 3),
    )
