"""What one thread's kernel works in."""

from typing import NamedTuple

from mcpt.kernel.connections.connecting import ConnectionMemory, new_connection_memory
from mcpt.kernel.connections.resampling import Pairs, new_pairs
from mcpt.kernel.connections.vertex_cache import VertexCache, new_cache
from mcpt.kernel.wave import Wave, new_wave


class Memory(NamedTuple):
    waves: tuple[Wave, Wave]  # the transmitter's and the receiver's
    caches: tuple[VertexCache, VertexCache]
    pairs: Pairs
    connection: ConnectionMemory


def new_memory(highest_order: int, is_polarised: bool) -> Memory:
    return Memory(
        (new_wave(is_polarised), new_wave(is_polarised)),
        (new_cache(is_polarised), new_cache(is_polarised)),
        new_pairs(),
        new_connection_memory(highest_order),
    )
