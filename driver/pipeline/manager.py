"""Run passes, converting between memory and value form where a pass needs it."""

import time
from collections.abc import Container, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.dialects.kernels import nested_modules
from xquake.ir.locations import location_of
from xquake.passes.base import Form, Pass, Pipeline, conversion_to
from xquake.passes.base.nesting import for_each_module
from xquake.pipeline.nested import NestedPass
from xquake.pipeline.options import Options
from xquake.support.diagnostics import CompileError, InternalError
from xquake.support.limits import exceeded, limited
from xquake.support.source import Location

if TYPE_CHECKING:
    from xquake.pipeline.instrumentation import Instrumentor


class PassManager:
    """Runs xquake's passes and any other xDSL pass on a module.

    The keywords are those of `xquake.Options` that check or report on the passes, such as
    `verify_each` and `print_ir_after`. The reports go to standard error.
    """

    def __init__(self, context: Context, **options: Any) -> None:
        self.context = context
        self.options = Options(**options)
        self.seconds: list[tuple[str, float]] = []
        """The name and processor time of each pass that has run."""
        self.executed: list[ModulePass] = []
        """Each pass that has started, with pipelines spelled out and without the conversions."""
        self._form: Form | None = None
        self._instrumentor: Instrumentor | None = None

    def run(self, passes: Iterable[ModulePass], module: ModuleOp) -> None:
        """Run each pass on `module`. A generator of `passes` sees the module between two passes."""
        self._form = self._instrumentor = None
        options = self.options
        if options.verify_each or options.check_each or options.has_reports:
            from xquake.pipeline.instrumentation import Instrumentor

            self._instrumentor = Instrumentor(options, self.executed, self.seconds)
        with limited(), self._instrumentor.around_run() if self._instrumentor else nullcontext():
            self._run_all(passes, module, 0)

    def _run_all(self, passes: Iterable[ModulePass], module: ModuleOp, depth: int) -> None:
        for step in passes:
            if type(step) is NestedPass:
                self._run_all([step.step], module, depth + step.depth)
            elif isinstance(step, Pipeline):
                with self._around(step, module, depth):
                    self._run_all(_passes_of(step, module), module, depth)
            else:
                self.executed.append(NestedPass(step, depth) if depth else step)
                if isinstance(step, Pass) and step.needs not in (None, self._form):
                    self._convert(step, module, depth)
                self._run_one(step, module, depth)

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

    def _run_one(
        self,
        step: ModulePass,
        module: ModuleOp,
        depth: int,
        purpose: str = "",
        only: Container[ModuleOp] | None = None,
    ) -> None:
        """Run `step` on the modules from `depth` levels down, or on `only` some of them."""
        with self._around(step, module, depth, purpose):
            start = time.process_time()
            with blame(f"the pass '{step.name}'", location_of(module), type(step)):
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

    def _around(
        self, step: ModulePass, module: ModuleOp, depth: int, purpose: str = ""
    ) -> AbstractContextManager[None]:
        if self._instrumentor is None:
            return nullcontext()
        return self._instrumentor.around_pass(step, module, depth, step.name + purpose)


def _passes_of(pipeline: Pipeline, module: ModuleOp) -> Iterator[ModulePass]:
    with blame(f"the pipeline '{pipeline.name}'", location_of(module), type(pipeline)):
        for step in pipeline.passes(module):
            if not isinstance(step, ModulePass):
                raise TypeError(f"{step!r} is not an instance of a pass")
            yield step


def _is_own(cls: type) -> bool:
    """Whether a pass is xquake's, and not a user's or another package's."""
    # A class that is made at run time has the module of the function that makes it.
    modules = (base.__module__ for base in cls.__mro__ if base.__module__ not in ("abc", "types"))
    return next(modules).startswith("xquake.")


@contextmanager
def blame(step: str, location: Location | None = None, cls: type | None = None) -> Iterator[None]:
    """Turn any exception but a diagnostic into an error that names `step`.

    It is xquake's bug, unless `cls`, the class of the step, comes from elsewhere.
    """
    try:
        yield
    except (CompileError, MemoryError, BrokenPipeError):
        raise
    except Exception as error:
        from xquake.ir.refusals import as_compile_error

        if refusal := as_compile_error(error, location):
            raise refusal from error
        cause = str(error).strip().partition("\n")[0]
        cause = f"{type(error).__name__}: {cause}".removesuffix(": ")
        if cls is not None and not _is_own(cls):
            from xquake.support.python_files import raised_in

            hint = f"{step} is not part of xquake; XQUAKE_TRACEBACK=1 shows the traceback"
            where = raised_in(cls.__module__, error) or location
            raise CompileError(f"{step} raised {cause}", where, hint) from error
        if isinstance(error, RecursionError):
            raise exceeded("nesting", "the program", location) from None
        hint = "this is a bug, not a fault in the input; XQUAKE_TRACEBACK=1 shows where it is"
        raise InternalError(f"internal error in {step}: {cause}", location, hint) from error
