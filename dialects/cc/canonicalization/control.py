"""These patterns simplify `cc.scope`, `cc.if` and `cc.loop`."""

from xdsl.dialects import arith
from xdsl.ir import Operation, Region, SSAValue
from xdsl.pattern_rewriter import PatternRewriter
from xdsl.rewriter import InsertPoint
from xdsl.traits import is_side_effect_free

from xquake.dialects.cc.control import IfOp, LoopOp, ScopeOp
from xquake.dialects.cc.exits import ContinueOp, UnwindOp
from xquake.dialects.cc.iter_args import drop_iter_args, passed_by, plain_exits
from xquake.dialects.scalars import constant_of, is_real
from xquake.ir import fast
from xquake.ir.canonicalization import Rule

_KNOWN_DIALECTS = frozenset({"cc", "cf", "func", "qec", "qtx", "quake"})


def _take_known_region(op: IfOp, rewriter: PatternRewriter) -> None:
    """The region that runs becomes a scope, which still ends the lives of what it allocates."""
    if (condition := constant_of(op.condition)) is None:
        return
    region = op.then_region if condition else op.else_region
    if (entry := region.first_block) is None:
        if not op.linear_arguments:
            rewriter.erase(op)
        return
    for argument, wire in reversed(list(zip(entry.args, op.linear_arguments))):
        rewriter.replace_all_uses_with(argument, wire)
        entry.erase_arg(argument)
    scope = ScopeOp(rewriter.move_region_contents_to_new_regions(region), op.result_types)
    scope.location = op.location
    rewriter.replace(op, scope)


def _open_scope(op: ScopeOp, rewriter: PatternRewriter) -> None:
    exits = plain_exits(op)
    if not exits or op.properties or op.attributes:
        return
    if any(map(_needs_a_scope, fast.ops_of(op.body.block))):
        return
    values = passed_by(exits[0])
    rewriter.erase(exits[0])
    rewriter.inline_block(op.body.block, InsertPoint.before(op))
    rewriter.replace(op, [], values)


def _needs_a_scope(op: Operation) -> bool:
    """Whether the scope around `op` ends the life of what it allocates, or is what it leaves."""
    if op.dialect_name() in _KNOWN_DIALECTS:
        return op.name in ("quake.alloca", "cc.alloca") or isinstance(op, UnwindOp)
    # Another dialect's op may allocate, and its regions need not be scopes.
    return not is_side_effect_free(op)


def _forward_results(op: IfOp | ScopeOp, rewriter: PatternRewriter) -> None:
    """A result needs no region if each hands on one value from outside, or only chooses one."""
    exits = plain_exits(op)
    if not exits or not op.results or len(op.operands) > 1:
        return
    only_chooses = all(exit.prev_op is None for exit in exits)
    forwarded = {}
    for result, (value, *others) in zip(op.results, zip(*map(passed_by, exits))):
        if all(other is value for other in others) and not op.is_ancestor(value.owner):
            forwarded[result.index] = value
        elif only_chooses and isinstance(op, IfOp) and is_real(result.type):
            choice = arith.SelectOp(op.condition, value, others[0])
            choice.location = op.location
            forwarded[result.index] = rewriter.insert(choice).result
    _forward(op, forwarded, rewriter)


def _drop_empty_regions(op: IfOp, rewriter: PatternRewriter) -> None:
    if op.results or op.linear_arguments:
        return
    if _is_idle(op.then_region) and _is_idle(op.else_region):
        rewriter.erase(op)
    elif op.else_region.first_block is not None and _is_idle(op.else_region):
        assert op.else_region.block.last_op is not None
        rewriter.erase(op.else_region.block.last_op)
        op.else_region.erase_block(0)
        rewriter.notify_op_modified(op)


def _is_idle(region: Region) -> bool:
    block = region.first_block
    return block is None or (isinstance(block.first_op, ContinueOp) and not block.next_block)


def _hoist_invariant_values(op: LoopOp, rewriter: PatternRewriter) -> None:
    """A loop need not carry a value that each region hands on unchanged."""
    exits = plain_exits(op)
    if not exits:
        return
    arguments = [exit.parent.args for exit in exits if exit.parent is not None]
    passed = [passed_by(exit) for exit in exits]
    invariant = {
        index: initial
        for index, initial in enumerate(op.operands)
        if all(values[index] in (own[index], initial) for own, values in zip(arguments, passed))
    }
    if not invariant or any(isinstance(inner, UnwindOp) for inner in fast.walk(op)):
        return
    for own in arguments:
        for index, initial in invariant.items():
            rewriter.replace_all_uses_with(own[index], initial)
    _forward(op, invariant, rewriter)


def _forward(op: Operation, values: dict[int, SSAValue], rewriter: PatternRewriter) -> None:
    if values:
        for index, value in values.items():
            rewriter.replace_all_uses_with(op.results[index], value)
        drop_iter_args(op, values)
        rewriter.notify_op_modified(op)


RULES = (
    Rule((IfOp,), _take_known_region),
    Rule((ScopeOp,), _open_scope),
    Rule((IfOp, ScopeOp), _forward_results),
    Rule((IfOp,), _drop_empty_regions),
    Rule((LoopOp,), _hoist_invariant_values),
)
