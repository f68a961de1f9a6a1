"""A table with a header, however it was saved."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

from dtr_stream.base.errors import InputError
from dtr_stream.base.problems import shown
from dtr_stream.tables.body import body_rows
from dtr_stream.tables.cells import (
    SPACES,
    WIDE_SPACES,
    Row,
    filled_sheets,
    find_delimiter,
    sheet_rows,
    text_rows,
)
from dtr_stream.tables.dates import dates_of, parse_clock
from dtr_stream.tables.details import details_of
from dtr_stream.tables.files import LEGACY_ENCODING, marked_encoding, open_file
from dtr_stream.tables.formats import known_header
from dtr_stream.tables.header import (
    Header,
    columns_called,
    find_header,
    is_dated,
    is_value,
    name_of,
    split_unit,
)
from dtr_stream.tables.limits import HELD_BYTES, HELD_ROWS, MB
from dtr_stream.tables.numbers import (
    DecimalMark,
    DoubtfulMark,
    is_number,
    marks_shown,
    parse_number,
)

__all__ = ["NotANumber", "Row", "Table", "open_table"]

SAMPLE_ROWS = 300  # how many rows show what a table's columns hold
LISTED_TABLES = 5

RowSource = Callable[[], Generator[Row, None, None]]


class NotANumber(InputError):
    """One cell is bad. The rest of the table can still be read."""


@contextmanager
def open_table(
    path: Path,
    expected: Collection[str] = (),
    *,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    sheet: str | None = None,
    flags: bool = False,
    streamed: bool = False,
) -> Iterator["Table"]:
    """Open delimited text, xlsx or one of `formats`, gzipped or not. Any fault is an InputError.

    `expected` names columns that the caller knows, which tells the header from titles above it.
    `flags` says that it is a logger's file, so each row has a time, and that the command has
    --encoding, --decimal and --sheet for messages to name.
    `streamed` says that the caller does not keep the rows in memory, so there may be many more.
    """
    with open_file(path) as file:
        head = file.head
    notes = []
    rows: RowSource
    delimiter = ""
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or locked Excel file; save it as plain xlsx or CSV")
    if head.startswith(b"PK\x03\x04"):
        sheets = filled_sheets(path, sheet)
        if not sheets:
            raise InputError(f"{path}: is empty")
        chosen = max(sheets, key=lambda name: _known_names(path, name, expected))
        if len(sheets) > 1:
            mend = "--sheet chooses another" if flags else "the others were left out"
            notes.append(f'of {len(sheets)} sheets, "{chosen}" was read; {mend}')
        rows = partial(sheet_rows, path, chosen)
    else:
        encoding = encoding and _codec(encoding)
        marked = marked_encoding(head)
        if marked is None and encoding is None:
            mend = "give --encoding" if flags else "save it as UTF-8"
            notes.append(f"is not UTF-8, and was read as Windows-1252; if names look wrong, {mend}")
        if marked is None or (marked == "utf-8" and encoding and head.isascii()):
            marked = encoding or LEGACY_ENCODING
        text = head[: 1 << 18].decode(marked, "replace")
        if len(re.findall(r"[\x01-\x08]", text[:2000])) > 5:
            raise InputError(f"{path}: is not text or an xlsx workbook; export it as CSV")
        delimiter = find_delimiter(text)
        rows = partial(text_rows, path, marked, delimiter)
    with ExitStack() as passes:
        table = Table(
            path, lambda: passes.enter_context(closing(rows())), expected, delimiter, decimal, flags
        )
        if not streamed:
            _require_room(table)
        table.notes += notes
        yield table


def _require_room(table: "Table") -> None:
    """Before the caller starts on the rows, which takes far longer than counting them."""
    size = 0
    for count, row in enumerate(table, 1):
        size += 8 * len(row.cells) + len("".join(row.cells))
        if count > HELD_ROWS or size > HELD_BYTES:
            limit = (
                f"{HELD_ROWS:,} rows" if count > HELD_ROWS else f"{HELD_BYTES // MB} MB of cells"
            )
            raise InputError(
                f"{table.path}: has over {limit}, which is the limit for this kind of table; "
                "check that it is the right file"
            )


def _codec(encoding: str) -> str:
    try:
        b"a".decode(encoding, "replace")
    except LookupError:
        raise InputError(f'the encoding "{encoding}" is not known; try one like cp1250') from None
    return codecs.lookup(encoding).name


def _known_names(path: Path, sheet: str, expected: Collection[str]) -> int:
    with closing(sheet_rows(path, sheet)) as rows:
        found = {name_of(split_unit(cell)[0]) for row in islice(rows, 30) for cell in row.cells}
    return len(found & {name_of(name) for name in expected})


def _is_remark(row: Row, header: Header) -> bool:
    """A line of text below the table, such as one of a legend."""
    return row.number > header.last_number and ": " in row.cells[0] + " "


def _mark_of(cells: list[str], delimiter: str) -> DecimalMark | None:
    """The decimal mark, if these cells show it."""
    if delimiter == "," and (text := "".join(cells)).isascii() and "," not in text:
        return "."
    shown = marks_shown(cells)
    if delimiter == "," and not shown and not any("," in x and is_number(x) for x in cells):
        return "."
    return shown.pop() if len(shown) == 1 else None


class Table:
    """Iterate for the rows below the header, each with at least one cell per header.

    Blank rows are left out. Each iteration reads a long file afresh, one row at a time.
    """

    def __init__(
        self,
        path: Path,
        rows: RowSource,
        expected: Collection[str],
        delimiter: str,
        decimal: DecimalMark | None,
        flags: bool,
    ) -> None:
        self.path = path
        self.notes: list[str] = []  # what was assumed, for the user to see
        self.flags = flags
        self._rows = rows
        with closing(rows()) as start:
            first = list(islice(start, SAMPLE_ROWS))
        if not first:
            raise InputError(f"{path}: is empty")
        header = known_header(first) or find_header(first, expected, flags)
        if header is None:
            raise InputError(
                f"{path}: row {first[0].number}: there is no header above the values; "
                "add a row that names the columns"
            )
        self.header, self.delimiter = header, delimiter
        self.variables: dict[
            int, str
        ] = {}  # of a long table: the one tag whose values a column has
        self.tags: list[str] = []  # of a long table: what --column may name, beside the headers
        self.key: int | None = None  # of a long table: the column that says which tag a row is of
        self.warnings: list[str] = []  # what was left out
        self.is_longer_than_sample = len(first) == SAMPLE_ROWS
        below = [row.cells for row in first if row.number > header.last_number]
        if flags:
            self._fit_header(header, [cells for cells in below if any(map(is_value, cells))])
            above = [row for row in first if row.number < header.number and is_dated(row.cells)]
            if len(above) > 1 and not header.format:
                self.warnings.append(
                    f"row {above[0].number}: another table lies above the one that was read; "
                    "to use it, move it to a file of its own"
                )
        around = [row for row in first if row.number < header.number or _is_remark(row, header)]
        self.details = details_of(around, delimiter)
        used = max(n + 1 for n, name in enumerate(header.headers) if name)
        while used < len(header.headers) and any(any(cells[used:]) for cells in below):
            used += 1
        self._width = used
        self.headers = header.headers[:used]  # as written
        self.units = header.units[:used]  # from brackets or a row of units; empty if none
        self.names = [name_of(split_unit(text)[0]) for text in self.headers]  # as in wind_speed
        self.sample = list(self._below_header(iter(first)))
        self._mark = decimal
        self._searched = decimal is not None
        if decimal is None:
            self._mark = _mark_of([cell for row in self.sample for cell in row.cells], delimiter)

    def __iter__(self) -> Iterator[Row]:
        return self._below_header(self._rows()) if self.is_longer_than_sample else iter(self.sample)

    def _below_header(self, rows: Iterator[Row]) -> Iterator[Row]:
        body = body_rows(rows, self.header, self._width, self.flags, self._leave_out)
        is_strict = not self.flags and self.delimiter in (SPACES, WIDE_SPACES)
        return map(self._required_whole, body) if is_strict else body

    def _required_whole(self, row: Row) -> Row:
        if self.falls_short(row):
            raise InputError(
                f"{self.where(row)}: there are fewer cells than headers; separate the cells by "
                "commas or tabs, not by spaces"
            )
        return row

    def _leave_out(self, header: Row) -> None:
        text = f"row {header.number}: another table starts here, with other columns or units"
        if not self.flags:
            raise InputError(f"{self.path}: {text}; move it to a file of its own")
        text += ", and was left out; to use it, move it to a file of its own"
        if text not in self.warnings and len(self.warnings) < LISTED_TABLES:
            self.warnings.append(text)

    def _fit_header(self, header: Header, rows: list[list[str]]) -> None:
        """Where nearly every row has the same number of cells more than there are names."""
        widths = Counter(max(n + 1 for n, cell in enumerate(cells) if cell) for cells in rows)
        width, count = widths.most_common(1)[0] if rows else (0, 0)
        if (more := width - len(header.headers)) <= 0 or count < 0.9 * len(rows):
            return
        first = rows[0]
        for at, (day, clock) in enumerate(pairwise(first[: len(header.headers) + 1])):
            beside = " ".join(header.headers[at + 1 : at + 2]).lower()
            if dates_of(day) and ":" in clock and parse_clock(clock) and "time" not in beside:
                header.split_stamp, more = at, more - 1
                break
        if not more:
            return
        has_points = any("." in cell and is_number(cell) for cells in rows for cell in cells)
        if self.delimiter == SPACES or (self.delimiter == "," and not has_points):
            return  # a space within a cell, or a decimal comma, may have divided it
        blanks = [""] * more
        counts = [cells[0] for cells in rows[:2]]
        if more == 1 and ",".join(counts) in ("0,1", "1,2"):  # as R numbers its rows
            header.headers, header.units = blanks + header.headers, blanks + header.units
            header.other_names = [blanks + names for names in header.other_names]
            return
        header.headers, header.units = header.headers + blanks, header.units + blanks
        self.notes.append(f"its rows have {more} more cells than names, taken to be the last ones")

    def column(self, name: str) -> int | None:
        """The column of that name, in any case and spacing, with or without its unit."""
        for labels in (self.headers, *self.header.other_names):
            for found in columns_called(name, tuple(labels[: len(self.headers)])):
                if len(found) > 1:
                    raise InputError(
                        f"{self.path}: row {self.header.number}: columns {found[0] + 1} and "
                        f'{found[1] + 1} are both called "{name}"; '
                        "rename one, or give the whole header"
                    )
                if found:
                    return found[0]
        return None

    def number(self, row: Row, column: int, part: str | None = None) -> float | None:
        """A cell's number by the file's decimal mark, or None if it is empty or marked missing.

        `part` is read in place of the whole cell.
        """
        text = row.cells[column] if part is None else part
        try:
            return parse_number(text, self._mark)
        except DoubtfulMark:
            if self._find_mark():
                return self.number(row, column, part)
            mend = 'give --decimal "." or --decimal ","'
            if not self.flags:
                mend = f"write {text}0 for a fraction, or leave the mark out"
            raise InputError(
                f"{self.where(row, column)}: {text} may have a decimal mark or a thousands "
                f"separator, and the other numbers do not say which; {mend}"
            ) from None
        except ValueError:
            raise NotANumber(f"{self.where(row, column)}: {shown(text)} is not a number") from None

    def _find_mark(self) -> bool:
        if not self._searched:
            self._searched = True
            shown = marks_shown(cell for row in self for cell in row.cells)
            self._mark = shown.pop() if len(shown) == 1 else None
        return self._mark is not None

    def overflows(self, row: Row) -> bool:
        """Whether a row has values beyond the header, so that its cells may be out of place."""
        return len(row.cells) > len(self.headers) and any(row.cells[len(self.headers) :])

    def falls_short(self, row: Row) -> bool:
        """Whether a row lacks a cell where only spaces divide them, so that none knows which."""
        return self.delimiter in (SPACES, WIDE_SPACES) and not row.cells[self._width - 1]

    def where(self, row: Row, column: int | None = None) -> str:
        """The start of a message about a row or a cell."""
        place = f"{self.path}: row {row.number}"
        return place if column is None else f"{place}, column {self.label(column)}"

    def label(self, column: int) -> str:
        return shown(self.headers[column], 100) if self.headers[column] else str(column + 1)
