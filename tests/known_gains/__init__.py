"""Seeded scenes whose gain is known by other means than a longer run of the same scene.

Small, thin, glossy and far things are drawn into them, and are sized so that their light matters.
"""

from pathlib import Path

from survey_scenes import Dice

from known_gains import identities, small_things
from known_gains.cases import Case

__all__ = ["KINDS", "Case", "known"]

KINDS = {
    "images": identities.images,
    "glints": small_things.glints,
    "prisms": small_things.prisms,
    "meshes": small_things.meshes,
    "all orders": small_things.all_orders,
    "relays": small_things.relays,
    "reciprocity": identities.reciprocity,
    "furnaces": identities.furnace,
}


def known(number, folder):
    """The kind of scene `number`, and its case. The files go into the folder."""
    kind = list(KINDS)[number % len(KINDS)]
    return kind, KINDS[kind](Dice(10**6 + number), Path(folder, f"known{number}"))
