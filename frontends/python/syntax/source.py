"""Find a kernel's syntax tree, the locations of its nodes, and the outer names that it sees."""

import ast
import builtins
import inspect
import warnings
from functools import lru_cache

from xdsl.dialects.builtin import FileLineColLoc

from xquake.frontends.python.language import Definition, definition_of
from xquake.ir.locations import Locator
from xquake.support.diagnostics import CompileError
from xquake.support.source import Location, Source

MISSING = object()


class File:
    """A module or a notebook's cell, parsed once for all of its kernels."""

    def __init__(self, name: str, lines: tuple[str, ...]) -> None:
        self.lines = lines
        self._locator = Locator(Source(name, "".join(lines)))
        self.functions: dict[tuple[str, int], ast.FunctionDef] = {}
        """By name and first line, decorators included, which is how a code object tells them."""
        # Python has warned of this text once. `catch_warnings` would silence other threads too.
        warnings.filterwarnings("ignore", module="<kernel source>")
        try:
            pending: list[ast.AST] = [ast.parse(self._locator.source.text, "<kernel source>")]
        except (SyntaxError, ValueError):
            pending = []
        while pending:
            node = pending.pop()
            if isinstance(node, ast.FunctionDef):
                first = min([node.lineno, *(each.lineno for each in node.decorator_list)])
                self.functions[node.name, first] = node
            pending += [n for n in ast.iter_child_nodes(node) if not isinstance(n, ast.expr)]

    def locate(self, node: ast.stmt | ast.expr | ast.arg | ast.keyword) -> FileLineColLoc:
        line, column = self.lines[node.lineno - 1], node.col_offset
        if not line.isascii():
            column = len(line.encode(errors="replace")[:column].decode(errors="replace"))
        return self._locator.at(node.lineno, column + 1)


@lru_cache(maxsize=16)
def _parsed(name: str, lines: tuple[str, ...]) -> File:
    return File(name, lines)


class KernelSource:
    def __init__(self, definition: Definition, files: dict[int, File]) -> None:
        """`files` keeps what has been parsed, by the identity of its lines."""
        self.definition = definition
        code = definition.function.__code__
        lines = definition.lines = definition.lines or _lines_by_inspection(definition)
        if id(lines) not in files:
            files[id(lines)] = _parsed(code.co_filename, tuple(lines))
        self.file = files[id(lines)]
        tree = self.file.functions.get((code.co_name, code.co_firstlineno))
        if tree is None:
            message = f"the source of the kernel '{definition.name}' cannot be found"
            hint = (
                "define it with a plain 'def' in a file or a notebook, not by exec() or python -c"
            )
            raise CompileError(message, Location(code.co_filename, code.co_firstlineno), hint)
        self.tree = tree
        self._cells = dict(zip(code.co_freevars, definition.function.__closure__ or ()))

    def lookup(self, name: str) -> object:
        """Give the object that an outer name refers to now, or `MISSING`."""
        if name in self._cells:
            try:
                return self._cells[name].cell_contents
            except ValueError:
                return MISSING
        return self.definition.function.__globals__.get(name, vars(builtins).get(name, MISSING))

    def is_kernel(self, name: str) -> bool:
        return definition_of(self.lookup(name)) is not None

    def evaluate(self, annotation: str) -> object:
        """Run an annotation, as Python itself would have, where the kernel was defined."""
        cells = {name: self.lookup(name) for name in self._cells}
        names = {**self.definition.outer_names, **cells}
        return eval(annotation, self.definition.function.__globals__, names)


def _lines_by_inspection(definition: Definition) -> list[str]:
    try:
        return inspect.findsource(definition.function)[0]
    except OSError:
        return []
