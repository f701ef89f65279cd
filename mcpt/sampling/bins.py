"""The estimates over time and over the direction of arrival. Arrays have one row per point."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcpt.kernel.tallies import GAIN_COLUMNS, GROUPS
from mcpt.model.curves import Array, versine
from mcpt.model.images import Image
from mcpt.model.scene import SPEED_OF_LIGHT, Scene
from mcpt.results.response import Noise
from mcpt.sampling.allocation import Flags
from mcpt.sampling.rounds import Round
from mcpt.sampling.statistics import ORDER_1_AND_MULTIPLE, Constants, States, Values, round_weights, scale_of

_WINDOW = 6  # lit bins to each side, over which a typical score is found
_UNMET_IN_A_BIN, _UNMET_IN_A_BAND = 2, 5  # typical scores, for one time bin and for a bandwidth


def add_round(states: States, done: Round, are_even: Flags) -> None:
    """To the states of the whole group, in place and a point at a time, as the bins may be many."""
    if not (states["histogram"].size or states["arrivals"].size):
        return
    replicates, (weights, scales) = done.sizes.shape[1], round_weights(done, are_even)
    for row, point in enumerate(done.points.tolist()):
        per_replicate, state = weights[row] / replicates, states[point]
        for name, variance, moments in (
            ("histogram", "histogram_variance", done.histogram_moments),
            ("arrivals", "arrival_variance", done.arrival_moments),
        ):
            if state[name].size:
                sums, spread = np.asarray(moments[row])
                state[name] += per_replicate * sums
                state[variance] += scales[row] * spread
        if state["histogram"].size:
            state["histogram_groups"] += per_replicate * done.histogram_groups[row]


def _in_windows(values: Array) -> Array:
    """Sums over the bins about each. Running sums would lose the faint late ones to rounding."""
    padded = np.pad(values, ((0, 0), (0, 0), (_WINDOW, _WINDOW)))
    return np.asarray(sliding_window_view(padded, 2 * _WINDOW + 1, axis=2).sum(axis=3))


def _local_scores(parts: Array, variances: Array, otherwise: Array) -> Array:
    """By point, part and bin, from the nearest bins that have light."""
    lit_first = np.argsort(parts <= 0, axis=2, kind="stable")
    light, squares = (_in_windows(np.take_along_axis(own, lit_first, 2)) for own in (parts, variances))
    typical = np.where(light > 0, squares / np.maximum(light, 1e-300), otherwise)
    return np.take_along_axis(typical, np.maximum(np.cumsum(parts > 0, axis=2) - 1, 0), 2)


def _typical_score(state: States, constants: Constants) -> Array:
    """As a gain: the sum of the scores' squares over their sum."""
    scored = state["sums"][:, :GAIN_COLUMNS].sum(axis=1)
    return state["squares"] / np.maximum(scored, 1e-300) * scale_of(state, constants)


def responses(state: States, constants: Constants, width: float) -> Values:
    """The result's entries over time. Each bin that light can reach allows for a score yet to be met."""
    scale = scale_of(state, constants)[:, None, None]
    parts, variances = state["histogram"] * scale, state["histogram_variance"] * scale**2
    variances += (constants.rounding[:, None, None] * parts) ** 2
    arrival = np.minimum(constants.link_range / SPEED_OF_LIGHT / width, parts.shape[2] - 1).astype(int)
    unscored = _typical_score(state, constants)[:, None] * constants.can_arrive[:, ORDER_1_AND_MULTIPLE]
    unmet = _UNMET_IN_A_BIN * _local_scores(parts, variances, unscored[..., None])
    variances += (unmet * (np.arange(parts.shape[2]) >= arrival[:, None, None])) ** 2
    total, variance = parts.sum(axis=1), variances.sum(axis=1)
    total[np.arange(len(total)), arrival] += state["direct"]
    values = {"late_gain": total[:, -1], "late_gain_stderr": np.sqrt(variance[:, -1])}
    for name, part, spread in (
        ("", total, variance),
        ("_order1", parts[:, 0], variances[:, 0]),
        ("_multiple", parts[:, 1], variances[:, 1]),
    ):
        values[f"impulse_response{name}"] = part[:, :-1]
        values[f"impulse_response{name}_stderr"] = np.sqrt(spread[:, :-1])
    return values


def response_noise(state: States, constants: Constants) -> Noise:
    scale = scale_of(state, constants)[:, None]
    groups, variances = state["histogram_groups"] * scale[..., None], state["histogram_variance"].sum(axis=1)
    # Three less, not one, makes up for the scatter of an error from so few groups (Student).
    deviations = (groups - groups.mean(axis=1, keepdims=True)) * math.sqrt(GROUPS / (GROUPS - 3))
    return Noise(deviations, variances * scale**2, _UNMET_IN_A_BAND * _typical_score(state, constants))


def arrivals(state: States, constants: Constants, scenes: list[Scene], image: Image) -> Values:
    """The result's entries over directions. Each cell in view allows for one more typical score."""
    scale = scale_of(state, constants)[:, None]
    gains = state["arrivals"] * scale
    typical = _typical_score(state, constants)[:, None]
    inner_edges = np.repeat(np.arange(image.rings, dtype=float), image.sectors) * image.ring_angle
    rims = np.array([[scene.receiver.edge] for scene in scenes])
    is_in_view = versine(inner_edges) < rims * (1 - 1e-9)
    variances = state["arrival_variance"] * scale**2 + (constants.rounding[:, None] * gains) ** 2
    errors = np.sqrt(variances + is_in_view * typical**2)
    for row, scene in enumerate(scenes):
        gains[row, image.cell_toward(scene.receiver, scene.transmitter.position)] += state["direct"][row]
    shape = len(state), image.rings, image.sectors
    return {"gain_by_arrival": gains.reshape(shape), "gain_by_arrival_stderr": errors.reshape(shape)}
