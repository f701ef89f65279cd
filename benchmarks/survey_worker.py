"""Runs configs with whichever mcpt Python finds. Each line of input asks for one, and gets a line of JSON."""

import json
import math
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
import yaml

import mcpt

# Each is switched off by giving a name in a module another value.
MECHANISMS = {
    "deflections in connections": ("mcpt.packing.air._LEAST_PEAK_POWER", math.inf),
    "mirrors in connections": ("mcpt.sampling.reflectors.glints.LEAST_EXPONENT", math.inf),
    "the guide": ("mcpt.sampling.tuning.MOST_MIXTURE_WEIGHT", 0.0),
    "aimed launches": ("mcpt.packing.links._FAINT", math.inf),
    "allocation by variance": ("mcpt.sampling.tuning.LEAST_EVEN_FRACTION", 1.0),
}


def answer(config: str, keys: dict, seeds: list[int]) -> dict:
    """A map stays one: it is run for each seed in turn."""
    overrides = {f"mcpt.{key}": value for key, value in keys.items()}
    if "sweep" not in yaml.safe_load(Path(config).read_text()):
        return _run(config, overrides | {"sweep": {"mcpt.seed": seeds}})
    runs = [_run(config, overrides | {"mcpt.seed": seed}) for seed in seeds]
    return {name: np.stack([run[name] for run in runs], axis=-1).tolist() for name in runs[0]}


def _run(config: str, overrides: dict) -> dict:
    study = mcpt.load(config, overrides)
    start = time.perf_counter()
    arrays = mcpt.run(study, threads=1)["mcpt"]
    seconds = time.perf_counter() - start
    scalars = {name: array.tolist() for name, array in arrays.items() if array.shape == arrays["gain"].shape}
    return scalars | {"wall_seconds": seconds, "title": study.title}


if __name__ == "__main__":
    if without := sys.argv[1]:
        mock.patch(*MECHANISMS[without]).start()
    for line in sys.stdin:
        print(json.dumps(answer(*json.loads(line))), flush=True)
