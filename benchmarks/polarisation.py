"""What polarisation costs, against the same run without it."""

import time
from typing import Any

from common import Rows, print_parts, study

import mcpt

_POLARISED = {"transmitter.polarisation_deg": 30, "receiver.analyser_deg": 60}
_SCENES = "open_air", "wall", "long_range", "street", "room", "fog_dense", "helsinki_corner"


def _seconds(scene: str, overrides: dict[str, Any], **tracing: Any) -> float:
    def once(seed: int) -> float:
        loaded, start = study(scene, overrides, seed=seed, **tracing), time.perf_counter()
        mcpt.run(loaded)
        return time.perf_counter() - start

    return min(map(once, range(3)))


def cost() -> Rows:
    for scene in _SCENES:
        efforts = (
            {"photons": 1e6, "target_relative_error": None},
            {"photons": 1e9, "target_relative_error": 0.01},
        )
        ratios = [_seconds(scene, _POLARISED, **own) / _seconds(scene, {}, **own) for own in efforts]
        yield (
            f"{scene}: for as many photons, and for the same error",
            ", ".join(f"{own:.1f}" for own in ratios),
        )


if __name__ == "__main__":
    print_parts(__doc__, cost)
