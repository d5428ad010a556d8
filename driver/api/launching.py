"""Turn a source and its arguments into QIR or machine code that a back end can run.

xquake compiles a kernel once and passes its arguments at run time. The machine code is cached, so a
run with other arguments compiles nothing.
"""

import os
from collections import OrderedDict
from hashlib import blake2b
from typing import NamedTuple

from xquake.lowering.qir.listing import Listing
from xquake.pipeline.options import Options
from xquake.runtime.backends import Compiled, find_entry
from xquake.runtime.jit.execution import Executable
from xquake.support.files import (
    STANDARD_STREAM,
    decode,
    display_name,
    is_bitcode,
    is_llvm_text,
    read_bytes,
    source_from_text,
)

_CACHE_SIZE = 32


class Qir(NamedTuple):
    """A source that is QIR already, and so needs no compilation."""

    content: str | bytes
    name: str


class Launch(NamedTuple):
    compiled: Compiled
    executable: Executable
    arguments: tuple[int, int] = (0, 0)
    """The address and size of the packed arguments, if the kernel is called through its thunk."""
    buffer: object = None
    """Keeps that memory alive."""


_cache: OrderedDict[object, tuple[Compiled, Executable]] = OrderedDict()


def classified(source: object, options: Options) -> object:
    """Return a `Qir` for QIR that runs as it is, and otherwise a source that can be read twice."""
    source = _classified(source)
    is_mapped = options.basis is not None or options.platform is not None
    is_compiled = options.level > 1 or options.args or is_mapped or options.has_user_code
    if not (isinstance(source, Qir) and is_compiled):
        return source
    from xquake.frontends.load import source_of

    content, name = source
    return source_from_text(content, name) if isinstance(content, str) else source_of(content, name)


def _classified(source: object) -> object:
    if isinstance(source, bytes):
        return Qir(source, "<qir>")
    if isinstance(source, str) and "\n" in source:
        return Qir(source, "<qir>") if is_llvm_text(source) else source
    if not isinstance(source, str | os.PathLike):
        return source
    name = display_name(source)
    suffix = os.path.splitext(name)[1].lower()
    if suffix in (".ll", ".bc"):
        return Qir(read_bytes(source), name)
    is_program = suffix in (".py", ".qke", ".qasm") or not os.path.exists(source)
    if is_program and source != STANDARD_STREAM:
        return source
    if is_bitcode(data := read_bytes(source)):
        return Qir(data, name)
    text = decode(data, name)
    if is_llvm_text(text.text):
        return Qir(text.text, name)
    return source if os.path.isfile(source) else text


def compiled(source: object, options: Options) -> Compiled:
    """Return QIR with the arguments built in. `source` comes from `classified`."""
    if isinstance(source, Qir):
        return Compiled(Listing(*source), options.entry)
    from xquake.api import kernel_qir

    return kernel_qir.with_arguments(*kernel_qir.load(source, options))


def launch(source: object, options: Options, caches: bool = True) -> Launch:
    """Return machine code for the built-in back end. `source` comes from `classified`."""
    if isinstance(source, Qir):
        return Launch(*_executable(compiled(source, options)))
    from xquake.api import kernel_qir

    module, options = kernel_qir.load(source, options)
    # A user's passes see the kernel that `compile` shows them, without a thunk.
    buffer = None if options.has_user_code else kernel_qir.packed_arguments(module, options)
    key, is_watched = None, options.has_reports or options.debug
    if caches and options.platform is None and not is_watched and not options.has_user_code:
        settings = options._replace(args=None) if buffer else options
        key = blake2b(f"{settings}\n{module}".encode(errors="replace")).digest()
    if (found := _cache.pop(key, None)) is None:
        compile = kernel_qir.with_thunk if buffer else kernel_qir.with_arguments
        found = _executable(compile(module, options))
    if key:
        _cache[key] = found
        while len(_cache) > _CACHE_SIZE:
            _cache.popitem(last=False)
    return Launch(*found, (buffer.address, buffer.size) if buffer else (0, 0), buffer)


def _executable(program: Compiled) -> tuple[Compiled, Executable]:
    return program, Executable(program.listing, find_entry(program.listing, program.entry))
