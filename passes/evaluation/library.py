"""Evaluating the functions of C and of CUDA-Q's runtime that kernels declare and call."""

import math

from xdsl.ir import Operation

from xquake.passes.evaluation.memory import Torn
from xquake.passes.evaluation.storage import StorageEvaluator, torn
from xquake.passes.evaluation.values import POISON, Value, fault

_C_MATHEMATICS = [
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "atan2",
    "sinh",
    "cosh",
    "tanh",
    "exp",
    "log",
    "sqrt",
    "pow",
    "fabs",
]
_MEMORY = ("llvm.stack", "llvm.memcpy", "llvm.memmove", "__nvqpp_vectorCopy")


def is_library_function(name: str) -> bool:
    return name in ("malloc", "free", *_C_MATHEMATICS) or name.startswith(_MEMORY)


class LibraryEvaluator(StorageEvaluator):
    def call_declared(self, op: Operation, name: str, arguments: list[Value]) -> list[Value]:
        if name == "malloc":
            return [self.allocate(self.number(arguments[0]), op)]
        if name == "free" or name.startswith(("llvm.stacksave", "llvm.stackrestore")):
            return [POISON] * len(op.results)
        if name.startswith(("llvm.memcpy", "llvm.memmove")) or name == "__nvqpp_vectorCopyToStack":
            self._copy(arguments[0], arguments[1], self.number(arguments[2]), op)
            return []
        if name == "__nvqpp_vectorCopyCtor":
            size = self.number(arguments[1]) * self.number(arguments[2])
            self._copy(copy := self.allocate(size, op), arguments[0], size, op)
            return [copy]
        if name in _C_MATHEMATICS:
            numbers = [self.number(argument) for argument in arguments]
            try:
                return [getattr(math, name)(*numbers)]
            except (ArithmeticError, ValueError, TypeError):
                raise fault(op, f"{name} has no finite value for {numbers}") from None
        return super().call_declared(op, name, arguments)

    def _copy(self, target: Value, source: Value, size: int, op: Operation) -> None:
        if size == 0:
            return
        origin, start = self.place(source, size, op)
        memory, offset = self.place(target, size, op, writing=True)
        try:
            cells = origin.extract(start, size)
            memory.clear(offset, size, self.journal)
        except Torn:
            raise torn(op) from None
        self.steps += len(cells)
        for at, cell in cells:
            memory.write(offset + at, cell, self.journal)
