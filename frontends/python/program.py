"""A module for a kernel and everything that it uses."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from xdsl.dialects import func
from xdsl.dialects.builtin import (
    ArrayAttr,
    BoolAttr,
    DictionaryAttr,
    FloatAttr,
    IntegerAttr,
    ModuleOp,
    StringAttr,
    UnitAttr,
    f64,
    i64,
)
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import cc
from xquake.dialects.kernels import ENTRY_POINT, KERNEL_PREFIX, METADATA, TYPE_METADATA, fresh_name
from xquake.frontends.matrices import constant_array
from xquake.frontends.python.annotations import Types, UnsupportedType
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.functions import KernelFunction
from xquake.frontends.python.language import Definition, attributes_of, definition_of, plain_value
from xquake.frontends.python.sharing import Sharing, refuse_lost_writes
from xquake.frontends.python.source import File, KernelSource
from xquake.frontends.python.values import Layout, Value
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError, count
from xquake.support.limits import exceeded, limited


class Program:
    def __init__(self) -> None:
        self._types = Types()
        self.layouts = self._types.layouts
        self.captured: dict[int, tuple[Any, Value, int]] = {}
        """By identity, each captured object, its value, and the most axes of an array in it."""
        self.expansions = 0
        """How many calls of inner functions have been compiled."""
        self.sharing: list[Sharing] = []
        """What each function that has been emitted does with its lists."""
        self._files: dict[int, File] = {}
        self._kernels: dict[Any, KernelFunction] = {}
        self._symbols: dict[KernelFunction, str] = {}
        self._pending: list[KernelFunction] = []
        self._taken: set[str] = set()
        self._others: dict[Any, Operation] = {}
        """The constants and declarations, by their content."""

    def kernel(self, thing: object, name: str | None = None) -> KernelFunction | None:
        if (definition := definition_of(thing)) is None:
            return None
        if definition.function not in self._kernels:
            source = KernelSource(definition, self._files)
            self._kernels[definition.function] = KernelFunction(
                self, source, name or definition.name
            )
        return self._kernels[definition.function]

    def _reserve(self, wanted: str) -> str:
        self._taken.add(name := fresh_name(wanted, self._taken))
        return name

    def symbol_of(self, kernel: KernelFunction) -> str:
        if kernel not in self._symbols:
            self._symbols[kernel] = self._reserve(KERNEL_PREFIX + kernel.name)
            self._pending.append(kernel)
        return self._symbols[kernel]

    def annotation(
        self, out: Emitter, source: KernelSource, annotation: object
    ) -> Attribute | None:
        with self._reading(out):
            return self._types.read(annotation, source.evaluate)

    def layout(self, out: Emitter, source: KernelSource, cls: type) -> Layout:
        with self._reading(out):
            return self._types.layout(cls, source.evaluate)

    @contextmanager
    def _reading(self, out: Emitter) -> Iterator[None]:
        before = self._types.arrays_read
        try:
            yield
        except UnsupportedType as error:
            raise out.error(str(error)) from None
        out.note_array(int(self._types.arrays_read > before))

    def declare(self, name: str, inputs: list[Attribute], outputs: list[Attribute]) -> func.FuncOp:
        declaration = self._others.setdefault(name, func.FuncOp.external(name, inputs, outputs))
        assert isinstance(declaration, func.FuncOp)
        return declaration

    def constant(self, name: str, numbers: Sequence[complex], element: Attribute) -> str:
        """The symbol of a constant array."""
        key = repr(numbers), element
        if key not in self._others:
            self._others[key] = constant_array(self._reserve(f"{name}.rodata"), numbers, element)
        array = self._others[key]
        assert isinstance(array, cc.GlobalOp)
        return array.sym_name.data

    def address_of(
        self, out: Emitter, name: str, numbers: Sequence[complex], element: Attribute
    ) -> SSAValue:
        type = cc.PointerType(cc.ArrayType(element, len(numbers)))
        return out.value(cc.AddressOfOp(self.constant(name, numbers, element), type))

    def build(self, entry: KernelFunction, arguments: Sequence[Any]) -> ModuleOp:
        """The module. Those of `arguments` that are kernels are built into the entry point."""
        kernels = {name: self.kernel(given) for name, given in zip(entry.types, arguments)}
        built_in = {name: kernel for name, kernel in kernels.items() if kernel}
        if len(arguments) != len(entry.types) and any(map(definition_of, arguments)):
            takes = f"'{entry.name}' takes {count(len(entry.types), 'argument')}"
            raise CompileError(f"{takes}, not {len(arguments)}", resolve(entry.location))
        symbol = self._reserve(KERNEL_PREFIX + entry.name)
        if not built_in:
            self._symbols[entry] = symbol
        functions = [_emit(entry, symbol, built_in)]
        functions[0].attributes[ENTRY_POINT] = UnitAttr()
        functions += (_emit(kernel, self._symbols[kernel], {}) for kernel in self._pending)
        refuse_lost_writes(self.sharing)
        module = ModuleOp([*reversed(functions), *self._others.values()])
        module.location = entry.location
        described = {name: _metadata(layout.cls) for name, layout in self.layouts.items()}
        if described := {name: entries for name, entries in described.items() if entries.data}:
            module.attributes[TYPE_METADATA] = DictionaryAttr(described)
        return module


def module_for(
    definition: Definition, arguments: Sequence[Any] = (), name: str | None = None
) -> ModuleOp:
    with limited():
        program = Program()
        entry = program.kernel(definition, name)
        assert entry is not None
        return program.build(entry, arguments)


def _emit(kernel: KernelFunction, symbol: str, built_in: dict[str, KernelFunction]) -> func.FuncOp:
    try:
        function = kernel.emit(symbol, built_in)
    except RecursionError:
        raise exceeded("nesting", f"the kernel '{kernel.name}'", resolve(kernel.location)) from None
    if (metadata := _metadata(kernel.source.definition.function)).data:
        function.attributes[METADATA] = metadata
    return function


def _metadata(owner: object) -> DictionaryAttr:
    def argument(value: Any) -> Attribute:
        if isinstance(value := plain_value(value), str):
            return StringAttr(value)
        if isinstance(value, int):
            return BoolAttr.from_bool(value) if isinstance(value, bool) else IntegerAttr(value, i64)
        return FloatAttr(float(value), f64)

    entries = attributes_of(owner).items()
    return DictionaryAttr({name: ArrayAttr(map(argument, values)) for name, values in entries})
