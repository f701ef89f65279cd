"""The search for the best pointing against a grid of 15 degrees over the same four angles.

The grid is traced to 2 %. Its best points and the search's optimum are then traced afresh to 0.2 %,
so that neither side is judged by a lucky value.
"""

import argparse
import time

import numpy as np
from common import print_heading, print_machine, print_row
from random_scenes import POINTING, pointing_study

import mcpt

SEARCH = {"mcpt.photons": 2e5, "mcpt.target_relative_error": 0.02}
JUDGE = {"mcpt.photons": 2e7, "mcpt.target_relative_error": 0.002, "mcpt.seed": 77}


def timed(study: mcpt.Study) -> tuple[mcpt.Result, float]:
    start = time.perf_counter()
    return mcpt.run(study), time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=range(10))
    seeds = parser.parse_args().seeds
    print_machine()
    print_heading("Scene", "Grid (dB)", "Search less grid (dB)", "Grid (s)", "Search (s)", "Ratio")
    mcpt.run(pointing_study(0, SEARCH | {"optimize": POINTING}))
    for seed in seeds:
        found, search_s = timed(pointing_study(seed, SEARCH | {"optimize": POINTING}))
        axes = {key: {"start": low, "stop": high, "step": 15} for key, (low, high) in POINTING.items()}
        grid, grid_s = timed(pointing_study(seed, SEARCH | {"sweep": axes}))
        places = list(grid.each_coords())
        rows = [places[index] for index in np.argsort(grid["mcpt"]["path_loss_db"].ravel())[:4]]
        rows.append({key: float(value) for key, value in found["optimum"].items()})
        judged = mcpt.run(pointing_study(seed, JUDGE | {"sweep": {"tried": {"rows": rows}}}))
        *of_grid, of_search = judged["mcpt"]["path_loss_db"]
        cells = f"{min(of_grid):.2f}", f"{of_search - min(of_grid):+.2f}", f"{grid_s:.0f}", f"{search_s:.1f}"
        print_row([seed, *cells, f"{grid_s / search_s:.0f}"])


if __name__ == "__main__":
    main()
