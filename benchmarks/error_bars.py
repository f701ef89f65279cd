"""How often a converged run lies within two errors of the truth, over many seeds.

The truth pools the runs of fixed length with a much longer one, as the stored references are less
precise than these error bars; the tests tie the two together.
"""

import argparse

import numpy as np
from common import FOGS, SCENES, over_seeds, print_heading, print_machine, print_row, study

import mcpt

HARD = (
    *FOGS,
    "fog_bank",
    "over_haze",
    "mirror_street",
    "glass",
    "back_to_back",
    "helsinki_up",
    "helsinki_fog",
)
TARGETS = dict.fromkeys(HARD, 0.03) | {"fog": 0.02, "street": 0.01}
SEEDS = 200


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=(*SCENES, *HARD))
    scenes = parser.parse_args().scenes
    print_machine()
    print_heading("Scene", "2e5 photons", "Converged", "Target", "With it", "Converged", "Median photons")
    for scene in scenes:
        target, cells = TARGETS.get(scene, 0.002), []
        fixed = over_seeds(scene, SEEDS, photons=2e5)
        long = mcpt.run(study(scene, photons=5e4 * SEEDS, seed=10**9))["mcpt"]["gain"]
        truth = 0.8 * fixed["gain"].mean() + 0.2 * long
        for runs in fixed, over_seeds(scene, SEEDS, photons=1e7, target_relative_error=target):
            is_covered = (np.abs(runs["gain"] - truth) < 2 * runs["gain_stderr"])[runs["converged"]]
            cells += [
                f"{100 * np.mean(flags):.1f} %" if len(flags) else ""
                for flags in (is_covered, runs["converged"])
            ]
        print_row([scene, *cells[:2], f"{100 * target:g} %", *cells[2:], f"{np.median(runs['photons']):.1e}"])


if __name__ == "__main__":
    main()
