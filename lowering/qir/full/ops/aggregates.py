"""Lower the ops that treat structs and arrays as values."""

from collections.abc import Sequence

from llvmlite import ir
from xdsl.ir import Operation

from xquake.dialects import cc, quake
from xquake.dialects.cc.layout import size_of
from xquake.lowering.qir.full.bounds import check_access
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.ops.memory import member_address
from xquake.lowering.qir.full.types import Unsupported
from xquake.lowering.qir.full.unit import Expression


def _check_path(type: ir.Type, indices: Sequence[int]) -> None:
    for index in indices:
        if not 0 <= index < len(type):
            raise Unsupported(f"index {index} is out of range for an array of length {len(type)}")
        type = type.element if isinstance(type, ir.ArrayType) else type.elements[index]


@lowers("cc.extract_value")
def _extract_value(frame: Frame, op: cc.ExtractValueOp) -> ir.Value:
    writer, whole, indices = frame.writer, frame.values[op.base], op.indices
    if not op.dynamic_indices:
        path = [index for index in indices if isinstance(index, int)]
        _check_path(whole.type, path)
        return writer.extract_value(whole, path) if path else whole
    if isinstance(whole, Expression):
        address = frame.unit.constant_address(whole)
    else:
        address = writer.stack(size_of(op.base.type))
        writer.write(whole, address)
    type = op.base.type
    if isinstance(type, cc.ArrayType):
        type = cc.ArrayType(type.element_type, len(whole.type))
    address, bounds = member_address(frame, address, type, indices)
    check_access(writer, bounds, size_of(op.result.type))
    return writer.read(frame.result_type(op), address)


@lowers("cc.insert_value")
def _insert_value(frame: Frame, op: cc.InsertValueOp) -> ir.Value:
    whole, member = frame.send_bare(op.operands)
    _check_path(whole.type, op.indices)
    return frame.writer.insert_value(whole, member, op.indices) if op.indices else member


@lowers("quake.make_struq", "quake.bundle_cable")
def _bundle(frame: Frame, op: Operation) -> ir.Value:
    return frame.writer.aggregate(frame.result_type(op), frame.operands(op))


@lowers("quake.get_member")
def _get_member(frame: Frame, op: quake.GetMemberOp) -> ir.Value:
    return frame.writer.extract_value(frame.values[op.struq], op.index.value.data)
