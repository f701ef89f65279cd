"""The steps of the search for a point's best setting. Each runs on a worker.

A setting is a fraction of the way between its bounds for each optimized key. All settings of a step
are traced with the same random numbers, so that their differences are far surer than their values.
"""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from mcpt.analysis import aiming, link_budget
from mcpt.analysis.link_budget import Reception
from mcpt.atmosphere.bands import bands_of
from mcpt.errors import InputError
from mcpt.model.arrays import Array, Arrays
from mcpt.model.links import gather_links
from mcpt.model.points import Effort, Point, is_bearing
from mcpt.model.problems import Problem, shared_geometry
from mcpt.model.spectra import Quadrature
from mcpt.model.sweep import Place, PointMaker
from mcpt.model.tallies import TimeBins
from mcpt.packing.packer import Packer
from mcpt.packing.solids import pack_solids
from mcpt.sampling import batches, guiding, statistics, tuning
from mcpt.sampling.daylight import Receivers, count_daylight
from mcpt.sampling.guiding import GuideStates
from mcpt.sampling.tracing import Tracing

DARK, IMPOSSIBLE = 1e3, 2e3  # costs, in dB
SURVEY_PHOTONS = 1024
_EVEN_SETTINGS_PER_KEY = 64
_AIMED_SETTINGS = 256
_TRIAL_PHOTONS = 2**16
_DAYLIGHT_ERROR = 0.01
_OTHER_SEED = 0x5EED5EED5EED5EED  # so that the winner is then traced with numbers that did not choose it


class SearchTools(NamedTuple):
    """What all tasks of a run's searches have in common."""

    maker: PointMaker
    packer: Packer

    def runnable(self, place: Place, setting: list[float]) -> Point | None:
        try:
            point = self.maker.point_at(place, setting)
        except InputError:
            return None
        return None if point.skip else point


class SearchSpace(NamedTuple):
    place: Place  # of the point in the sweep
    keys: tuple[str, ...]
    bounds: Array
    goal: str
    seed: int
    effort: Effort
    quadrature: Quadrature
    time_bins: TimeBins | None  # where the goal needs an impulse response

    @property
    def wraps(self) -> Any:
        """Which keys are azimuths that go all the way round."""
        return np.array(list(map(is_bearing, self.keys))) & (np.ptp(self.bounds, axis=1) == 360)

    def within(self, settings: Array) -> Array:
        return np.where(self.wraps, settings % 1, np.clip(settings, 0, 1))


class Plan(NamedTuple):
    """All settings keep the allocation and the guide of one trial run, if there has been one."""

    photons: int
    guide_state: GuideStates | None = None


def _traced(points: list[Point], space: SearchSpace, plan: Plan, packer: Packer) -> tuple[Arrays, Tracing]:
    effort = space.effort._replace(photons=plan.photons, target=None, is_classic=False)
    tallies, seeds = (space.time_bins,) if space.time_bins else (), [space.seed ^ _OTHER_SEED] * len(points)
    problem = Problem.of(
        [point.scene for point in points],
        seeds,
        effort,
        tallies,
        [bands_of(point, space.quadrature) for point in points],
    )
    guide_states = np.zeros(problem.terms.size + 1, guiding.GUIDE_STATE)
    if plan.guide_state is not None:
        guide_states[:], guide_states["photons"] = plan.guide_state, tuning.PHOTONS_TO_LEARN
    tracing = Tracing(
        problem, packer, statistics.blank_states(problem.terms.size, tallies), guide_states, is_quick=True
    )
    while taken := tracing.take(math.inf):
        tracing.accept(batches.trace(taken, tracing.shared_solids), 0.0)
    return tracing.report(np.arange(len(points)))[0], tracing


