"""Excel workbooks, through openpyxl. Formulas are not evaluated: a cell has the value that was saved."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from typing import Any

from mcpt import limits
from mcpt.readers.tables.numerals import ExactNumber
from mcpt.text import listed, plain, shorten
from mcpt.units import unit_named


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def _text(cell: Any, formula: Any) -> str:
    value = cell.value
    if value is None:
        return "(a formula without a saved value)" if formula.data_type == "f" else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return plain(str(value).replace("\n", " "))
    # A format may show a unit that the value lacks, and per cent shows the value times 100.
    shown = (cell.number_format or "").partition(";")[0]
    words = "".join(a or b for a, b in re.findall(r'"([^"]*)"|\\(.)', shown)).strip()
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return ExactNumber(f"{100 * value:.15g}%")
    return ExactNumber(f"{value!r} {words}" if words and unit_named(words) else repr(value))


def _cells(values: Any, formulas: Any) -> list[list[str]]:
    rows, count = [], 0
    for sheet in values, formulas:
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
    for row, same in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        rows.append(list(map(_text, row, same)))
        count += max(len(row), 1)
        if count > limits.TABLE_CELLS:
            raise OverflowError
    return rows


def _chosen(book: Any, wanted: str | None) -> list[str]:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        return [name for name in names if book[name].sheet_state == "visible"] or names
    found = [name for name in names if name.lower() == wanted.lower()]
    return found or [name for number, name in enumerate(names, 1) if str(number) == wanted]


def sheets_of(data: bytes, wanted: str | None) -> dict[str, list[list[str]]]:
    """The rows of the sheet with this name or number; without one, those of each that is not hidden."""
    import openpyxl

    def opened(has_values: bool) -> Any:
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=has_values, keep_links=False
        )
        return closing(book)

    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > limits.DATA_FILE_BYTES
        ):
            raise OverflowError
        with warnings.catch_warnings(action="ignore"), opened(True) as values, opened(False) as formulas:
            names = values.sheetnames
            sheets = {name: _cells(values[name], formulas[name]) for name in _chosen(values, wanted)}
    except OverflowError:
        raise ValueError(
            f"is over the limit of {limits.TABLE_CELLS:,} cells, or unpacks to too much"
        ) from None
    except Exception as error:  # its parser raises whatever a damaged file runs it into
        raise ValueError(f"is a damaged workbook ({type(error).__name__}: {str(error)[:150]})") from None
    if not sheets:
        raise ValueError(f"has no sheet {shorten(wanted)}; it has {listed(names)}")
    return sheets
