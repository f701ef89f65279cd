"""How often the 95 % interval covers the truth, over many seeds.

The truth is a much longer run with another seed, as the stored references are less precise than
these error bars; the tests tie the two together.
"""

import argparse

import numpy as np
from common import SCENES, print_heading, print_machine, print_row
from helpers import trace

SEEDS = 200
TARGETS = {"fog": 0.02, "street": 0.005}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=SCENES)
    scenes = parser.parse_args().scenes
    print_machine()
    print_heading("Scene", "1e5 photons", "1e6 photons", "Precision target", "Target", "Median photons to it")
    for scene in scenes:
        truth, target = trace(scene, photons=3e8, seed=10**9)["gain"], TARGETS.get(scene, 0.001)
        cells = []
        for tracing in {"photons": 1e5}, {"photons": 1e6}, {"photons": 1e9, "target_relative_error": target}:
            runs = trace(scene, {"sweep": {"mcpt.seed": list(range(SEEDS))}}, **tracing)
            cells.append(f"{100 * np.mean(np.abs(runs['gain'] - truth) < 1.96 * runs['gain_stderr']):.1f} %")
        print_row([scene, *cells, f"{100 * target:g} %", f"{np.median(runs['photons']):.1e}"])


if __name__ == "__main__":
    main()
