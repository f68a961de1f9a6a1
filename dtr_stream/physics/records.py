"""Typed rows of NumPy structured arrays, which kernels read and write by attribute."""

import typing
from enum import Enum
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Rows = NDArray[Any]
"""A structured array made by `Record.rows`."""


class Record:
    """Declares a row's fields. It is never instantiated: `rows` makes the array.

    A field is a float, int, bool, enum (stored as its number), another record, or
    `Annotated[Floats, length]`. Rows are laid over bytes, since NumPy would otherwise walk through
    the fields for each new array, which takes five times as long.
    """

    @classmethod
    def rows(cls, count: int) -> Rows:
        """`count` rows of zeros."""
        record: Any = cls
        dtype = _dtype(record)
        size = count * dtype.itemsize  # NumPy's zeros take no memory until they are used
        return np.ndarray(count, dtype, bytearray(size) if size < 2**16 else np.zeros(size, "u1"))

    @classmethod
    def unknown_rows(cls, count: int) -> Rows:
        """`count` rows of defaults: a field's own (`shelter: float = 1.0`), or else NaN or 0."""
        record: Any = cls
        return np.ndarray(count, _dtype(record), _unknown_row(record) * int(count))

    @classmethod
    def extended(cls, rows: Rows, count: int) -> Rows:
        """`rows`, followed by as many unknown ones as make `count`."""
        if len(rows) == count:
            return rows
        longer = cls.unknown_rows(count)
        longer[: len(rows)] = rows
        return longer


@cache
def _unknown_row(record: Any) -> bytearray:
    row = record.rows(1)
    _set_defaults(row, record)
    return bytearray(row.tobytes())


def _set_defaults(rows: Rows, record: Any) -> None:
    for name, hint in _hints(record).items():
        if rows[name].dtype.names:
            _set_defaults(rows[name], hint)
        else:
            rows[name] = getattr(record, name, np.nan if rows[name].dtype.kind == "f" else 0)


@cache
def _hints(record: Any) -> dict[str, Any]:
    return typing.get_type_hints(record, include_extras=True)


@cache
def _dtype(record: Any) -> np.dtype[Any]:
    return np.dtype((np.record, _fields(record)))


def _fields(record: type) -> np.dtype[Any]:
    return np.dtype([(name, _field(hint)) for name, hint in _hints(record).items()], align=True)


def _field(hint: Any) -> Any:
    if typing.get_origin(hint) is typing.Annotated:
        return np.float64, hint.__metadata__
    if issubclass(hint, Record):
        return _fields(hint)
    return np.int64 if issubclass(hint, Enum) else hint
