"""Load passes, pipelines and dialects from Python files that belong to no installed package."""

import inspect
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import fields
from types import ModuleType
from typing import Any, get_type_hints

from xdsl.context import Context
from xdsl.ir import Dialect
from xdsl.passes import ModulePass

from xquake.pipeline.registry import available_passes, find_pass, own_passes
from xquake.support.diagnostics import CompileError, did_you_mean, warn
from xquake.support.files import PathLike, read_source
from xquake.support.python_files import imported, locating_errors
from xquake.support.source import Location, Source

_INSTALLED = ("xquake.", "xdsl.")
_in_use: ContextVar["Plugins | None"] = ContextVar("plugins", default=None)


class Plugins(tuple[PathLike, ...]):
    """The paths of the plug-ins of one compilation, with what their files define.

    Importing a file again would define other classes, which the ops already read do not have. So
    this stands for the paths in `Options` once they are loaded.
    """

    passes: dict[str, type[ModulePass]]
    dialects: dict[str, Dialect]

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Let this thread's pipeline strings name the passes."""
        token = _in_use.set(self)
        try:
            yield
        finally:
            _in_use.reset(token)

    def host_context(self) -> Context:
        """Return a context with only these dialects, for `new_context`."""
        host = Context()
        for dialect in self.dialects.values():
            host.load_dialect(dialect)
        return host


def load_plugins(paths: Iterable[PathLike]) -> Plugins:
    """Import each file, which runs its code. A later file may import an earlier one."""
    if isinstance(paths, Plugins):
        return paths
    plugins = Plugins(paths)
    plugins.passes, plugins.dialects = {}, {}
    with ExitStack() as stack, plugins.in_use():
        for source in map(read_source, plugins):
            _collect(plugins, stack.enter_context(imported(source)), source)
    return plugins


def find_any_pass(name: str) -> type[ModulePass] | None:
    """Find the pass called `name` among the plug-ins in use, or else in the registry."""
    return _passes_in_use().get(name) or find_pass(name)


def suggest_pass(name: str, also: Iterable[str] = ()) -> str:
    """Return the hint for an unknown pass, which may be a misspelling of a name in `also`."""
    near = did_you_mean(name, [*also, *_passes_in_use(), *own_passes()])
    return near or did_you_mean(name, available_passes()) or "--list-passes lists the passes"


def _passes_in_use() -> dict[str, type[ModulePass]]:
    return plugins.passes if (plugins := _in_use.get()) else {}


def _collect(plugins: Plugins, module: ModuleType, source: Source) -> None:
    with locating_errors(source):
        members = [*_members(module)]
    passes = [member for _, member in members if _is_users_pass(member)]
    dialects = [(name, member) for name, member in members if _is_users_dialect(member)]
    if not passes and not dialects:
        message = "the plug-in defines no Dialect, and no subclass of a pass that has a name"
        warn(message, Location(source.name))
    for cls in passes:
        where = _place_of(cls.__name__, source)
        if not isinstance(cls.name, str) or not re.fullmatch(r"[A-Za-z][\w.-]*", cls.name):
            hint = "use letters, digits and hyphens"
            raise CompileError(f"{cls.name!r} cannot be the name of a pass", where, hint)
        if cls.name in own_passes() or plugins.passes.setdefault(cls.name, cls) is not cls:
            message = f"there is a pass called '{cls.name}' already"
            raise CompileError(message, where, "choose another name")
        if inspect.isabstract(cls):
            missing = ", ".join(sorted(cls.__abstractmethods__))
            raise CompileError(f"the pass '{cls.name}' does not define {missing}", where)
        _resolve_option_types(cls, where)
    for name, dialect in dialects:
        if plugins.dialects.setdefault(dialect.name, dialect) is not dialect:
            message = f"a plug-in has defined the dialect '{dialect.name}' already"
            raise CompileError(message, _place_of(name, source))


def _members(module: ModuleType) -> Iterator[tuple[str, Any]]:
    """Yield the globals of a module, and what any `Universe` among them registers."""
    from xdsl.universe import XDSL_UNIVERSE, Universe

    for name, member in [*vars(module).items()]:
        yield name, member
        if isinstance(member, Universe) and member is not XDSL_UNIVERSE:
            for factory in (*member.all_dialects.values(), *member.all_passes.values()):
                yield name, factory()


def _is_users_pass(member: object) -> bool:
    is_pass = isinstance(member, type) and issubclass(member, ModulePass)
    return is_pass and "name" in vars(member) and not member.__module__.startswith(_INSTALLED)


def _is_users_dialect(member: object) -> bool:
    if not isinstance(member, Dialect):
        return False
    classes = [*member.operations, *member.attributes]
    return not all(cls.__module__.startswith(_INSTALLED) for cls in classes)


def _resolve_option_types(cls: type[ModulePass], where: Location) -> None:
    """An annotation that is text can be evaluated only while its module is in `sys.modules`."""
    postponed = [field for field in fields(cls) if isinstance(field.type, str)]
    try:
        types = get_type_hints(cls) if postponed else {}
    except Exception as error:
        message = f"an option of the pass '{cls.name}' has an invalid type: {error}"
        raise CompileError(message, where) from error
    for field in postponed:
        field.type = types[field.name]


def _place_of(name: str, source: Source) -> Location:
    """Return where the file defines `name`, or else where it first mentions it."""
    word = rf"\b{re.escape(name)}\b"
    found = re.search(rf"(?<=class ){word}|^{word}", source.text, re.MULTILINE)
    found = found or re.search(word, source.text)
    return source.locate(found.start()) if found else Location(source.name)
