"""Print the IR before and after the passes that the `--print-ir-*` flags choose."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.dialects.printing import print_module
from xquake.passes.base import Pipeline
from xquake.pipeline.options import Options, split_names
from xquake.pipeline.plugins import find_any_pass, suggest_pass
from xquake.support.diagnostics import UsageError


class IRPrinter:
    """Prints the whole module. A pipeline counts only where it is named."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._unknown: set[str] = set()
        """The names that are not registered, and that no pass has had so far."""
        self._before = {*map(self._resolve, split_names(options.print_ir_before) or ())}
        self._after = {*map(self._resolve, split_names(options.print_ir_after) or ())}
        self._after_all = options.print_ir_after_all or (
            options.print_ir_after_change and not self._after
        )

    def _resolve(self, name: str) -> str:
        """Return the name that a pass has itself, for which `name` may be an alias."""
        if cls := find_any_pass(name):
            return cls.name
        self._unknown.add(name)
        return name

    def require_known_names(self) -> None:
        """A pass that is given as an object has no registered name, so this waits for the end."""
        if name := min(self._unknown, default=None):
            message = f"there is no pass '{name}' to print the IR for"
            raise UsageError(message, hint=suggest_pass(name))

    @contextmanager
    def around(self, step: ModulePass, module: ModuleOp, title: str) -> Iterator[None]:
        options, is_pass = self._options, not isinstance(step, Pipeline)
        self._unknown.discard(step.name)
        if step.name in self._before or (is_pass and options.print_ir_before_all):
            print(f"// IR before {title}\n{self._text(module)}", file=sys.stderr)
        prints_after = step.name in self._after or (is_pass and self._after_all)
        before = self._text(module) if prints_after and options.print_ir_after_change else None
        yield
        if prints_after and (after := self._text(module)) != before:
            print(f"// IR after {title}\n{after}", file=sys.stderr)

    @contextmanager
    def on_failure(self, module: ModuleOp, title: str) -> Iterator[None]:
        try:
            yield
        except Exception:
            print(f"// IR after {title} failed\n{self._text(module)}", file=sys.stderr)
            raise

    def _text(self, module: ModuleOp) -> str:
        options = self._options
        return print_possibly_invalid(module, options.print_op_generic, options.print_debuginfo)


def print_possibly_invalid(module: ModuleOp, generic: bool, debug: bool) -> str:
    """An op's own syntax may rely on its being valid, so fall back on the generic form."""
    with suppress(Exception):
        return print_module(module, generic, debug)
    return print_module(module, True, debug)
