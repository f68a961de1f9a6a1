"""The lanes' elementary functions, for one float. Each compiles in some hundredths of a second."""

import ctypes
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from llvmlite import ir
from numba.core import registry
from numba.core.compiler_lock import global_compiler_lock

from dtr_stream.physics.compiled import lane_maths


@cache
def _compiled(name: str, count: int) -> Any:
    symbol, double = f"dtr_stream_one_lane_{name}", ir.DoubleType()
    with global_compiler_lock:
        library = registry.cpu_target.target_context.codegen().create_library(symbol)
        module = library.create_ir_module(symbol)
        function = ir.Function(module, ir.FunctionType(double, [double] * count), symbol)
        builder = ir.IRBuilder(function.append_basic_block())
        operands = (lane_maths.splat(builder, each) for each in function.args)
        lanes = getattr(lane_maths, name)(builder, *operands)
        builder.ret(builder.extract_element(lanes, ir.IntType(32)(0)))
        library.add_ir_module(module)
        address = library.get_pointer_to_function(symbol)
    return ctypes.PYFUNCTYPE(*[ctypes.c_double] * (count + 1))(address)


def _call(name: str, *operands: float) -> Any:
    return _compiled(name, len(operands))(*operands)


MATH_OF_LANES: dict[str, Callable[..., Any]] = {
    "exp": partial(_call, "exp"),
    "log": partial(_call, "log"),
    "pow": partial(_call, "power"),
    "sin": partial(_call, "sin"),
}
