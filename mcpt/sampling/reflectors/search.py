"""Finds the mirrors and the patches of many links."""

from typing import NamedTuple

from mcpt.packing.links import Bundle
from mcpt.sampling.reflectors import mirrors, patches
from mcpt.sampling.reflectors.mirrors import Mirrors
from mcpt.sampling.reflectors.patches import FittedPatches


class Reflectors(NamedTuple):
    """Of one link."""

    mirrors: Mirrors = mirrors.NONE
    fitted: FittedPatches = FittedPatches()


def find(bundles: list[Bundle], highest_order: int, is_quick: bool) -> list[Reflectors]:
    """For each link of the bundles. Links that are alike, as in a sweep of seeds, are searched once."""
    distinct: list[Bundle] = []
    numbers: list[int] = []  # of each link, among those of `distinct`
    count = 0
    for bundle in bundles:
        first_rows: dict[bytes, int] = {}
        firsts = [first_rows.setdefault(pose.tobytes(), row) for row, pose in enumerate(bundle.links.poses)]
        number_of = {row: count + place for place, row in enumerate(first_rows.values())}
        distinct.append(bundle if len(number_of) == len(firsts) else bundle.at(list(number_of)))
        numbers += map(number_of.__getitem__, firsts)
        count += len(number_of)
    listed = [own for bundle in distinct for own in mirrors.find(bundle)]
    found = list(map(Reflectors, listed, patches.find(distinct, listed, highest_order, is_quick)))
    return [found[number] for number in numbers]
