"""Efficiency, 1 / (relative variance x seconds), of both estimators and of Mitsuba 3.

The variance is taken across seeds, and the time is that of a whole `mcpt.run`.
"""

import argparse
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from common import SCENES, print_heading, print_machine, print_row
from helpers import study, trace

SECONDS_PER_SEED = 0.5


class Sample(NamedTuple):
    gain: float
    stderr: float
    efficiency: float
    photons_per_second: float


def measure(gain_of: Callable[[int], float], photons: int, seeds: int) -> Sample:
    gain_of(seeds)  # compiles
    start = time.perf_counter()
    gains = np.array([gain_of(seed) for seed in range(seeds)])
    seconds, mean, variance = (time.perf_counter() - start) / seeds, gains.mean(), gains.var(ddof=1)
    return Sample(mean, math.sqrt(variance / seeds), mean**2 / (variance * seconds), photons / seconds)


def ours(scene: str, estimator: str, seeds: int) -> Sample:
    photons = 100_000
    for _ in range(3):
        photons = round(
            photons * SECONDS_PER_SEED / trace(scene, photons=photons, estimator=estimator)["seconds"]
        )
    return measure(
        lambda seed: trace(scene, photons=photons, estimator=estimator, seed=seed)["gain"], photons, seeds
    )


def mitsuba(scene: str, seeds: int) -> Sample:
    import mitsuba_peer

    direct, samples = trace(scene)["direct"], []
    for sampling in mitsuba_peer.SAMPLERS:
        indirect = mitsuba_peer.tracer(study(scene).points[0].scene, sampling)
        samples.append(measure(lambda seed, f=indirect: direct + f(seed), mitsuba_peer.SAMPLES, seeds))
    return max(samples, key=lambda sample: sample.efficiency)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=SCENES)
    parser.add_argument("--seeds", type=int, default=32)
    parser.add_argument("--no-mitsuba", action="store_true", help="compare with classic instead")
    options = parser.parse_args()
    names = ["bidirectional", "classic"] + ["Mitsuba"] * (not options.no_mitsuba)
    print_machine()
    print_heading(
        "Scene", *names, f"bidirectional / {names[-1]}", "Million photons/s", "Gains differ by (SE)"
    )
    ratios, agree = {}, True
    for scene in options.scenes:
        samples = [ours(scene, estimator, options.seeds) for estimator in names[:2]]
        samples += [] if options.no_mitsuba else [mitsuba(scene, options.seeds)]
        first = samples[0]
        ratios[scene] = first.efficiency / samples[-1].efficiency
        z_scores = [
            (other.gain - first.gain) / math.hypot(other.stderr, first.stderr) for other in samples[1:]
        ]
        agree &= max(map(abs, z_scores)) < 4
        print_row(
            [
                scene,
                *(f"{sample.efficiency:.1e}" for sample in samples),
                f"{ratios[scene]:.0f}",
                ", ".join(f"{sample.photons_per_second / 1e6:.1f}" for sample in samples),
                ", ".join(f"{z:+.1f}" for z in z_scores),
            ]
        )
    if paper := [ratios[scene] for scene in SCENES[:5] if scene in ratios]:
        print(f"\nGeometric mean of the first {len(paper)}: {math.prod(paper) ** (1 / len(paper)):.0f}")
    print("The gains agree." if agree else "The gains DISAGREE.")
    return 0 if agree else 1


if __name__ == "__main__":
    raise SystemExit(main())
