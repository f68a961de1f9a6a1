"""Structured arrays for plain kernels. NumPy's own records take ten times as long for a field."""

from collections.abc import Iterator
from functools import cache
from types import SimpleNamespace
from typing import Any

import numpy as np


def wrapped(value: Any) -> Any:
    """A kernel's argument or constant, over the same memory."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(wrapped, value))
    if isinstance(value, np.void):
        return _Rows(np.asarray(value).reshape(1))[0]
    if isinstance(value, np.ndarray) and value.dtype.kind == "f" and value.itemsize != 8:
        raise NotImplementedError  # NumPy and Numba widen these at different moments
    return _Rows(value) if isinstance(value, np.ndarray) and value.dtype.names else value


def unwrapped(value: Any) -> Any:
    """As a compiled kernel returns it, with Python's numbers for NumPy's."""
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(unwrapped, value))
    if isinstance(value, _Row):
        return value._of.array[value._index]
    if isinstance(value, _Rows):
        return value.array
    return value.item() if isinstance(value, np.number | np.bool_) else value


def varied(row: "_Row", fields: Any) -> Any:
    """As `lanes.varied`."""
    own = {name: getattr(row, name) for name in row._of.array.dtype.names}
    return SimpleNamespace(**own | fields._asdict())


class _Rows:
    def __init__(self, array: Any) -> None:
        self.array, self.shape, self.row = array, array.shape, _row_class(array.dtype)
        self.columns = [wrapped(array[name]) for name in array.dtype.names]

    def __len__(self) -> int:
        return len(self.array)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self.array)))

    def __getitem__(self, index: Any) -> Any:
        if type(index) is int and len(self.shape) == 1:
            return self.row(self, index)
        found = self.array[index]
        return self.row(self, index) if isinstance(found, np.void) else wrapped(found)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.array[index] = unwrapped(value)


class _Row:
    __slots__ = "_index", "_of"

    def __init__(self, rows: _Rows, index: Any) -> None:
        self._of, self._index = rows, index


@cache
def _row_class(dtype: np.dtype[Any]) -> type[_Row]:
    def field(k: int) -> property:
        def number(row: _Row) -> Any:
            return row._of.columns[k].item(row._index)

        def view(row: _Row) -> Any:
            return row._of.columns[k][row._index]

        def write(row: _Row, value: Any) -> None:
            row._of.columns[k][row._index] = value

        return property(view if dtype[k].kind == "V" else number, write)

    fields = {name: field(k) for k, name in enumerate(dtype.names or ())}
    return type("Row", (_Row,), {"__slots__": (), **fields})
