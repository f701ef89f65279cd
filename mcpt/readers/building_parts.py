"""OpenStreetMap's building parts. An outline is as high as its highest part, and lower ones replace it."""

from mcpt.model import prisms
from mcpt.readers.features import Footprint

_LEAST_REST = 0.05  # of an outline's area; less is taken for the slivers that its parts leave


def within_outlines(footprints: list[Footprint]) -> tuple[list[Footprint], int]:
    """The footprints with such outlines cut back, and how many were."""
    parts = [footprint for footprint in footprints if footprint.is_part]
    if not parts:
        return footprints, 0
    import shapely

    shapes = [shapely.Polygon(part.rings[0], part.rings[1:]) for part in parts]
    tree, kept, replaced = shapely.STRtree(shapes), [], 0
    for own in footprints:
        outline = shapely.Polygon(own.rings[0], own.rings[1:])
        near = [] if own.is_part else tree.query(outline, "intersects").tolist()
        inside = [i for i in near if shapes[i].intersection(outline).area > 0.9 * shapes[i].area]
        # A part that starts higher up stands on something, which may be the outline alone.
        standing = [i for i in inside if parts[i].base <= own.base]
        if not any(parts[i].top < own.top for i in standing):
            kept.append(own)
            continue
        replaced += 1
        rest = outline.difference(shapely.union_all([shapes[i] for i in standing]))
        for piece in shapely.get_parts(rest) if rest.area > _LEAST_REST * outline.area else ():
            rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(piece)]
            if piece.area > 0.2 * _LEAST_REST * outline.area:
                kept += [own._replace(rings=mended) for mended in prisms.repaired(rings[0], rings[1:])]
    return kept, replaced
