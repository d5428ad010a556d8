"""Lower CUDA-Q's cables to registers, and coerce the arguments of `quake.call_by_ref`."""

from collections.abc import Sequence

from xdsl.dialects.builtin import FunctionType
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.forms import is_wire_like
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.ir.locations import error_at

CABLE_OPS = (quake.BundleCableOp, quake.SplitCableOp, quake.DetachWireOp, quake.AttachWireOp)


def memory_type(type: Attribute) -> Attribute:
    """The type with references in place of wires. It is `type` itself if that has none."""
    if is_wire_like(type):
        return quake.VeqType(type.size) if isinstance(type, quake.CableType) else quake.ref
    if isinstance(type, cc.CallableType):
        signature = memory_type(type.signature)
        assert isinstance(signature, FunctionType)
        return type if signature is type.signature else cc.CallableType(signature)
    if isinstance(type, FunctionType):
        inputs, outputs = ([*map(memory_type, types)] for types in (type.inputs, type.outputs))
        lowered = FunctionType.from_lists(inputs, outputs)
        return type if lowered == type else lowered
    return type


def rearrange(op: Operation, operands: Sequence[SSAValue]) -> Sequence[SSAValue]:
    """Lower one of `CABLE_OPS`. `operands` and the results are references and registers."""
    builder = Builder.before(op)
    if isinstance(op, quake.BundleCableOp):
        return [join(builder, operands)]
    qubits = _split(op, operands[-1])
    if isinstance(op, quake.DetachWireOp):
        return [qubits.pop(op.index.value.data), join(builder, qubits)]
    if isinstance(op, quake.AttachWireOp):
        qubits.insert(op.index.value.data, operands[0])
        return [join(builder, qubits)]
    return qubits


def coerce(op: Operation, value: SSAValue, type: Attribute) -> SSAValue:
    """The qubits of a reference or register as the type that a call at `op` takes."""
    builder = Builder.before(op)
    if value.type == type:
        return value
    if isinstance(type, quake.VeqType):
        is_register = isinstance(value.type, quake.VeqType)
        cast = quake.RelaxSizeOp(value) if is_register else quake.ConcatOp([value], type)
        return builder.value(cast)
    qubits = _split(op, value)
    if not isinstance(type, quake.StruqType):
        return qubits[0]
    if quake.num_qubits(type) is None:
        raise error_at(op, f"a cable cannot be divided among the members of {type}")
    members = []
    for member in type.members:
        size = quake.num_qubits(member)
        members.append(qubits[0] if member == quake.ref else join(builder, qubits[:size]))
        del qubits[:size]
    return builder.value(quake.MakeStruqOp(members, type))


def _split(op: Operation, value: SSAValue) -> list[SSAValue]:
    if value.type == quake.ref:
        return [value]
    if isinstance(value.owner, quake.ConcatOp) and set(value.owner.operand_types) == {quake.ref}:
        return list(value.owner.parts)
    size = quake.num_qubits(value.type)
    assert size is not None
    builder = Builder.before(op)
    return [builder.value(quake.ExtractRefOp(value, index)) for index in range(size)]


def join(builder: Builder, qubits: Sequence[SSAValue]) -> SSAValue:
    return builder.value(quake.ConcatOp(qubits) if qubits else quake.AllocaOp(quake.VeqType(0)))
