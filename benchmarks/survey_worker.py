"""Runs configs with whichever mcpt Python finds. Each line of input asks for one, and gets a line of JSON."""

import json
import math
import sys
import time
from unittest import mock

import mcpt

# Each is switched off by giving a name in a module another value.
MECHANISMS = {
    "deflections in joins": ("mcpt.transport.packing.air._LEAST_PEAK_POWER", math.inf),
    "mirrors in joins": ("mcpt.estimation.mirrors._LEAST_EXPONENT", math.inf),
    "the guide": ("mcpt.estimation.learning._MOST_TRUST", 0.0),
    "aimed launches": ("mcpt.transport.packing._FAINT", math.inf),
    "sharing by variance": ("mcpt.estimation.strata._LEAST_CAUTION", 1.0),
}


def answer(config: str, overrides: dict) -> dict:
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
