"""Efficiency, 1 / (relative variance across seeds x seconds), against Mitsuba 3 or a photon counter."""

import argparse

import photon_counter
from common import (
    FOGS,
    LARGE_SITES,
    SCENES,
    Sample,
    geometric_mean,
    measure,
    measure_ours,
    over_seeds,
    print_heading,
    print_machine,
    print_row,
    study,
)

GROUPS = {"open air": SCENES[:5], "towns and hills": LARGE_SITES, "real fog": FOGS}
SECONDS_PER_SEED = 0.3


def peer(scene: str, seeds: int, has_mitsuba: bool) -> tuple[str, Sample]:
    link, direct = study(scene).sweep.point(0).scene, over_seeds(scene, 1, photons=1000)["direct"][0]
    if scene in FOGS:
        name, tracers = "counter", [photon_counter.tracer(link)]
        seeds *= 2
    elif has_mitsuba:
        import mitsuba_peer

        name, tracers = "Mitsuba", [mitsuba_peer.tracer(link, sampling) for sampling in mitsuba_peer.SAMPLERS]
    else:
        return "classic", measure_ours(scene, seeds, SECONDS_PER_SEED, estimator="classic")
    samples = [
        measure(lambda seed, indirect=indirect: direct + indirect(seed), seeds) for indirect in tracers
    ]
    return name, max(samples, key=lambda sample: sample.efficiency)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenes", nargs="*", default=(*SCENES, *LARGE_SITES, *FOGS, "helsinki_fog"))
    parser.add_argument("--seeds", type=int, default=48)
    parser.add_argument("--peer-seeds", type=int, default=12)
    parser.add_argument("--no-mitsuba", action="store_true", help="compare with classic instead")
    options = parser.parse_args()
    print_machine()
    print_heading("Scene", "mcpt", "Peer", "Its efficiency", "Ratio", "Peer less mcpt (SE)")
    ours, ratios = {}, {}
    for scene in options.scenes:
        own = ours[scene] = measure_ours(
            scene, options.seeds, SECONDS_PER_SEED * (3 if scene in LARGE_SITES else 1)
        )
        cells = [""] * 4
        if scene != "helsinki_fog":  # neither peer can trace it
            name, other = peer(scene, options.peer_seeds, not options.no_mitsuba)
            ratios[scene] = own.efficiency / other.efficiency
            cells = [name, f"{other.efficiency:.1e}", f"{ratios[scene]:.0f}", f"{other.z_score(own):+.1f}"]
        print_row([scene, f"{own.efficiency:.1e}", *cells])
    print()
    for name, scenes in GROUPS.items():
        if ratios.keys() >= set(scenes):
            print(f"Geometric mean, {name}: {geometric_mean(ratios[scene] for scene in scenes):.0f}")
    if ours.keys() >= {"fog_dense", "helsinki_fog"}:
        cost = ours["fog_dense"].efficiency / ours["helsinki_fog"].efficiency
        print(f"Cost of helsinki_fog over fog_dense: {cost:.1f}")


if __name__ == "__main__":
    main()
