"""Rows of cells from delimited text, as spreadsheets, instruments and scripts save it, or from a workbook."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from mcpt import limits
from mcpt.readers.decoding import DataFile, decode
from mcpt.readers.tables import workbooks
from mcpt.readers.tables.numerals import DECIMAL_MARKS, is_number
from mcpt.text import listed, plain, shorten

_DELIMITERS = ";\t,| "
_COMMENT = re.compile(r"\s*(?:#|%(?![,;\t|]| ?T)|//|!)")
_SPREADSHEET_ERROR = re.compile(r"\s*#(N/A|[A-Z/0]+[!?]|#+(?:$|[,;\t] ?\d))")
_LINES_TRIED = 300  # with each delimiter


class TableOptions(NamedTuple):
    """What a config's keys state of a table."""

    sheet: str | None = None
    decimal_mark: str | None = None
    value_column: str | None = None
    value_scale: str | None = None

    @property
    def mark(self) -> str | None:
        return DECIMAL_MARKS.get(self.decimal_mark or "")


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment_mark: str = ""  # with the blank after it if there is one

    def __str__(self) -> str:
        return f"line {self.line} ({shorten(' '.join(self.cells))})"

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    rows: list[Row]  # that are not blank
    delimiter: str  # empty for a workbook


# How well each of several readings of a file fits what is looked for: the index of the best.
Judge = Callable[[Sequence[list[Row]]], int]


def _without_comment(cells: list[str], delimiter: str) -> list[str]:
    """A comment may follow a number at once. Elsewhere it needs a blank, as labels have # too."""
    for index, cell in enumerate(cells):
        if match := re.search("#|//", cell):
            before, after = cell[: match.start()], cell[match.end() :]
            if not before and (after[:1] == " " or (delimiter == " " and not _SPREADSHEET_ERROR.match(cell))):
                return cells[:index]
            is_last_word = index == len(cells) - 1 and before[-1:] == after[:1] == " "
            if is_number(before.strip()) or is_last_word:
                return [*cells[:index], before.strip()]
    return cells


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _cleaned(cells: list[str], delimiter: str) -> list[str]:
    cells = [plain(cell.replace("\n", " ")) for cell in cells]
    # Spreadsheets keep text from being taken for a number with these.
    cells = [re.sub(r"^'(.*?)'?$|^=\"(.*)\"$", r"\1\2", cell) if cell[:1] in "'=" else cell for cell in cells]
    return _trimmed(_without_comment(cells, delimiter))


def _record(lines: list[str], start: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the record that starts at a line, and how many lines a quoted cell makes it take."""
    following = (lines[index] + "\n" for index in range(start, len(lines)))
    reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        cells = next(reader, [])
        within = [cell.replace("\n", delimiter).split(delimiter) for cell in cells if "\n" in cell]
        if not any(len(own) > len(cells) > 1 and any(map(is_number, own)) for own in within):
            return cells, reader.line_num
    except csv.Error:
        pass
    # A stray quote, as for inches or ditto, must not swallow what follows.
    reader = csv.reader([lines[start]], delimiter=delimiter, skipinitialspace=True)
    cells = next(reader, [])
    return (lines[start].split(delimiter) if lines[start].count('"') % 2 else cells), 1


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":  # a unit in brackets stays with its name
        lines = [
            re.sub(r"(?<=\S)\s+(?=[(\[]\D)", "\u00a0", line.strip()).replace("\t", " ") for line in lines
        ]
    at = 0
    while at < len(lines):
        line, mark, taken = lines[at], "", 1
        if re.fullmatch(r'"?sep=."?', line.strip(" ")):
            cells = []
        elif (comment := _COMMENT.match(line)) and not _SPREADSHEET_ERROR.match(line):
            rest = line[comment.end() :]
            mark = comment[0] + (" " if rest.startswith(" ") else "")
            cells = _record([rest], 0, delimiter)[0]
        else:
            cells, taken = _record(lines, at, delimiter)
        if cells := _cleaned(cells, delimiter):
            yield Row(at + 1, cells, mark)
        at += taken


def _text_table(file: DataFile, options: TableOptions, judge: Judge) -> Table:
    text = decode(file.data)[0]
    if markup := re.match(r"\s*(?:<\?xml.*?>\s*)?(?:<(\w+)|[{\[]\s*[\"{\[])", text):
        name = markup[1].upper() if markup[1] in ("gpx", "kml", "html") else "JSON or XML"
        raise ValueError(f"is {name}, which is not read as a table; save it as CSV")
    if options.sheet:
        raise ValueError("is no workbook, so the key sheet has no effect; remove it")
    lines = text.split("\n")
    if sum(1 for line in lines if line.strip()) > limits.TABLE_ROWS:
        raise ValueError(f"more than the limit of {limits.TABLE_ROWS:,} rows")
    delimiters = _DELIMITERS.replace(",", "") if options.mark == "," and '"' not in text else _DELIMITERS
    sample = [line for line in lines if line.strip()]
    sample = sample[:_LINES_TRIED] + sample[_LINES_TRIED :: len(sample) // _LINES_TRIED + 1]
    try:
        delimiter = delimiters[judge([list(_rows(sample, own)) for own in delimiters])]
        return Table(list(_rows(lines, delimiter)), delimiter)
    except csv.Error as error:
        raise ValueError(f"not a table: {error}") from None


def _workbook_table(file: DataFile, options: TableOptions, fits: Callable[[list[Row]], Any]) -> Table:
    sheets = {
        name: [Row(line, own) for line, cells in enumerate(rows, 1) if (own := _trimmed(cells))]
        for name, rows in workbooks.sheets_of(file.data, options.sheet).items()
    }
    if len(fitting := [name for name, rows in sheets.items() if fits(rows)]) > 1:
        raise ValueError(f"has a table on several sheets; set sheet to one of {listed(fitting)}")
    return Table(sheets[(fitting or list(sheets))[0]], "")


def read_rows(file: DataFile, options: TableOptions, judge: Judge, fits: Callable[[list[Row]], Any]) -> Table:
    """`judge` chooses the delimiter, and `fits` tells the sheets of a workbook that have such a table."""
    if workbooks.is_workbook(file.data):
        return _workbook_table(file, options, fits)
    if kind := file.binary_kind:
        raise ValueError(f"is {kind}, which is not read; save the table as CSV or as an .xlsx workbook")
    return _text_table(file, options, judge)
