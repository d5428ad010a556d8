"""Hold the state of a function while it is lowered, and the table of each op's lowering."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.dialects import cc
from xquake.dialects.cc.layout import size_of
from xquake.dialects.kernels import erasure_hint
from xquake.ir import fast
from xquake.ir.foreign import op_name
from xquake.ir.locations import location_of
from xquake.lowering.qir.full import heap
from xquake.lowering.qir.full.bounds import Bounds, as_words, check_escape, from_words
from xquake.lowering.qir.full.lifetimes import Lifetimes
from xquake.lowering.qir.full.llvm.values import Function
from xquake.lowering.qir.full.types import I8, I64, POINTER_SIZE, Unsupported, number_in
from xquake.lowering.qir.full.unit import Unit
from xquake.lowering.qir.full.writer import Writer
from xquake.support.diagnostics import warn

_LARGEST_ON_STACK = 1024

Lowering = Callable[["Frame", Any], ir.Value | Sequence[ir.Value] | None]
"""Writes the instructions for an op, and gives the value of its result or results."""
_Lowering = TypeVar("_Lowering", bound=Lowering)
_Release = Callable[[Writer, ir.Value], None]

LOWERINGS: dict[str, Lowering] = {}


def lowers(*names: str) -> Callable[[_Lowering], _Lowering]:
    def register(lowering: _Lowering) -> _Lowering:
        LOWERINGS.update(dict.fromkeys(names, lowering))
        return lowering

    return register


class Program(NamedTuple):
    """The state that all the functions of a module share while they are lowered."""

    unit: Unit
    symbols: dict[str, Operation]
    definitions: dict[str, Function]
    is_runnable: bool
    """Whether the module gets an entry point, and so must be complete."""
    publishes_addresses: Callable[[], bool]
    bounded: set[str]
    """The functions whose addresses, given and returned, travel with their bounds."""
    retyped: dict[SSAValue, Attribute]
    """See `entry.long_results`."""

    def allow_external(self, name: str) -> None:
        """Refuse a symbol that the module uses, and that nothing will define."""
        is_linked = self.unit.options.qis == "nvqir" or not self.is_runnable
        if name.startswith("llvm.") or not (is_linked or name.startswith("__quantum__")):
            hint = "define it in this module, or link it yourself after compiling with --qis nvqir"
            raise Unsupported(f"'{name}' has no definition, and no QIR runtime offers it", hint)


class Frame:
    """The state of one function: its writers, and the LLVM value and bounds of each SSA value."""

    def __init__(self, program: Program, function: Function, blocks: list[Block]) -> None:
        self.program = program
        self.unit, self.types = program.unit, program.unit.types
        self.blocks = blocks
        self.prologue = Writer(self.unit, function.new_block())
        """Writes what runs once, before the body. It makes no blocks."""
        self.writer = Writer(self.unit, function.new_block())
        self.values: dict[SSAValue, ir.Value] = {}
        self.bounds: dict[SSAValue, Bounds] = {}
        self.sizes: dict[SSAValue, ir.Value] = {}
        """The sizes of the registers that the function made itself."""
        self.in_block: dict[Hashable, ir.Value] = {}
        """Values that can be used again until the current block of the source ends."""
        self.in_function: dict[Hashable, ir.Value] = {}
        self._cleanups: list[Callable[[], None]] = []

    def operands(self, op: Operation) -> list[ir.Value]:
        values = self.values
        return [values[operand] for operand in fast.operands_of(op)]

    def send(self, op: Operation, values: Iterable[SSAValue]) -> list[ir.Value]:
        """Return the LLVM values for operands of `op`, each address followed by its bounds."""
        words = []
        for value in values:
            words.append(self.values[value])
            if isinstance(value.type, cc.PointerType):
                is_array = isinstance(value.type.element_type, cc.ArrayType)
                bounds = self.bounds_to_index(op, value) if is_array else self.bounds.get(value)
                words += as_words(self.writer, bounds, value.type)
        return words

    def receive(self, values: Iterable[SSAValue], words: Iterable[ir.Value]) -> None:
        """Bind `values` to the LLVM values that `send` returned."""
        stream = iter(words)
        for value, word in zip(values, stream):
            self.values[value] = word
            if isinstance(value.type, cc.PointerType):
                self.bounds[value] = from_words(next(stream), next(stream), value.type)

    def send_bare(self, values: Iterable[SSAValue]) -> list[ir.Value]:
        """Return the LLVM values without bounds, and so check each address now."""
        words = []
        for value in values:
            check_escape(self.writer, self.bounds.get(value))
            words.append(self.values[value])
        return words

    def bounds_to_index(self, op: Operation, address: SSAValue) -> Bounds | None:
        """Return the bounds for indexing `address`. Warn if not even its type gives them."""
        bounds, array = self.bounds.get(address), cc.pointee(address.type)
        is_open = isinstance(array, cc.ArrayType) and array.size is None
        if bounds is None and is_open and self.program.is_runnable:
            message = "an index into this array cannot be checked, as its length is not known here"
            warn(f"{message}; pass a !cc.sequence instead of its address", location_of(op))
        elif bounds is None and isinstance(array, cc.ArrayType) and array.size is not None:
            return Bounds.start(I64(array.size), size_of(array.element_type))
        return bounds

    def result_type(self, op: Operation) -> ir.Type:
        result = op.results[0]
        return self.types.lower(self.program.retyped.get(result, result.type))

    def index(self, index: int | SSAValue) -> ir.Value:
        """Convert an index or size to an i64."""
        if isinstance(index, int):
            return I64(index)
        writer, value = self.writer, self.values[index]
        resized = writer.resize(value, signed=value.type.width > 1)
        if value.type.width > I64.width:
            fits = writer.icmp_signed("==", writer.sext(resized, value.type), value)
            writer.require(fits, "an index or size is out of range for 64 bits")
        return resized

    def memory(self, op: Operation, count: ir.Value, stride: int) -> ir.Value:
        """Allocate zeroed memory for the result of `op`. It is freed unless it escapes."""
        if self._lifetimes.escapes(op):
            return heap.allocate(self.writer, count, stride)
        known = number_in(count)
        if known is None or not 0 <= known * stride <= _LARGEST_ON_STACK:
            return self._temporary(op, heap.allocate(self.writer, count, stride), heap.free)
        address = self.writer.stack(known * stride)
        self.writer.fill(address, I8(0), I64(known * stride))
        return address

    def array(self, op: Operation, size: ir.Value) -> ir.Value:
        """Allocate an array of qubits for the result of `op`. It is freed unless it escapes."""
        array = heap.new_array(self.writer, size)
        return array if self._lifetimes.escapes(op) else self._temporary(op, array, heap.free_array)

    def at_exit(self, cleanup: Callable[[], None]) -> None:
        self._cleanups.append(cleanup)

    def clean_up(self) -> None:
        for cleanup in self._cleanups:
            cleanup()

    def _temporary(self, op: Operation, handle: ir.Value, release: _Release) -> ir.Value:
        """Keep the latest allocation of `op` in a variable, so that a loop holds one at a time."""
        writer = self.writer
        if self._lifetimes.runs_once(op):
            self.at_exit(lambda: release(writer, handle))
            return handle
        variable = self.prologue.stack(POINTER_SIZE)
        self.prologue.write(handle.type(None), variable)

        def release_latest() -> None:
            release(writer, writer.read(handle.type, variable))

        if self._lifetimes.repeats(op):
            release_latest()
        writer.write(handle, variable)
        self.at_exit(release_latest)
        return handle

    @cached_property
    def _lifetimes(self) -> Lifetimes:
        return Lifetimes(self.blocks, self.program.publishes_addresses())


def refuse(op: Operation) -> Unsupported:
    return Unsupported(f"'{op_name(op)}' cannot be lowered to QIR", erasure_hint(op))
