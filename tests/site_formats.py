"""Writes the same boxes in each format that mcpt reads. A box is its lowest and its highest corner."""

import base64
import io
import json
import struct
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import pyproj
import shapely
import trimesh

from mcpt.model.points import Origin
from mcpt.readers.projection import plane_system
from mcpt.units import METRES_PER

ORIGIN = {"longitude_deg": 9.0, "latitude_deg": 48.0}
QUADS = np.array([[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]])
UNIT_WORDS = {
    "m": "meters",
    "mm": "millimeters",
    "cm": "centimeters",
    "km": "kilometers",
    "ft": "feet",
    "in": "inches",
}


def corners_of(box):
    return np.array([(x, y, z) for x in box[:, 0] for y in box[:, 1] for z in box[:, 2]])


def polygons(boxes):
    """Vertices, and faces of which the first of each box is cut into two triangles."""
    own = [QUADS[0, :3], QUADS[0, [0, 2, 3]], *QUADS[1:]]
    return np.vstack(list(map(corners_of, boxes))), [face + 8 * n for n in range(len(boxes)) for face in own]


def obj(vertices, faces, remark):
    lines = [f"# {remark}", *("v {!r} {!r} {!r}".format(*vertex) for vertex in vertices.tolist())]
    return "\n".join(lines + ["f " + " ".join(map(str, face + 1)) for face in faces]).encode()


def ply(vertices, faces, remark, order=None):
    form = {None: "ascii", "<": "binary_little_endian", ">": "binary_big_endian"}[order]
    head = f"ply\nformat {form} 1.0\ncomment {remark}\nelement vertex {len(vertices)}\n"
    head += "".join(f"property double {axis}\n" for axis in "xyz")
    head += (
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nproperty uchar red\nend_header\n"
    )
    if order is None:
        rows = vertices.tolist() + [[len(face), *face, 7] for face in faces]
        return (head + "".join(" ".join(map(str, row)) + "\n" for row in rows)).encode()
    body = b"".join(struct.pack(f"{order}B{len(face)}iB", len(face), *face, 7) for face in faces)
    return head.encode() + vertices.astype(order + "f8").tobytes() + body


def by_trimesh(vertices, faces, kind):
    triangles = [face[[0, corner, corner + 1]] for face in faces for corner in range(1, len(face) - 1)]
    exported = trimesh.Trimesh(vertices, triangles, process=False).export(file_type=kind)
    return exported if isinstance(exported, bytes) else exported.encode()


def gltf(vertices, faces, mode):
    """A fan or a strip for each face. The last vertex is given by a sparse accessor."""
    arrays = [np.vstack([vertices[:-1], np.zeros(3)]).astype("<f4"), vertices[-1].astype("<f4")]
    arrays.append(np.array([len(vertices) - 1], "<u4"))
    arrays += [(face[[0, 1, 3, 2]] if mode == 5 and len(face) == 4 else face).astype("<u4") for face in faces]
    starts = np.cumsum([0] + [array.nbytes for array in arrays]).tolist()
    sparse = {"count": 1, "indices": {"bufferView": 2, "componentType": 5125}, "values": {"bufferView": 1}}
    accessors = [
        {"bufferView": 0, "componentType": 5126, "count": len(vertices), "type": "VEC3", "sparse": sparse}
    ]
    accessors += [
        {"bufferView": 3 + n, "componentType": 5125, "count": len(face), "type": "SCALAR"}
        for n, face in enumerate(faces)
    ]
    data = b"".join(array.tobytes() for array in arrays)
    primitives = [{"attributes": {"POSITION": 0}, "indices": 1 + n, "mode": mode} for n in range(len(faces))]
    document = {
        "buffers": [{"uri": "data:application/octet-stream;base64," + base64.b64encode(data).decode()}],
        "bufferViews": [{"buffer": 0, "byteOffset": start} for start in starts[:-1]],
        "accessors": accessors,
        "meshes": [{"primitives": primitives}],
        "nodes": [{"mesh": 0}],
    }
    return json.dumps(document).encode()


# Each gives a file's contents from vertices, faces and a remark, which only the first four can hold.
MESH_FORMATS = {
    "a.obj": obj,
    "text.ply": ply,
    "little.ply": lambda *mesh: ply(*mesh, "<"),
    "big.ply": lambda *mesh: ply(*mesh, ">"),
    "binary.stl": lambda vertices, faces, _: by_trimesh(vertices, faces, "stl"),
    "text.stl": lambda vertices, faces, _: by_trimesh(vertices, faces, "stl_ascii"),
    "a.glb": lambda vertices, faces, _: by_trimesh(vertices, faces, "glb"),
    "fans.gltf": lambda vertices, faces, _: gltf(vertices, faces, 6),
    "strips.gltf": lambda vertices, faces, _: gltf(vertices, faces, 5),
}


def write_mesh(name, boxes, unit, up):
    """Returns the keys that a user would have to give."""
    vertices, faces = polygons(boxes)
    vertices = (vertices[:, [0, 2, 1]] * (1, 1, -1) if up == "y" else vertices) / METRES_PER[unit]
    Path(name).write_bytes(MESH_FORMATS[name](vertices, faces, f"File units = {UNIT_WORDS[unit]}"))
    keys = {"shape": "mesh", "file": str(Path(name).resolve()), "up": up}
    return keys if name.endswith((".obj", ".ply")) else keys | {"unit": unit}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


MAP_FORMATS = "a.geojson", "a.json", "a.shp", "a.gpkg", "a.fgb", "a.zip"


def write_footprints(name, boxes, unit, code):
    to_map = pyproj.Transformer.from_crs(plane_system(Origin(*ORIGIN.values())), code, always_xy=True)
    rings = [np.column_stack(to_map.transform(*corners_of(box)[[0, 2, 6, 4, 0], :2].T)) for box in boxes]
    heights, path = np.array([box[1, 2] for box in boxes]) / METRES_PER[unit], Path(name).resolve()
    if name == "a.json":
        features = [
            {"attributes": {"height": height}, "geometry": {"rings": [ring.tolist()]}}
            for height, ring in zip(heights, rings, strict=True)
        ]
        path.write_text(json.dumps({"spatialReference": {"wkid": code}, "features": features}))
    else:
        own, shapes = (
            path.with_suffix(".shp") if name == "a.zip" else path,
            shapely.to_wkb(shapely.polygons(rings)),
        )
        own.unlink(missing_ok=True)
        pyogrio.raw.write(own, shapes, [heights], ["height"], geometry_type="Polygon", crs=f"EPSG:{code}")
        if name == "a.zip":
            sides = [own.with_suffix(suffix) for suffix in (".shp", ".shx", ".dbf", ".prj")]
            path.write_bytes(zipped({f"my site/{side.name}": side.read_bytes() for side in sides}))
    return {"shape": "footprints", "file": str(path), "height_unit": unit}
