"""Lower a kernel's output to calls of the runtime's `record_output` functions."""

from llvmlite import ir
from xdsl.dialects.builtin import AnyFloat, ComplexType
from xdsl.ir import Attribute

from xquake.dialects import cc, qtx, quake
from xquake.dialects.cc.layout import size_of
from xquake.dialects.kernels import OUTPUT
from xquake.dialects.scalars import is_integer
from xquake.ir.traits import is_linear, is_quantum
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.types import DOUBLE, I1, I64, Unsupported, number_in
from xquake.lowering.qir.full.writer import Writer
from xquake.lowering.qir.labels import NO_RECORD, Labels, labels_of
from xquake.lowering.qir.options import OUTPUT_LABEL, STREAM_LABEL

_UNLABELLED = Labels()


def record(
    writer: Writer, value: ir.Value, type: Attribute, path: str, labels: Labels = _UNLABELLED
) -> None:
    """Write the records of `value`. By default, each element of a list has the label `<path>.*`."""
    if isinstance(type, cc.SpanType | cc.ArrayType):
        address, length = _elements(writer, value, type)
        _begin(writer, "array", length, path, labels)
        element = type.element_type
        if len(labels.members) > 1 and number_in(length) == len(labels.members):
            for index, each in enumerate(labels.members):
                place = writer.offset(address, index, size_of(element))
                member = writer.read(writer.types.lower(element), place)
                record(writer, member, element, f"{path}.{index}", each)
        else:
            _record_each(writer, address, length, element, f"{path}.*", labels.member(0))
    elif isinstance(type, cc.StructType | ComplexType):
        members = writer.members(value)
        _begin(writer, "tuple", I64(len(members)), path, labels)
        for k, member in enumerate(members):
            record(writer, member, cc.member_type(type, k), f"{path}.{k}", labels.member(k))
    else:
        kind, scalar = _scalar(writer, value, type)
        writer.runtime(f"{kind}_record_output", scalar, writer.unit.string(labels.text or path))


def _begin(writer: Writer, kind: str, length: ir.Value, path: str, labels: Labels) -> None:
    if labels.record != NO_RECORD:
        label = writer.unit.string(labels.text or path)
        writer.runtime(f"{labels.record or kind}_record_output", length, label)


def _scalar(writer: Writer, value: ir.Value, type: Attribute) -> tuple[str, ir.Value]:
    if value.type == I1 or isinstance(type, cc.MeasureHandleType | quake.MeasureType):
        return "bool", writer.resize(value, I1)
    if is_integer(type) and value.type.width <= I64.width:
        return "int", writer.resize(value)
    if isinstance(type, AnyFloat):
        return "double", writer.fpext(value, DOUBLE)
    hint = "an output is made of bools, integers of up to 64 bits, floats, lists and tuples"
    raise Unsupported(f"a value of the type {type} cannot be recorded as output", hint)


def _elements(writer: Writer, value: ir.Value, type: Attribute) -> list[ir.Value]:
    if isinstance(type, cc.SpanType):
        return writer.members(value)
    address = writer.stack(size_of(type))
    writer.write(value, address)
    return [address, I64(len(value.type))]


def _record_each(
    writer: Writer,
    address: ir.Value,
    length: ir.Value,
    type: Attribute,
    path: str,
    labels: Labels = _UNLABELLED,
) -> None:
    def record_one(index: ir.Value) -> None:
        element = writer.offset(address, index, size_of(type))
        record(writer, writer.read(writer.types.lower(type), element), type, path, labels)

    writer.repeat(length, record_one)


@lowers("quake.log_output")
def _log_output(frame: Frame, op: quake.LogOutputOp) -> list[ir.Value]:
    writer, pairs = frame.writer, [*zip(frame.operands(op), op.operand_types)]
    for value, type in pairs if OUTPUT in op.attributes else ():
        if isinstance(type, cc.SequenceType):
            address, length = writer.members(value)
            _record_each(writer, address, length, type.element_type, STREAM_LABEL)
        elif not is_quantum(type):
            record(writer, value, type, STREAM_LABEL)
    return [value for value, type in pairs if is_linear(type)]


@lowers("qtx.output")
def _output(frame: Frame, op: qtx.OutputOp) -> None:
    def record_tree(tree: qtx.Output, path: str, labels: Labels) -> None:
        if tree.kind == "scalar":
            return record(frame.writer, frame.values[tree.value], tree.value.type, path, labels)
        kind = "array" if tree.kind == "list" else "tuple"
        _begin(frame.writer, kind, I64(len(tree.members)), path, labels)
        for index, member in enumerate(tree.members):
            record_tree(member, f"{path}.{index}", labels.member(index))

    record_tree(op.tree, OUTPUT_LABEL, labels_of(op.parent_op() or op))
