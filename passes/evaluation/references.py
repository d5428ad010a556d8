"""Evaluating the ops that allocate, release and name qubits."""

from collections.abc import Iterable, Sequence
from typing import Any

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import quake
from xquake.dialects.fast import operands_of
from xquake.dialects.kernels import (
    symbol_name,
)
from xquake.dialects.locations import error_at, location_of, note_at
from xquake.dialects.traits import is_linear
from xquake.passes.evaluation.control import define, handles, values_in
from xquake.passes.evaluation.library import LibraryEvaluator
from xquake.passes.evaluation.values import (
    POISON,
    Environment,
    Function,
    Qubit,
    Value,
    fault,
)
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded


class ReferenceEvaluator(LibraryEvaluator):
    def __init__(self, module: ModuleOp) -> None:
        super().__init__(module)
        self._borrowed: dict[tuple[str, int], Qubit] = {}

    # What a subclass decides

    def new_qubits(self, number: int, op: Operation) -> tuple[Qubit, ...]:
        raise NotImplementedError

    def release(self, qubit: Qubit, op: Operation) -> None:
        del qubit.number
        qubit.release = op

    # Allocation

    def qubits_of_type(self, type: Attribute, op: Operation, size: int | None = None) -> Value:
        """New qubits for a value of a quantum type."""
        if isinstance(type, quake.StruqType):
            return [self.qubits_of_type(member, op) for member in type.members]
        if not isinstance(type, quake.VeqType | quake.CableType):
            return self.new_qubits(1, op)[0]
        size = type.size if size is None else size
        assert size is not None
        if size < 0:
            raise fault(op, f"a register cannot have {size} qubits")
        if size > self.limits.qubits:
            raise exceeded("qubits", f"a register of {size:,} qubits", location_of(op))
        return self.new_qubits(size, op)

    def flatten(self, values: Iterable[Value], op: Operation) -> list[Qubit]:
        qubits: list[Qubit] = []
        for value in values:
            found: Any = value if type(value) is Qubit else self.known(value)
            if found is POISON:
                raise fault(op, "the qubit has no value here")
            if type(found) is list:
                qubits += self.flatten(found, op)
            else:
                qubits += found if type(found) is tuple else [found]
        return qubits

    def numbers(self, values: Iterable[Value], op: Operation) -> tuple[int, ...]:
        """The numbers of the qubits in some values, which must all be alive."""
        qubits = self.flatten(values, op)
        for qubit in qubits:
            if qubit.release is not None:
                error = fault(op, "a qubit is used after its release")
                error.notes.append(note_at(qubit.release, "it is released here"))
                raise error
        return tuple([qubit.number for qubit in qubits])

    def free(self, allocated: Any, op: Operation) -> None:
        if type(allocated) is not list:
            return super().free(allocated, op)
        for qubit in allocated:
            if qubit.release is None:
                self.release(qubit, op)

    @handles("quake.alloca", "quake.null_wire", "quake.null_cable", "qtx.alloc")
    def _allocate(self, op: Operation, env: Environment) -> None:
        size = self.number(env[id(op.operands[0])]) if op.operands else None
        value = env[id(op.results[0])] = self.qubits_of_type(op.results[0].type, op, size)
        if type(op) is quake.AllocaOp:
            self.live.append(self.flatten([value], op))

    @handles("quake.dealloc", "quake.sink", "qtx.release")
    def _release(self, op: Operation, env: Environment) -> None:
        values = values_in(env, operands_of(op))
        self.numbers(values, op)
        self.free(self.flatten(values, op), op)

    @handles("quake.borrow_wire")
    def _borrow(self, op: quake.BorrowWireOp, env: Environment) -> None:
        key = symbol_name(op.set_name), op.identity.value.data
        if key not in self._borrowed:
            self._borrowed[key] = self.new_qubits(1, op)[0]
        env[id(op.result)] = self._borrowed[key]

    # References

    def _register(self, value: Value, op: Operation) -> tuple[Qubit, ...]:
        return value if type(value) is tuple else tuple(self.flatten([value], op))

    def _index(self, index: int | SSAValue, env: Environment) -> Any:
        return index if isinstance(index, int) else self.number(env[id(index)])

    @handles("quake.extract_ref")
    def _extract_ref(self, op: Any, env: Environment) -> None:
        register, *dynamic = values_in(env, operands_of(op))
        register = self._register(register, op)
        index = self.number(dynamic[0]) if dynamic else op.properties["rawIndex"].value.data
        if not 0 <= index < len(register):
            size = count(len(register), "qubit")
            raise fault(op, f"index {index} is out of range for a register of {size}")
        (result,) = op.results
        env[id(result)] = register[index]

    @handles("quake.subveq")
    def _subveq(self, op: quake.SubveqOp, env: Environment) -> None:
        register = self._register(env[id(op.register)], op)
        lower, upper = self._index(op.lower, env), self._index(op.upper, env)
        if not 0 <= lower <= upper + 1 <= len(register):
            size = count(len(register), "qubit")
            raise fault(op, f"the slice from {lower} to {upper} is out of range for {size}")
        env[id(op.result)] = register[lower : upper + 1]

    @handles("quake.concat", "quake.bundle_cable")
    def _concat(self, op: Operation, env: Environment) -> None:
        register = tuple(self.flatten(values_in(env, operands_of(op)), op))
        self.steps += len(register) // 16
        define(env, op.results, [register])

    @handles("quake.veq_size")
    def _veq_size(self, op: Operation, env: Environment) -> None:
        (register,) = values_in(env, operands_of(op))
        define(env, op.results, [0 if register is POISON else len(self._register(register, op))])

    @handles("quake.make_struq")
    def _make_struq(self, op: Operation, env: Environment) -> None:
        define(env, op.results, [values_in(env, operands_of(op))])

    @handles("quake.get_member")
    def _get_member(self, op: quake.GetMemberOp, env: Environment) -> None:
        struq = self.known(env[id(op.struq)])
        env[id(op.result)] = struq if struq is POISON else struq[op.index.value.data]

    @handles(
        *("quake.relax_size", "quake.unwrap", "quake.wrap_new", "quake.to_ctrl"),
        *("quake.from_ctrl", "quake.return_wire", "qtx.unwrap"),
    )
    def _same_qubits(self, op: Operation, env: Environment) -> None:
        define(env, op.results, values_in(env, operands_of(op)))

    @handles("quake.wrap", "qtx.wrap")
    def _wrap(self, op: Operation, env: Environment) -> None:
        wire, reference = values_in(env, operands_of(op))
        if wire is not reference and self.known(wire) is not self.known(reference):
            raise error_at(op, "the wire is wrapped to another reference than the one it came from")

    @handles("quake.split_cable", "quake.detach_wire", "quake.attach_wire")
    def _rewire(self, op: Any, env: Environment) -> None:
        wires = self._register(env[id(op.cable)], op)
        if isinstance(op, quake.SplitCableOp):
            return define(env, op.results, wires)
        k = op.index.value.data
        if isinstance(op, quake.DetachWireOp):
            return define(env, op.results, [wires[k], wires[:k] + wires[k + 1 :]])
        define(env, op.results, [(*wires[:k], env[id(op.wire)], *wires[k:])])

    @handles("quake.call_by_ref")
    def _call_by_ref(self, op: quake.CallByRefOp, env: Environment) -> None:
        results = self.call(op, Function(symbol_name(op.callee)), values_in(env, op.arguments))
        define(env, op.results, results + self.wires_among(op.arguments, env))

    @staticmethod
    def wires_among(operands: Sequence[SSAValue], env: Environment) -> list[Value]:
        return [env[id(operand)] for operand in operands if is_linear(operand.type)]
