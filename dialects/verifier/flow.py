"""Each block ends properly, and hands on values of the types that are expected of it."""

from collections.abc import Sequence

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue
from xdsl.traits import IsTerminator, NoTerminator

from xquake.dialects import cc
from xquake.dialects.locations import error_at
from xquake.dialects.slots import passed_by
from xquake.dialects.verifier.operations import fault

_Types = Sequence[Attribute]
_STRUCTURED = cc.IfOp | cc.ScopeOp | cc.LoopOp


def verify_flow(ops: Sequence[Operation]) -> None:
    for op in ops:
        if op.regions:
            _verify_regions(op)
        if op.successors:
            _verify_branch(op)
        if isinstance(op, cc.UnwindOp):
            _verify_unwind(op)


def require_types(op: Operation, verb: str, found: _Types, claim: str, expected: _Types) -> None:
    """Such as: 'cc.continue' passes (i1), but its 'cc.if' gives (i64)."""
    if tuple(found) != tuple(expected):
        first, second = (", ".join(map(str, types)) for types in (found, expected))
        raise error_at(op, f"'{op.name}' {verb} ({first}), but {claim} ({second})")


def passed_to_successors(branch: Operation) -> list[Sequence[SSAValue]] | None:
    """The arguments for each successor of a branch of `cf`. None for any other op."""
    if not branch.name.startswith("cf."):
        return None
    from xdsl.dialects import cf

    if isinstance(branch, cf.ConditionalBranchOp):
        return [branch.then_arguments, branch.else_arguments]
    if isinstance(branch, cf.SwitchOp):
        return [branch.default_operands, *branch.case_operand]
    return [branch.operands]


def _verify_regions(op: Operation) -> None:
    if isinstance(op, ModuleOp):
        return
    if isinstance(op, _STRUCTURED | cc.CreateLambdaOp):
        needed = op.regions[: 2 if isinstance(op, cc.LoopOp) else 1]
        if any(region.first_block is None for region in needed):
            raise fault(op, "a region that it needs is empty")
    for region in op.regions:
        if (entry := region.first_block) is None:
            continue
        if (expected := _entry_types(op)) is not None:
            require_types(op, "has a region that takes", entry.arg_types, "it gets", expected)
        for block in region.blocks:
            _verify_end(op, region, block)


def _entry_types(op: Operation) -> _Types | None:
    if isinstance(op, FuncOp):
        return op.function_type.inputs.data
    if isinstance(op, cc.CreateLambdaOp):
        return cc.signature_of(op.result.type).inputs.data
    if isinstance(op, cc.IfOp):
        return op.operand_types[1:]
    return op.operand_types if isinstance(op, _STRUCTURED) else None


def _verify_end(owner: Operation, region: Region, block: Block) -> None:
    last = block.last_op
    if last is None or not last.has_trait(IsTerminator):
        if owner.has_trait(NoTerminator) and region.first_block is region.last_block:
            return
        raise error_at(last or owner, f"a block of this '{owner.name}' ends without a terminator")
    if not isinstance(last, cc.ExitOp | cc.ConditionOp):
        return
    found = [value.type for value in passed_by(last)]
    if isinstance(last, cc.ReturnOp):
        if not isinstance(owner, FuncOp | cc.CreateLambdaOp):
            raise fault(last, "it must end a function or a lambda; use cc.unwind_return here")
        _verify_return(last, owner)
    elif isinstance(owner, cc.LoopOp):
        if isinstance(last, cc.ConditionOp) and region is not owner.while_region:
            raise fault(last, "it must end the while region of a loop")
        require_types(last, "passes", found, "its loop carries", owner.operand_types)
        require_types(owner, "gives", owner.result_types, "it carries", owner.operand_types)
    elif isinstance(last, cc.ContinueOp) and isinstance(owner, _STRUCTURED):
        require_types(last, "passes", found, f"its '{owner.name}' gives", owner.result_types)
    else:
        raise fault(last, f"it cannot end a region of '{owner.name}'")


def _verify_return(op: Operation, owner: FuncOp | cc.CreateLambdaOp) -> None:
    is_function = isinstance(owner, FuncOp)
    type = owner.function_type if isinstance(owner, FuncOp) else cc.signature_of(owner.result.type)
    claim = f"its {'function' if is_function else 'lambda'} returns"
    require_types(op, "returns", op.operand_types, claim, type.outputs.data)


def _verify_unwind(op: cc.UnwindOp) -> None:
    target = op.parent_op()
    returns = isinstance(op, cc.UnwindReturnOp)
    while target is not None and not isinstance(target, FuncOp | cc.CreateLambdaOp):
        if isinstance(target, cc.LoopOp) and not returns:
            require_types(op, "passes", op.operand_types, "its loop carries", target.operand_types)
            return
        target = target.parent_op()
    if target is None or not returns:
        raise fault(op, f"there is no {'function' if returns else 'loop'} around it")
    _verify_return(op, target)


def _verify_branch(op: Operation) -> None:
    if op.next_op is not None:
        raise fault(op, "a branch must be the last op of its block")
    region = op.parent_region()
    for successor in op.successors:
        if successor.parent is not region:
            raise fault(op, "it branches to a block of another region")
        if region is not None and successor is region.first_block:
            raise fault(op, "it branches to the entry block of its region")
    for successor, values in zip(op.successors, passed_to_successors(op) or ()):
        found = [value.type for value in values]
        require_types(op, "passes", found, "its successor takes", successor.arg_types)