def losses(task: tuple[list[Place], Quadrature], tools: SearchTools) -> list[float]:
    """The path loss at some places of the sweep, with the same random numbers. NaN where one cannot run."""
    points = [point for place in task[0] if (point := tools.runnable(place, []))]
    if len(points) < len(task[0]):
        return [math.nan] * len(task[0])
    space = SearchSpace(
        (), (), np.zeros((0, 2)), "path_loss_db", points[0].seed, points[0].effort, task[1], None
    )
    return list(_traced(points, space, Plan(4 * _TRIAL_PHOTONS), tools.packer)[0]["path_loss_db"].tolist())


def _daylight(point: Point, space: SearchSpace, plan: Plan, packer: Packer) -> float:
    if not (point.sky and point.light):
        return 0.0
    scene, effort = point.scene, space.effort._replace(photons=plan.photons, target=_DAYLIGHT_ERROR)
    solids, seeds = pack_solids(packer, scene.site, scene.surfaces, scene.origin), [space.seed ^ _OTHER_SEED]
    is_rough = plan.guide_state is None
    return float(
        count_daylight(
            Receivers(
                gather_links([scene])[0], point.sky, point.light.detection, effort, seeds, is_rough, solids
            )
        )[0, 0]
    )


def _cost(point: Point, values: dict[str, Any], space: SearchSpace) -> float:
    """In dB."""
    if not values["gain"] > 0:
        return DARK
    if space.goal == "path_loss_db":
        return float(values["path_loss_db"])
    assert point.link
    reception = Reception(values, space.time_bins.bin_s if space.time_bins else 0.0)
    rate = link_budget.highest_rate(point.link, reception, space.goal)
    if rate == 0:  # more light is still the way to go
        return min(-10 * math.log10(max(reception.detected.values["gain"], 1e-300)), DARK / 2 - 1) + DARK / 2
    return -DARK if math.isnan(rate) else -10 * math.log10(rate)


def costs(task: tuple[SearchSpace, Plan, Array], tools: SearchTools) -> Array:
    space, plan, settings = task
    points = [tools.runnable(space.place, setting) for setting in space.within(settings).tolist()]
    found = np.full(len(points), IMPOSSIBLE)
    possible = [(index, point) for index, point in enumerate(points) if point]
    for _, run in groupby(possible, lambda pair: shared_geometry(pair[1].scene)):
        indices, alike = zip(*run, strict=True)
        values, _ = _traced(list(alike), space, plan, tools.packer)
        for row, (index, point) in enumerate(zip(indices, alike, strict=True)):
            own: dict[str, Any] = {name: rows[row] for name, rows in values.items()}
            if space.goal != "path_loss_db":
                own["daylight_per_s"] = _daylight(point, space, plan, tools.packer)
            found[index] = _cost(point, own, space)
    return found


def first_settings(space: SearchSpace, tools: SearchTools) -> Array:
    """Spread evenly, and aimed where pointing is among the keys."""
    rng, keys = np.random.default_rng(space.seed), len(space.keys)
    ratio = optimize.brentq(lambda x: x ** (keys + 1) - x - 1, 1, 2)  # golden, in more dimensions
    numbers = np.arange(_EVEN_SETTINGS_PER_KEY * keys + 2 * _AIMED_SETTINGS)[:, None]
    even = (rng.random(keys) + numbers / ratio ** np.arange(1, keys + 1)) % 1
    settings, spare = np.split(even, [_EVEN_SETTINGS_PER_KEY * keys])
    points = (tools.runnable(space.place, setting) for setting in settings.tolist())
    point = next((point for point in points if point), None)
    angles = aiming.pointings(tools.packer, point.scene, _AIMED_SETTINGS, rng) if point else {}
    aimed = [(column, angles[key]) for column, key in enumerate(space.keys) if key in angles]
    for column, degrees in aimed:
        low, high = space.bounds[column]
        degrees = (degrees - (low + high) / 2 + 180) % 360 - 180  # from the middle, the short way round
        spare[: len(degrees), column] = np.clip(degrees / (high - low) + 0.5, 0, 1)
    return np.vstack([settings, spare[: len(aimed[0][1]) if aimed else 0]])


