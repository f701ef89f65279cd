"""The result file, as docs/format.md specifies it."""

import io
import json
from os import PathLike
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from mcpt.errors import InputError
from mcpt.results.contents import Arrays, Contents
from mcpt.results.quantities import MODELS, QUANTITIES, SCALES, quantities_of

FORMAT_NAME = "nlos-mcpt"
FORMAT_VERSION = 1
SIGNATURE = b"\x89HDF\r\n\x1a\n"


def _put(group: Any, name: str, array: Any, **attributes: str | None) -> Any:
    if array.dtype == object:
        dataset = group.create_dataset(name, data=array, dtype=h5py.string_dtype())
    else:  # netCDF has no booleans
        data = array.astype(np.int8) if array.dtype == bool else array
        dataset = group.create_dataset(name, data=data, fletcher32=bool(array.ndim and array.size))
    dataset.attrs.update({key: value for key, value in attributes.items() if value})
    return dataset


def _put_model(file: Any, result: Contents, model: str) -> None:
    group = file.create_group(model, track_order=True)
    scales = {
        name: _put(group, name, labels, units=result.coord_units.get(name))
        for name, labels in result.coords.items()
    }
    for name in dict.fromkeys(
        QUANTITIES[name].axis for name in result.groups[model] if QUANTITIES[name].axis
    ):
        scales[name] = _put(
            group, name, result.scales[name], units=SCALES[name].unit, long_name=SCALES[name].meaning
        )
    for name, scale in scales.items():
        scale.make_scale(name)
    for name, array in result.groups[model].items():
        quantity = QUANTITIES[name]
        dataset = _put(group, name, array, units=quantity.unit, long_name=quantity.meaning)
        for dimension, axis in zip(dataset.dims, [*result.coords, quantity.axis], strict=False):
            dimension.attach_scale(scales[axis])


def to_bytes(result: Contents) -> memoryview:
    """The file is built in memory, so that a full disk meets plain writes and not the HDF5 library."""
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("v110", "v110"), track_order=True) as file:
        file.attrs.update(
            format=FORMAT_NAME,
            format_version=FORMAT_VERSION,
            mcpt_version=result.version,
            title=result.title,
            config=result.config,
            sweep_axes=json.dumps(list(result.coords)),
        )
        for model in result.groups:
            _put_model(file, result, model)
        for index, (name, data) in enumerate(result.files.items()):
            _put(file.require_group("files"), f"file{index}", np.frombuffer(data, np.uint8), path=name)
        for name, array in result.checkpoint.items():
            _put(file.require_group("checkpoint"), name, array)
    return buffer.getbuffer()


def _get(dataset: Any) -> Any:
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr()[()], object)
    return np.asarray(dataset[()])


def _get_model(group: Any, model: str, shape: tuple[int, ...]) -> Arrays:
    required, arrays = quantities_of(model, False, False), {}
    for name, quantity in quantities_of(model).items():
        if name in required or name in group:
            expected = shape + (group[quantity.axis].shape if quantity.axis else ())
            if group[name].shape != expected:
                raise ValueError(f"{model}/{name} has the wrong shape")
            arrays[name] = _get(group[name]).astype(
                object if isinstance(quantity.blank, str) else type(quantity.blank)
            )
    return arrays


def _get_result(file: Any) -> Contents:
    groups = {name: file[name] for name in file["/"] if name in MODELS}  # "/" keeps their order
    if not groups:
        raise ValueError("it holds no model")
    first = next(iter(groups.values()))
    coords = {name: _get(first[name]) for name in json.loads(file.attrs["sweep_axes"])}
    shape = tuple(map(len, coords.values()))
    return Contents(
        title=str(file.attrs["title"]),
        config=str(file.attrs["config"]),
        version=str(file.attrs["mcpt_version"]),
        coords=coords,
        scales={n: _get(g[n]) for g in groups.values() for n in SCALES if n in g and n not in coords},
        coord_units={name: first[name].attrs["units"] for name in coords if "units" in first[name].attrs},
        groups={model: _get_model(group, model, shape) for model, group in groups.items()},
        files={entry.attrs["path"]: _get(entry).tobytes() for entry in file.get("files", {}).values()},
        checkpoint={name: _get(entry) for name, entry in file.get("checkpoint", {}).items()},
    )


def is_hdf5(path: Path) -> bool:
    try:
        if not path.is_file():  # peeking would eat the start of a pipe
            return False
        with path.open("rb") as file:
            return file.read(len(SIGNATURE)) == SIGNATURE
    except (OSError, ValueError):
        return False


def read(path: str | PathLike[str]) -> Contents:
    try:
        stream = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    with stream:
        if stream.read(len(SIGNATURE)) != SIGNATURE:
            raise InputError(
                f"{path}: not an mcpt result file (it is not HDF5); results come from `mcpt run`"
            )
        try:
            with h5py.File(stream, "r") as file:
                if str(file.attrs.get("format")) != FORMAT_NAME:
                    raise InputError(f"{path}: an HDF5 file, but not an mcpt result")
                if int(file.attrs["format_version"]) > FORMAT_VERSION:
                    raise InputError(
                        f"{path}: has format version {file.attrs['format_version']}, newer than version "
                        f"{FORMAT_VERSION} that this release reads; upgrade mcpt"
                    )
                return _get_result(file)
        except InputError:
            raise
        except (
            OSError,
            LookupError,
            ValueError,
            TypeError,
            AttributeError,
            RuntimeError,
            OverflowError,
        ) as error:
            raise InputError(
                f"{path}: the result file is damaged ({error}); restore a copy or run again"
            ) from None
