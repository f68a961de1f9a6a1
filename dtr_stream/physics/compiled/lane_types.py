"""Numba's types for lanes of floats and of truth values, and their operators."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing import signature, templates
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from dtr_stream.physics.compiled import lane_maths as maths


class Lanes(types.Type):  # type: ignore[misc]
    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


class Mask(types.Type):  # type: ignore[misc]
    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Boolean) else None


class Varied(types.Type):  # type: ignore[misc]
    """The address of a record's row, and a named tuple that hides some of its fields."""

    def __init__(self, row: Any, fields: Any) -> None:
        self.row, self.fields = row, fields
        super().__init__(f"Varied({row}, {fields}, {fields.fields})")

    def holder_of(self, name: str) -> tuple[int, Any]:
        return (1, self.fields) if name in self.fields.fields else (0, self.row)


LANES, MASK = Lanes("Lanes"), Mask("Mask")
_TRUTHS = ir.VectorType(ir.IntType(1), maths.WIDTH)

register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, maths.VECTOR))
register_model(Mask)(lambda manager, kind: models.PrimitiveModel(manager, kind, _TRUTHS))
register_model(Varied)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("row", types.voidptr), ("fields", kind.fields)]
    )
)


def _widen_number(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return maths.splat(builder, context.cast(builder, value, kind, types.float64))


def _widen_truth(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return builder.select(value, _TRUTHS([1] * maths.WIDTH), _TRUTHS(None))


lower_cast(types.Number, Lanes)(_widen_number)
lower_cast(types.IntegerLiteral, Lanes)(_widen_number)
lower_cast(types.Boolean, Mask)(_widen_truth)


class _VariedFields(templates.AttributeTemplate):  # type: ignore[misc]
    key = Varied

    def generic_resolve(self, kind: Varied, name: str) -> Any:
        return self.context.resolve_getattr(kind.holder_of(name)[1], name)


def _emit_field(context: Any, builder: Any, kind: Varied, value: Any, name: str) -> Any:
    index, holder = kind.holder_of(name)
    held = builder.bitcast(builder.extract_value(value, index), context.get_value_type(holder))
    return context.get_getattr(holder, name)(context, builder, holder, held, name)


templates.infer_getattr(_VariedFields)
lower_getattr_generic(Varied)(_emit_field)


def _define(function: Any, count: int, emit: Callable[..., Any], takes: Any, gives: Any) -> None:
    """Give a function a meaning where any of its operands has lanes. The others are widened."""

    def typer(a: Any, b: Any = None) -> Any:
        return signature(gives, *[takes] * count) if takes in (a, b) else None

    type_callable(function)(lambda _: typer if count == 2 else lambda a: typer(a))
    lower_builtin(function, *[takes] * count)(lambda _, builder, __, args: emit(builder, *args))


def _compare(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(symbol, a, b)


for _function, _emit in {
    operator.neg: ir.IRBuilder.fneg,
    abs: partial(maths.native, "fabs"),
    math.sqrt: partial(maths.native, "sqrt"),
    math.floor: partial(maths.native, "floor"),
    math.exp: maths.exp,
    math.log: maths.log,
    math.sin: maths.sin,
    math.radians: maths.radians,
}.items():
    _define(_function, 1, _emit, LANES, LANES)
for _functions, _emit in {
    (operator.add, operator.iadd): ir.IRBuilder.fadd,
    (operator.sub, operator.isub): ir.IRBuilder.fsub,
    (operator.mul, operator.imul): ir.IRBuilder.fmul,
    (operator.truediv, operator.itruediv): ir.IRBuilder.fdiv,
    (max,): maths.greater,
    (min,): maths.lesser,
    (math.pow,): maths.power,
}.items():
    for _function in _functions:
        _define(_function, 2, _emit, LANES, LANES)
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), 2, partial(_compare, _symbol), LANES, MASK)
_define(operator.and_, 2, ir.IRBuilder.and_, MASK, MASK)
_define(operator.or_, 2, ir.IRBuilder.or_, MASK, MASK)


def _type_whole_power(x: Any, exponent: Any) -> Any:
    """`**` takes a small whole number as written; other powers go by `math.pow`."""
    written = isinstance(exponent, types.IntegerLiteral) and exponent.literal_value > 0
    return LANES if x == LANES and written else None


def _emit_whole_power(_: Any, builder: Any, sig: Any, args: Any) -> Any:
    """By repeated squaring, as Numba does for a float."""
    exponent, square, factors = sig.args[1].literal_value, args[0], []
    for bit in range(exponent.bit_length()):
        factors += [square] * (exponent >> bit & 1)
        square = builder.fmul(square, square)
    return reduce(builder.fmul, factors)


type_callable(operator.pow)(lambda _: _type_whole_power)
lower_builtin(operator.pow, Lanes, types.IntegerLiteral)(_emit_whole_power)
