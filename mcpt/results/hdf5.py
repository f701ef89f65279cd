"""The result file, as docs/format.md specifies it."""

import io
import json
import pickle
import subprocess
import sys
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mcpt.errors import InputError
from mcpt.model.arrays import Arrays
from mcpt.results import chunks, migration, seal
from mcpt.results.contents import Contents, Reduction
from mcpt.results.quantities import (
    COMBINED,
    EXTRAS,
    MODELS,
    QUANTITIES,
    SCALES,
    SUMMARIES,
    SUMMARY,
    attributes_of,
    described,
    quantities_of,
    stored_name,
)

FORMAT_NAME = "nlos-mcpt"
FORMAT_VERSION = 4
SIGNATURE = b"\x89HDF\r\n\x1a\n"

_DAMAGE = (
    OSError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    RuntimeError,
    OverflowError,
    MemoryError,
)
_PATIENCE_S, _SLOWEST_BYTES_PER_S = 4, 2e6
# A watchdog ends the process even while it spins in the library.
_READ_APART = """
import faulthandler, pickle, sys
sys.path[:], data, seconds = pickle.load(sys.stdin.buffer)
from mcpt.results.hdf5 import parse
faulthandler.dump_traceback_later(seconds, exit=True)
pickle.dump(parse(data), sys.stdout.buffer)
"""


def _put(
    group: Any, name: str, array: Any, writer: chunks.ChunkWriter | None = None, **attributes: Any
) -> Any:
    array = array.astype(np.int8) if array.dtype == bool else array  # netCDF has no booleans
    if writer and array.size >= chunks.LEAST_SIZE:
        dataset = (chunks.put_text if array.dtype == object else writer.put_numbers)(group, name, array)
    elif array.dtype == object:
        dataset = group.create_dataset(name, data=array, dtype=h5py.string_dtype())
    else:
        dataset = group.create_dataset(name, data=array, fletcher32=bool(array.ndim and array.size))
    dataset.attrs.update({key: value for key, value in attributes.items() if value is not None})
    return dataset


def _put_group(file: Any, result: Contents, title: str, writer: chunks.ChunkWriter) -> None:
    group = file.create_group(title, track_order=True)
    arrays, coords = result[title], result.coords_of(title)
    quantities = {name: described(title, name) for name in arrays}
    scales = {
        name: _put(group, name, labels, units=result.coord_units.get(name)) for name, labels in coords.items()
    }
    if title in result.reductions:
        group.attrs["sweep_axes"] = json.dumps(list(coords))
    for name in dict.fromkeys(axis for quantity in quantities.values() for axis in quantity.axes):
        scales[name] = _put(group, name, result.scales[name], **attributes_of(SCALES[name]))
    for name, scale in scales.items():
        scale.make_scale(name)
    for name, quantity in quantities.items():
        dataset = _put(
            group,
            stored_name(name, coords),
            arrays[name],
            writer,
            **attributes_of(quantity),
        )
        for dimension, axis in zip(dataset.dims, [*coords, *quantity.axes], strict=True):
            dimension.attach_scale(scales[axis])


