"""The steps of the search for a point's best setting. Each runs on a worker.

A setting is a share of the way between its bounds for each optimized key. All settings of a step
are traced with the same random numbers, so that their differences are far surer than their values.
"""

import math
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from mcpt.analysis import aiming, link_budget
from mcpt.config.points import Point
from mcpt.model.curves import Array
from mcpt.sampling import batches, guiding, statistics
from mcpt.sampling.guiding import Lessons
from mcpt.sampling.statistics import Values
from mcpt.sampling.tracing import Effort, Tracing, kinship

Varied = Callable[[tuple[int, ...], Sequence[float]], Point | None]

DARK, IMPOSSIBLE = 1e3, 2e3  # costs, in dB
SURVEY_PHOTONS = 1024
_EVEN_SETTINGS_PER_KEY = 64
_AIMED_SETTINGS = 256
_TRIAL_PHOTONS = 2**16
_OTHER_SEED = 0x5EED5EED5EED5EED  # so that the winner is then traced with numbers that did not choose it


class Problem(NamedTuple):
    indices: tuple[int, ...]  # of the point in the sweep
    keys: tuple[str, ...]
    bounds: Array
    goal: str
    seed: int
    effort: Effort

    @property
    def wraps(self) -> Any:
        """Which keys are azimuths that go all the way round."""
        return np.char.endswith(self.keys, ".azimuth_deg") & (np.ptp(self.bounds, axis=1) == 360)

    def within(self, settings: Array) -> Array:
        return np.where(self.wraps, settings % 1, np.clip(settings, 0, 1))


class Plan(NamedTuple):
    """All settings keep the shares and the guide of one trial run, if there has been one."""

    photons: int
    lesson: Lessons | None = None


def _traced(points: list[Point], problem: Problem, plan: Plan) -> tuple[Values, Tracing]:
    effort = problem.effort._replace(photons=plan.photons, target=None, is_classic=False, is_trial=True)
    effort = effort if "isi" in problem.goal else effort._replace(bins=0)
    states = statistics.blank_states(len(points), effort.bins)
    lessons = np.zeros(len(points) + 1, guiding.LESSON)
    if plan.lesson is not None:
        lessons[:], lessons["photons"] = plan.lesson, guiding.PHOTONS_TO_LEARN
    scenes, seeds = [point.scene for point in points], [problem.seed ^ _OTHER_SEED] * len(points)
    tracing = Tracing(scenes, seeds, effort, states, lessons)
    while taken := tracing.take(math.inf):
        tracing.accept(batches.trace(taken, tracing.shared_solids), 0.0)
    return tracing.report(np.arange(len(points)))[0], tracing


def _cost(point: Point, values: dict[str, Any], goal: str) -> float:
    if not values["gain"] > 0:
        return DARK
    if goal == "path_loss_db":
        return float(values[goal])
    rate = link_budget.highest_rate(point, values, goal)
    if rate == 0:  # more light is still the way to go
        return float(values["path_loss_db"]) + DARK / 2
    return -DARK if math.isnan(rate) else -10 * math.log10(rate)


def costs(task: tuple[Problem, Plan, Array], varied: Varied) -> Array:
    problem, plan, settings = task
    points = [varied(problem.indices, setting) for setting in problem.within(settings).tolist()]
    found = np.full(len(points), IMPOSSIBLE)
    possible = [(index, point) for index, point in enumerate(points) if point and not point.obstruction]
    for _, run in groupby(possible, lambda pair: kinship(pair[1].scene)):
        indices, alike = zip(*run, strict=True)
        values, _ = _traced(list(alike), problem, plan)
        for row, (index, point) in enumerate(zip(indices, alike, strict=True)):
            found[index] = _cost(point, {name: rows[row] for name, rows in values.items()}, problem.goal)
    return found


