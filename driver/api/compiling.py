"""Compile one program: load it, run the pipeline of the output format, and emit the result."""

import gc
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.dialects.context import new_context
from xquake.dialects.verifier import verify
from xquake.frontends.load import load_file, load_source, source_of
from xquake.pipeline.emit import emit
from xquake.pipeline.manager import PassManager, blame
from xquake.pipeline.options import Options
from xquake.pipeline.outputs import preparation
from xquake.support.diagnostics import UsageError, did_you_mean
from xquake.support.files import is_llvm_text, source_from_text
from xquake.support.limits import limited
from xquake.support.source import Source


class Loaded(NamedTuple):
    """Marks a module that came from `load`: it is verified, and a compilation may change it."""

    module: ModuleOp


def compile(source: object, **options: object) -> Any:
    """Compile a program and return the output: text, or bytes for "bitcode" and "object".

    `source` is the path of a file, the text of a Quake, OpenQASM or QIR program (a string with a
    line break or a semicolon in it), the bytes of QIR bitcode, a kernel of xquake or CUDA-Q, a
    Qiskit circuit, or an xDSL module, which is left unchanged.

    The keywords are the fields of `Options`, as in `compile("ghz.qke", args=[3], to="qir-base")`.
    Raises `CompileError` for a program that xquake cannot compile, and `UsageError` for wrong
    options.
    """
    return compile_with(source, options_from(options))


def compile_with(source: object, options: Options, whole_module: bool = False) -> str | bytes:
    options = options.validated()
    with limited(options.limits), _collector_paused():
        return emit(build(source, options, whole_module), options)


def build(source: object, options: Options, whole_module: bool = False) -> ModuleOp:
    """Load `source` and run its passes. Return the module that the emitter would receive."""
    options = options.validated()
    with limited(options.limits), _collector_paused():
        options = with_plugins_loaded(options)
        context = context_for(options)
        if options.has_user_code:
            return _build_with_user_code(source, options, context, whole_module)
        module, options = load(source, options, context)
        PassManager(context, **options._asdict()).run([preparation(options, whole_module)], module)
    return module


def _build_with_user_code(
    source: object, options: Options, context: Context, whole_module: bool
) -> ModuleOp:
    from xquake.pipeline.plugins import load_plugins
    from xquake.pipeline.user_passes import WithUserPasses, user_passes

    first, before = user_passes(options)
    module, options = load(source, options, context)
    pipeline = WithUserPasses(preparation(options, whole_module), first, before)
    with load_plugins(options.plugin_paths).in_use():
        PassManager(context, **options._asdict()).run([pipeline], module)
    return module


def with_plugins_loaded(options: Options) -> Options:
    """Import the plug-ins, so that all that gets the options afterwards shares their classes."""
    if not options.plugins:
        return options
    from xquake.pipeline.plugins import load_plugins

    return options._replace(plugins=load_plugins(options.plugin_paths))


def context_for(options: Options) -> Context:
    """Create a context that also knows the dialects of the plug-ins."""
    host = None
    if options.plugins:
        from xquake.pipeline.plugins import load_plugins

        host = load_plugins(options.plugin_paths).host_context()
    context = new_context(host)
    context.allow_unregistered = options.allow_unregistered_dialect
    return context


def load(
    source: object, options: Options, context: Context | None = None
) -> tuple[ModuleOp, Options]:
    """Return a module that the caller may change, and the options with plain values as `args`."""
    options = with_plugins_loaded(options)
    with blame("the front end"):
        if isinstance(source, str) and ("\n" in source or _is_one_line_program(source)):
            source = source_from_text(source, "<text>")
        if isinstance(source, bytes):
            source = source_of(source, "<qir>")
        if isinstance(source, Source):
            return load_source(source, context or context_for(options), options.entry), options
        if isinstance(source, str | os.PathLike):
            return load_file(source, options.entry, context or context_for(options)), options
        if isinstance(source, Loaded):
            return source.module, options
        if isinstance(source, ModuleOp):
            verify(source)
            return source.clone(), options
        from xquake.frontends.python import module_of, plain_arguments

        if (module := module_of(source, options.args)) is None:
            hint = "pass a path, a program's text, a kernel, a Qiskit circuit or an xDSL module"
            raise UsageError(f"cannot compile a {type(source).__name__}", hint=hint)
        return module, options._replace(args=plain_arguments(options.args))


def options_from(keywords: Mapping[str, Any]) -> Options:
    for name in keywords:
        if name not in Options._fields:
            raise UsageError(f"unknown option '{name}'", hint=did_you_mean(name, Options._fields))
    return Options(**keywords).validated()


def _is_one_line_program(text: str) -> bool:
    return (";" in text or "func.func" in text or is_llvm_text(text)) and not os.path.exists(text)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """IR is all cycles, so a collection frees little, and each looks at every op again."""
    # A thread that finds the collector off leaves it alone, so the last switch is always on.
    if was_enabled := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
