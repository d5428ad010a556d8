"""Read a program and the files that it includes, one top-level statement at a time."""

import os
import re
from collections.abc import Sequence

from xdsl.dialects.builtin import ModuleOp

from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.definitions import define_gate, define_subroutine
from xquake.frontends.openqasm.entry import finish_module
from xquake.frontends.openqasm.fast_path import LineReader
from xquake.frontends.openqasm.quantum.library import LibraryGate, library
from xquake.frontends.openqasm.statements import translate
from xquake.frontends.openqasm.syntax import tree
from xquake.frontends.openqasm.syntax.lexer import END, version_of
from xquake.frontends.openqasm.syntax.parser import Parser
from xquake.ir.locations import Locator
from xquake.support.diagnostics import CompileError, Note
from xquake.support.files import read_source
from xquake.support.limits import exceeded, limited, limits
from xquake.support.openqasm import STANDARD_FILES
from xquake.support.source import Source

# What opening a file counts for, in evaluation steps, beside one for each of its characters.
_STEPS_PER_FILE = 400


def read_openqasm(source: Source, fast_path: bool = True) -> ModuleOp:
    """Translate a program in OpenQASM 2 or 3 to a module in `quake` and `cc`.

    Its entry point takes the program's inputs and returns its outputs. Included files are found
    relative to `source.name`.
    """
    with limited():
        context = Context(source, version_of(source.text))
        if Parser(source, context.version).kind == END:
            raise context.error(0, "the file holds no program")
        _Reader(context, fast_path).read(source)
        try:
            return finish_module(context)
        except CompileError as error:
            raise context.located(error, 0) from None


class _Reader:
    def __init__(self, context: Context, fast_path: bool) -> None:
        self._context, self._fast_path = context, fast_path
        self._open_files: list[str] = []
        self._included: set[str] = set()

    def read(self, source: Source) -> None:
        context = self._context
        parser = Parser(source, context.version)
        lines = LineReader(context, Parser(source, context.version)) if self._fast_path else None
        self._open_files.append(os.path.realpath(source.name))
        parser.header()
        while True:
            if lines and (position := lines.read(parser.consumed)) != parser.consumed:
                parser.seek(position)
            if parser.kind == END:
                break
            if parser.accept(";"):
                continue
            parser.has_classical_statements = context.has_classical_statements
            node = parser.statement()
            try:
                self._translate(node)
            except CompileError as error:
                raise context.located(error, node.at) from None
        self._open_files.pop()

    def _translate(self, node: tree.Statement) -> None:
        context = self._context
        context.builder.location = context.locator.at_offset(node.at)
        if isinstance(node, tree.Include):
            self._include(node)
        elif isinstance(node, tree.GateDefinition):
            define_gate(context, node)
        elif isinstance(node, tree.Subroutine):
            define_subroutine(context, node)
        else:
            translate(context, node)

    def _include(self, node: tree.Include) -> None:
        context, outer = self._context, self._context.locator
        path = os.path.join(os.path.dirname(outer.source.name) or os.curdir, node.path)
        path = path.removeprefix(os.curdir + os.sep) if node.path != "-" else path
        if (gates := library(node.path) or self._producers_library(node.path, path)) is not None:
            context.gates.update({gate.name: gate for gate in gates} | context.gates)
            context.has_library = True
            return
        if (real := os.path.realpath(path)) in self._open_files:
            raise CompileError(f"'{node.path}' includes itself")
        if len(self._open_files) > limits().nesting:
            raise exceeded("nesting", "this chain of included files", None)
        if real in self._included:
            # Files that each include the next one twice double the work at every level.
            steps = _STEPS_PER_FILE + os.path.getsize(path)
            context.builder.spend(steps, f"including '{node.path}' again and again")
        self._included.add(real)
        try:
            source = read_source(path)
            context.locator = Locator(source)
            self.read(source)
        except CompileError as error:
            error.notes.append(Note("included from here", outer.source.locate(node.at)))
            del error.notes[8:-1]
            raise
        finally:
            context.locator = outer

    def _producers_library(self, name: str, path: str) -> Sequence[LibraryGate] | None:
        """The gates of a tool's include file, or None if the file at `path` is to be read."""
        from xquake.frontends.openqasm.producers import INCLUDES

        exists = os.path.isfile(path)
        if name not in INCLUDES:
            if exists:
                return None
            *names, last = *STANDARD_FILES.values(), *INCLUDES
            hint = f"looked for {path}; only {', '.join(names)} and {last} are built in"
            raise CompileError(f"cannot find the included file '{name}'", hint=hint)
        self._context.has_classical_statements = True
        # A copy of the tool's own file cannot be read, since it defines the built-in U.
        if exists and not re.search(r"(?m)^gate U\(", read_source(path).text):
            return None
        return INCLUDES[name]
