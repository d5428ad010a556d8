"""These patterns move known sizes into register types, and look through views of registers.

An index that is out of range is left as it is: it may be in code that never runs, and the verifier
would refuse it as a literal.
"""

from itertools import islice

from xdsl.dialects.builtin import i1
from xdsl.ir import Operation, SSAValue
from xdsl.pattern_rewriter import PatternRewriter

from xquake.dialects.cc.values import CastOp
from xquake.dialects.quake.gates import GateOp
from xquake.dialects.quake.measurement import DiscriminateOp, MeasureOp, ResetOp
from xquake.dialects.quake.memory import (
    AllocaOp,
    ConcatOp,
    DeallocOp,
    ExtractRefOp,
    GetMemberOp,
    MakeStruqOp,
    RelaxSizeOp,
    SubveqOp,
    VeqSizeOp,
)
from xquake.dialects.quake.states import InitStateOp
from xquake.dialects.quake.types import StruqType, VeqType, num_qubits, ref, total_qubits
from xquake.dialects.scalars import attribute_of, integer_of
from xquake.ir import fast
from xquake.ir.canonicalization import Fold, Folding, Rule, replace

# How far a qubit is followed through views, which keeps the time linear.
_MAX_DEPTH = 32
_MAX_PARTS = 256


def _sized(register: SSAValue) -> SSAValue:
    owner = register.owner
    return owner.register if isinstance(owner, RelaxSizeOp) else register


def _holds(register: SSAValue, index: int) -> bool:
    size = num_qubits(register.type)
    return index >= 0 and (size is None or index < size)


def _replace_by_sized(op: Operation, rewriter: PatternRewriter, new: Operation) -> None:
    """A `quake.relax_size` keeps the old type. Another pattern lets its users skip it."""
    (result,) = new.results
    relaxed = [] if result.type == op.results[0].type else [RelaxSizeOp(result)]
    replace(op, rewriter, new, *relaxed)


def _size_allocation(op: AllocaOp, rewriter: PatternRewriter) -> None:
    size = None if op.size is None else integer_of(op.size)
    if size is None or size <= 0:
        return
    if not any(isinstance(use.operation, InitStateOp) for use in op.result.uses):
        _replace_by_sized(op, rewriter, AllocaOp(VeqType(size)))


def _size(op: VeqSizeOp) -> Folding:
    register = _sized(op.register)
    if (size := num_qubits(register.type)) is not None:
        return attribute_of(size, op.result.type)
    owner = register.owner
    if isinstance(owner, AllocaOp) and owner.size and owner.size.type == op.result.type:
        return owner.size
    return None


def _see_through_relaxation(op: Operation, rewriter: PatternRewriter) -> None:
    if not any(type(value.owner) is RelaxSizeOp for value in op.operands):
        return
    # A gate of several targets, or a Pauli word, has a rule about their number.
    if not isinstance(op, GateOp) or op.GATE.num_targets == 1:
        op.operands = [_sized(value) for value in op.operands]
        rewriter.notify_op_modified(op)


def _idle_relaxation(op: RelaxSizeOp) -> Folding:
    return op.register if op.register.type == op.result.type else None


def _extract_from_source(op: ExtractRefOp, rewriter: PatternRewriter) -> None:
    register, index = _sized(op.register), integer_of(op.index)
    if index is None:
        if register is not op.register:
            replace(op, rewriter, ExtractRefOp(register, op.index))
        return
    if not _holds(register, index):
        return
    source, position = _origin_of(register, index)
    if source.type == ref:
        rewriter.replace(op, [], [source])
    elif source is not op.register or op.dynamic_index is not None:
        replace(op, rewriter, ExtractRefOp(source, position))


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
    if isinstance(owner, SubveqOp) and num_qubits(register.type) is not None:
        lower = integer_of(owner.lower)
        if lower is not None and lower >= 0 and _holds(owner.register, lower + index):
            return owner.register, lower + index
    if isinstance(owner, ConcatOp):
        for part in islice(fast.operands_of(owner), _MAX_PARTS):
            size = num_qubits(part.type)
            if size is None or isinstance(part.type, StruqType):
                break
            if index < size:
                return part, index
            index -= size
    return None


def _size_slice(op: SubveqOp, rewriter: PatternRewriter) -> None:
    register, lower, upper = _sized(op.register), integer_of(op.lower), integer_of(op.upper)
    if lower is None or upper is None or not (0 <= lower <= upper and _holds(register, upper)):
        return
    size = upper - lower + 1
    if op.result.type.size not in (None, size):
        return
    if register.type == op.result.type == VeqType(size):
        rewriter.replace(op, [], [register])
    elif len(op.operands) > 1 or register is not op.register or op.result.type.size is None:
        _replace_by_sized(op, rewriter, SubveqOp(register, lower, upper))


def _size_concatenation(op: ConcatOp, rewriter: PatternRewriter) -> None:
    if op.operand_types == op.result_types:
        rewriter.replace(op, [], op.parts)
    elif op.result.type.size is None and total_qubits(op.operand_types) is not None:
        _replace_by_sized(op, rewriter, ConcatOp(op.parts))


def _member(op: GetMemberOp) -> Folding:
    owner = op.struq.owner
    if not isinstance(owner, MakeStruqOp):
        return None
    member = owner.members[op.index.value.data]
    return member if member.type == op.result.type else None


def _sized_member(op: GetMemberOp, rewriter: PatternRewriter) -> None:
    """A struq may hold a register of known size as one of unknown size."""
    if isinstance(owner := op.struq.owner, MakeStruqOp) and op.result.type == VeqType(None):
        member = owner.members[op.index.value.data]
        if isinstance(member.type, VeqType) and member.type.size is not None:
            replace(op, rewriter, RelaxSizeOp(member))


def _bit_of_handle(op: DiscriminateOp) -> Folding:
    cast = op.outcome.owner
    if isinstance(cast, CastOp) and cast.value.type == op.result.type == i1:
        return cast.value
    return None


_TAKE_ANY_SIZE = (GateOp, MeasureOp, ResetOp, DeallocOp, ConcatOp)

RULES = (
    Rule((AllocaOp,), _size_allocation),
    Fold((VeqSizeOp,), _size),
    Rule(_TAKE_ANY_SIZE, _see_through_relaxation),
    Fold((RelaxSizeOp,), _idle_relaxation),
    Rule((ExtractRefOp,), _extract_from_source),
    Rule((SubveqOp,), _size_slice),
    Rule((ConcatOp,), _size_concatenation),
    Fold((GetMemberOp,), _member),
    Rule((GetMemberOp,), _sized_member),
    Fold((DiscriminateOp,), _bit_of_handle),
)
