"""Rows of text cells from delimited text or a workbook, before any of them has a meaning."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Generator, Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from dtr_stream.base.errors import InputError, suggestion
from dtr_stream.tables.files import DAMAGED_GZIP, as_text, open_file
from dtr_stream.tables.limits import CELL_CHARACTERS, COLUMNS, LINE_CHARACTERS, BlankRows
from dtr_stream.tables.numbers import Stored, is_number
from dtr_stream.tables.workbook import DAMAGED_WORKBOOK, TooLarge, open_workbook

DELIMITERS = "\t;,|"  # on a tie the first wins, since a comma may be a decimal mark
SPACES, WIDE_SPACES = " ", "  "  # any run of them; two or more, where names have spaces
MANY_WORDS = 8
SNIFFED_LINES = 200
_BETWEEN = {
    SPACES: re.compile(r'"([^"]*)"|(\S+)'),
    WIDE_SPACES: re.compile(r'"([^"]*)"|(\S+(?: \S+)*)'),
}
_LONG_CELL = f"a cell has over {CELL_CHARACTERS:,} characters"


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]  # trimmed


def find_delimiter(text: str) -> str:
    """The delimiter that splits the most lines into one number of cells."""
    lines = [line for line in text.splitlines()[:SNIFFED_LINES] if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)):
        return declared[1]

    def agreeing(delimiter: str) -> float:
        if delimiter not in text:
            return 0
        try:
            rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        # A header must be split too: decimal commas split the rows of numbers alone.
        named = any(len(row) > 1 and re.search(r"[^\W\d_]{2}", "".join(row)) for row in rows)
        count = max(widths.values(), default=0) if named else 0
        return count if delimiter == "," else 1.5 * count

    scores = {each: agreeing(each) for each in DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    if spaces := _aligned_by(lines, best):
        return spaces
    return best if scores[best] else ";" if re.search(r"^-?\d+,\d+\s*$", text, re.M) else ","


def _aligned_by(lines: list[str], other: str) -> str:
    """The spaces that divide the values, unless most rows of values have the other delimiter."""
    body = [line for line in lines if re.search(r"\d", line) and line.lstrip()[0] != "#"]
    body = body[len(body) // 2 :]
    mark = r"(?<!\d),|,(?!\d)|,\S*," if other == "," else re.escape(other)  # not a decimal comma
    if 2 * sum(re.search(mark, line) is not None for line in body) >= len(body):
        return ""
    words = [line for line in lines if len(re.findall(r"[^\W\d_]+", line)) > 1]
    for spaces in (WIDE_SPACES, SPACES):
        rows = [_split(line, spaces) for line in body]
        count, width = max((n, width) for width, n in Counter(map(len, rows)).items())
        if width < 2 or 2 * count < len(body) or not any(map(is_number, rows[-1])):
            continue
        if spaces == SPACES:
            # A few words may be one cell, such as a name, unless a header is divided too.
            above = (_split(x, spaces) for x in words if other not in x and x not in body)
            is_divided = any(
                len(x) >= max(2, width - 1) and not any(map(is_number, x)) for x in above
            )
            return spaces if is_divided or width >= MANY_WORDS else ""
        is_whole = not any(re.search(r"\d [+-]?[\d.]+( |$)", cell) for cell in rows[-1])
        if is_whole and any(len(_split(x, spaces)) == width for x in words if x not in body):
            return spaces
    return ""


def _split(line: str, spaces: str) -> list[str]:
    line = re.sub(r"^\s*#\s+(?=\S)", "# " if spaces == WIDE_SPACES else "#", line)
    return [quoted or bare for quoted, bare in _BETWEEN[spaces].findall(line)]


def text_rows(path: Path, encoding: str, delimiter: str) -> Generator[Row, None, None]:
    number, filled, characters, blank = 1, 0, 0, BlankRows()

    def lines() -> Iterator[str]:
        nonlocal characters
        while line := text.readline(LINE_CHARACTERS + 2):
            if (characters := characters + len(line)) > LINE_CHARACTERS + 1:
                raise _beyond(path, number, f"it has over {LINE_CHARACTERS:,} characters")
            yield _cleaned(line)

    with open_file(path) as file, as_text(file, encoding) as text:
        if delimiter in _BETWEEN:
            tabbed = ("\t".join(_split(line.expandtabs(), delimiter)) for line in lines())
            reader = csv.reader(tabbed, delimiter="\t", quoting=csv.QUOTE_NONE)
        else:
            reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if reader.line_num > number:
                    _require_closed_quote(path, number, cells, delimiter)
                if len(cells) > COLUMNS:
                    raise _beyond(path, number, f"it has over {COLUMNS:,} cells")
                if any(cells) and any(cells := [cell.strip() for cell in cells]):
                    filled += 1
                    yield Row(number, cells)
                elif blank.are_too_many(filled, characters):
                    raise InputError(f"{path}: row {number}: {blank.ERROR}")
                number, characters = reader.line_num + 1, 0
        except csv.Error:
            if reader.line_num > number:
                raise _open_quote(path, number) from None
            raise _beyond(path, number, _LONG_CELL) from None
        except DAMAGED_GZIP:
            raise InputError(
                f"{path}: row {number}: the gzip file is cut short or damaged; copy it again"
            ) from None


def _beyond(path: Path, number: int, cause: str) -> InputError:
    return InputError(
        f"{path}: row {number}: {cause}, which is the limit; check that it is the right file"
    )


def _cleaned(line: str) -> str:
    """Without the zero bytes that a power cut leaves, and with accents as a config has them."""
    line = line.replace("\0", "").strip("\x1a\ufeff")
    return line if line.isascii() else unicodedata.normalize("NFC", line)


def _require_closed_quote(path: Path, number: int, cells: list[str], delimiter: str) -> None:
    """A cell may hold several lines, but one that holds rows has swallowed them."""
    for cell in cells:
        later = cell.splitlines()[1:]
        full = max(1, len(cells) - 1)
        if later and all(line.count(delimiter) >= full for line in later[:2]):
            raise _open_quote(path, number)


def _open_quote(path: Path, number: int) -> InputError:
    return InputError(f'{path}: row {number}: a quote (") is never closed; close or remove it')


def sheet_rows(path: Path, sheet: str) -> Generator[Row, None, None]:
    with open_file(path) as file:
        yield from _rows_of(path, open_workbook(path, file.content)[sheet])


def filled_sheets(path: Path, wanted: str | None) -> list[str]:
    """The sheet that was asked for, or else the visible ones that hold something."""
    with open_file(path) as file:
        sheets = {sheet.title: sheet for sheet in open_workbook(path, file.content).worksheets}
        if wanted is None:
            visible = (name for name, sheet in sheets.items() if sheet.sheet_state == "visible")
            return [name for name in visible if list(islice(_rows_of(path, sheets[name]), 1))]
    if found := [name for name in sheets if name.casefold() == wanted.casefold()]:
        return found
    hint = suggestion(wanted, sheets) or f"; it has {', '.join(sheets)}"
    raise InputError(f'{path}: there is no sheet "{wanted}"{hint}')


def _rows_of(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write a size that is too small
    number, filled, blank = 0, 0, BlankRows()
    try:
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if len(values) > COLUMNS:
                raise _beyond(path, number, f"it has over {COLUMNS:,} cells")
            if values.count(None) < len(values) and any(cells := list(map(_as_text, values))):
                if max(map(len, cells)) > CELL_CHARACTERS:
                    raise _beyond(path, number, _LONG_CELL)
                filled += 1
                yield Row(number, cells)
            elif blank.are_too_many(filled, len(values)):
                raise InputError(f"{path}: row {number}: {blank.ERROR}")
    except TooLarge as excess:
        raise InputError(f"{path}: row {number + 1}: {excess}") from None
    except InputError:
        raise
    except DAMAGED_WORKBOOK:
        raise InputError(f"{path}: row {number + 1}: the workbook is damaged") from None


def _as_text(value: Any) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            return Stored(repr(value).removesuffix(".0"))
        case datetime(year=1900, month=1, day=1, hour=0, minute=0):
            return "24:00:00"  # a whole day in a column of times
        case datetime():  # stored as a fraction of a day, so rarely on the second
            whole = (value + timedelta(milliseconds=500)).replace(microsecond=0)
            near = abs(whole - value) <= timedelta(milliseconds=5)
            return (whole if near else value).isoformat(" ")
        case date() | time():
            return value.isoformat()
        case timedelta():  # such as 24:00
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return _cleaned(str(value)).strip()
