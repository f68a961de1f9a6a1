"""Any period of a line's record: from the archive, and from the history what is not yet in it."""

from collections.abc import Iterator
from typing import TextIO

import numpy as np

from dtr_stream.archive.columns import EMERGENCY, ORDER, Columns, in_order, merged, taken
from dtr_stream.archive.files import Archive, months_of, start_of
from dtr_stream.archive.from_history import parts_of
from dtr_stream.base.errors import InputError, suggestion
from dtr_stream.config.state import StateSettings
from dtr_stream.outputs.csv_text import text_cell
from dtr_stream.outputs.table import time_texts
from dtr_stream.store.database import FILE_NAME
from dtr_stream.store.history_reader import read_history
from dtr_stream.store.history_runs import lines_rated, ticks_between


def read_period(settings: StateSettings, line: str, start: float, end: float) -> Iterator[Columns]:
    """The rows from `start` to `end`, both included, a month at a time.

    An archive that has outlived its state folder serves alone.
    """
    archive, ticks, known = Archive(settings.archive_folder), [], set()
    if (settings.directory / FILE_NAME).exists() or not archive.lines():
        with read_history(settings.directory) as history:
            ticks = ticks_between(history.connection, start, end)
            known = set(
                lines_rated(history.connection, sorted({*ticks, *(history.extent() or ())}))
            )
    if line not in (known := known | set(archive.lines())):
        raise InputError(f'no rating of a line "{line[:80]}" is kept{suggestion(line, known)}')
    filed = [x for x in archive.files(line) if start_of(x) <= end and start_of(x + 1) > start]
    recent, months = np.array(ticks, np.int64), months_of(ticks)
    for month in sorted({*filed, *months}):
        parts = [archive.month(line, month)]
        if len(lacking := np.setdiff1d(recent[months == month], parts[0]["time"])):
            with read_history(settings.directory) as history:  # a slow reader must not hold it
                still = ticks_between(history.connection, int(lacking[0]), int(lacking[-1]))
                found = parts_of(history, {line}, np.intersect1d(lacking, still).tolist())
            if len(still) < len(lacking):  # they went to the archive meanwhile
                parts = [archive.month(line, month)]
            parts += [part.columns for part in found.values()]
        columns = merged(parts)
        columns = taken(columns, (columns["time"] >= start) & (columns["time"] <= end))
        if len(columns["time"]):
            yield columns


def header_of(months: list[set[str]]) -> list[str]:
    """Every column, with the emergency ratings of all durations that the period had."""
    durations = {name for names in months for name in names if EMERGENCY.fullmatch(name)}
    return in_order([name for name in (*ORDER, *durations) if name != "emergency"])


def write_csv(out: TextIO, header: list[str], columns: Columns) -> None:
    count = len(columns["time"])
    cells = [_cells(name, columns) if name in columns else [""] * count for name in header]
    out.writelines(",".join(row) + "\n" for row in zip(*cells, strict=True))


def _cells(name: str, columns: Columns) -> list[str]:
    values = columns[name].tolist()
    if name == "time":
        return time_texts(columns[name].astype(float))
    if columns[name].dtype.kind == "f":
        return [repr(value) if value == value else "" for value in values]
    texts = {x: text_cell(x) if isinstance(x, str) else str(x).lower() for x in set(values)}
    return [texts[value] for value in values]
