"""The straight segments of a connection. Each is a packet with these rows, which its steps fill in turn."""

from mcpt.kernel.connections.patches import Chances
from mcpt.kernel.optics.interactions import Interaction
from mcpt.kernel.rows import Rows
from mcpt.kernel.simd.compiling import inline
from mcpt.kernel.simd.lanes import load, splat, store
from mcpt.kernel.wave import Packet

_rows = Rows()
# By bridges.py.
WAY = _rows.vector()  # its direction as drawn, and after throughput.py as it runs
FRACTION = _rows.one()  # of the leg's length
PROPOSED = _rows.one()  # the pdf of the deflection at its end, per fraction and steradian; 0 without one
# By throughput.py.
END = _rows.vector()
ENDS_AT = _rows.one()  # its leg's MIRROR, or one of these two
IN_THE_OPEN, UNUSED = 0.0, -1.0
LENGTH, INVERSE_TRANSMITTANCE = _rows.one(), _rows.one()  # as `mis.after_flight` takes them
PATCH = _rows.one()  # at its end
_INTERACTION = _rows.several(5)  # at its start; a reflection's odds are per unit of the chances below
# By the shadow rays, of the reflection at its end. Each pair of chances is by aim and by area.
NORMAL = _rows.vector()
CHANCES = _rows.several(2)  # of any connection
OWN_CHANCES = _rows.several(2)  # of one that is drawn as this was
ROWS = _rows.count


@inline
def store_interaction(segment: Packet, interaction: Interaction) -> None:
    """Without its value, which the weights do not need."""
    store(segment, _INTERACTION, interaction.pdf)
    store(segment, _INTERACTION + 1, interaction.reverse_pdf)
    store(segment, _INTERACTION + 2, interaction.reverse_odds)
    store(segment, _INTERACTION + 3, interaction.connection_odds)
    store(segment, _INTERACTION + 4, interaction.area_odds)


@inline
def load_interaction(segment: Packet) -> Interaction:
    return Interaction(
        splat(0.0),
        load(segment, _INTERACTION),
        load(segment, _INTERACTION + 1),
        load(segment, _INTERACTION + 2),
        load(segment, _INTERACTION + 3),
        load(segment, _INTERACTION + 4),
    )


@inline
def store_chances(segment: Packet, row: int, chances: Chances) -> None:
    store(segment, row, chances.by_aim)
    store(segment, row + 1, chances.by_area)
