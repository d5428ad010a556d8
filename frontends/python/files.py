"""Import a Python file, and compile the kernel in it that is the entry point."""

import linecache
import os
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from types import CodeType, ModuleType
from typing import Any

from xdsl.dialects.builtin import ModuleOp

from xquake.frontends.python.language import OPERATIONS, Definition, definition_of
from xquake.frontends.python.program import module_for
from xquake.support.diagnostics import CompileError, did_you_mean
from xquake.support.files import record_input
from xquake.support.source import Location, Source

_MODULE_NAME = "__xquake_source__"
_MOST_LISTED = 10
_one_at_a_time = threading.RLock()
"""A process has one `sys.path` and one `sys.modules`, so one thread at a time imports a file."""


def read_python(source: Source, entry: str | None = None) -> ModuleOp:
    """Run `source` as a module, though not as `__main__`, and compile a kernel that it defines."""
    with _one_at_a_time, OPERATIONS.kept_apart(), _importing(source) as module:
        _execute(source, module)
        name, definition = _choose(source, module, entry)
        return module_for(definition, name=name)


@contextmanager
def _importing(source: Source) -> Iterator[ModuleType]:
    """Let a file import its neighbours; keep what it prints and imports apart."""
    folder = os.path.dirname(os.path.abspath(source.name))
    module = ModuleType(_MODULE_NAME)
    module.__file__ = source.name
    lines = [f"{line}\n" for line in source.text.split("\n")]
    modules, path = set(sys.modules), list(sys.path)
    arguments, sys.argv = sys.argv, [source.name]
    linecache.cache[source.name] = (len(source.text), None, lines, source.name)
    sys.modules[_MODULE_NAME] = module
    sys.path.insert(0, folder)
    try:
        with redirect_stdout(_Diverted()):
            yield module
    finally:
        added = set(sys.modules) - modules
        neighbours = {name for name in added if _is_directly_in(folder, name)}
        for name in [name for name in added if name.partition(".")[0] in neighbours]:
            if file := getattr(sys.modules.pop(name, None), "__file__", None):
                record_input(file)
        sys.modules.pop(_MODULE_NAME, None)
        sys.path[:], sys.argv = path, arguments
        linecache.cache.pop(source.name, None)


class _Diverted:
    """Standard error in place of standard output, except for the other threads that exist now."""

    def __init__(self) -> None:
        self._output, self._errors = sys.stdout, sys.stderr
        self._others = set(threading.enumerate()) - {threading.current_thread()}

    def __getattr__(self, name: str) -> Any:
        is_other = threading.current_thread() in self._others
        return getattr(self._output if is_other else self._errors, name)


def _is_directly_in(folder: str, name: str) -> bool:
    """Whether a module comes from beside the file. Another folder may have one of its name."""
    spec = getattr(sys.modules.get(name), "__spec__", None)
    places = getattr(spec, "submodule_search_locations", None) or [getattr(spec, "origin", "")]
    return os.path.join(folder, name) in [str(place).removesuffix(".py") for place in places]


def _execute(source: Source, module: ModuleType) -> None:
    try:
        exec(compile(source.text, source.name, "exec", dont_inherit=True), vars(module))
    except CompileError as error:
        if error.location and error.location.file == source.name and not error.location.column:
            error.location = _line(source, error.location.line)
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and error.filename == source.name:
            raise CompileError(error.msg, _line(source, error.lineno, error.offset)) from None
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == source.name]
        hint = "the file is imported; put what is not for compiling under if __name__ == '__main__'"
        if isinstance(error, ModuleNotFoundError) and error.name == "cudaq":
            hint = "write import xquake as cudaq"
        message = f"importing the file raises {type(error).__name__}: {error}".removesuffix(": ")
        raise CompileError(message, _line(source, lines[-1] if lines else None), hint) from error


def _line(source: Source, line: int | None, column: int | None = None) -> Location:
    if not line or line >= len(source.line_starts):
        return Location(source.name)
    text = source.at(line, 1).text or ""
    return source.at(line, column or len(text) - len(text.lstrip()) + 1)


def _choose(source: Source, module: ModuleType, entry: str | None) -> tuple[str, Definition]:
    """The kernel called `entry`, or else the only one in the file that no other uses."""
    found = {name: definition_of(thing) for name, thing in vars(module).items()}
    kernels = {name: definition for name, definition in found.items() if definition}
    where = Location(source.name)
    if entry:
        from xquake.dialects.kernels import KERNEL_PREFIX

        if (name := entry.removeprefix(KERNEL_PREFIX)) in kernels:
            return name, kernels[name]
        hint = "decorate it with @kernel" if callable(vars(module).get(name)) else None
        hint = hint or did_you_mean(name, kernels) or _listing(list(kernels))
        raise CompileError(f"there is no kernel named '{entry}'", where, hint)
    if not kernels:
        raise CompileError("there is no kernel to compile", where, "decorate one with @kernel")
    codes = {name: kernel.function.__code__ for name, kernel in kernels.items()}
    own = [name for name in kernels if codes[name].co_filename == source.name] or list(kernels)
    used = {other for name in own for other in _names_in(codes[name]) if other != name}
    roots = [name for name in own if name not in used] or own
    if len(roots) > 1:
        message = f"{len(roots)} kernels could be the entry point; choose one with --entry"
        code = codes[roots[1]]
        where = _line(source, code.co_firstlineno) if code.co_filename == source.name else where
        raise CompileError(message, where, _listing(roots))
    return roots[0], kernels[roots[0]]


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _listing(names: list[str]) -> str | None:
    listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
    return f"the kernels are {listed}" if names else None
