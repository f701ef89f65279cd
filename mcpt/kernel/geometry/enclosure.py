"""Whether there is a way out from a place."""

import numpy as np

from mcpt.kernel import uniforms
from mcpt.kernel.geometry import hits
from mcpt.kernel.geometry.faces import landing
from mcpt.kernel.simd.compiling import stage
from mcpt.kernel.simd.lanes import any_lane, load, load_vectors, splat, sqrt, store, vector, where
from mcpt.kernel.simd.vectors import Triple, deflected, spread
from mcpt.kernel.wave import DIRECTION, HIT_FACE, POSITION, REACH, WEIGHT, Wave
from mcpt.kernel.world import NO_FACE, Solids


@stage
def reaches_sky(wave: Wave, solids: Solids, position: Triple, bounces: int, key: np.uint64) -> bool:
    """Whether any photon of a wave that leaves in all directions, among white walls, gets out."""
    for index in range(len(wave)):
        u, azimuth = uniforms.independent(key, 2 * index), uniforms.independent(key, 2 * index + 1)
        store(wave[index], WEIGHT, 1.0)
        store(wave[index], POSITION, spread(position))
        store(wave[index], DIRECTION, deflected(vector(splat(0.0), 0.0, 1.0), 2 * u, azimuth))
    for bounce in range(bounces):
        hits.cast_rays(wave, solids)
        stream = uniforms.subkey(key, bounce)
        for index in range(len(wave)):
            packet = wave[index]
            reach, face, direction = (
                load(packet, REACH),
                load(packet, HIT_FACE),
                load_vectors(packet, DIRECTION),
            )
            if any_lane(reach >= 0.5 * hits.FAR):
                return True
            landed = landing(packet, solids, load_vectors(packet, POSITION) + direction * reach, direction)
            point, normal = landed.point, landed.normal
            u, azimuth = uniforms.independent(stream, 2 * index), uniforms.independent(stream, 2 * index + 1)
            # One that rounding has put inside a solid starts again.
            store(packet, POSITION, where(face > NO_FACE, point, spread(position)))
            store(
                packet, DIRECTION, where(face > NO_FACE, deflected(normal, 1 - sqrt(u), azimuth), direction)
            )
    return False
