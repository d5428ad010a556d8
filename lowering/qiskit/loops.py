"""Find the loops of a static kernel that count over a constant range, and may leave it early.

`specialize` makes such a loop a `while` on a flag. Its body is one branch on `counter < stop`,
whose else region clears the flag and has no effect.
"""

from typing import NamedTuple

from xdsl.dialects import arith
from xdsl.ir import Operation, SSAValue

from xquake.analysis.circuits.program import (
    Body,
    Branch,
    Item,
    Loop,
    Placeholder,
    Program,
    walk_items,
)
from xquake.dialects import cc
from xquake.dialects.scalars import bit_width, integer_of
from xquake.lowering.openqasm.flow import bodies_of

# For each predicate, the direction of the steps and how far the range goes beyond the bound.
_BOUNDS = {"slt": (1, 0), "sle": (1, 1), "sgt": (-1, 0), "sge": (-1, -1)}


class Count(NamedTuple):
    counter: SSAValue
    values: range


def count_loops(program: Program) -> dict[Loop, Count]:
    """Take the test of its counter out of each such loop, and give the values that it stood for."""
    counts: dict[Loop, Count] = {}
    for body in bodies_of(program):
        items, body.items = body.items, []
        for item in items:
            body.items.append(item)
            if isinstance(item, Loop) and (found := _count(item)):
                counts[item], after = found
                body.items += after
    return counts


def _count(loop: Loop) -> tuple[Count, list[Item]] | None:
    """Rewrite a loop that counts. Give its count, and the items that must follow it."""
    test, body = loop.test, loop.body
    if test.items or list(test.results) != list(test.arguments) or not body.items:
        return None
    *before, branch = body.items
    if not isinstance(branch, Branch) or loop.condition not in test.arguments:
        return None
    bound = branch.condition.owner
    if not isinstance(bound, arith.CmpiOp) or bound.lhs not in body.arguments:
        return None
    if not all(item is bound or _is_constant(item) for item in [*before, *branch.otherwise.items]):
        return None
    flag, counter = test.arguments.index(loop.condition), body.arguments.index(bound.lhs)
    going, ended = ([_given(branch, side, v) for v in body.results] for side in branch.bodies)
    if integer_of(ended[flag]) != 0 or branch.condition in ended:
        return None
    steps = _steps(bound.lhs, going[counter], going[flag], branch.then)
    start, stop = integer_of(loop.initial[counter]), integer_of(bound.rhs)
    order = _BOUNDS.get(arith.CMPI_COMPARISON_OPERATIONS[bound.predicate.value.data])
    if not order or start is None or stop is None or len(steps) != 1:
        return None
    (step,) = steps
    if not step or step * order[0] < 0 or abs(stop + step) >= 2 ** (bit_width(bound.lhs.type) - 1):
        return None
    loop.body = Body([*before, *branch.then.items], body.arguments, going)
    count = Count(bound.lhs, range(start, stop + order[1], step))
    return count, _last_test(loop, flag, Body(branch.otherwise.items, (), ended))


def _last_test(loop: Loop, flag: int, ended: Body) -> list[Item]:
    """Do after the loop what the iteration that finds the range at its end did to the results."""
    results, arguments = list(loop.results), loop.body.arguments
    used = [k for k, result in enumerate(results) if result.first_use]
    changed = [k for k in used if ended.results[k] is not arguments[k]]
    if not changed:
        return []
    loop.results = [Placeholder(r.type) if k in changed else r for k, r in enumerate(results)]
    last = dict(zip(arguments, loop.results))
    then = Body(ended.items, (), [last.get(ended.results[k], ended.results[k]) for k in changed])
    otherwise = Body([], (), [loop.results[k] for k in changed])
    return [Branch(loop.results[flag], then, otherwise, [results[k] for k in changed], loop.origin)]


def _is_constant(item: Item) -> bool:
    return isinstance(item, arith.ConstantOp | cc.UndefOp)


def _given(branch: Branch, region: Body, value: SSAValue) -> SSAValue:
    """What `value` is if `region` has run."""
    return region.results[branch.results.index(value)] if value in branch.results else value


def _steps(counter: SSAValue, after: SSAValue, flag: SSAValue, body: Body) -> set[int | None]:
    """Find what `after` adds to `counter`, on the paths on which `flag` lets the loop go on."""
    branches = (item for item in walk_items(body.items) if isinstance(item, Branch))
    owners = {result: branch for branch in branches for result in branch.results}
    steps: set[int | None] = set()
    seen, pending = set(), [(after, flag)]
    while pending:
        after, flag = pair = pending.pop()
        if pair in seen or integer_of(flag) == 0:
            continue
        seen.add(pair)
        op = after.owner
        if branch := owners.get(after):
            regions = branch.bodies[:1] if branch.condition is flag else branch.bodies
            pending += [(_given(branch, r, after), _given(branch, r, flag)) for r in regions]
        elif isinstance(op, arith.SelectOp) and op.cond is flag:
            pending.append((op.lhs, flag))
        else:
            is_step = isinstance(op, arith.AddiOp) and op.lhs is counter
            steps.add(integer_of(op.operands[1]) if isinstance(op, Operation) and is_step else None)
    return steps
