"""Runs configs with whichever mcpt Python finds. Each line of input asks for one, and gets a line of JSON."""

import json
import sys
import time

import mcpt


def answer(config: str, overrides: dict) -> dict:
    study = mcpt.load(config, overrides)
    start = time.perf_counter()
    arrays = mcpt.run(study, threads=1)["mcpt"]
    seconds = time.perf_counter() - start
    scalars = {name: array.tolist() for name, array in arrays.items() if array.shape == arrays["gain"].shape}
    return scalars | {"wall_seconds": seconds, "title": study.title}


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(answer(*json.loads(line))), flush=True)