def plans(task: tuple[SearchSpace, Array, Sequence[float]], tools: SearchTools) -> list[Plan]:
    """The photons that give each of some relative errors at a setting."""
    space, setting, errors = task
    point = tools.runnable(space.place, setting.tolist())
    assert point
    values, trial = _traced([point], space, Plan(_TRIAL_PHOTONS), tools.packer)
    with np.errstate(invalid="ignore"):
        variance = np.nan_to_num(values["gain_stderr"][0] / values["gain"][0]) ** 2 * _TRIAL_PHOTONS
    most = max(min(space.effort.photons // 8, 2**20), 2 * SURVEY_PHOTONS)
    photons = np.clip(variance / np.square(errors), 2 * SURVEY_PHOTONS, most).astype(int).tolist()
    return [Plan(count, trial.guide_states[0]) for count in photons]


def climb(task: tuple[SearchSpace, Plan, Array, float], tools: SearchTools) -> tuple[Array, float]:
    """From a setting to near the top of its peak, by slopes that are taken over a step."""
    space, plan, start, step = task
    keys, best = len(start), (start, IMPOSSIBLE)

    def cost_and_slopes(steps: Array) -> tuple[float, Array]:
        nonlocal best
        tried = start + step * (steps + 0.4 * np.vstack([np.zeros(keys), np.eye(keys), -np.eye(keys)]))
        tried = np.where(space.wraps, tried, np.clip(tried, 0, 1))
        found = costs((space, plan, tried), tools)
        best = min(best, (space.within(tried[found.argmin()]), found.min()), key=lambda pair: pair[1])
        found = np.minimum(found, best[1] + 20)  # the dark is no cliff
        rises, runs = (part[1 : keys + 1] - part[keys + 1 :] for part in (found, tried))
        return found[0], rises * step / runs.diagonal()

    room = np.where(space.wraps, 1e3, [start, 1 - start]) / step
    options = {"maxfun": 7, "maxls": 3, "gtol": 0.03, "ftol": 1e-4}
    optimize.minimize(
        cost_and_slopes,
        0 * start,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(-room[0], room[1]),
        options=options,
    )
    return best


def polish(task: tuple[SearchSpace, Plan, Array, float], tools: SearchTools) -> tuple[Array, float]:
    """To the very top, by Nelder and Mead's method, which the kinks at shadows' edges do not trouble."""
    space, plan, start, step = task
    steps = np.diag(np.where(start > 0.5, -step, step))

    def cost(setting: Array) -> float:
        # A slope back to the bounds, as clipping the simplex would flatten it against them for good.
        outside = np.abs(setting - space.within(setting))[~space.wraps].sum()
        return float(costs((space, plan, setting[None]), tools)[0] + 3 * outside)

    options = {"initial_simplex": np.vstack([start, start + steps]), "maxfev": 20 * len(start) + 12}
    found = optimize.minimize(
        cost, start, method="Nelder-Mead", options=options | {"xatol": step / 4, "fatol": 0.005}
    )
    # The method only nears a bound, so the bound itself is tried.
    best = space.within(found.x)
    snapped = np.where(~space.wraps & (np.abs(best - 0.5) > 0.5 - step / 2), best.round(), best)
    both = costs((space, plan, np.array([best, snapped])), tools)
    return (snapped, both[1]) if both[1] <= both[0] + 1e-3 else (best, both[0])


def distinct(
    space: SearchSpace, settings: Array, found: Array, most: int, apart: float, margin: float
) -> Array:
    """The best settings that lie apart from each other, and within a margin in dB of the very best."""
    chosen: list[Array] = []
    for index in np.argsort(found, kind="stable"):
        if len(chosen) == most or (chosen and found[index] > min(found.min() + margin, DARK - 1)):
            break
        gaps = np.abs(np.reshape(chosen, (-1, len(space.keys))) - settings[index])
        if (np.where(space.wraps, np.minimum(gaps, 1 - gaps), gaps).max(axis=1) > apart).all():
            chosen.append(settings[index])
    return np.array(chosen)
