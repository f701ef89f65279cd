"""Large arrays in compressed chunks. Few change between two saves, and only those are compressed again."""

import hashlib
import itertools
import math
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

LEAST_SIZE = 10_000  # of an array that is stored so
_CHUNK_SIZE = 2**15
_THREADS = 4
_REFERENCE_BYTES = 16


def _chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Whole along the last axes, as far as they fit."""
    return tuple(
        min(size, max(_CHUNK_SIZE // math.prod(shape[axis + 1 :]), 1)) for axis, size in enumerate(shape)
    )


def _chunks(array: NDArray[Any]) -> list[tuple[tuple[int, ...], NDArray[Any]]]:
    """The corner of each, and its part of the array."""
    shape = _chunk_shape(array.shape)
    return [
        (corner, array[tuple(slice(at, at + size) for at, size in zip(corner, shape, strict=True))])
        for corner in itertools.product(*map(range, [0] * array.ndim, array.shape, shape))
    ]


def _padded(part: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    chunk = np.zeros(shape, part.dtype)
    chunk[tuple(map(slice, part.shape))] = part
    return chunk


def _compressed(chunk: NDArray[Any]) -> bytes:
    """As HDF5's own filters would: the bytes are shuffled, and then deflated."""
    writer = zlib.compressobj(strategy=zlib.Z_RLE)  # noise has no longer patterns, and this is much quicker
    return writer.compress(chunk.reshape(-1, 1).view(np.uint8).T.tobytes()) + writer.flush()


class _Extent(NamedTuple):
    """Of a compressed chunk in a file."""

    offset: int
    size: int
    checksum: int


class ChunkWriter:
    """Takes unchanged chunks from the file of the last save, so that memory holds no copy of that."""

    def __init__(self, saved_file: Path) -> None:
        self._saved_file = saved_file
        self._last: dict[bytes, _Extent] = {}  # by the digest of what the chunk holds
        self._present: dict[bytes, _Extent] = {}

    def finish_save(self) -> None:
        self._last, self._present = self._present, {}

    def _saved(self, digest: bytes) -> bytes | None:
        """That save may have failed, or its file may have been moved or changed since."""
        if place := self._last.get(digest):
            with suppress(OSError), self._saved_file.open("rb") as file:
                file.seek(place.offset)
                if zlib.crc32(packed := file.read(place.size)) == place.checksum:
                    return packed
        return None

    def _packed(self, part: NDArray[Any], shape: tuple[int, ...]) -> tuple[bytes, bytes]:
        chunk = _padded(part, shape)
        digest = hashlib.sha256(chunk.data).digest() + chunk.dtype.str.encode()
        return digest, self._saved(digest) or _compressed(chunk)

    def put_numbers(self, group: Any, name: str, array: NDArray[Any]) -> Any:
        shape, chunks = _chunk_shape(array.shape), dict(_chunks(array))
        dataset = group.create_dataset(
            name, array.shape, array.dtype, chunks=shape, shuffle=True, compression="gzip"
        )
        with ThreadPoolExecutor(_THREADS) as pool:
            outcomes = pool.map(lambda part: self._packed(part, shape), chunks.values())
            for corner, (digest, packed) in zip(chunks, outcomes, strict=True):
                dataset.id.write_direct_chunk(corner, packed)
                offset = dataset.id.get_chunk_info_by_coord(corner).byte_offset
                self._present[digest] = _Extent(offset, len(packed), zlib.crc32(packed))
        return dataset


def put_text(group: Any, name: str, array: NDArray[Any]) -> Any:
    """An entry of text is a reference to a heap, which cannot be compressed. So equal entries share one."""
    numbers = {text: number for number, text in enumerate(dict.fromkeys(array.flat))}
    distinct = group.file.require_group("texts").create_dataset(
        f"{group.name}/{name}".lstrip("/"),
        data=list(numbers),
        dtype=h5py.string_dtype(),
        chunks=(len(numbers),),
    )
    distinct.flush()
    references = np.frombuffer(distinct.id.read_direct_chunk((0,))[1], f"V{_REFERENCE_BYTES}")
    shape = _chunk_shape(array.shape)
    dataset = group.create_dataset(name, array.shape, h5py.string_dtype(), chunks=shape)
    for corner, part in _chunks(array):
        chosen = references[[numbers[text] for text in part.flat]].reshape(part.shape)
        dataset.id.write_direct_chunk(corner, _padded(chosen, shape).tobytes())
    return dataset


def read_text(dataset: Any) -> NDArray[Any]:
    """A chunk at a time, and with equal texts as one object."""
    array = np.empty(dataset.shape, object)
    for where in dataset.iter_chunks():
        array[where] = np.frompyfunc(sys.intern, 1, 1)(dataset.asstr()[where])
    return array
