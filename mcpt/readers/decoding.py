"""Files as editors and spreadsheets save them, turned into clean text."""

import codecs
import re
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

from mcpt.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]|\x1a\\s*\\Z")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB")
    return data


def example_files() -> dict[str, Traversable]:
    return {file.name: file for file in resources.files("mcpt.examples").iterdir() if file.is_file()}


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be guessed (as Windows-1252)."""
    try:
        text, guessed = data.decode(_encoding(data)), False
    except UnicodeDecodeError:
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return _ODD_SPACES.sub(" ", _INVISIBLE.sub("", text)), guessed
