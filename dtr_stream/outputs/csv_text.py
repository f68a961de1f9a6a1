"""Tables as the text of CSV rows. It is quick to import, since a second process may run it."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import cast

import numpy as np

from dtr_stream.outputs.table import Column, Table, time_texts, to_json

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')  # a spreadsheet may take ; or a tab as the separator
_MAY_CHANGE = re.compile(rf"{_NEEDS_QUOTES.pattern}|\0 *[=+@-]")  # in texts that each follow a NUL


def rows_of(tables: list[Table]) -> list[tuple[str, bytes]]:
    """Each table's name and rows. None may be empty."""
    texts = []
    for table in tables:
        columns = time_texts(table.time), *_cells([*table.tags.values(), *table.fields.values()])
        rows = "\n".join(map(",".join, zip(*columns, strict=True)))
        texts.append((table.name, f"{rows}\n".encode()))
    return texts


def _cells(columns: list[Column]) -> Iterator[list[str]]:
    """The text of each column. Neighbouring columns of numbers are formatted as one."""
    for kind, run in groupby(columns, lambda x: "text" if isinstance(x, list) else x.dtype.kind):
        if kind == "text":
            yield from (_texts(cast(list[str], column)) for column in run)
        else:
            rows = to_json(np.ascontiguousarray(np.array(list(run)).T))
            rows = rows.translate(None, b"null") if kind == "f" else rows  # no number has those
            yield rows[2:-2].decode().split("],[")


def _texts(column: list[str]) -> list[str]:
    distinct = set(column)
    if not _MAY_CHANGE.search("\0" + "\0".join(distinct)):
        return column
    cells = {text: text_cell(text) for text in distinct}
    return list(map(cells.__getitem__, column))


def text_cell(text: str) -> str:
    """Text as a CSV cell that a spreadsheet does not run as a formula."""
    if text.lstrip(" ").startswith(_FORMULA_STARTS):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
