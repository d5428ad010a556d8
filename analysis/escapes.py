"""Tell whether an allocation may be used after its region has ended.

A region of `cc` frees its `cc.alloca`s, so a pass must put such memory on the heap.
"""

from collections.abc import Callable

from xdsl.ir import Attribute, Operation, Region, SSAValue
from xdsl.traits import IsTerminator

from xquake.dialects import cc


def escapes(allocation: Operation, may_hold: Callable[[Attribute], bool]) -> bool:
    """Follow the result through each value whose type `may_hold` it, until it leaves its region."""
    home = allocation.parent_region()
    pending: list[SSAValue] = list(allocation.results)
    seen = set(pending)
    while pending:
        for use in (value := pending.pop()).uses:
            user: Operation | None = use.operation
            assert user is not None
            if isinstance(user, cc.UnwindOp):
                return True
            derived: list[SSAValue] = []
            if type(user) is cc.StoreOp and user.value is value:
                address = user.operands[1]
                if not (may_hold(address.type) and _is_variable_within(home, address)):
                    return True
                derived.append(address)
            if user.has_trait(IsTerminator, value_if_unregistered=False) and not user.successors:
                if user.parent_region() is home:
                    return True
                user = user.parent_op()
                assert user is not None
            blocks = [*user.successors, *(b for region in user.regions for b in region.blocks)]
            derived += [*user.results, *(a for b in blocks for a in b.args)]
            derived += _lambdas_around(user, allocation)
            fresh = [v for v in derived if v not in seen and may_hold(v.type)]
            seen.update(fresh)
            pending += fresh
    return False


def _is_variable_within(region: Region | None, address: SSAValue) -> bool:
    variable = address.owner
    return type(variable) is cc.AllocaOp and region is not None and region.is_ancestor(variable)


def _lambdas_around(user: Operation, allocation: Operation) -> list[SSAValue]:
    """The closures that capture an operand of `user`."""
    found: list[SSAValue] = []
    around = user.parent_op()
    while around is not None and around is not allocation.parent_op():
        if isinstance(around, cc.CreateLambdaOp):
            found.append(around.result)
        around = around.parent_op()
    return found
