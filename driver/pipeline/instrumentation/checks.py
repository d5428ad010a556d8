"""Name the first pass that leaves invalid IR, or that changes the semantics of the program."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.dialects.kernels import all_modules
from xquake.dialects.verifier import verify_result
from xquake.ir.locations import location_of
from xquake.passes.base.nesting import for_each_module
from xquake.support.diagnostics import InternalError

if TYPE_CHECKING:
    from xquake.runtime.interpreter.checker import SemanticsChecker


def verify_after(step: ModulePass, module: ModuleOp) -> None:
    verify_result(f"the pass '{step.name}'", module)


@contextmanager
def verifying(step: ModulePass, module: ModuleOp) -> Iterator[None]:
    platforms = _platforms(module)
    yield
    verify_after(step, module)
    if platforms and step.name != "attach-platform" and platforms != _platforms(module):
        raise InternalError(f"the pass '{step.name}' changed the platform", location_of(module))


def _platforms(module: ModuleOp) -> list[str]:
    ops = [op for inner in all_modules(module) for op in inner.ops]
    return [str(op) for op in ops if op.name.startswith("platform.")]


class SemanticsCheck:
    """Simulates each module before and after each pass."""

    def __init__(self) -> None:
        self._checkers: dict[ModuleOp, SemanticsChecker] = {}

    @contextmanager
    def around(self, step: ModulePass, module: ModuleOp, depth: int) -> Iterator[None]:
        for_each_module(module, lambda inner: self._checker(inner).before(step, inner), depth)
        yield
        for_each_module(module, lambda inner: self._checker(inner).after(step, inner), depth)

    def _checker(self, module: ModuleOp) -> "SemanticsChecker":
        from xquake.runtime.interpreter.checker import SemanticsChecker

        return self._checkers.setdefault(module, SemanticsChecker())
