"""Let a Python program build a kernel by calling one method for each operation."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from numbers import Integral, Real
from typing import Any

from xdsl.dialects import func
from xdsl.dialects.builtin import FileLineColLoc, IntAttr, ModuleOp, StringAttr, f64, i1, i64
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.algorithms.gates import GATES
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.folding import FoldingBuilder
from xquake.dialects.builder.functions import entry_module, kernel_function
from xquake.dialects.verifier import verify
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError, count, did_you_mean

_TYPES: dict[type, Attribute] = {bool: i1, int: i64, float: f64}
_KINDS: dict[Attribute, str] = {i1: "a bit", i64: "an integer", f64: "a float"}
_KINDS[quake.ref] = "a qubit"
_GATES = [
    name for name, gate in GATES.items() if gate.num_targets and quake.has_gate(gate.base or name)
]


class Value:
    """A number, bit, qubit or register of a kernel. Numbers have + - *, and registers []."""

    def __init__(self, kernel: "KernelBuilder", value: SSAValue) -> None:
        self.kernel = kernel
        self.value = value

    def __add__(self, other: "Operand") -> "Value":
        return self.kernel._arithmetic("add", self, other)

    def __sub__(self, other: "Operand") -> "Value":
        return self.kernel._arithmetic("sub", self, other)

    def __rsub__(self, other: "Operand") -> "Value":
        return self.kernel._arithmetic("sub", other, self)

    def __mul__(self, other: "Operand") -> "Value":
        return self.kernel._arithmetic("mul", self, other)

    def __neg__(self) -> "Value":
        return self * -1

    __radd__, __rmul__ = __add__, __mul__

    def __getitem__(self, index: "Value | int") -> "Value":
        return self.kernel._element(self, index)

    def __iter__(self) -> Iterator["Value"]:
        size = self.value.type.size if isinstance(self.value.type, quake.VeqType) else None
        if size is None:
            message = "only a register of known size can be iterated"
            raise self.kernel._error(message, "use 'with kernel.loop(n) as i'")
        return (self[index] for index in range(size))

    def __eq__(self, other: object) -> bool:
        """Python would otherwise call a bit unequal to 1, and skip the branch without a word."""
        return self is other or bool(self)

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        message = "a value of a kernel is not known while the kernel is built"
        raise self.kernel._error(message, "use 'with kernel.when(bit)'")


Operand = Value | int | float


class KernelBuilder:
    """Builds an entry point whose parameters have the given types: `int`, `float` or `bool`.

    Each gate of Quake is a method that takes its angles and then its qubits, as `gate` does. Each
    op has the location of the Python line that made it, and errors are `CompileError`s there.
    """

    def __init__(self, name: str, *parameter_types: type) -> None:
        if unknown := [type for type in parameter_types if type not in _TYPES]:
            raise self._error(f"a parameter is an int, a float or a bool, not {unknown[0]!r}")
        self._name = name
        self._location = _caller()
        self._body = Block(arg_types=[_TYPES[type] for type in parameter_types])
        self._builder = FoldingBuilder(self._body)
        self.parameters = tuple(Value(self, argument) for argument in self._body.args)

    def qubit(self) -> Value:
        """Allocate a qubit in |0>."""
        return self._value(quake.AllocaOp())

    def qubits(self, size: Value | int) -> Value:
        """Allocate a register of qubits in |0>."""
        if isinstance(size, int) and size >= 0:
            return self._value(quake.AllocaOp(quake.VeqType(size)))
        if isinstance(size, int):
            raise self._error(f"a register cannot have {size} qubits")
        return self._value(quake.AllocaOp(quake.veq, self._operand(size, i64)))

    def gate(
        self, name: str, *operands: Operand, controls: Sequence[Value] = (), adjoint: bool = False
    ) -> None:
        """Apply a gate to its angles and then its qubits, under any further `controls`."""
        if name not in _GATES:
            raise self._error(f"Quake has no gate '{name}'", did_you_mean(name, _GATES))
        entry = GATES[name]
        base = GATES[entry.base or name]
        num_qubits = entry.num_controls + (base.num_targets or 0)
        if len(operands) != base.num_angles + num_qubits:
            needs = f"{count(base.num_angles, 'angle')} and {count(num_qubits, 'qubit')}"
            raise self._error(f"{name} takes {needs}, not {count(len(operands), 'argument')}")
        angles = [self._operand(angle, f64) for angle in operands[: base.num_angles]]
        qubits = [self._quantum(qubit) for qubit in (*controls, *operands[base.num_angles :])]
        split = len(controls) + entry.num_controls
        self._insert(quake.gate(base.name, qubits[split:], qubits[:split], angles, (), adjoint))

    def __getattr__(self, name: str) -> Callable[..., None]:
        if name not in _GATES:
            hint = did_you_mean(name, [*_GATES, *vars(KernelBuilder)])
            raise AttributeError(f"a KernelBuilder has no '{name}'" + (f"; {hint}" if hint else ""))
        return partial(self.gate, name)

    def measure(self, target: Value) -> Value:
        """Measure a qubit or a register in the Z basis, and give the bit or the list of bits."""
        outcome = self._insert(quake.MzOp([self._quantum(target)])).results[0]
        return self._value(quake.DiscriminateOp(outcome))

    def reset(self, target: Value) -> None:
        self._insert(quake.ResetOp(self._quantum(target)))

    @contextmanager
    def loop(self, trips: Value | int) -> Iterator[Value]:
        """Repeat the body of the `with`, which gets the index: 0, 1, ..., `trips` - 1."""
        counter, builder = self._operand(trips, i64), self._located()
        builder.repeat(counter, lambda index: None)
        loop = builder.anchor.prev_op if builder.anchor else builder.block.last_op
        assert isinstance(loop, cc.LoopOp)
        with self._inside(loop.body):
            yield Value(self, loop.body.block.args[0])

    @contextmanager
    def when(self, bit: Value) -> Iterator[None]:
        """Run the body of the `with` only if `bit` is set."""
        condition = self._operand(bit, i1)
        branch = self._insert(cc.IfOp(condition, self._located().region(lambda: None)))
        with self._inside(branch.regions[0]):
            yield

    def module(self, result: Value | None = None) -> ModuleOp:
        """Copy and verify the kernel so far. Without a `result`, it outputs what it measures."""
        results = [] if result is None else [self._operand(result, result.value.type)]
        body, copies = Block(arg_types=self._body.arg_types), dict[SSAValue, SSAValue]()
        copies.update(zip(self._body.args, body.args))
        body.add_ops([op.clone(copies) for op in self._body.ops])
        Builder(body, _caller()).insert(func.ReturnOp(*(copies[value] for value in results)))
        verify(module := entry_module(kernel_function(self._name, body, self._location)))
        return module

    @contextmanager
    def _inside(self, region: Region) -> Iterator[None]:
        outer = self._builder
        self._builder = FoldingBuilder(region.block, anchor=region.block.last_op)
        try:
            yield
        finally:
            self._builder = outer

    def _located(self) -> FoldingBuilder:
        self._builder.location = _caller()
        return self._builder

    def _insert(self, op: Operation) -> Operation:
        return self._located().insert(op)

    def _value(self, op: Operation) -> Value:
        return Value(self, self._insert(op).results[0])

    def _operand(self, operand: object, type: Attribute) -> SSAValue:
        return self._located().operand(self._checked(operand, type), type)

    def _checked(self, operand: object, type: Attribute) -> SSAValue | float:
        """Give `operand` as a number or a value of `type`. An integer may stand for a float."""
        if isinstance(operand, Value):
            value = operand.value
            block = value.owner if isinstance(value.owner, Block) else value.owner.parent
            if block is None or not block.is_ancestor(self._builder.block):
                raise self._error("this value belongs to another kernel, or to a finished 'with'")
            if value.type == type or (value.type, type) == (i64, f64):
                converted: SSAValue = self._located().convert(value, value.type, type)
                return converted
            found = _KINDS.get(value.type, "a register or list")
        elif type == f64 and isinstance(operand, Real):
            return float(operand)
        elif type == i64 and isinstance(operand, Integral) and abs(int(operand)) < 2**63:
            return int(operand)
        else:
            found = repr(operand)
        raise self._error(f"expected {_KINDS[type]}, not {found}")

    def _quantum(self, operand: object) -> SSAValue:
        type = operand.value.type if isinstance(operand, Value) else None
        return self._operand(operand, type if isinstance(type, quake.VeqType) else quake.ref)

    def _arithmetic(self, name: str, *operands: Operand) -> Value:
        is_float = any(
            x.value.type == f64 if isinstance(x, Value) else isinstance(x, float) for x in operands
        )
        name, type = (f"{name}f", f64) if is_float else (f"{name}i", i64)
        a, b = (self._checked(operand, type) for operand in operands)
        return Value(self, self._located().apply(name, type, a, b))

    def _element(self, register: Value, index: Value | int) -> Value:
        type = register.value.type
        if not isinstance(type, quake.VeqType):
            raise self._error("only a register can be indexed")
        if isinstance(index, int) and not 0 <= index < (2**63 if type.size is None else type.size):
            size = "" if type.size is None else f" for a register of {count(type.size, 'qubit')}"
            raise self._error(f"index {index} is out of range{size}")
        position = index if isinstance(index, int) else self._operand(index, i64)
        return self._value(quake.ExtractRefOp(self._quantum(register), position))

    def _error(self, message: str, hint: str | None = None) -> CompileError:
        return CompileError(message, resolve(_caller()), hint)


def _caller() -> FileLineColLoc:
    """The line of the user's code that is running."""
    frame: Any = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__") in (__name__, "contextlib"):
        frame = frame.f_back
    return FileLineColLoc(StringAttr(frame.f_code.co_filename), IntAttr(frame.f_lineno), IntAttr(0))
