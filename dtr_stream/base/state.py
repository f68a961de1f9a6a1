"""What a part of the daemon remembers, in the form in which it is stored."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, Self

import numpy as np

from dtr_stream.base.arrays import Ints, Rows
from dtr_stream.base.errors import WorkError

State = dict[str, Any]
"""JSON values, NumPy arrays and further states. It shares nothing with the part that made it.

Each has a "version", and names lines and spans by id, so that it also carries over a reload.
"""


def require_version(state: State, part: str, version: int) -> None:
    if state["version"] != version:
        raise WorkError(
            f"the stored state of the {part} has format {state['version']}, and this release "
            f"reads format {version}; run the release that wrote it, or a later one"
        )


class Match(NamedTuple):
    """The rows that a stored state and the present grid have in common."""

    now: Ints
    stored: Ints

    @classmethod
    def between(cls, now: Sequence[Hashable], stored: Sequence[Hashable]) -> Self:
        index = {key: n for n, key in enumerate(stored)}
        rows = np.array([index.get(key, -1) for key in now], dtype=np.int64)
        return cls(np.flatnonzero(rows >= 0), rows[rows >= 0])


_is_lending = ContextVar("is_lending", default=False)


@contextmanager
def lending_rows() -> Iterator[None]:
    """States made in here share their rows, so they must be saved before their parts go on."""
    token = _is_lending.set(True)
    try:
        yield
    finally:
        _is_lending.reset(token)


def store_rows(keys: Iterable[Sequence[str]], rows: Rows) -> State:
    """Rows of a `Record`, each under its key, such as a line's and a span's id."""
    own = rows if _is_lending.get() else rows.copy()
    return {"keys": "\n".join(map("/".join, keys)), "rows": own}


def restore_rows(keys: Iterable[Sequence[str]], rows: Rows, stored: State) -> Match:
    """Copy stored rows by key and by field name, so that a record may gain and lose fields.

    A row or field that was not stored keeps its default, which `Record.unknown_rows` states.
    """
    names = list(map("/".join, keys))
    if names and rows.dtype == stored["rows"].dtype and "\n".join(names) == stored["keys"]:
        rows[: len(names)] = stored["rows"][: len(names)]  # as at most restarts
        return Match(np.arange(len(names)), np.arange(len(names)))
    match = Match.between(names, stored["keys"].split("\n"))
    _copy_fields(rows, stored["rows"], match)
    return match


def _copy_fields(rows: Rows, stored: Rows, match: Match) -> None:
    if rows.dtype.names is None:
        rows[match.now] = stored[match.stored]
        return
    for name in set(rows.dtype.names).intersection(stored.dtype.names or ()):
        _copy_fields(rows[name], stored[name], match)
