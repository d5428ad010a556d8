"""Lower attributes to LLVM constants, and `cc.global` ops to global variables."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from xdsl.dialects.builtin import ArrayAttr, ComplexType, DenseIntOrFPElementsAttr, StringAttr
from xdsl.ir import Attribute

from xquake.dialects import cc
from xquake.dialects.scalars import bit_width, is_integer, is_real, number_of, wrap
from xquake.lowering.qir.full.types import I64, Unsupported
from xquake.lowering.qir.full.unit import Expression, Unit


def elements_of(value: object) -> Sequence[object]:
    """Return the members of an array constant, each an attribute or a number."""
    if isinstance(value, ArrayAttr):
        return list(value.data)
    if isinstance(value, DenseIntOrFPElementsAttr):
        return [complex(*v) if isinstance(v, tuple) else v for v in value.get_values()]
    if isinstance(value, StringAttr):
        return list(value.data.encode(errors="replace"))
    if isinstance(value, list):
        return value
    raise Unsupported(f"{value} is not an array of constants")


def constant(unit: Unit, value: object, type: Attribute) -> ir.Constant:
    """Lower an attribute, a number or a list of them. A short array is padded with zeros."""
    lowered = unit.types.lower(type)
    if is_real(type) or isinstance(type, ComplexType):
        number = _number(value)
        if isinstance(type, ComplexType):
            parts = (number.real, number.imag)
            return lowered([constant(unit, part, type.element_type) for part in parts])
        if is_integer(type) and isinstance(number, int):
            return lowered(wrap(number, bit_width(type)))
        if not is_integer(type) and not isinstance(number, complex):
            return lowered(float(number))
    elif isinstance(type, cc.ArrayType):
        members = [constant(unit, member, type.element_type) for member in _rows(value, type)]
        size = len(members) if type.size is None else type.size
        if len(members) <= size:
            members += [lowered.element(None)] * (size - len(members))
            return _aggregate(ir.ArrayType(lowered.element, size), members, "[{}]")
    elif isinstance(type, cc.StructType) and len(fields := elements_of(value)) == len(lowered):
        members = [constant(unit, *pair) for pair in zip(fields, type.members)]
        return _aggregate(lowered, members, "<{{{}}}>" if lowered.packed else "{{{}}}")
    elif isinstance(value, StringAttr) and isinstance(type, cc.PointerType):
        return unit.string(value.data)
    elif isinstance(value, StringAttr) and isinstance(type, cc.CharspanType):
        return lowered([unit.string(value.data), I64(len(elements_of(value)))])
    raise Unsupported(f"the constant {value} does not fit the type {type}")


def _aggregate(type: ir.Type, members: list[ir.Constant], brackets: str) -> ir.Constant:
    if any(m.type != wanted for m, wanted in zip(members, type.elements)):
        raise Unsupported("the rows of this constant must have sizes that its type gives")
    return Expression(type, brackets.format(", ".join(map(str, members))))


def _number(value: Any) -> int | float | complex:
    if isinstance(value, int | float | complex):
        return value
    if value.name == "complex.number":
        return complex(value.real.data, value.imag.data)
    if (number := number_of(value)) is None:
        raise Unsupported(f"the constant {value} is not a number")
    return number


def _rows(value: object, type: cc.ArrayType) -> Sequence[object]:
    """A dense attribute is flat, whatever the nesting of its array."""
    elements = elements_of(value)
    flat = elements and isinstance(elements[0], int | float | complex)
    if not (flat and isinstance(type.element_type, cc.ArrayType) and type.size):
        return elements
    width = -(-len(elements) // type.size)
    return [elements[start : start + width] for start in range(0, len(elements), width)]


def global_variable(unit: Unit, op: cc.GlobalOp) -> ir.GlobalVariable:
    """Return the variable for `op`, and define it on first use."""

    def define() -> ir.GlobalVariable:
        initializer = unit.types.lower(op.global_type)(None)
        if op.value is not None:
            initializer = constant(unit, op.value, op.global_type)
        variable = ir.GlobalVariable(unit.module, initializer.type, unit.checked(op.sym_name.data))
        variable.global_constant = op.constant is not None
        if op.external is None or op.value is not None:
            variable.initializer = initializer
            is_private = op.sym_visibility == StringAttr("private")
            variable.linkage = "internal" if is_private else ""
        return variable

    return unit.once(op, define)
