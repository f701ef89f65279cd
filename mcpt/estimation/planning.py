"""Which classes of paths are traced apart, from which end, and with how many photons each.

A pilot run decides. Its scores are thrown away, so the choices cannot bias the result, and
cost is counted in operations, not seconds, so they are the same on every run.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from mcpt.config.schema import Tracing
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene
from mcpt.transport import tallies
from mcpt.transport.estimators.walking import EITHER, REFLECTION, SCATTERING
from mcpt.transport.strata import BACKWARD, FORWARD, STRATUM, TWO_SIDED
from mcpt.transport.world import DIFFUSE_FRACTION, NORMAL_Z, OFFSET, REFLECTANCE, World

Strata = NDArray[np.void]

DEFAULT_MAX_ORDER = 1000
REPLICATES = 32
PILOT_REPLICATES = 16
FEWEST_PHOTONS_FOR_PILOT = 16_384
FEWEST_PHOTONS_FOR_STRATA = 4096

_PILOT_SHARE = 1 / 10
_LARGEST_PILOT_REPLICATE = 1024
_LEAST_SHARE = 0.02  # a class that the pilot missed is still looked at
# Sobol points make the variance fall as photons^-(1 + this), by order.
_SOBOL_GAIN = {1: 0.5, 2: 0.15}


def max_order(tracing: Tracing) -> int:
    return DEFAULT_MAX_ORDER if tracing.max_order is None else tracing.max_order


def _face_each_other(scene: Scene) -> bool:
    source, sink = scene.transmitter, scene.receiver
    return min(source.density_toward(sink.position), sink.density_toward(source.position)) > 1e-3


def single_stratum(scene: Scene, tracing: Tracing) -> Strata:
    homes, is_classic = _face_each_other(scene), tracing.estimator == "classic"
    return np.array(
        [(0, 1, max_order(tracing), (EITHER, EITHER), FORWARD, False, homes, is_classic)], STRATUM
    )


def _classes(scene: Scene, world: World, tracing: Tracing) -> list[tuple[int, int, tuple[int, ...]]]:
    """Orders 1 and 2 by kind of event, order 3, and all the rest."""
    kinds = [SCATTERING] * (scene.air.scattering > 0) + [REFLECTION] * world.reflects or [EITHER]
    highest = max_order(tracing)
    classes: list[tuple[int, int, tuple[int, ...]]] = [(1, 1, (kind, EITHER)) for kind in kinds]
    classes += [(2, 2, pair) for pair in itertools.product(kinds, kinds)]
    classes += [(3, 3, (EITHER, EITHER)), (4, highest, (EITHER, EITHER))]
    return [row for row in classes if row[0] <= highest] or [(1, 0, (EITHER, EITHER))]


def may_run_backward(world: World) -> bool:
    """Not if the receiver lies near the plane of a glossy face.

    The specular term does not fade at grazing angles, so such a face sends light from a sliver
    of the field of view that photons leaving the receiver would rarely find.
    """
    faces = world.solids.faces
    is_glossy = (faces[REFLECTANCE] > 0) & (faces[DIFFUSE_FRACTION] < 1)
    # An underside level with the receiver or below it is never seen.
    is_hidden = (faces[NORMAL_Z] < 0) & (faces[OFFSET] >= 0)
    return not (is_glossy & ~is_hidden & (np.abs(faces[OFFSET]) < 0.02 * world.link_range)).any()


def candidates(scene: Scene, world: World, tracing: Tracing) -> Strata:
    """Every class by each of the ways that a pilot tries."""
    homes, turns, rows = _face_each_other(scene), may_run_backward(world), []
    for number, (first, last, events) in enumerate(_classes(scene, world, tracing)):
        scatters = [scene.air.scattering > 0 and bool(kind & SCATTERING) for kind in events[:first]]
        guided = any(scatters) and not homes
        ways = [(FORWARD, guided)]
        if guided and scene.site.prisms:  # they may shadow what the guide favours
            ways.append((FORWARD, False))
        if first > 1 and turns:  # order 1 is the same by any route
            ways += [(BACKWARD, guided)] + [(TWO_SIDED, guided)] * all(scatters)
        for route, is_guided in ways:
            in_order = events[::-1] if route == BACKWARD else events
            rows.append((number, first, last, in_order, route, is_guided, homes, False))
    return np.array(rows, STRATUM)


def pilot_size(photons: float, strata: int) -> int:
    """Photons per replicate of a pilot for a run of about this many."""
    size = _PILOT_SHARE * photons / (PILOT_REPLICATES * strata)
    return min(max(2 ** math.floor(math.log2(size)), 8), _LARGEST_PILOT_REPLICATE)


def judge_pilot(sums: Array, size: int, tried: Strata) -> tuple[list[int], Array, Array]:
    """Per class: the best of the strata tried, and the variance and cost of one photon in it."""
    gains = sums[..., : tallies.EXCESS].sum(axis=2) / size
    mean, variance = gains.mean(axis=0), gains.var(axis=0, ddof=1) * size
    cost = np.maximum(sums[..., tallies.WORK].mean(axis=0) / size, 1)
    rivals = tried["class"][:, None] == tried["class"]
    # Light that only another way found is as if this one had a large score still to come.
    variance += PILOT_REPLICATES * size * ((rivals * mean).max(axis=1) - mean) ** 2 / 4
    favour = np.where(tried["route"] == TWO_SIDED, 2 * tried["first_order"] - 2, 1)
    effort = variance * cost / favour  # one-sided walks have rare large scores, which a pilot misses
    chosen = np.unique(np.where(rivals, effort, np.inf).argmin(axis=1)).tolist()
    return chosen, variance[chosen], cost[chosen]


def share_photons(photons: int, strata: Strata, variance: Array, cost: Array, size: int) -> list[int]:
    """Photons per class for the least variance at a given cost; they add up to `photons`."""
    gains = [_SOBOL_GAIN.get(order, 0.0) for order in strata["first_order"].tolist()]
    needs = (variance / (variance.max() or 1) / cost + 1e-12).tolist()
    level, each = 1.0, photons / REPLICATES
    for _ in range(4):
        wanted = [
            (level * (1 + g) * need * size**g) ** (1 / (2 + g)) for g, need in zip(gains, needs, strict=True)
        ]
        level *= (each / sum(wanted)) ** 2.25
    wanted = [max(amount / sum(wanted), _LEAST_SHARE) for amount in wanted]
    counts = []
    for amount in wanted:  # Sobol points are most even in small multiples of a power of two
        exact = each * amount / sum(wanted)
        unit = 2 ** max(math.floor(math.log2(exact)) - 1, 0)
        counts.append(REPLICATES * unit * max(math.floor(exact / unit), 1))
    # What is left goes to the largest class, unless that would spoil the evenness of order 1.
    takers = [index for index, gain in enumerate(gains) if gain < _SOBOL_GAIN[1]] or range(len(gains))
    for index in sorted(range(len(counts)), key=lambda i: counts[i] / wanted[i]):
        unit = REPLICATES * 2 ** max((counts[index] // REPLICATES).bit_length() - 2, 0)
        if unit <= photons - sum(counts):
            counts[index] += unit
    counts[max(takers, key=lambda index: wanted[index])] += photons - sum(counts)
    return counts


def unplanned_cost(scene: Scene, tracing: Tracing) -> float:
    """An upper estimate of the work per photon, where no pilot has measured it."""
    albedo = scene.air.scattering / scene.air.extinction if scene.air.extinction else 0.0
    survival = max([albedo, 1e-3, *(surface.reflectance for surface in scene.site.surfaces)])
    events = math.log(max(tracing.survival_threshold, 1e-45)) / math.log(min(survival, 1 - 1e-9))
    return 1 + min(events, max_order(tracing))
