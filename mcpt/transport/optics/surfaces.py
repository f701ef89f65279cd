"""What a surface does to light."""

from mcpt.simd.compiling import inline
from mcpt.simd.lanes import Floats, gather, to_ints
from mcpt.transport.world import Table


@inline
def of_surface(surfaces: Table, row: int, surface: Floats) -> Floats:
    return gather(surfaces[row], to_ints(surface))