def to_bytes(result: Contents, writer: chunks.ChunkWriter) -> memoryview:
    """The file is built in memory, so that a full disk meets plain writes and not the HDF5 library."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("earliest", "v108"), track_order=True) as file:
        file.attrs.update(
            format=FORMAT_NAME,
            format_version=FORMAT_VERSION,
            mcpt_version=result.version,
            title=result.title,
            config=result.config,
            sweep_axes=json.dumps(list(result.coords)),
        )
        if result.is_stated_map is not None:
            file.attrs["is_map"] = np.int8(result.is_stated_map)
        if result.remarks:
            file.attrs["remarks"] = json.dumps(result.remarks)
        for name in result.group_names:
            _put_group(file, result, name, writer)
        for index, (name, data) in enumerate(result.files.items()):
            _put(file.require_group("files"), f"file{index}", np.frombuffer(data, np.uint8), path=name)
        for name, array in result.checkpoint.items():
            _put(file.require_group("checkpoint"), name, array, writer)
    writer.finish_save()
    trailer = seal.trailer(buffer.getbuffer())
    buffer.seek(0, io.SEEK_END)
    buffer.write(trailer)
    return buffer.getbuffer()


def _get(dataset: Any) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return chunks.read_text(dataset) if dataset.chunks else np.array(dataset.asstr()[()], object)
    return np.asarray(dataset[()])


def _get_model(group: Any, model: str, coords: Arrays) -> Arrays:
    shape = tuple(map(len, coords.values()))
    required, arrays = (
        quantities_of(model, (), has_link=False, has_detection=False, has_daylight=False).keys() - {"flags"},
        {},
    )
    for name, quantity in quantities_of(model).items():
        if name in required or stored_name(name, coords) in group:
            dataset = group[stored_name(name, coords)]
            expected = shape + tuple(len(group[axis]) for axis in quantity.axes)
            if dataset.shape != expected:
                raise ValueError(f"{model}/{name} has the wrong shape")
            arrays[name] = _get(dataset).astype(quantity.dtype, copy=False)
    if "flags" not in arrays:  # before format 4
        arrays["flags"] = migration.flags_of(arrays["status"], arrays["note"])
    return arrays


def _get_extras(group: Any, coords: Arrays) -> Arrays:
    own = {stored_name(name, coords): name for name in coords}
    return {own.get(name, name): _get(group[name]) for name in group if name not in coords}


def _get_reduction(group: Any, title: str, coords: Arrays) -> Reduction:
    axes, arrays = tuple(json.loads(group.attrs["sweep_axes"])), {}
    for name, quantity in (SUMMARIES if title == SUMMARY else QUANTITIES).items():
        if stored_name(name, axes) in group:
            arrays[name] = _get(group[stored_name(name, axes)]).astype(quantity.dtype, copy=False)
            if arrays[name].shape[: len(axes)] != tuple(len(coords[axis]) for axis in axes):
                raise ValueError(f"{title}/{name} has the wrong shape")
    return Reduction(axes, arrays)


def _check_self_contained(file: Any) -> None:
    """HDF5 can keep data in other files, and reading it would open them."""
    groups, met = [file["/"]], set()
    while groups:
        group = groups.pop()
        for name in group:
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise ValueError(f"{name} is a link, which no result has")
            entry = group[name]
            if isinstance(entry, h5py.Dataset) and (entry.external or entry.is_virtual):
                raise ValueError(f"{name} is kept in another file, which no result does")
            if isinstance(entry, h5py.Group) and entry.id not in met:
                met.add(entry.id)
                groups.append(entry)


def _get_result(file: Any) -> Contents:
    groups = {name: file[name] for name in file["/"] if name in MODELS}  # "/" keeps their order
    if not groups:
        raise ValueError("it holds no model")
    first = next(iter(groups.values()))
    coords = {name: _get(first[name]) for name in json.loads(file.attrs["sweep_axes"])}
    reduced = {name: file[name] for name in (COMBINED, SUMMARY) if name in file}
    return Contents(
        reductions={name: _get_reduction(group, name, coords) for name, group in reduced.items()},
        remarks=list(map(str, json.loads(file.attrs.get("remarks", "[]")))),
        title=str(file.attrs["title"]),
        config=str(file.attrs["config"]),
        version=str(file.attrs["mcpt_version"]),
        coords=coords,
        scales={
            n: _get(g[n]) for g in (groups | reduced).values() for n in SCALES if n in g and n not in coords
        },
        coord_units={name: first[name].attrs["units"] for name in coords if "units" in first[name].attrs},
        groups={model: _get_model(group, model, coords) for model, group in groups.items()},
        files={entry.attrs["path"]: _get(entry).tobytes() for entry in file.get("files", {}).values()},
        extras={name: _get_extras(file[name], coords) for name in file["/"] if name in EXTRAS},
        checkpoint={name: _get(entry) for name, entry in file.get("checkpoint", {}).items()},
        is_stated_map=bool(file.attrs["is_map"]) if "is_map" in file.attrs else None,
    )


def is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():  # peeking would eat the start of a pipe
            return False
        with path.open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
    except (OSError, ValueError):
        return False


def _damaged(cause: object) -> str:
    return f"the result file is damaged ({cause}); restore a copy or run again"


def parse(data: bytes) -> Contents | str:
    """The contents, or why there are none."""
    try:
        with h5py.File(io.BytesIO(data), "r") as file:
            if str(file.attrs.get("format")) != FORMAT_NAME:
                return "an HDF5 file, but not an mcpt result"
            if int(version := file.attrs["format_version"]) > FORMAT_VERSION:
                return (
                    f"has format version {version}, newer than version {FORMAT_VERSION} "
                    "that this release reads; upgrade mcpt"
                )
            _check_self_contained(file)
            return _get_result(file)
    except _DAMAGE as error:
        return _damaged(error)


def _parse_apart(data: bytes) -> Contents | str:
    """Damage can make the HDF5 library spin or crash, so a file without a seal is read by another process."""
    order = pickle.dumps((sys.path, data, _PATIENCE_S + len(data) / _SLOWEST_BYTES_PER_S))
    done = subprocess.run([sys.executable, "-P", "-c", _READ_APART], input=order, capture_output=True)
    outcome: Contents | str = (
        _damaged("the HDF5 library hangs or fails on it") if done.returncode else pickle.loads(done.stdout)
    )
    return outcome


def read(path: str | PathLike[str]) -> Contents:
    try:
        with Path(path).open("rb") as stream:
            data = stream.read() if stream.peek(len(SIGNATURE)).startswith(SIGNATURE) else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if not data.startswith(SIGNATURE):
        raise InputError(
            f"{path}: not an mcpt result file, or damaged (it is not HDF5); results come from `mcpt run`"
        )
    try:
        outcome = parse(data) if seal.is_sealed(data) else _parse_apart(data)
    except ValueError as error:
        outcome = _damaged(error)
    if isinstance(outcome, str):
        raise InputError(f"{path}: {outcome}")
    return outcome
