"""Fold an instruction from its operands alone. The builder does so, and `simplify` does again."""

from llvmlite import ir

from xquake.dialects.scalars import UndefinedResult, integer_semantics, wrap
from xquake.lowering.qir.full.llvm.values import Instruction
from xquake.lowering.qir.full.types import number_in

ARITH_NAMES = {
    **{name: f"arith.{name}i" for name in ("add", "sub", "mul", "and", "or", "xor", "shl")},
    "sdiv": "arith.divsi",
    "srem": "arith.remsi",
    "ashr": "arith.shrsi",
    "udiv": "arith.divui",
    "urem": "arith.remui",
    "lshr": "arith.shrui",
}
"""The op that each binary opcode on integers agrees with."""
COMMUTATIVE = ("add", "mul", "and", "or", "xor")
NEGATED = {"eq": "ne", "slt": "sge", "sle": "sgt", "ult": "uge", "ule": "ugt"}
NEGATED |= {negation: predicate for predicate, negation in NEGATED.items()}

_NEUTRAL = {"mul": 1, "sdiv": 1, "udiv": 1, "and": -1}
_NEUTRAL |= dict.fromkeys(("add", "sub", "or", "xor", "shl", "lshr", "ashr"), 0)
_ABSORBING = {"and": 0, "or": -1, "mul": 0}
_MOST_INSERTIONS = 16


def fold_binary(opcode: str, a: ir.Value, b: ir.Value) -> ir.Value | None:
    """Return a value that equals the result of one of `ARITH_NAMES`, or None."""
    first, second, width = number_in(a), number_in(b), a.type.width
    if first is not None and second is not None:
        compute = integer_semantics(ARITH_NAMES[opcode], width)
        assert compute is not None
        try:
            return a.type(compute(wrap(first, width), wrap(second, width)))
        except UndefinedResult:
            return None
    if first is not None and opcode in COMMUTATIVE:
        a, b, second = b, a, first
    if second is None:
        return a.type(0) if a is b and opcode in ("sub", "xor") else None
    for numbers, result in ((_NEUTRAL, a), (_ABSORBING, b)):
        if opcode in numbers and wrap(numbers[opcode] - second, width) == 0:
            return result
    return None


def before_extension(value: ir.Value, type: ir.Type) -> ir.Value | None:
    """Return the integer of `type` that was extended to `value`, or None."""
    is_extension = isinstance(value, Instruction) and value.opcode in ("zext", "sext")
    return value.operands[0] if is_extension and value.operands[0].type == type else None


def inserted_at(whole: ir.Value, path: tuple[int, ...]) -> ir.Value | None:
    """Return the value that was last inserted at `path`, if it can be found quickly."""
    for _ in range(_MOST_INSERTIONS):
        if not isinstance(whole, Instruction) or whole.opcode != "insertvalue":
            break
        if whole.detail[0] == path[0]:
            return whole.operands[1] if whole.detail == path else None
        whole = whole.operands[0]
    return None
