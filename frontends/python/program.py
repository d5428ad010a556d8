"""Build the module that holds a kernel and every kernel that it uses."""

from collections.abc import Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, DictionaryAttr, ModuleOp, StringAttr, UnitAttr, f64
from xdsl.ir import Attribute

from xquake.dialects.kernels import ENTRY_POINT, KERNEL_PREFIX, METADATA, TYPE_METADATA
from xquake.dialects.scalars import attribute_of
from xquake.frontends.python.builder.module import ModuleBuilder
from xquake.frontends.python.kernels import KernelFunction
from xquake.frontends.python.language import Definition, attributes_of, definition_of, plain_value
from xquake.frontends.python.library.captures import Environment
from xquake.frontends.python.syntax.source import File, KernelSource
from xquake.frontends.python.types import CONSTANT_TYPES
from xquake.frontends.python.values import Value
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError, count
from xquake.support.limits import exceeded, limited


class _Program:
    """The kernels that one module uses. Each is emitted once, after something has called it."""

    def __init__(self) -> None:
        self._module = ModuleBuilder()
        self._captured: dict[int, tuple[object, Value, int]] = {}
        self._files: dict[int, File] = {}
        self._kernels: dict[object, KernelFunction] = {}
        self._symbols: dict[KernelFunction, str] = {}
        self._pending: list[KernelFunction] = []

    def kernel(self, definition: Definition, name: str | None = None) -> KernelFunction:
        if definition.function not in self._kernels:
            env = Environment(KernelSource(definition, self._files), self.kernel, self._captured)
            kernel = KernelFunction(self._module, env, name or definition.name, self._symbol_of)
            self._kernels[definition.function] = kernel
        return self._kernels[definition.function]

    def _symbol_of(self, kernel: KernelFunction) -> str:
        if kernel not in self._symbols:
            self._symbols[kernel] = self._module.reserve(KERNEL_PREFIX + kernel.name)
            self._pending.append(kernel)
        return self._symbols[kernel]

    def build(self, entry: KernelFunction, arguments: Sequence[object]) -> ModuleOp:
        """Build the module. Those of `arguments` that are kernels go into the entry point."""
        definitions = [*map(definition_of, arguments)]
        built_in = {name: self.kernel(d) for name, d in zip(entry.types, definitions) if d}
        if len(arguments) != len(entry.types) and any(definitions):
            takes = f"'{entry.name}' takes {count(len(entry.types), 'argument')}"
            raise CompileError(f"{takes}, not {len(arguments)}", resolve(entry.location))
        symbol = self._module.reserve(KERNEL_PREFIX + entry.name)
        if not built_in:
            self._symbols[entry] = symbol
        functions = [_emit(entry, symbol, built_in)]
        functions[0].attributes[ENTRY_POINT] = UnitAttr()
        functions += (_emit(kernel, self._symbols[kernel], {}) for kernel in self._pending)
        module = self._module.finish(reversed(functions))
        module.location = entry.location
        described = {name: _metadata(each.cls) for name, each in self._module.types.layouts.items()}
        if described := {name: entries for name, entries in described.items() if entries.data}:
            module.attributes[TYPE_METADATA] = DictionaryAttr(described)
        return module


def module_for(
    definition: Definition, arguments: Sequence[object] = (), name: str | None = None
) -> ModuleOp:
    with limited():
        program = _Program()
        return program.build(program.kernel(definition, name), arguments)


def _emit(kernel: KernelFunction, symbol: str, built_in: dict[str, KernelFunction]) -> func.FuncOp:
    try:
        function = kernel.emit(symbol, built_in)
    except RecursionError:
        raise exceeded("nesting", f"the kernel '{kernel.name}'", resolve(kernel.location)) from None
    if (metadata := _metadata(kernel.source.definition.function)).data:
        function.attributes[METADATA] = metadata
    return function


def _metadata(owner: object) -> DictionaryAttr:
    def argument(value: object) -> Attribute:
        if isinstance(plain := plain_value(value), str):
            return StringAttr(plain)
        return attribute_of(plain, CONSTANT_TYPES.get(type(plain), f64))

    entries = attributes_of(owner).items()
    return DictionaryAttr({name: ArrayAttr(map(argument, values)) for name, values in entries})
