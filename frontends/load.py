"""Choose the front end for a file or a text, and read the program with it."""

import os
import re

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.support.diagnostics import CompileError
from xquake.support.files import PathLike, read_source
from xquake.support.source import Source

_LANGUAGES = {
    **dict.fromkeys([".qke", ".qtx", ".mlir"], "quake"),
    **dict.fromkeys([".qasm", ".qasm2", ".qasm3"], "openqasm"),
    ".py": "python",
}
_PREAMBLE = r"(?:\s++|//[^\n]*+|/\*.*?\*/)*+"
_QUAKE_START = r"""module\b|[a-z_]\w*\.[a-z_]|["%!]|\#[\w.]+\s*=|\Z"""
_PYTHON_LINE = r"^(?:import \w|from [\w.]+ import )"
_LLVM_LINE = r"^(?:; ModuleID|define |declare )"


def load_file(path: PathLike, entry: str | None = None, context: Context | None = None) -> ModuleOp:
    """Read a file, or standard input for "-". A Python file is imported, which runs its code."""
    return load_source(read_source(path), context, entry)


def load_source(
    source: Source, context: Context | None = None, entry: str | None = None
) -> ModuleOp:
    """Read the language that the name's suffix says, or else Quake or OpenQASM as the text does."""
    language = _language_of_name(source.name) or _language_of_text(source)
    if language == "python":
        from xquake.frontends.python.files import read_python

        return read_python(source, entry)
    if language == "openqasm":
        from xquake.frontends.openqasm import read_openqasm

        return read_openqasm(source)
    from xquake.frontends.quake import read_quake

    return read_quake(source, context)


def _language_of_name(name: str) -> str | None:
    return _LANGUAGES.get(os.path.splitext(name)[1].lower())


def _language_of_text(source: Source) -> str:
    if re.match(f"{_PREAMBLE}(?:{_QUAKE_START})", source.text, re.DOTALL):
        return "quake"
    if found := re.search(_PYTHON_LINE, source.text, re.MULTILINE):
        message = "this is Python, which is only read from a file whose name ends in .py"
        raise CompileError(message, source.locate(found.start()), "rename or save the file")
    if found := re.search(_LLVM_LINE, source.text, re.MULTILINE):
        hint = "xquake run and xquake check take QIR"
        raise CompileError("this is LLVM IR, not a source", source.locate(found.start()), hint)
    return "openqasm"
