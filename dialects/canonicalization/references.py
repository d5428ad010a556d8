"""Bringing the sizes of registers into their types, and references nearer to their registers.

An index that is out of range is left as it is: it may be in code that never runs, and the verifier
would refuse it as a literal.
"""

from itertools import islice

from xdsl.ir import Operation, SSAValue
from xdsl.pattern_rewriter import PatternRewriter

from xquake.dialects import quake
from xquake.dialects.canonicalization.rules import Fold, Folding, Rule, integer_of, replace
from xquake.dialects.scalars import attribute_of
from xquake.ir import fast

# How far a qubit is followed through views, which keeps the time linear.
_MAX_DEPTH = 32
_MAX_PARTS = 256


def _sized(register: SSAValue) -> SSAValue:
    owner = register.owner
    return owner.register if isinstance(owner, quake.RelaxSizeOp) else register


def _holds(register: SSAValue, index: int) -> bool:
    size = quake.num_qubits(register.type)
    return index >= 0 and (size is None or index < size)


def _replace_by_sized(op: Operation, rewriter: PatternRewriter, new: Operation) -> None:
    """The users that can take the size get it from the `quake.relax_size` in their turn."""
    (result,) = new.results
    relaxed = [] if result.type == op.results[0].type else [quake.RelaxSizeOp(result)]
    replace(op, rewriter, new, *relaxed)


def _size_allocation(op: quake.AllocaOp, rewriter: PatternRewriter) -> None:
    size = None if op.size is None else integer_of(op.size)
    if size is None or size <= 0:
        return
    if not any(isinstance(use.operation, quake.InitStateOp) for use in op.result.uses):
        _replace_by_sized(op, rewriter, quake.AllocaOp(quake.VeqType(size)))


def _size(op: quake.VeqSizeOp) -> Folding:
    register = _sized(op.register)
    if (size := quake.num_qubits(register.type)) is not None:
        return attribute_of(size, op.result.type)
    owner = register.owner
    if isinstance(owner, quake.AllocaOp) and owner.size and owner.size.type == op.result.type:
        return owner.size
    return None


def _see_through_relaxation(op: Operation, rewriter: PatternRewriter) -> None:
    if not any(type(value.owner) is quake.RelaxSizeOp for value in op.operands):
        return
    # A gate of several targets, or a Pauli word, has a rule about their number.
    if not isinstance(op, quake.GateOp) or op.GATE.num_targets == 1:
        op.operands = [_sized(value) for value in op.operands]
        rewriter.notify_op_modified(op)


def _idle_relaxation(op: quake.RelaxSizeOp) -> Folding:
    return op.register if op.register.type == op.result.type else None


def _extract_from_source(op: quake.ExtractRefOp, rewriter: PatternRewriter) -> None:
    register, index = _sized(op.register), integer_of(op.index)
    if index is None:
        if register is not op.register:
            replace(op, rewriter, quake.ExtractRefOp(register, op.index))
        return
    if not _holds(register, index):
        return
    source, position = _origin_of(register, index)
    if source.type == quake.ref:
        rewriter.replace(op, [], [source])
    elif source is not op.register or op.dynamic_index is not None:
        replace(op, rewriter, quake.ExtractRefOp(source, position))


def _origin_of(register: SSAValue, index: int) -> tuple[SSAValue, int]:
    """The qubit's place behind all slices and concatenations, or as given if that is too far."""
    source, position = register, index
    for _ in range(_MAX_DEPTH):
        if (found := _source_of(source, position)) is None:
            return source, position
        source, position = found
        if _holds(_sized(source), position):
            source = _sized(source)
    return register, index


def _source_of(register: SSAValue, index: int) -> tuple[SSAValue, int] | None:
    """The operand of a slice or concatenation that holds a qubit, and its position there."""
    owner = register.owner
    if isinstance(owner, quake.SubveqOp) and quake.num_qubits(register.type) is not None:
        lower = integer_of(owner.lower)
        if lower is not None and lower >= 0 and _holds(owner.register, lower + index):
            return owner.register, lower + index
    if isinstance(owner, quake.ConcatOp):
        for part in islice(fast.operands_of(owner), _MAX_PARTS):
            size = quake.num_qubits(part.type)
            if size is None or isinstance(part.type, quake.StruqType):
                break
            if index < size:
                return part, index
            index -= size
    return None


def _size_slice(op: quake.SubveqOp, rewriter: PatternRewriter) -> None:
    register, lower, upper = _sized(op.register), integer_of(op.lower), integer_of(op.upper)
    if lower is None or upper is None or not (0 <= lower <= upper and _holds(register, upper)):
        return
    size = upper - lower + 1
    if op.result.type.size not in (None, size):
        return
    if register.type == op.result.type == quake.VeqType(size):
        rewriter.replace(op, [], [register])
    elif len(op.operands) > 1 or register is not op.register or op.result.type.size is None:
        _replace_by_sized(op, rewriter, quake.SubveqOp(register, lower, upper))


def _size_concatenation(op: quake.ConcatOp, rewriter: PatternRewriter) -> None:
    if op.operand_types == op.result_types:
        rewriter.replace(op, [], op.parts)
    elif op.result.type.size is None and quake.total_qubits(op.operand_types) is not None:
        _replace_by_sized(op, rewriter, quake.ConcatOp(op.parts))


def _member(op: quake.GetMemberOp) -> Folding:
    owner = op.struq.owner
    if not isinstance(owner, quake.MakeStruqOp):
        return None
    member = owner.members[op.index.value.data]
    return member if member.type == op.result.type else None


_TAKE_ANY_SIZE = (quake.GateOp, quake.MeasureOp, quake.ResetOp, quake.DeallocOp, quake.ConcatOp)

RULES = (
    Rule((quake.AllocaOp,), _size_allocation),
    Fold((quake.VeqSizeOp,), _size),
    Rule(_TAKE_ANY_SIZE, _see_through_relaxation),
    Fold((quake.RelaxSizeOp,), _idle_relaxation),
    Rule((quake.ExtractRefOp,), _extract_from_source),
    Rule((quake.SubveqOp,), _size_slice),
    Rule((quake.ConcatOp,), _size_concatenation),
    Fold((quake.GetMemberOp,), _member),
)
