"""Import a user's Python file without leaving a trace of it, and locate the errors in it."""

import linecache
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from types import ModuleType
from typing import Any

from xquake.support.diagnostics import CompileError
from xquake.support.files import record_input
from xquake.support.source import Location, Source

_HintFor = Callable[[BaseException], str]
_PRIVATE_NAME = "__xquake_source__"
_one_at_a_time = threading.RLock()
"""A process has one `sys.path` and one `sys.modules`, so one thread at a time imports a file."""


@contextmanager
def imported(source: Source) -> Iterator[ModuleType]:
    """Give the module of a file, which other files can import by its name for the time being.

    A file that Python has imported already is not run again, so that its classes stay the same.
    """
    folder, name = _import_path(source.name)
    with _one_at_a_time:
        if "." in name:
            with importing(source, folder=folder):
                with locating_errors(source):
                    module = import_module(name)
                if not _is_module_of(source, module):
                    message = f"Python has imported '{name}' from another file already"
                    raise CompileError(message, Location(source.name))
                yield module
            return
        while name in sys.modules or name in sys.stdlib_module_names:
            if _is_module_of(source, sys.modules.get(name)):
                yield sys.modules[name]
                return
            name += "_"
        with importing(source, name) as module:
            execute(source, module)
            yield module


def _import_path(path: str) -> tuple[str, str]:
    """Return the folder around a file's outermost package, and the file's name from there."""
    folder, file = os.path.split(os.path.abspath(path))
    stem, suffix = os.path.splitext(file)
    parts = [stem.replace(".", "_")]
    while suffix == ".py" and stem.isidentifier() and os.path.isfile(f"{folder}/__init__.py"):
        outer, package = os.path.split(folder)
        if not package.isidentifier():
            break
        folder, parts = outer, [package, *parts]
    return folder, ".".join(parts)


def _is_module_of(source: Source, module: ModuleType | None) -> bool:
    return _is_file_of(source, getattr(module, "__file__", None))


def _is_file_of(source: Source, file: str | None) -> bool:
    return file is not None and os.path.realpath(file) == os.path.realpath(source.name)


@contextmanager
def importing(
    source: Source, name: str = _PRIVATE_NAME, folder: str | None = None
) -> Iterator[ModuleType]:
    """Give an empty module. Let it import its neighbours; keep what it prints and imports apart."""
    folder = folder or os.path.dirname(os.path.abspath(source.name))
    module = ModuleType(name)
    module.__file__ = source.name
    lines = [f"{line}\n" for line in source.text.split("\n")]
    with _one_at_a_time:
        modules, path = set(sys.modules), list(sys.path)
        arguments, sys.argv = sys.argv, [source.name]
        linecache.cache[source.name] = (len(source.text), None, lines, source.name)
        sys.modules[name] = module
        sys.path.insert(0, folder)
        try:
            with redirect_stdout(_Diverted()):
                yield module
        finally:
            sys.modules.pop(name, None)
            _forget_neighbours(folder, set(sys.modules) - modules)
            sys.path[:], sys.argv = path, arguments
            linecache.cache.pop(source.name, None)


def _forget_neighbours(folder: str, added: set[str]) -> None:
    neighbours = {name for name in added if _is_directly_in(folder, name)}
    for name in [name for name in added if name.partition(".")[0] in neighbours]:
        if file := getattr(sys.modules.pop(name, None), "__file__", None):
            record_input(file)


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


def execute(source: Source, module: ModuleType, hint_for: _HintFor | None = None) -> None:
    """Run `source` in `module`."""
    with locating_errors(source, hint_for):
        exec(compile(source.text, source.name, "exec", dont_inherit=True), vars(module))


@contextmanager
def locating_errors(source: Source, hint_for: _HintFor | None = None) -> Iterator[None]:
    """Turn whatever the code of `source` raises into an error at its line."""
    try:
        yield
    except CompileError as error:
        if error.location and error.location.file == source.name and not error.location.column:
            error.location = line_in(source, error.location.line)
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and _is_file_of(source, error.filename):
            raise CompileError(error.msg, line_in(source, error.lineno, error.offset)) from None
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if _is_file_of(source, frame.filename)]
        message = f"importing the file raises {type(error).__name__}: {error}".removesuffix(": ")
        where = line_in(source, lines[-1] if lines else None)
        raise CompileError(message, where, hint_for(error) if hint_for else None) from error


def line_in(source: Source, line: int | None, column: int | None = None) -> Location:
    """Return a place in `source`. The column is by default where the line's text starts."""
    if not line or line >= len(source.line_starts):
        return Location(source.name)
    text = source.at(line, 1).text or ""
    return source.at(line, column or len(text) - len(text.lstrip()) + 1)


def raised_in(module: str, error: BaseException) -> Location | None:
    """Return the innermost line of the traceback of `error` that is in the named module."""
    for frame, line in reversed([*traceback.walk_tb(error.__traceback__)]):
        if frame.f_globals.get("__name__") == module:
            linecache.checkcache(file := frame.f_code.co_filename)
            text = linecache.getline(file, line).rstrip("\n")
            return Location(file, line, len(text) - len(text.lstrip()) + 1, text or None)
    return None
