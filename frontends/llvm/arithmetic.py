"""Raise the instructions on numbers.

LLVM gives poison for a shift that is too far and for a float that no integer holds. A program may
compute poison as long as it does not use it, whereas `arith` fails. So those operands are tamed.
"""

from xdsl.dialects.builtin import i1
from xdsl.ir import Attribute

from xquake.dialects.scalars import bit_width, rounded
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.instructions import BINARY, CONVERSIONS

ARITHMETIC = frozenset({*BINARY, *CONVERSIONS, "fneg", "icmp", "fcmp"})


def compute(builder: RaisingBuilder, type: Attribute, *operands: Scalar) -> Scalar:
    """Raise the builder's instruction, whose operands have the type `type`."""
    opcode, result = builder.instruction.opcode, builder.result_type
    if opcode in ("icmp", "fcmp"):
        name = f"cmp{opcode[0]} {builder.instruction.detail}"
    else:
        name = BINARY.get(opcode) or CONVERSIONS.get(opcode) or "negf"
    if opcode in ("shl", "lshr", "ashr"):
        operands = operands[0], _distance(builder, type, operands[1])
    elif opcode in ("fptosi", "fptoui"):
        operands = (
            _convertible(builder, type, operands[0], bit_width(result), opcode == "fptosi"),
        )
    elif type == i1 and opcode in ("and", "or", "xor"):
        return builder.logic(name, *operands)
    return builder.apply(name, type, *operands, to=result)


def _distance(builder: RaisingBuilder, type: Attribute, amount: Scalar) -> Scalar:
    width = bit_width(type)
    if width & (width - 1):
        return builder.apply("remui", type, amount, width)
    return builder.apply("andi", type, amount, width - 1)


def _convertible(
    builder: RaisingBuilder, type: Attribute, number: Scalar, width: int, signed: bool
) -> Scalar:
    """`number`, or zero if its whole part is out of range."""
    bound = rounded(2.0 ** min(width - signed, 1023), type)
    low = -bound * signed
    # Where floats are further apart than 1, none lies between the least integer and the next.
    test = ("ogt", low - 1) if rounded(low - 1, type) != low else ("oge", low)
    above = builder.apply(f"cmpf {test[0]}", type, number, test[1], to=i1)
    below = builder.apply("cmpf olt", type, number, bound, to=i1)
    return builder.choose(builder.both(above, below), number, 0.0, type)
