"""Choose the front end for a file or a text, and read the program with it."""

import os
import re

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.support.diagnostics import CompileError
from xquake.support.files import (
    PathLike,
    decode,
    display_name,
    is_bitcode,
    is_llvm_text,
    read_bytes,
)
from xquake.support.source import Source

_LANGUAGES = {
    **dict.fromkeys([".qke", ".qtx", ".mlir"], "quake"),
    **dict.fromkeys([".qasm", ".qasm2", ".qasm3"], "openqasm"),
    **dict.fromkeys([".ll", ".bc"], "qir"),
    ".py": "python",
}
_PREAMBLE = r"(?:\s++|//[^\n]*+|/\*.*?\*/)*+"
_QUAKE_START = r"""module\b|[a-z_]\w*\.[a-z_]|["%!]|\#[\w.]+\s*=|\Z"""
_PYTHON_LINE = r"^(?:import \w|from [\w.]+ import )"


def load_file(path: PathLike, entry: str | None = None, context: Context | None = None) -> ModuleOp:
    """Read a file, or standard input for "-". A Python file is imported, which runs its code."""
    return load_source(read_program_text(path), context, entry)


def read_program_text(path: PathLike) -> Source:
    """Read the text of a file, or of standard input for "-". Bitcode is disassembled."""
    return source_of(read_bytes(path), display_name(path))


def source_of(data: bytes, name: str) -> Source:
    if not is_bitcode(data):
        return decode(data, name)
    from xquake.lowering.qir.listing import reprinted

    return Source(name, reprinted(data, name, isolate=True))


def load_source(
    source: Source, context: Context | None = None, entry: str | None = None
) -> ModuleOp:
    """Read the language that the name's suffix says, or else the one that the text is in."""
    language = _language_of_name(source.name) or _language_of_text(source)
    if language == "python":
        from xquake.frontends.python.files import read_python

        return read_python(source, entry)
    if language == "openqasm":
        from xquake.frontends.openqasm import read_openqasm

        return read_openqasm(source)
    if language == "qir":
        from xquake.frontends.llvm.qir import read_qir

        return read_qir(source, entry)
    from xquake.frontends.quake import read_quake

    return read_quake(source, context)


def _language_of_name(name: str) -> str | None:
    return _LANGUAGES.get(os.path.splitext(name)[1].lower())


def _language_of_text(source: Source) -> str:
    if is_llvm_text(source.text):
        return "qir"
    if re.match(f"{_PREAMBLE}(?:{_QUAKE_START})", source.text, re.DOTALL):
        return "quake"
    if found := re.search(_PYTHON_LINE, source.text, re.MULTILINE):
        message = "this is Python, which is only read from a file whose name ends in .py"
        raise CompileError(message, source.locate(found.start()), "rename or save the file")
    return "openqasm"
