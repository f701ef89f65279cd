"""A checksum of a whole HDF5 file, in a trailer that the HDF5 library ignores.

The library drops the trailer when it changes a file, so an edit on purpose is told from damage.
"""

import hashlib

_MARK = b"nlos-mcpt sha256"
_SIZE = len(_MARK) + hashlib.sha256().digest_size
_END_ADDRESS = {0: 40, 1: 44, 2: 28, 3: 28}  # where each version of the superblock has the end of the data


def trailer(data: memoryview) -> bytes:
    return _MARK + hashlib.sha256(data).digest()


def is_sealed(data: bytes) -> bool:
    """Raises ValueError if the file was sealed, and is no longer as it was."""
    if data[-_SIZE:].startswith(_MARK):
        if trailer(memoryview(data)[:-_SIZE]) != data[-_SIZE:]:
            raise ValueError("its checksum does not match")
        return True
    at = _END_ADDRESS.get(data[8] if len(data) > 8 else -1)
    if at is None or int.from_bytes(data[at : at + 8], "little") != len(data):
        raise ValueError("it does not end where it should")
    return False
