"""A result's place on disk: claimed by one run at a time, and replaced whole or not at all."""

import errno
import itertools
import logging
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Self

import filelock

from mcpt.errors import InputError, RunError
from mcpt.results import hdf5
from mcpt.results.chunks import ChunkWriter
from mcpt.results.contents import Contents
from mcpt.results.destinations import check_ending

_LINUX_ENOTSUPP = 524
_NO_LOCKS = errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL, _LINUX_ENOTSUPP
_log = logging.getLogger("mcpt")


class SaveError(RunError):
    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}. Whatever was saved before is intact; make room and use --resume")
        self.cause = cause


class Output:
    """Entering it finds out whether the file can be written, before any work is done."""

    def __init__(self, path: Path, may_exist: bool) -> None:
        check_ending(path, ".h5")
        self.path, self._may_exist = path, may_exist
        self.written = path  # or the file beside it that had to take the last save
        self._target = Path(os.path.realpath(path))
        self._writer = ChunkWriter(self._target)
        self._draft = self._target.parent / f".{self._target.name}.part"
        self._lock = filelock.FileLock(
            self._target.parent / f".{self._target.name}.lock", thread_local=False, fallback_to_soft=False
        )

    def _claim(self) -> None:
        try:
            self._lock.acquire(timeout=0)
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            _log.warning(
                "warning: %s: this file system has no locks, so see that no other run writes it", self.path
            )
            # With a draft of its own, a second run can still not leave half a file.
            self._draft = self._draft.with_suffix(f".{secrets.token_hex(4)}.part")
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()

    def __enter__(self) -> Self:
        try:
            if not self._target.parent.is_dir():
                raise InputError(f"{self.path}: cannot be written: there is no folder {self.path.parent}")
            if self._target.exists() and not self._target.is_file():
                raise InputError(f"{self.path}: is a folder or a device; name a file, such as result.h5")
            self._claim()
            if self._target.exists() and not self._may_exist:
                raise InputError(f"{self.path}: already exists; use --resume, --overwrite or another name")
            if self._target.exists() and not os.access(self._target, os.W_OK):
                raise InputError(f"{self.path}: is write-protected; choose another name")
            self._draft.write_bytes(hdf5.SIGNATURE)
            self._draft.unlink()
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: another run is writing it; wait, or choose another name"
            ) from None
        except OSError as error:
            self.__exit__()
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
        except InputError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        if self._lock.is_locked:  # filelock rejects a lock on a file that has been unlinked
            for leftover in self._draft, Path(self._lock.lock_file):
                with suppress(OSError):
                    leftover.unlink()
            self._lock.release()

    def _free_name(self) -> Path:
        names = (self.path.with_stem(f"{self.path.stem}-new{number or ''}") for number in itertools.count())
        return next(name for name in names if not os.path.lexists(name))

    def _put_in_place(self) -> None:
        """Windows lets no file be replaced while a program, such as a notebook, has it open."""
        try:
            os.replace(self._draft, self._target)
        except PermissionError:
            self._put_beside()
            return
        if self.written != self.path:
            _log.warning("note: %s can be written again, and takes the place of %s", self.path, self.written)
            with suppress(OSError):
                self.written.unlink()
            self.written = self.path

    def _put_beside(self) -> None:
        if self.written != self.path:
            with suppress(PermissionError):  # the user may have opened that one too
                os.replace(self._draft, self.written)
                return
        os.replace(self._draft, spare := self._free_name())
        self.written = spare
        _log.warning(
            "warning: %s cannot be replaced, as another program has it open. The result is in %s; "
            "close that program, and rename it",
            self.path,
            spare,
        )

    def write(self, result: Contents) -> None:
        data = hdf5.to_bytes(result, self._writer)
        try:
            with self._draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(self._target, self._draft)
            self._put_in_place()
        except OSError as error:
            with suppress(OSError):
                self._draft.unlink()
            raise SaveError(f"{self.path}: cannot be written: {error.strerror}") from None
