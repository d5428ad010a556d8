"""Join the values that the then and else regions of a conditional expression or an `if` give."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import Attribute, Block, Region, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import Values, constant_of
from xquake.dialects.builder.folding import Truth
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import memory
from xquake.frontends.python.operations.conversions import convert_held, lift
from xquake.frontends.python.types import lists_within, type_name
from xquake.frontends.python.values import Thunk, Value
from xquake.frontends.python.values.queries import describe, is_constant, type_of, type_of_all
from xquake.ir import fast
from xquake.ir.traits import is_quantum
from xquake.support.diagnostics import CompileError

_ARITH = "constant cmpi cmpf andi ori xori extui addi subi select addf subf mulf negf"
_HARMLESS = {f"arith.{name}" for name in _ARITH.split()}
"""Ops that may as well run when their branch is not taken."""


class Partial(NamedTuple):
    """A variable that has a value only where `is_bound` holds."""

    value: Value
    is_bound: Truth


UNBOUND = Partial(None, False)
Variable = Value | Partial


def split(variable: Variable) -> tuple[Variable, Truth]:
    """Give a variable's value, or `UNBOUND`, and the condition under which it has that value."""
    if not isinstance(variable, Partial):
        return variable, True
    return UNBOUND if variable is UNBOUND else variable.value, variable.is_bound


def can_be_partial(value: Value) -> bool:
    """Whether something can stand in for `value` on a path that does not assign it."""
    type = type_of(value)
    return type is not None and not is_quantum(type)


def choose(out: FunctionBuilder, condition: Truth, then: Thunk, otherwise: Thunk) -> Value:
    """Emit `then() if condition else otherwise()`."""
    if isinstance(condition, bool):
        return then() if condition else otherwise()
    mark, blocks, values = out.mark(), (Block(), Block()), []
    for block, compute in zip(blocks, (then, otherwise)):
        with out.inside(block):
            values.append(compute())
    (result,) = join(out, condition, blocks, mark, {"the expression": values})[0].values()
    assert not isinstance(result, Partial)
    return result


def join(
    out: FunctionBuilder,
    condition: SSAValue,
    blocks: Sequence[Block],
    mark: int,
    pairs: Mapping[str, Sequence[Variable]],
) -> tuple[dict[str, Variable], cc.IfOp | None]:
    """Close a then and an else block that began at `mark`, and join each pair of their values.

    The keys of `pairs` name the values in errors. Blocks that only compute need no `cc.if`.
    """
    yields: tuple[list[SSAValue], ...] = ([], [])
    places = {}

    def add(subject: str, pair: Sequence[Variable]) -> Callable[[Values], Variable]:
        known = [value for value in pair if not isinstance(value, Partial)]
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
            ends += out.interval(yielded[-1]) if type == i64 else ()
        if type == i64:
            return lambda results: out.bound(results[place], min(ends), max(ends))
        return lambda results: lift(out, results[place])

    for subject, pair in pairs.items():
        values, flags = zip(*map(split, pair))
        places[subject] = add(subject, values), add(subject, flags)
    results, op = _close(out, condition, blocks, yields)
    joined = {}
    for subject, (value_from, flag_from) in places.items():
        value, flag = value_from(results), flag_from(results)
        assert isinstance(flag, Truth)
        joined[subject] = (
            value if flag is True or isinstance(value, Partial) else Partial(value, flag)
        )
    return joined, op


def mismatch(out: FunctionBuilder, subject: str, first: str, second: str) -> CompileError:
    if first == second:
        return out.error(f"{subject} is {first}, which cannot be chosen at run time")
    hint = "where paths meet, a value has one type"
    return out.error(f"{subject} is {first} on one path, and {second} on another", hint)


def leaving(
    out: FunctionBuilder, subject: str, value: Variable, type: Attribute, mark: int
) -> SSAValue:
    """Convert `value` to an operand of an op that leaves the region that began at `mark`."""
    if isinstance(value, SSAValue) and lists_within(value.type) and value.type != type:
        # The list would be copied, and writes to it would miss its other names.
        raise mismatch(out, subject, describe(value), type_name(type))
    if not isinstance(value, Partial):
        return memory.outlive(out, convert_held(out, value, type, subject), mark, subject)
    return out.constant(0, type) if type in (i1, i64, f64) else out.value(cc.UndefOp(type))


def _close(
    out: FunctionBuilder, condition: SSAValue, blocks: Sequence[Block], yields: Sequence[Values]
) -> tuple[Values, cc.IfOp | None]:
    types = [value.type for value in yields[0]]
    ops = [op for block in blocks for op in fast.ops_of(block)]
    if all(op.name in _HARMLESS for op in ops) and all(type in (i1, i64, f64) for type in types):
        for block in blocks:
            out.move_here(block)
        return [_select(out, condition, a, b) for a, b in zip(*yields)], None
    has_else = bool(types) or not blocks[1].is_empty
    for block, yielded in zip(blocks, yields):
        with out.inside(block):
            out.insert(cc.ContinueOp(yielded))
    regions = Region(blocks[0]), Region(blocks[1]) if has_else else None
    branch = out.insert(cc.IfOp(condition, *regions, types))
    return branch.results, branch


def _select(out: FunctionBuilder, condition: SSAValue, a: SSAValue, b: SSAValue) -> SSAValue:
    """Bools take `and` and `or` where they can, which every output format has."""
    first, second = constant_of(a), constant_of(b)
    if a.type == i1 and (first == 1 or a is condition):
        return out.operand(out.either(condition, b if second is None else bool(second)), i1)
    if a.type == i1 and (second == 0 or b is condition):
        return out.operand(out.both(condition, a), i1)
    return out.select(condition, a, b)
