"""Build code that joins, counts, loops over and rotates qubits, for registers of any size."""

from collections.abc import Callable, Sequence

from xdsl.ir import SSAValue

from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.ir import fast


def register_of(builder: Builder, parts: Sequence[SSAValue]) -> SSAValue:
    """Join references and registers into one `!quake.veq<?>`."""
    first = parts[0]
    if len(parts) > 1 or not isinstance(first.type, quake.VeqType):
        return builder.value(quake.ConcatOp(parts, quake.veq))
    return first if first.type == quake.veq else builder.value(quake.RelaxSizeOp(first))


def as_target(builder: Builder, qubit: SSAValue) -> SSAValue:
    """A struct or a control value can only be a control, so give a reference to its qubits."""
    if isinstance(qubit.type, quake.StruqType):
        return register_of(builder, [qubit])
    if isinstance(qubit.type, quake.ControlType):
        wire = quake.FromControlOp.create(operands=[qubit], result_types=[quake.wire])
        return builder.value(quake.WrapNewOp(builder.value(wire)))
    return qubit


def size_of(builder: Builder, qubits: SSAValue) -> SSAValue:
    """Compute the number of qubits in a reference or register, as an i64."""
    size = quake.num_qubits(qubits.type)
    return builder.value(quake.VeqSizeOp(qubits)) if size is None else builder.constant(size)


def for_each_qubit(
    builder: Builder, register: SSAValue, visit: Callable[[SSAValue, SSAValue], object]
) -> None:
    """Insert a loop over a register. `visit(qubit, index)` builds its body."""

    def body(index: SSAValue) -> None:
        visit(builder.value(quake.ExtractRefOp(register, index)), index)

    builder.repeat(size_of(builder, register), body)


def change_basis(builder: Builder, target: SSAValue, basis: str) -> SSAValue:
    """Apply the gates that precede a measurement in `basis`, and give the qubits after them."""
    wires = [quake.wire] if target.type == quake.wire else []
    for name in quake.BASIS_CHANGES[basis]:
        cls, properties = quake.gate_layout(name)
        change = builder.insert(fast.create(cls, [target], wires, properties, builder.location))
        target = change.results[0] if wires else target
    return target
