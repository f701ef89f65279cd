"""Terminals, links and tallies for the kernel."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mcpt.kernel import tallies as columns
from mcpt.kernel.world import MIRROR_ROWS, PackedTerminal, Table, World
from mcpt.model.arrays import Array, Position
from mcpt.model.curves import Curve
from mcpt.model.links import Links, gather_links
from mcpt.model.scene import Scene, Terminal
from mcpt.model.tallies import Tallies
from mcpt.packing.air import pack_matrices, pack_medium
from mcpt.packing.packer import Packer, kept
from mcpt.packing.solids import pack_solids
from mcpt.packing.tables import NO_TABLE, tabulate

NO_MIRRORS = np.zeros((MIRROR_ROWS, 1), np.float32)
_FAINT = 1e-3  # per steradian; a terminal that sends the other less does not face it


@kept(64)
def _curve_table(packer: Packer, curve: Curve) -> Table:
    return tabulate(curve.versines, curve.densities)


def pack_terminal(packer: Packer, terminal: Terminal, pose: list[float]) -> PackedTerminal:
    """`pose` is one terminal's row of `Bundle.poses`."""
    x, y, z, axis_x, axis_y, axis_z, faces_other, field_x, field_y, field_z = pose
    return PackedTerminal(
        position=(x, y, z),
        axis=(axis_x, axis_y, axis_z),
        exponent=terminal.exponent,
        peak=terminal.peak,
        edge=terminal.edge,
        width=terminal.half_versine,
        table=_curve_table(packer, terminal.curve) if terminal.curve else NO_TABLE,
        faces_other=bool(faces_other),
        field=(field_x, field_y, field_z),
        polarised=float(terminal.polarisation is not None),
    )


class Bundle(NamedTuple):
    """Links that share one origin and one packed medium, so that one call of the kernel can take them."""

    packer: Packer
    links: Links
    origin: Position
    world: World  # of the first link, and without mirrors, which have to be looked for
    poses: Array  # as in the kernel's `PackedLinks`, with positions from the origin

    def at(self, rows: list[int]) -> "Bundle":
        return self._replace(links=self.links.at(rows), world=self.world_of(rows[0]), poses=self.poses[rows])

    def world_of(self, row: int) -> World:
        (source, sink), scene = self.poses[row].tolist(), self.links.scene
        return self.world._replace(
            transmitter=pack_terminal(self.packer, scene.transmitter, source),
            receiver=pack_terminal(self.packer, scene.receiver, sink),
            link_range=float(self.links.ranges[row]),
            link_depth=float(self.links.optical_depths[row]),
        )


def _bundle(packer: Packer, links: Links) -> Bundle:
    scene, (x, y, z), link_range = links.scene, links.origins[0].tolist(), float(links.ranges[0])
    faces_other = links.densities_toward_other[..., None] > _FAINT
    poses = np.concatenate(
        [links.positions - links.origins[0], links.axes, faces_other, links.fields()], axis=2, dtype=float
    )
    source, sink = poses[0].tolist()
    world = World(
        transmitter=pack_terminal(packer, scene.transmitter, source),
        receiver=pack_terminal(packer, scene.receiver, sink),
        medium=pack_medium(packer, scene.air, z, link_range),
        solids=pack_solids(packer, scene.site, scene.surfaces, (x, y, z)),
        mirrors=NO_MIRRORS,
        link_range=link_range,
        link_depth=float(links.optical_depths[0]),
    )
    if scene.is_polarised:
        world = world._replace(matrices=pack_matrices(packer, scene.air))
    return Bundle(packer, links, (x, y, z), world, poses)


def pack_links(packer: Packer, links: Links) -> Iterator[Bundle]:
    """In their order. A new bundle starts where the origin changes, or in layers the range."""
    shared = np.column_stack([links.origins, links.ranges]) if links.scene.air.layers else links.origins
    starts = np.flatnonzero((shared[1:] != shared[:-1]).any(axis=1)) + 1
    for start, stop in pairwise([0, *starts.tolist(), len(links)]):
        yield _bundle(packer, links.at(slice(start, stop)))


def pack_scene(packer: Packer, scene: Scene) -> Bundle:
    return _bundle(packer, gather_links([scene])[0])


def pack_tallies(tallies: Tallies) -> Array:
    """The kernel's row for each. Their bins lie end to end, and so do those that are added to the groups."""
    rows, first, first_in_group = np.zeros((len(tallies), columns.BINNING_COLUMNS)), 0, 0
    for row, tally in zip(rows, tallies, strict=True):
        row[columns.BINNING], row[columns.FIRST_BIN] = columns.BINNINGS.index(tally.name), first
        row[columns.PARTS], row[columns.SIZE] = tally.parts, tally.size
        row[columns.FIRST_GROUP_BIN] = first_in_group if tally.keeps_groups else columns.NO_GROUPS
        row[columns.PARAMETERS :][: len(tally.parameters)] = tally.parameters
        first += tally.parts * tally.size
        first_in_group += tally.size if tally.keeps_groups else 0
    return rows
