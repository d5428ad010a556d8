"""Check and report on each pass that the pass manager runs, as MLIR's instrumentations do."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.passes.base import Pipeline
from xquake.pipeline.instrumentation.checks import SemanticsCheck, verifying
from xquake.pipeline.instrumentation.printing import IRPrinter
from xquake.pipeline.instrumentation.statistics import PassStatistics
from xquake.pipeline.options import Options
from xquake.pipeline.spec import format_pipeline


class Instrumentor:
    """Applies what the options ask for to one run. The pass manager appends to the two lists."""

    def __init__(
        self, options: Options, executed: Sequence[ModulePass], seconds: Sequence[tuple[str, float]]
    ) -> None:
        self._options = options
        self._executed, self._seconds = executed, seconds
        self._printer = IRPrinter(options)
        self._semantics = SemanticsCheck()
        self._statistics = PassStatistics()

    @contextmanager
    def around_run(self) -> Iterator[None]:
        """Print the reports on the whole run at its end, also if a pass fails."""
        num_executed, num_timed = len(self._executed), len(self._seconds)
        try:
            yield
        finally:
            lines = []
            if self._options.dump_pass_pipeline:
                lines.append(format_pipeline(self._executed[num_executed:]))
            if self._options.pass_statistics:
                lines += self._statistics.report()
            if self._options.timing:
                rows = [*self._seconds[num_timed:]]
                rows.append(("total", sum(seconds for _, seconds in rows)))
                lines += [f"{seconds:9.4f} s  {name}" for name, seconds in rows]
            for line in lines:
                print(line, file=sys.stderr)
        self._printer.require_known_names()

    @contextmanager
    def around_pass(
        self, step: ModulePass, module: ModuleOp, depth: int, title: str
    ) -> Iterator[None]:
        """Surround one pass or pipeline. The IR is printed before a check can refuse it."""
        options, is_pass = self._options, not isinstance(step, Pipeline)
        with ExitStack() as stack:
            if is_pass and options.print_ir_after_failure:
                stack.enter_context(self._printer.on_failure(module, title))
            if is_pass and options.check_each:
                stack.enter_context(self._semantics.around(step, module, depth))
            if is_pass and options.verify_each:
                stack.enter_context(verifying(step, module))
            stack.enter_context(self._printer.around(step, module, title))
            if is_pass and options.pass_statistics:
                stack.enter_context(self._statistics.around(module, title))
            yield
