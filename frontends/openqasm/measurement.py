"""Translate measurements, resets and barriers."""

from collections.abc import Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import StringAttr, i1
from xdsl.ir import SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.kernels import BARRIER_FUNCTION, REGISTER_NAME
from xquake.frontends.openqasm.classical.places import Place
from xquake.frontends.openqasm.classical.values import BIT, Type, Value
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.quantum.qubits import (
    Operand,
    Qubits,
    Register,
    broadcast,
    references_of,
    size_of,
)
from xquake.ir import fast
from xquake.support.diagnostics import CompileError, count


def _outcome(context: Context, qubit: SSAValue, label: str | None = None) -> SSAValue:
    """The label lets OpenQASM output put the outcome back into the bit that the source chose."""
    builder = context.builder
    context.frame.measures = True
    op = fast.create(quake.MzOp, [qubit], [cc.measure_handle], {}, builder.location)
    if label:
        op.attributes[REGISTER_NAME] = fast.data_attribute(StringAttr, label)
    handle = builder.value(op)
    return builder.value(fast.create(quake.DiscriminateOp, [handle], [i1], {}, builder.location))


def measure(context: Context, operand: Operand) -> Value:
    references = references_of(context.builder, operand)
    context.add_gates(len(references))
    bits = tuple(_outcome(context, qubit) for qubit in references)
    return Value(Type("bit", len(bits)), bits) if isinstance(operand, Qubits) else Value(BIT, *bits)


def measure_into(context: Context, operand: Operand, target: Place) -> None:
    """Measure qubits into `target`, which is a bit or a bit register."""
    builder = context.builder
    references, bits = references_of(builder, operand), target.bits(builder)
    if len(references) != len(bits):
        sizes = f"{count(len(references), 'qubit')} into {count(len(bits), 'bit')}"
        raise CompileError(f"cannot measure {sizes}: the sizes differ")
    context.add_gates(len(bits))
    for qubit, bit in zip(references, bits):
        bit.store(builder, Value(BIT, _outcome(context, qubit, bit.label)))


def reset(context: Context, operand: Operand) -> None:
    builder, size = context.builder, size_of(operand)

    def apply(qubit: list[SSAValue]) -> None:
        builder.insert(fast.create(quake.ResetOp, qubit, (), {}, builder.location))

    context.add_gates(size if isinstance(size, int) else 1)
    broadcast(builder, [operand], size, apply)


def barrier(context: Context, operands: Sequence[Operand]) -> func.CallOp | None:
    """Insert a barrier, unless it has no qubits. A qubit that is named twice counts once."""
    builder = context.builder
    parts = list(dict.fromkeys(operand for operand in operands if size_of(operand) != 0))
    if not parts:
        return None
    if len(parts) > 1 and all(isinstance(size_of(part), int) for part in parts):
        references = [qubit for part in parts for qubit in references_of(builder, part)]
        if len(set(references)) < len(references) or not isinstance(parts[0], Register):
            parts = list(dict.fromkeys(references))
    values = [part.whole(builder) if isinstance(part, Qubits) else part for part in parts]
    context.add_gates(1)
    context.declare_function(BARRIER_FUNCTION, [quake.veq], [])
    register = builder.value(quake.ConcatOp(values, quake.veq))
    return builder.insert(func.CallOp(BARRIER_FUNCTION, [register], []))
