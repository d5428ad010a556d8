"""Lower constants, selects, assertions, conversions and the ops of a single instruction."""

import math

from llvmlite import ir
from xdsl.dialects import arith, cf
from xdsl.ir import Operation

from xquake.dialects import cc
from xquake.dialects.cc.layout import offset_of, size_of
from xquake.dialects.scalars import wrap
from xquake.ir.traits import is_quantum
from xquake.lowering.qir.full.bounds import Bounds
from xquake.lowering.qir.full.constants import constant
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.types import DOUBLE, I64, Unsupported
from xquake.lowering.qir.full.writer import Writer

_INSTRUCTIONS = {
    **{f"arith.{name}i": name for name in ("add", "sub", "mul", "xor")},
    **{f"arith.{name}i": f"{name}_" for name in ("and", "or")},
    **{f"arith.{name}f": f"f{name}" for name in ("add", "sub", "mul", "div", "rem", "neg")},
}
"""The ops that are one LLVM instruction with no check, each with its method of `Writer`."""
_FLOATS = (ir.FloatType, ir.DoubleType)
_SIGNED = ("arith.extsi", "arith.sitofp", "arith.fptosi", "arith.index_cast")
_UNSIGNED = ("arith.extui", "arith.uitofp", "arith.fptoui", "arith.index_castui")
_SIGNLESS = ("arith.trunci", "arith.extf", "arith.truncf", "arith.bitcast")


@lowers("arith.constant", "complex.constant")
def _constant(frame: Frame, op: Operation) -> ir.Value:
    return constant(frame.unit, op.properties["value"], op.results[0].type)


@lowers(*_INSTRUCTIONS)
def _instruction(frame: Frame, op: Operation) -> ir.Value:
    return getattr(frame.writer, _INSTRUCTIONS[op.name])(*frame.operands(op))


@lowers("quake.unwrap", "quake.wrap", "quake.wrap_new", "quake.to_ctrl", "quake.from_ctrl")
@lowers("qtx.unwrap", "qtx.wrap", "qtx.barrier", "cc.func_ptr")
def _unchanged(frame: Frame, op: Operation) -> list[ir.Value]:
    return frame.operands(op)


@lowers("cc.undef", "cc.poison", "ub.poison")
def _zero(frame: Frame, op: Operation) -> ir.Value:
    type = frame.result_type(op)
    if isinstance(op.results[0].type, cc.PointerType):
        frame.bounds[op.results[0]] = Bounds.start(I64(0), 1)
    return type(0 if isinstance(type, ir.IntType) else None)


@lowers("cc.sizeof", "cc.offsetof")
def _layout(frame: Frame, op: cc.SizeOfOp | cc.OffsetOfOp) -> ir.Value:
    type, whole = frame.result_type(op), op.input_type
    number = size_of(whole) if isinstance(op, cc.SizeOfOp) else offset_of(whole, op.indices)
    return type(wrap(number, type.width))


@lowers("arith.select")
def _select(frame: Frame, op: arith.SelectOp) -> None:
    condition = frame.values[op.cond]
    pairs = zip(frame.send(op, [op.lhs]), frame.send(op, [op.rhs]))
    frame.receive(op.results, [frame.writer.select(condition, *pair) for pair in pairs])


@lowers("cf.assert")
def _assert(frame: Frame, op: cf.AssertOp) -> None:
    frame.writer.require(frame.values[op.arg], op.msg.data)


@lowers(*_SIGNED, *_UNSIGNED, *_SIGNLESS)
def _arith_conversion(frame: Frame, op: Operation) -> ir.Value:
    signed = None if op.name in _SIGNLESS else op.name in _SIGNED
    return _convert(frame.writer, frame.operands(op)[0], frame.result_type(op), signed)


@lowers("cc.cast")
def _cast(frame: Frame, op: cc.CastOp) -> ir.Value:
    source, target = op.value.type, op.result.type
    if is_quantum(source) != is_quantum(target):
        raise Unsupported(f"{source} cannot be cast to {target}: a qubit is no address")
    if isinstance(source, cc.PointerType) and isinstance(target, cc.PointerType):
        bounds, array = frame.bounds.get(op.value), source.element_type
        if isinstance(array, cc.ArrayType) and array.size and bounds is None:
            bounds = Bounds.start(frame.index(array.size), size_of(array.element_type))
        if bounds is not None:
            frame.bounds[op.result] = bounds
    signed = True if op.sint else False if op.zint else None
    return _convert(frame.writer, frame.values[op.value], frame.result_type(op), signed)


def _convert(writer: Writer, value: ir.Value, target: ir.Type, signed: bool | None) -> ir.Value:
    """With no signedness, a conversion between an integer and a float keeps the bits."""
    source = value.type
    integers = [isinstance(type, ir.IntType) for type in (source, target)]
    floats = [isinstance(type, _FLOATS) for type in (source, target)]
    if source == target:
        return value
    if all(integers):
        return writer.resize(value, target, bool(signed))
    if all(floats):
        return writer.fpext(value, target) if target == DOUBLE else writer.fptrunc(value, target)
    if source.is_pointer and integers[1]:
        return writer.ptrtoint(value, target)
    if integers[0] and target.is_pointer:
        return writer.inttoptr(value, target)
    if any(integers) and any(floats):
        if signed is None:
            return _reinterpret(writer, value, target)
        if floats[0]:
            return _truncate(writer, value, target, signed)
        return writer.sitofp(value, target) if signed else writer.uitofp(value, target)
    if _is_complex(target) and (_is_complex(source) or integers[0] or floats[0]):
        parts = writer.members(value) if _is_complex(source) else [value]
        parts = [_convert(writer, part, target.elements[0], signed is not False) for part in parts]
        return writer.aggregate(target, parts)
    raise Unsupported(f"a cast from {source} to {target} cannot be lowered to QIR")


def _is_complex(type: ir.Type) -> bool:
    members = list(type.elements) if isinstance(type, ir.LiteralStructType) else []
    return len(members) == 2 and members[0] == members[1] and isinstance(members[0], _FLOATS)


def _reinterpret(writer: Writer, value: ir.Value, target: ir.Type) -> ir.Value:
    bits = ir.IntType(64 if DOUBLE in (value.type, target) else 32)
    if isinstance(target, ir.IntType):
        return writer.resize(writer.bitcast(value, bits), target, signed=False)
    return writer.bitcast(writer.resize(value, bits, signed=False), target)


def _truncate(writer: Writer, value: ir.Value, target: ir.Type, signed: bool) -> ir.Value:
    whole = writer.intrinsic("trunc", writer.fpext(value, DOUBLE))
    exponent = target.width - signed
    bound = math.ldexp(1, exponent) if exponent < 1024 else math.inf
    above = writer.fcmp_ordered(">=", whole, DOUBLE(-bound if signed else 0.0))
    inside = writer.and_(above, writer.fcmp_ordered("<", whole, DOUBLE(bound)))
    writer.require(inside, f"a float is out of range for an integer of {target.width} bits")
    return writer.fptosi(whole, target) if signed else writer.fptoui(whole, target)
