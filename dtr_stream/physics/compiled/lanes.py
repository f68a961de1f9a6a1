"""Solving many cases at once, with the processor's vector instructions.

A kernel compiles for lanes as it does for floats: given `load`'s lanes, its arithmetic works on
`WIDTH` cases side by side, and no lane affects another. Only `if` and `while` cannot follow a
comparison of lanes, so such a kernel chooses by `where`, and joins conditions by `&` and `|`.

Each function here is first written for one case, which is how plain Python runs it.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import signature
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from dtr_stream.physics.compiled.lane_maths import VECTOR, WIDTH, splat
from dtr_stream.physics.compiled.lane_types import LANES, MASK, Varied

T = TypeVar("T")


def _compiled_as(typer: Callable[..., Any], emit: Callable[..., Any]) -> Callable[[T], T]:
    """In a kernel, `typer` gives the function's signature and `emit` writes its instructions."""

    def register(function: T) -> T:
        type_callable(function)(typer)
        lower_builtin(function, types.VarArg(types.Any))(emit)
        return function

    return register


def _widened(kind: Any) -> Any:
    if isinstance(kind, types.BaseTuple):
        return types.BaseTuple.from_types(
            [LANES] * len(kind), getattr(kind, "instance_class", None)
        )
    return LANES


def _type_where(context: Any) -> Any:
    def typer(condition: Any, chosen: Any, otherwise: Any) -> Any:
        kind = _widened(chosen) if condition == MASK else context.unify_pairs(chosen, otherwise)
        return kind and signature(kind, condition, kind, kind)

    return typer


def _emit_where(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    condition, *both = args
    if not isinstance(sig.return_type, types.BaseTuple):
        return builder.select(condition, *both)
    pairs = zip(*(cgutils.unpack_tuple(builder, each) for each in both), strict=True)
    fields = [builder.select(condition, *pair) for pair in pairs]
    return context.make_tuple(builder, sig.return_type, fields)


@_compiled_as(_type_where, _emit_where)
def where(condition: bool, chosen: T, otherwise: T) -> T:
    """One of two floats, or of two tuples of floats. Both are computed."""
    return chosen if condition else otherwise


def _emit_anywhere(_: Any, builder: Any, sig: Any, args: Any) -> Any:
    if sig.args[0] != MASK:
        return args[0]
    return cgutils.is_not_null(builder, builder.bitcast(args[0], ir.IntType(WIDTH)))


@_compiled_as(lambda _: lambda condition: types.boolean, _emit_anywhere)
def anywhere(condition: bool) -> bool:
    """Whether it holds in any lane: for going on with a loop, or skipping work that none needs."""
    return condition


def _type_like(_: Any) -> Any:
    def typer(model: Any, value: Any) -> Any:
        kind = LANES if model == LANES else types.float64
        return signature(kind, model, kind)

    return typer


@_compiled_as(_type_like, lambda _, __, ___, args: args[1])
def like(model: float, value: float) -> float:
    """The value, in as many lanes as the model. A tuple's fields cannot widen by themselves."""
    return value


def _emit_width(context: Any, *_: Any) -> Any:
    return context.get_constant(types.intp, WIDTH)


@_compiled_as(lambda _: lambda: types.intp, _emit_width)
def width() -> int:
    """How many cases `load` takes."""
    return 1


def _from(context: Any, builder: Any, sig: Any, args: Any) -> tuple[Any, Any, Any]:
    """The address of element k of a flat array, the count from there on, and whether it fills."""
    array, k = context.make_array(sig.args[0])(context, builder, args[0]), args[1]
    left = builder.sub(array.nitems, k)
    return builder.gep(array.data, [k]), left, builder.icmp_signed(">=", left, k.type(WIDTH))


def _scattered(context: Any, builder: Any, sig: Any, args: Any) -> Iterator[tuple[Any, Any]]:
    """Each lane's number and address, in a field of records. The last lane comes first."""
    array, k = context.make_array(sig.args[0])(context, builder, args[0]), args[1]
    last = builder.sub(array.nitems, k.type(1))
    for lane in map(k.type, reversed(range(WIDTH))):
        index = builder.add(k, lane)
        index = builder.select(builder.icmp_signed("<", index, last), index, last)
        yield lane, cgutils.get_item_pointer(context, builder, sig.args[0], array, [index])


def _emit_load(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    if sig.args[0].layout != "C":
        lanes = VECTOR(None)
        for lane, address in _scattered(context, builder, sig, args):
            lanes = builder.insert_element(lanes, builder.load(address), lane)
        return lanes
    start, left, fills = _from(context, builder, sig, args)
    lanes = cgutils.alloca_once(builder, VECTOR)
    with builder.if_else(fills) as (whole, end):
        with whole:
            builder.store(builder.load(builder.bitcast(start, lanes.type), align=8), lanes)
        with end:
            last = builder.load(builder.gep(start, [builder.sub(left, left.type(1))]))
            builder.store(splat(builder, last), lanes)
            cgutils.memcpy(builder, builder.bitcast(lanes, start.type), start, left)
    return builder.load(lanes)


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.dtype, array.ndim) == (types.float64, 1)


@_compiled_as(lambda _: lambda values, k: LANES if _is_flat(values) else None, _emit_load)
def load(values: NDArray[np.float64], k: int) -> float:
    """The cases from k on. Beyond its end an array repeats its last value, so one may serve all."""
    return float(values[min(k, len(values) - 1)])


def _emit_store(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    if sig.args[0].layout != "C":
        for lane, address in _scattered(context, builder, sig, args):
            builder.store(builder.extract_element(args[2], lane), address)
        return context.get_dummy_value()
    start, left, fills = _from(context, builder, sig, args)
    with builder.if_else(fills) as (whole, end):
        with whole:
            builder.store(args[2], builder.bitcast(start, VECTOR.as_pointer()), align=8)
        with end:
            lanes = cgutils.alloca_once_value(builder, args[2])
            cgutils.memcpy(builder, start, builder.bitcast(lanes, start.type), left)
    return context.get_dummy_value()


@_compiled_as(lambda _: lambda out, k, value: types.none if _is_flat(out) else None, _emit_store)
def store(out: NDArray[np.float64], k: int, value: float) -> None:
    """Write the cases from k on, as far as the array goes."""
    out[k] = value


def _emit_varied(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return cgutils.pack_struct(builder, [builder.bitcast(args[0], cgutils.voidptr_t), args[1]])


@_compiled_as(lambda _: lambda row, fields: Varied(row, fields), _emit_varied)
def varied(row: Any, fields: Any) -> Any:
    """A record's row, in which a named tuple's fields take the place of those of the same name."""
    row = row.copy()
    for name, value in fields._asdict().items():
        row[name] = value
    return row
