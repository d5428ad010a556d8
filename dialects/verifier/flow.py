"""Verify that each block has a terminator, and each branch passes what its successor takes.

The ops of `cc` check for themselves what flows through their regions.
"""

from collections.abc import Sequence

from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation
from xdsl.traits import IsTerminator, NoTerminator
from xdsl.utils.exceptions import VerifyException

from xquake.dialects.verifier.operations import Faults, fault
from xquake.ir.dominance import passed_to_successors
from xquake.ir.locations import error_at
from xquake.ir.traits import require, require_types
from xquake.support.diagnostics import CompileError


def verify_flow(ops: Sequence[Operation], faults: Faults) -> None:
    for op in ops:
        try:
            if op.regions:
                _verify_regions(op)
            if op.successors:
                _verify_branch(op)
        except VerifyException as error:
            faults.add(op, fault(op, error))
        except CompileError as error:
            faults.add(op, error)


def _verify_regions(op: Operation) -> None:
    if isinstance(op, FuncOp) and (entry := op.body.first_block):
        require_types(entry.arg_types, op.function_type.inputs.data, "argument", "its type lists")
    for region in op.regions:
        if region.first_block is region.last_block and op.has_trait(NoTerminator):
            continue
        for last in (block.last_op for block in region.blocks):
            if last is None or not last.has_trait(IsTerminator):
                message = f"a block of this '{op.name}' ends without a terminator"
                raise error_at(last or op, message)


def _verify_branch(op: Operation) -> None:
    require(op.next_op is None, "a branch must be the last op of its block")
    region = op.parent_region()
    for successor in op.successors:
        require(successor.parent is region, "it branches to a block of another region")
        require(successor.prev_block, "it branches to the entry block of its region")
    for successor, values in zip(op.successors, passed_to_successors(op) or ()):
        found = [value.type for value in values]
        require_types(found, successor.arg_types, "value", "its successor takes")
