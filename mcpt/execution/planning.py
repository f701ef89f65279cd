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
from mcpt.transport.estimators import STRATUM
from mcpt.transport.walking import EITHER, REFLECTION, SCATTERING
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


def _sight(scene: Scene) -> tuple[bool, bool]:
    """Whether the transmitter shines toward the receiver, and whether the receiver looks back."""
    transmitter, receiver = scene.transmitter, scene.receiver
    return transmitter.density_toward(receiver.position) > 1e-3, receiver.density_toward(
        transmitter.position
    ) > 1e-3


def single_stratum(scene: Scene, tracing: Tracing) -> Strata:
    row = (1, max_order(tracing), (EITHER, EITHER), False, all(_sight(scene)), tracing.estimator == "classic")
    return np.array([row], STRATUM)


def forward_strata(scene: Scene, world: World, tracing: Tracing) -> Strata:
    """Orders 1 and 2 by kind of event, order 3, and all the rest."""
    kinds = [SCATTERING] * (scene.air.scattering > 0) + [REFLECTION] * world.reflects or [EITHER]
    highest = max_order(tracing)
    classes = [(1, 1, (kind, EITHER)) for kind in kinds]
    classes += [(2, 2, pair) for pair in itertools.product(kinds, kinds)]
    classes += [(3, 3, (EITHER, EITHER)), (4, highest, (EITHER, EITHER))]
    homes = all(_sight(scene))
    return np.array([(*row, False, homes, False) for row in classes if row[0] <= max(highest, 1)], STRATUM)


def turned(strata: Strata, backward: NDArray[np.bool_]) -> Strata:
    """The same classes, with the marked ones traced from the receiver."""
    result = strata.copy()
    result["backward"] = backward
    result["events"][backward] = strata["events"][backward, ::-1]
    return result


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


def pilot_strata(strata: Strata, world: World) -> Strata:
    """Every class forward, then those above order 1 backward."""
    higher = strata[strata["first_order"] > 1] if may_run_backward(world) else strata[:0]
    return np.concatenate([strata, turned(higher, np.ones(len(higher), bool))], dtype=STRATUM)


def pilot_size(photons: float, candidates: int) -> int:
    """Photons per replicate of a pilot for a run of about this many."""
    size = _PILOT_SHARE * photons / (PILOT_REPLICATES * candidates)
    return min(max(2 ** math.floor(math.log2(size)), 8), _LARGEST_PILOT_REPLICATE)


def judge_pilot(sums: Array, size: int, classes: int) -> tuple[NDArray[np.bool_], Array, Array]:
    """Per class: whether to trace it backward, and the variance and cost of one photon."""
    gains = sums[..., : tallies.EXCESS].sum(axis=2) / size
    mean, variance = gains.mean(axis=0), gains.var(axis=0, ddof=1) * size
    cost = np.maximum(sums[..., tallies.WORK].mean(axis=0) / size, 1)
    chosen = np.arange(classes)
    reverse = np.arange(classes, len(mean))
    forward = chosen[classes - len(reverse) :].copy()
    # Light that only one direction found is as if the other had one large score still to come.
    for own, other in (forward, reverse), (reverse, forward):
        variance[own] += PILOT_REPLICATES * size * np.maximum(mean[other] - mean[own], 0) ** 2 / 4
    wins = variance[reverse] * cost[reverse] < variance[forward] * cost[forward]
    chosen[forward[wins]] = reverse[wins]
    return chosen >= classes, variance[chosen], cost[chosen]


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
