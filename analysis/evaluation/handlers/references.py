"""Handlers for the ops that allocate, release and name qubits."""

from collections.abc import Iterable, Sequence

from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.evaluation.evaluator import Evaluator, evaluates, handles
from xquake.analysis.evaluation.values import (
    POISON,
    Environment,
    Fault,
    Qubit,
    Register,
    Value,
    values_in,
)
from xquake.dialects import quake
from xquake.dialects.kernels import symbol_name
from xquake.ir.fast import operands_of
from xquake.ir.locations import error_at, location_of, note_at
from xquake.ir.traits import is_linear
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded


def new_qubits(
    evaluator: Evaluator, type: Attribute, op: Operation, size: int | None = None
) -> Value:
    """Allocate a value of a quantum type. `size` is that of a register whose type has none."""
    if isinstance(type, quake.StruqType):
        return [new_qubits(evaluator, member, op) for member in type.members]
    if not isinstance(type, quake.VeqType | quake.CableType):
        return evaluator.domain.new_qubits(1, op)[0]
    size = type.size if size is None else size
    assert size is not None
    if size < 0:
        raise Fault(op, f"a register cannot have {size} qubits")
    if size > evaluator.limits.qubits:
        raise exceeded("qubits", f"a register of {size:,} qubits", location_of(op))
    return Register(evaluator.domain.new_qubits(size, op))


def qubits_in(evaluator: Evaluator, values: Iterable[Value], op: Operation) -> list[Qubit]:
    qubits: list[Qubit] = []
    for value in values:
        found = value if type(value) is Qubit else evaluator.known(value)
        if type(found) is Qubit:
            qubits.append(found)
        elif type(found) is Register:
            qubits += found
        elif type(found) is list:
            qubits += qubits_in(evaluator, found, op)
        else:
            raise Fault(op, "the qubit has no value here")
    return qubits


def qubit_numbers(evaluator: Evaluator, values: Iterable[Value], op: Operation) -> tuple[int, ...]:
    """The numbers of the qubits in some values. A qubit that was released is a fault."""
    qubits = qubits_in(evaluator, values, op)
    for qubit in qubits:
        if qubit.release is not None:
            error = Fault(op, "a qubit is used after its release")
            error.notes.append(note_at(qubit.release, "it is released here"))
            raise error
    return tuple([qubit.number for qubit in qubits])


def as_register(evaluator: Evaluator, value: Value, op: Operation) -> Register:
    return value if type(value) is Register else Register(qubits_in(evaluator, [value], op))


def wires_among(operands: Sequence[SSAValue], values: Sequence[Value]) -> list[Value]:
    """The values of the operands that are wires, which an op returns after its other results."""
    return [value for operand, value in zip(operands, values) if is_linear(operand.type)]


@evaluates("quake.alloca", "quake.null_wire", "quake.null_cable", "qtx.alloc")
def _allocate(evaluator: Evaluator, op: Operation, *size: Value) -> list[Value]:
    value = new_qubits(evaluator, op.results[0].type, op, *map(evaluator.integer, size))
    if type(op) is quake.AllocaOp:
        evaluator.live.append(qubits_in(evaluator, [value], op))
    return [value]


@evaluates("quake.dealloc", "quake.sink", "qtx.release")
def _release(evaluator: Evaluator, op: Operation, *values: Value) -> list[Value]:
    qubit_numbers(evaluator, values, op)
    for qubit in qubits_in(evaluator, values, op):
        if qubit.release is None:
            evaluator.domain.release(qubit, op)
    return []


@evaluates("quake.borrow_wire")
def _borrow(evaluator: Evaluator, op: quake.BorrowWireOp) -> list[Value]:
    key = symbol_name(op.set_name), op.identity.value.data
    if key not in evaluator.borrowed:
        evaluator.borrowed[key] = evaluator.domain.new_qubits(1, op)[0]
    return [evaluator.borrowed[key]]


@handles("quake.extract_ref")
def _extract_ref(evaluator: Evaluator, op: quake.ExtractRefOp, env: Environment) -> None:
    value, *dynamic = values_in(env, operands_of(op))
    register = as_register(evaluator, value, op)
    index = evaluator.integer(dynamic[0]) if dynamic else op.raw_index.value.data
    if not 0 <= index < len(register):
        size = count(len(register), "qubit")
        raise Fault(op, f"index {index} is out of range for a register of {size}")
    (result,) = op.results
    env[id(result)] = register[index]


@handles("quake.subveq")
def _subveq(evaluator: Evaluator, op: quake.SubveqOp, env: Environment) -> None:
    register = as_register(evaluator, env[id(op.register)], op)
    lower, upper = (
        end if isinstance(end, int) else evaluator.integer(env[id(end)])
        for end in (op.lower, op.upper)
    )
    if not 0 <= lower <= upper + 1 <= len(register):
        size = count(len(register), "qubit")
        raise Fault(op, f"the slice from {lower} to {upper} is out of range for {size}")
    env[id(op.result)] = Register(register[lower : upper + 1])


@evaluates("quake.concat", "quake.bundle_cable")
def _concat(evaluator: Evaluator, op: Operation, *parts: Value) -> list[Value]:
    register = Register(qubits_in(evaluator, parts, op))
    evaluator.steps += len(register) // 16
    return [register]


@evaluates("quake.veq_size")
def _veq_size(evaluator: Evaluator, op: Operation, register: Value) -> list[Value]:
    return [0 if register is POISON else len(as_register(evaluator, register, op))]


@evaluates("quake.make_struq")
def _make_struq(evaluator: Evaluator, op: Operation, *members: Value) -> list[Value]:
    return [list(members)]


@evaluates("quake.get_member")
def _get_member(evaluator: Evaluator, op: quake.GetMemberOp, struq: Value) -> list[Value]:
    members = evaluator.known(struq)
    return [members[op.index.value.data] if type(members) is list else POISON]


@evaluates(
    *("quake.relax_size", "quake.unwrap", "quake.wrap_new", "quake.to_ctrl", "quake.from_ctrl"),
    *("quake.return_wire", "qtx.unwrap", "cc.func_ptr"),
)
def _identity(evaluator: Evaluator, op: Operation, *values: Value) -> Sequence[Value]:
    return values


@evaluates("quake.wrap", "qtx.wrap")
def _wrap(evaluator: Evaluator, op: Operation, wire: Value, reference: Value) -> list[Value]:
    if wire is not reference and evaluator.known(wire) is not evaluator.known(reference):
        raise error_at(op, "the wire is wrapped to another reference than the one it came from")
    return []


@evaluates("quake.split_cable")
def _split(evaluator: Evaluator, op: Operation, cable: Value) -> Sequence[Value]:
    return as_register(evaluator, cable, op)


@evaluates("quake.detach_wire")
def _detach(evaluator: Evaluator, op: quake.DetachWireOp, cable: Value) -> list[Value]:
    wires = qubits_in(evaluator, [cable], op)
    return [wires.pop(op.index.value.data), Register(wires)]


@handles("quake.attach_wire")
def _attach(evaluator: Evaluator, op: quake.AttachWireOp, env: Environment) -> None:
    wire, *wires = qubits_in(evaluator, values_in(env, [op.wire, op.cable]), op)
    wires.insert(op.index.value.data, wire)
    env[id(op.results[0])] = Register(wires)
