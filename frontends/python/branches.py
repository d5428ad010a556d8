"""Joining the values of two arms, of a conditional expression or of an `if`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import Attribute, Block, Region, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import constant_of
from xquake.frontends.python import integers, memory
from xquake.frontends.python.conversions import convert_held, lift
from xquake.frontends.python.emitter import Emitter, detached
from xquake.frontends.python.integers import Truth
from xquake.frontends.python.values import (
    Value,
    describe,
    is_constant,
    lists_within,
    type_name,
    type_of,
    type_of_all,
)
from xquake.ir import fast
from xquake.ir.traits import is_quantum
from xquake.support.diagnostics import CompileError

_ARITH = "constant cmpi cmpf andi ori xori extui addi subi select addf subf mulf negf"
_HARMLESS = {f"arith.{name}" for name in _ARITH.split()}
"""Ops that may as well run when their arm is not taken."""


class Partial(NamedTuple):
    """A variable that has a value only where `is_bound` holds."""

    value: Value
    is_bound: Truth


UNBOUND = Partial(None, False)


def can_be_partial(value: Value) -> bool:
    """Whether something can stand in for `value` on a path that does not assign it."""
    type = type_of(value)
    return type is not None and not is_quantum(type)


def choose(
    out: Emitter, condition: Truth, then: Callable[[], Value], otherwise: Callable[[], Value]
) -> Value:
    """`then() if condition else otherwise()`."""
    if isinstance(condition, bool):
        return then() if condition else otherwise()
    mark, blocks, values = out.mark(), (Block(), Block()), []
    for block, compute in zip(blocks, (then, otherwise)):
        with out.inside(block):
            values.append(compute())
    return join(out, condition, blocks, mark, {"the expression": values})[0]["the expression"]


def join(
    out: Emitter,
    condition: SSAValue,
    blocks: Sequence[Block],
    mark: int,
    pairs: dict[str, Sequence[Value]],
) -> tuple[dict[str, Value], cc.IfOp | None]:
    """Close two arms that began at `mark`, and give for each subject the value that it has after.

    Arms that only compute become selections, and then there is no `cc.if`.
    """
    yields: tuple[list[SSAValue], ...] = ([], [])
    places = {}

    def add(subject: str, pair: Sequence[Value]) -> Callable[[Sequence[Value]], Value]:
        known = [value for value in pair if value is not UNBOUND]
        if pair[0] is pair[1] or (all(map(is_constant, pair)) and len(set(map(repr, pair))) == 1):
            return lambda _: pair[0]
        if len(known) == 1 and not can_be_partial(known[0]):
            return lambda _: UNBOUND
        if (type := type_of_all(known)) is None:
            raise mismatch(out, subject, describe(known[0]), describe(known[-1]))
        place = len(yields[0])
        ends: list[int] = []
        for block, value, yielded in zip(blocks, pair, yields):
            with out.inside(block):
                yielded.append(leaving(out, subject, value, type, mark))
            ends += out.bounds(value if isinstance(value, int) else yielded[-1])
        return lambda results: (
            out.bounded(results[place], min(ends), max(ends))
            if type == i64
            else lift(out, results[place])
        )

    for subject, pair in pairs.items():
        flags = [value.is_bound if isinstance(value, Partial) else True for value in pair]
        values = [v.value if isinstance(v, Partial) and v is not UNBOUND else v for v in pair]
        places[subject] = add(subject, values), add(subject, flags)
    results, op = _close(out, condition, blocks, yields)
    joined = {}
    for subject, (value_from, flag_from) in places.items():
        value, flag = value_from(results), flag_from(results)
        joined[subject] = value if flag is True or value is UNBOUND else Partial(value, flag)
    return joined, op


def mismatch(out: Emitter, subject: str, first: str, second: str) -> CompileError:
    if first == second:
        return out.error(f"{subject} is {first}, which cannot be chosen at run time")
    hint = "where paths meet, a value has one type"
    return out.error(f"{subject} is {first} on one path, and {second} on another", hint)


def leaving(out: Emitter, subject: str, value: Value, type: Attribute, mark: int) -> SSAValue:
    """`value` as an operand of an op that leaves the region that began at `mark`."""
    if isinstance(value, SSAValue) and lists_within(value.type) and value.type != type:
        # The list would be copied, and writes to it would miss its other names.
        raise mismatch(out, subject, describe(value), type_name(type))
    if value is not UNBOUND:
        return memory.outlive(out, convert_held(out, value, type, subject), mark, subject)
    if type in (i1, i64, f64):
        return out.constant(0, type)
    return out.value(cc.UndefOp(type))


def _close(
    out: Emitter, condition: SSAValue, blocks: Sequence[Block], yields: Sequence[list[SSAValue]]
) -> tuple[Sequence[SSAValue], cc.IfOp | None]:
    types = [value.type for value in yields[0]]
    ops = [op for block in blocks for op in fast.ops_of(block)]
    if all(op.name in _HARMLESS for op in ops) and all(type in (i1, i64, f64) for type in types):
        for op in ops:
            out.insert(detached(op))
        return [_select(out, condition, a, b) for a, b in zip(*yields)], None
    has_else = bool(types) or not blocks[1].is_empty
    for block, yielded in zip(blocks, yields):
        with out.inside(block):
            out.insert(cc.ContinueOp(yielded))
    regions = Region(blocks[0]), Region(blocks[1]) if has_else else None
    branch = out.insert(cc.IfOp(condition, *regions, types))
    return branch.results, branch


def _select(out: Emitter, condition: SSAValue, a: SSAValue, b: SSAValue) -> SSAValue:
    """Bools take `and` and `or` where they can, which every output format has."""
    first, second = constant_of(a), constant_of(b)
    if a.type == i1 and (first == 1 or a is condition):
        return out.operand(
            integers.either(out, condition, b if second is None else bool(second)), i1
        )
    if a.type == i1 and (second == 0 or b is condition):
        return out.operand(integers.both(out, condition, a), i1)
    return out.select(condition, a, b)
