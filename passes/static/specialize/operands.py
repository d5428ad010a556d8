"""What `specialize` can tell about an op although one of its operands is unknown."""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import i1
from xdsl.ir import Operation, SSAValue

from xquake.analysis.evaluation.evaluator import Evaluator
from xquake.analysis.evaluation.storage import size_of
from xquake.analysis.evaluation.values import NUMBERS, Environment, Pointer, Register, Value
from xquake.dialects import cc, quake, scalars
from xquake.passes.static.specialize.recorder import Choice

_NEUTRAL = {"arith.addi": 0, "arith.ori": 0, "arith.xori": 0, "arith.muli": 1}
_EQUALS_ONE, _DIFFERS_FROM_ZERO = (0, 1), (1, 0)
_FARTHEST_INDEX = 2**62
"""Keeps the length of a range of indices within 64 bits."""


def bit_within(number: SSAValue) -> SSAValue | None:
    """The i1 of which `number` is the zero extension, if it is one."""
    op = number.owner
    if not isinstance(op, Operation) or not (op.name == "arith.extui" or "zint" in op.properties):
        return None
    return op.operands[0] if op.operands[0].type == i1 and scalars.is_integer(number.type) else None


def simplified(op: Operation, operands: Sequence[Value]) -> Sequence[Value] | None:
    """Apply the identities that keep a measured bit recognisable, and a known value known."""
    unknown = next(value for value in operands if isinstance(value, SSAValue))
    numbers = [value for value in operands if type(value) in NUMBERS]
    if len(operands) == 1:
        narrows = op.name in ("arith.trunci", "cc.cast") and op.result_types == (i1,)
        return [bit] if narrows and (bit := bit_within(unknown)) else None
    if not numbers or not scalars.is_integer(unknown.type):
        return None
    ones = scalars.wrap(-1, scalars.bit_width(unknown.type))
    if numbers[0] == (ones if op.name == "arith.andi" else _NEUTRAL.get(op.name)):
        return [unknown]
    if (op.name, numbers[0]) in (("arith.andi", 0), ("arith.muli", 0), ("arith.ori", ones)):
        return numbers
    test = (op.predicate.value.data, numbers[0]) if isinstance(op, arith.CmpiOp) else None
    if test in (_EQUALS_ONE, _DIFFERS_FROM_ZERO):
        bit = unknown if unknown.type == i1 else bit_within(unknown)
        return None if bit is None else [bit]
    return None


def index_range(
    evaluator: Evaluator, op: Operation, env: Environment, value: SSAValue, ends: Sequence[int]
) -> range | None:
    """The numbers that `value` is allowed to be, if `op` uses it as an index.

    `ends` has the least and the greatest that it can be, if they are known.
    """
    if not scalars.is_integer(value.type) or not op.operands:
        return None
    base = env[id(op.operands[0])]
    base = evaluator.known(base) if type(base) is Choice else base
    size = len(base) if type(base) is Register else 0
    if isinstance(op, quake.ExtractRefOp):
        return range(size)
    if isinstance(op, quake.SubveqOp):
        is_lower = op.dynamic_lower is not None and env[id(op.dynamic_lower)] is value
        return range(size + 1) if is_lower else range(-1, size)
    if not isinstance(op, cc.ComputePtrOp | cc.ExtractValueOp):
        return None
    type_ = op.base.type if isinstance(op, cc.ExtractValueOp) else cc.pointee(op.base.type)
    for index in op.indices:
        if isinstance(index, SSAValue) and env[id(index)] is value:
            break
        type_ = cc.member_type(type_, index if isinstance(index, int) else None)
    if not isinstance(type_, cc.ArrayType):
        return None
    if type_.size is None and type(base) is Pointer:
        stride = max(size_of(evaluator, type_.element_type), 1)
        # The base may be anywhere in its allocation, even within an element.
        first, rest = -(base.offset // stride), base.memory.size - base.offset
        if _is_accessed_at_once(op):
            return range(first, (rest - 1) // stride + 1)
        # Only an access can fail, and the program may avoid it. The end is a valid address too.
        bounds = [first, rest // stride, *(end for end in ends if abs(end) < _FARTHEST_INDEX)]
        return range(min(bounds), max(bounds) + 1)
    return range(type_.size or 0)


def _is_accessed_at_once(op: Operation) -> bool:
    """Whether each use of the address that `op` gives is a load or a store in the same block."""
    pending = [*op.results]
    while pending:
        for use in pending.pop().uses:
            user = use.operation
            if user.parent is not op.parent:
                return False
            if isinstance(user, cc.CastOp):
                pending += user.results
            elif (user.name, use.index) not in (("cc.load", 0), ("cc.store", 1)):
                return False
    return True
