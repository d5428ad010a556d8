"""The functions of C and of CUDA-Q's runtime that kernels call without defining them."""

import math

from xdsl.dialects.builtin import i8
from xdsl.ir import Operation

from xquake.analysis.evaluation.evaluator import Evaluator
from xquake.analysis.evaluation.handlers.gates import apply_barrier
from xquake.analysis.evaluation.memory import Cell, Torn
from xquake.analysis.evaluation.storage import allocate, checked_pointer, torn
from xquake.analysis.evaluation.values import POISON, Fault, Value
from xquake.dialects.kernels import BARRIER_FUNCTION
from xquake.ir.locations import error_at

_C_MATHEMATICS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"),
    *("exp", "log", "sqrt", "pow", "fabs"),
)
_MEMORY = ("llvm.stack", "llvm.memcpy", "llvm.memmove", "llvm.memset", "__nvqpp_vectorCopy")


def is_library_function(name: str) -> bool:
    """Whether `name` is a classical function that the evaluator can run without its body."""
    return name in ("malloc", "free", *_C_MATHEMATICS) or name.startswith(_MEMORY)


def call_declared(
    evaluator: Evaluator, op: Operation, name: str, arguments: list[Value]
) -> list[Value]:
    """Run a function that has no body, or refuse it."""
    if name == BARRIER_FUNCTION:
        apply_barrier(evaluator, op, *arguments)
        return []
    if name == "malloc":
        return [allocate(evaluator, evaluator.integer(arguments[0]), op)]
    if name == "free" or name.startswith(("llvm.stacksave", "llvm.stackrestore")):
        return [POISON] * len(op.results)
    if name.startswith(("llvm.memcpy", "llvm.memmove")) or name == "__nvqpp_vectorCopyToStack":
        _copy(evaluator, arguments[0], arguments[1], evaluator.integer(arguments[2]), op)
        return []
    if name.startswith("llvm.memset"):
        _fill(evaluator, arguments[0], arguments[1], evaluator.integer(arguments[2]), op)
        return []
    if name == "__nvqpp_vectorCopyCtor":
        size = evaluator.integer(arguments[1]) * evaluator.integer(arguments[2])
        _copy(evaluator, copy := allocate(evaluator, size, op), arguments[0], size, op)
        return [copy]
    if name in _C_MATHEMATICS:
        numbers = [evaluator.number(argument) for argument in arguments]
        try:
            return [getattr(math, name)(*numbers)]
        except (ArithmeticError, ValueError, TypeError):
            raise Fault(op, f"{name} has no finite value for {numbers}") from None
    raise error_at(op, f"'{name}' has no body, so the kernel cannot be evaluated")


def _fill(evaluator: Evaluator, target: Value, byte: Value, size: int, op: Operation) -> None:
    if size == 0:
        return
    memory, offset = checked_pointer(evaluator, target, size, op, writing=True)
    try:
        memory.clear(offset, size, evaluator.journal)
    except Torn:
        raise torn(op) from None
    if byte != 0:
        evaluator.steps += size
        evaluator.check_limits(op)
        for place in range(offset, offset + size):
            memory.write(place, Cell(byte, i8, 1), evaluator.journal)


def _copy(evaluator: Evaluator, target: Value, source: Value, size: int, op: Operation) -> None:
    if size == 0:
        return
    origin, start = checked_pointer(evaluator, source, size, op)
    memory, offset = checked_pointer(evaluator, target, size, op, writing=True)
    try:
        cells = origin.extract(start, size)
        memory.clear(offset, size, evaluator.journal)
    except Torn:
        raise torn(op) from None
    evaluator.steps += len(cells)
    for at, cell in cells:
        memory.write(offset + at, cell, evaluator.journal)
