"""Run passes, converting between memory and value form where a pass needs it."""

import sys
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.dialects.kernels import all_modules, nested_modules
from xquake.dialects.verifier import verify
from xquake.ir.locations import location_of
from xquake.passes.base import Form, Pass, Pipeline, conversion_to
from xquake.passes.base.nesting import for_each_module
from xquake.pipeline.nested import NestedPass
from xquake.support.diagnostics import CompileError, InternalError
from xquake.support.limits import exceeded, limited
from xquake.support.source import Location

if TYPE_CHECKING:
    from xquake.runtime.interpreter.checker import SemanticsChecker


class PassManager:
    """Runs xquake's passes and any other xDSL pass on a module.

    The keywords are those of `xquake.Options`, and their reports go to standard error.
    """

    def __init__(
        self,
        context: Context,
        *,
        verify_each: bool = False,
        check_each: bool = False,
        print_ir_after_all: bool = False,
        timing: bool = False,
    ) -> None:
        self.context = context
        self.verify_each = verify_each
        self.check_each = check_each
        self.print_ir_after_all = print_ir_after_all
        self.timing = timing
        self.seconds: list[tuple[str, float]] = []
        """The name and processor time of each pass that has run."""
        self.executed: list[ModulePass] = []
        """Each pass that has started, with pipelines spelled out and without the conversions."""
        self._form: Form | None = None
        self._checkers: dict[ModuleOp, SemanticsChecker] = {}

    def run(self, passes: Iterable[ModulePass], module: ModuleOp) -> None:
        """Run each pass on `module`. A generator of `passes` sees the module between two passes."""
        self._form, self._checkers = None, {}
        first = len(self.seconds)
        with limited():
            for step, depth in _expanded(passes, module):
                self.executed.append(NestedPass(step, depth) if depth else step)
                if isinstance(step, Pass) and step.needs not in (None, self._form):
                    self._convert(step, module, depth)
                self._run_one(step, module, depth)
        if self.timing:
            rows = [*self.seconds[first:], ("total", sum(s for _, s in self.seconds[first:]))]
            for name, seconds in rows:
                print(f"{seconds:9.4f} s  {name}", file=sys.stderr)

    def _convert(self, step: Pass, root: ModuleOp, depth: int) -> None:
        needed: dict[ModuleOp, Pass] = {}

        def survey(module: ModuleOp) -> None:
            assert step.needs is not None
            if conversion := conversion_to(step.needs, module):
                needed[module] = conversion

        for_each_module(root, survey, depth)
        if needed:
            self._run_one(next(iter(needed.values())), root, depth, f" (for {step.name})", needed)
        self._form = None if depth else step.needs

    def _checker(self, module: ModuleOp) -> "SemanticsChecker":
        from xquake.runtime.interpreter.checker import SemanticsChecker

        return self._checkers.setdefault(module, SemanticsChecker())

    def _run_one(
        self,
        step: ModulePass,
        module: ModuleOp,
        depth: int,
        remark: str = "",
        only: Container[ModuleOp] | None = None,
    ) -> None:
        """Run `step` on the modules from `depth` levels down, or on `only` some of them."""
        if self.check_each:
            for_each_module(module, lambda inner: self._checker(inner).before(step, inner), depth)
        platforms = _platforms(module) if self.verify_each else []
        start = time.process_time()
        with blame(f"the pass '{step.name}'", location_of(module)):
            if isinstance(step, Pass):

                def run(inner: ModuleOp) -> None:
                    if only is None or inner in only:
                        step.run(self.context, inner)

                for_each_module(module, run, depth)
                # A pass may skip some of several modules, which then keep their form.
                is_alone = not depth and not nested_modules(module)
                self._form = (step.leaves or self._form) if is_alone else None
            else:
                NestedPass(step, depth).apply(self.context, module)
                self._form = None
        self.seconds.append((step.name, time.process_time() - start))
        if self.print_ir_after_all:
            from xquake.dialects.printing import print_module

            print(f"// IR after {step.name}{remark}\n{print_module(module)}", file=sys.stderr)
        if self.verify_each:
            _verify_after(step, module, platforms)
        if self.check_each:
            for_each_module(module, lambda inner: self._checker(inner).after(step, inner), depth)


def _expanded(
    passes: Iterable[ModulePass], module: ModuleOp, depth: int = 0
) -> Iterator[tuple[ModulePass, int]]:
    """Yield the passes within each pipeline, and the depth of the modules that they run on."""
    for step in passes:
        if type(step) is NestedPass:
            yield from _expanded([step.step], module, depth + step.depth)
        elif isinstance(step, Pipeline):
            with blame(f"the pipeline '{step.name}'", location_of(module)):
                yield from _expanded(step.passes(module), module, depth)
        else:
            yield step, depth


@contextmanager
def blame(step: str, location: Location | None = None) -> Iterator[None]:
    """Turn any exception but a `CompileError` into one that names `step`."""
    try:
        yield
    except (CompileError, MemoryError, BrokenPipeError):
        raise
    except RecursionError:
        raise exceeded("nesting", "the program", location) from None
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        message = f"internal error in {step}: {type(error).__name__}: {cause}"
        hint = "this is a bug, not a fault in the input; XQUAKE_TRACEBACK=1 shows where it is"
        raise InternalError(message, location, hint) from error


def _platforms(module: ModuleOp) -> list[str]:
    ops = [op for inner in all_modules(module) for op in inner.ops]
    return [str(op) for op in ops if op.name.startswith("platform.")]


def _verify_after(step: ModulePass, module: ModuleOp, platforms: list[str]) -> None:
    try:
        verify(module)
    except CompileError as error:
        message = f"the pass '{step.name}' left invalid IR: {error.message}"
        raise InternalError(message, error.location, notes=error.notes) from None
    if platforms and step.name != "attach-platform" and platforms != _platforms(module):
        raise InternalError(f"the pass '{step.name}' changed the platform", location_of(module))