def first_settings(problem: Problem, varied: Varied) -> Array:
    """Spread evenly, and aimed where pointing is among the keys."""
    rng, keys = np.random.default_rng(problem.seed), len(problem.keys)
    ratio = optimize.brentq(lambda x: x ** (keys + 1) - x - 1, 1, 2)  # golden, in more dimensions
    numbers = np.arange(_EVEN_SETTINGS_PER_KEY * keys + 2 * _AIMED_SETTINGS)[:, None]
    even = (rng.random(keys) + numbers / ratio ** np.arange(1, keys + 1)) % 1
    settings, spare = np.split(even, [_EVEN_SETTINGS_PER_KEY * keys])
    points = (varied(problem.indices, setting) for setting in settings.tolist())
    point = next((point for point in points if point and not point.obstruction), None)
    angles = aiming.pointings(point.scene, _AIMED_SETTINGS, rng) if point else {}
    aimed = [(column, angles[key]) for column, key in enumerate(problem.keys) if key in angles]
    for column, degrees in aimed:
        low, high = problem.bounds[column]
        degrees = (degrees - (low + high) / 2 + 180) % 360 - 180  # from the middle, the short way round
        spare[: len(degrees), column] = np.clip(degrees / (high - low) + 0.5, 0, 1)
    return np.vstack([settings, spare[: len(aimed[0][1]) if aimed else 0]])


def plans(task: tuple[Problem, Array, Sequence[float]], varied: Varied) -> list[Plan]:
    """The photons that give each of some relative errors at a setting."""
    problem, setting, errors = task
    point = varied(problem.indices, setting.tolist())
    assert point
    values, trial = _traced([point], problem, Plan(_TRIAL_PHOTONS))
    with np.errstate(invalid="ignore"):
        variance = np.nan_to_num(values["gain_stderr"][0] / values["gain"][0]) ** 2 * _TRIAL_PHOTONS
    most = max(min(problem.effort.photons // 8, 2**20), 2 * SURVEY_PHOTONS)
    photons = np.clip(variance / np.square(errors), 2 * SURVEY_PHOTONS, most).astype(int).tolist()
    return [Plan(count, trial.lessons[0]) for count in photons]


def climb(task: tuple[Problem, Plan, Array, float], varied: Varied) -> tuple[Array, float]:
    """From a setting to near the top of its peak, by slopes that are taken over a step."""
    problem, plan, start, step = task
    keys, best = len(start), (start, IMPOSSIBLE)

    def cost_and_slopes(steps: Array) -> tuple[float, Array]:
        nonlocal best
        tried = start + step * (steps + 0.4 * np.vstack([np.zeros(keys), np.eye(keys), -np.eye(keys)]))
        tried = np.where(problem.wraps, tried, np.clip(tried, 0, 1))
        found = costs((problem, plan, tried), varied)
        best = min(best, (problem.within(tried[found.argmin()]), found.min()), key=lambda pair: pair[1])
        found = np.minimum(found, best[1] + 20)  # the dark is no cliff
        rises, runs = (part[1 : keys + 1] - part[keys + 1 :] for part in (found, tried))
        return found[0], rises * step / runs.diagonal()

    room = np.where(problem.wraps, 1e3, [start, 1 - start]) / step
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


def polish(task: tuple[Problem, Plan, Array, float], varied: Varied) -> tuple[Array, float]:
    """To the very top, by Nelder and Mead's method, which the kinks at shadows' edges do not trouble."""
    problem, plan, start, step = task
    steps = np.diag(np.where(start > 0.5, -step, step))

    def cost(setting: Array) -> float:
        # A slope back to the bounds, as clipping the simplex would flatten it against them for good.
        outside = np.abs(setting - problem.within(setting))[~problem.wraps].sum()
        return float(costs((problem, plan, setting[None]), varied)[0] + 3 * outside)

    options = {"initial_simplex": np.vstack([start, start + steps]), "maxfev": 20 * len(start) + 12}
    found = optimize.minimize(
        cost, start, method="Nelder-Mead", options=options | {"xatol": step / 4, "fatol": 0.005}
    )
    # The method only nears a bound, so the bound itself is tried.
    best = problem.within(found.x)
    snapped = np.where(~problem.wraps & (np.abs(best - 0.5) > 0.5 - step / 2), best.round(), best)
    both = costs((problem, plan, np.array([best, snapped])), varied)
    return (snapped, both[1]) if both[1] <= both[0] + 1e-3 else (best, both[0])


def distinct(
    problem: Problem, settings: Array, found: Array, most: int, apart: float, margin: float
) -> Array:
    """The best settings that lie apart from each other, and within a margin in dB of the very best."""
    chosen: list[Array] = []
    for index in np.argsort(found, kind="stable"):
        if len(chosen) == most or (chosen and found[index] > min(found.min() + margin, DARK - 1)):
            break
        gaps = np.abs(np.reshape(chosen, (-1, len(problem.keys))) - settings[index])
        if (np.where(problem.wraps, np.minimum(gaps, 1 - gaps), gaps).max(axis=1) > apart).all():
            chosen.append(settings[index])
    return np.array(chosen)
