"""A kernel's own source, run by Python to the same bits as its machine code gives.

Python differs in how it takes powers and `hypot`, and it raises where the machine gives infinity
or NaN. Those are mended here. What is not known to round alike is left out, and so raises.

Lanes have their own exponential and its like. So a kernel that calls `load`, and all that it
calls, gets those, and must not use them on a single float.
"""

import __future__

import ast
import inspect
import math
import sys
from collections.abc import Callable, Iterator
from functools import cache
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from dtr_stream.physics.compiled import lanes
from dtr_stream.physics.compiled.meanwhile.one_lane import MATH_OF_LANES
from dtr_stream.physics.compiled.meanwhile.rows import unwrapped, varied, wrapped
from dtr_stream.physics.compiled.numba_private import Kernel

_MATH = """inf nan pi tau e isnan isinf isfinite floor ceil fabs copysign radians degrees atan atan2
erf erfc tanh"""
_MATH_THAT_RAISES = "sqrt pow exp expm1 log log1p log2 log10 sin cos tan asin acos"
_NUMPY = """inf nan int64 float64 bool_ empty zeros ones full ndindex searchsorted isnan fmin fmax
minimum maximum"""
_INEXACT = {"sum", "mean", "dot", "round"}


def run_plain(kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
    """If it raises, the arguments are as they were."""
    before = [(each, each.copy()) for each in arrays_in(arguments) if each.flags.writeable]
    try:
        with np.errstate(all="ignore"):
            return unwrapped(_plain(kernel, False)(*wrapped(arguments)))
    except Exception:
        for array, copy in before:
            array[...] = copy
        raise


def arrays_in(value: Any) -> Iterator[Any]:
    if isinstance(value, np.ndarray | np.void):
        yield np.asarray(value)
    elif isinstance(value, tuple):
        for each in value:
            yield from arrays_in(each)


def _lenient(name: str) -> Callable[..., Any]:
    strict, quiet = getattr(math, name), getattr(np, name)

    def function(*operands: float) -> Any:
        try:
            return strict(*operands)
        except (ValueError, OverflowError):
            return quiet(*map(float, operands))

    return function


_pow = _lenient("pow")


def _power(base: Any, exponent: Any) -> Any:
    """Numba takes whole powers by repeated squaring."""
    if not isinstance(exponent, (int, np.integer)):
        return _pow(base, exponent)
    if exponent < 0:
        raise NotImplementedError
    result = 1
    while exponent:
        result = result * base if exponent & 1 else result
        exponent, base = exponent >> 1, base * base
    return result


_LIBRARIES = {
    math: SimpleNamespace(
        **{name: getattr(math, name) for name in _MATH.split()},
        **{name: _lenient(name) for name in _MATH_THAT_RAISES.split()},
        hypot=np.hypot,
    ),
    np: SimpleNamespace(**{name: getattr(np, name) for name in _NUMPY.split()}),
}
_LIBRARIES_OF_LANES = _LIBRARIES | {math: SimpleNamespace(**vars(_LIBRARIES[math]) | MATH_OF_LANES)}
_OPERATORS = {
    "_power": _power,
    "_invert": lambda value: not value if type(value) is bool else ~value,
    "_divisor": lambda value: value or np.float64(value),
}


def _call(name: str, *operands: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name, ast.Load()), list(operands), [])


class _Arithmetic(ast.NodeTransformer):
    """`_no` is not defined, so what comes to it raises."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div):
            node.right = _call("_divisor", node.right)
        return _call("_power", node.left, node.right) if isinstance(node.op, ast.Pow) else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return _call("_invert", node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        self.generic_visit(node)
        if isinstance(node.op, ast.Div | ast.Pow):
            node.value = _call("_divisor" if isinstance(node.op, ast.Div) else "_no", node.value)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        return _call("_no") if name in _INEXACT else self.generic_visit(node)


def _plain(value: Any, in_lanes: bool) -> Any:
    """What a global name stands for in plain kernels."""
    libraries = _LIBRARIES_OF_LANES if in_lanes else _LIBRARIES
    if isinstance(value, Kernel):
        function = value.py_func
        in_lanes = in_lanes or "load" in function.__code__.co_names
        return _namespace(sys.modules[function.__module__], in_lanes)[function.__name__]
    if isinstance(value, ModuleType):
        if kernels := {k: each for k, each in vars(value).items() if isinstance(each, Kernel)}:
            plain = {name: _plain(each, in_lanes) for name, each in kernels.items()}
            return SimpleNamespace(**_namespace(value, in_lanes) | plain)
        return libraries.get(value, value)
    if getattr(value, "__module__", None) == "math":
        return getattr(libraries[math], value.__name__, None)
    if value is lanes.load and not in_lanes:
        return None
    return varied if value is lanes.varied else wrapped(value)


@cache
def _namespace(module: ModuleType, in_lanes: bool) -> dict[str, Any]:
    """The module's names, with a plain version of each kernel."""
    own: dict[str, Callable[..., Any]] = {
        name: value.py_func
        for name, value in vars(module).items()
        if isinstance(value, Kernel) and value.py_func.__module__ == module.__name__
    }
    path, tree = inspect.getfile(module), ast.parse(inspect.getsource(module))
    in_file = compile(tree, path, "exec").co_consts
    if not all(function.__code__ in in_file for function in own.values()):
        raise ImportError(f"{path} has changed since it was imported")
    space = {name: _plain(x, in_lanes) for name, x in vars(module).items() if name not in own}
    space |= _OPERATORS
    tree.body = [node for node in tree.body if getattr(node, "name", None) in own]
    for node in tree.body:
        node.decorator_list = []  # type: ignore[attr-defined]
    tree = ast.fix_missing_locations(_Arithmetic().visit(tree))
    exec(compile(tree, path, "exec", __future__.annotations.compiler_flag), space)
    return space
