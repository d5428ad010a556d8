"""Import a Python file, and compile the kernel in it that is the entry point."""

from types import CodeType, ModuleType

from xdsl.dialects.builtin import ModuleOp

from xquake.frontends.python.language import OPERATIONS, Definition, definition_of
from xquake.frontends.python.program import module_for
from xquake.support.diagnostics import CompileError, did_you_mean
from xquake.support.python_files import execute, importing, line_in
from xquake.support.source import Location, Source

_MOST_LISTED = 10


def read_python(source: Source, entry: str | None = None) -> ModuleOp:
    """Run `source` as a module, though not as `__main__`, and compile a kernel that it defines."""
    with importing(source) as module, OPERATIONS.kept_apart():
        execute(source, module, _hint_for)
        name, definition = _choose(source, module, entry)
        return module_for(definition, name=name)


def _hint_for(error: BaseException) -> str:
    if isinstance(error, ModuleNotFoundError) and error.name == "cudaq":
        return "write import xquake as cudaq"
    return "the file is imported; put what is not for compiling under if __name__ == '__main__'"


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
        where = line_in(source, code.co_firstlineno) if code.co_filename == source.name else where
        raise CompileError(message, where, _listing(roots))
    return roots[0], kernels[roots[0]]


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _listing(names: list[str]) -> str | None:
    listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
    return f"the kernels are {listed}" if names else None
