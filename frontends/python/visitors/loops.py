"""Build a `cc.loop` whose loop-carried values are the variables that its body changes."""

import ast
from collections.abc import Callable, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import i1
from xdsl.ir import Attribute, Block, Region, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder.folding import Truth
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.builder.carried_types import CarriedTypes
from xquake.frontends.python.operations.branches import (
    UNBOUND,
    Partial,
    Variable,
    can_be_partial,
    leaving,
    mismatch,
    split,
)
from xquake.frontends.python.operations.conversions import lift
from xquake.frontends.python.types import common_type, type_name
from xquake.frontends.python.values.queries import describe, type_of
from xquake.frontends.python.visitors.scopes import Scope

_DEEPEST_REBUILT = 2
"""A loop that is nested deeper leaves it to the loop at this depth to build both again."""


class Counter(NamedTuple):
    start: SSAValue
    advance: Callable[[SSAValue], SSAValue]


class Loop:
    """Builds a loop's body again until the types of its variables fit every iteration."""

    def __init__(
        self, out: FunctionBuilder, scope: Scope, node: ast.stmt, carried: Sequence[str]
    ) -> None:
        self._out, self._scope = out, scope
        self._before = dict(scope.values)
        self._names = carried
        self._types: dict[str, Attribute] = {}
        self._partial: list[str] = []
        """The variables that may have no value yet. Each is carried with a flag."""
        self._has_widened = False
        self._widen()
        self._learnt = out.carried_types.of_inner(node) if out.carried_types else CarriedTypes()
        for name, type in self._learnt.types.items():
            if name not in self._types:
                self._partial.append(name)
            known = self._types.get(name, type)
            self._types[name] = common_type(known, type) or known
        self._learnt.types = self._types
        self._mark = out.mark()
        self.block = Block()
        """The body that is being built."""
        self._counters: Sequence[SSAValue] = ()
        self._unset: dict[bool, set[str]] = {False: set(), True: set()}
        """The variables that may lack a value at the end of an iteration, and at a `break`."""

    def _state(self, name: str) -> tuple[Variable, Truth]:
        return split(self._scope.values.get(name, UNBOUND))

    def _widen(self) -> None:
        for name in self._names:
            if isinstance(value := self._state(name)[0], Partial):
                continue
            known, before = self._types.get(name), self._before.get(name, UNBOUND)
            if before is UNBOUND and not can_be_partial(value):
                continue
            if known is None and isinstance(before, Partial):
                self._partial.append(name)
            type = common_type(known or type_of(value), type_of(value))
            if type is None:
                first = type_name(known) if known else describe(value)
                raise mismatch(self._out, f"'{name}'", first, describe(value))
            self._has_widened |= type != known
            self._types[name] = type

    def _operands(self, mark: int) -> list[SSAValue]:
        out, types = self._out, self._types.items()
        values = [leaving(out, f"'{name}'", self._state(name)[0], t, mark) for name, t in types]
        return values + [out.operand(self._state(name)[1], i1) for name in self._partial]

    def exit_operands(self, breaks: bool) -> list[SSAValue]:
        """Give the values that a `break` or the end of an iteration passes on from here."""
        self._widen()
        self._unset[breaks] |= {name for name in self._names if self._state(name)[1] is not True}
        return [] if self._has_widened else [*self._counters, *self._operands(self._mark)]

    def _enter(self, carried: Sequence[SSAValue], unset: Sequence[str]) -> None:
        values = self._scope.values = dict(self._before)
        flags = dict(zip(self._partial, carried[len(self._types) :]))
        for name, argument in zip(self._types, carried):
            value = lift(self._out, argument)
            values[name] = Partial(value, flags[name]) if name in flags and name in unset else value

    def _new_body(self, counter: Counter | None) -> Block:
        types = [counter.start.type] if counter else []
        return Block(arg_types=[*types, *self._types.values(), *[i1] * len(self._partial)])

    def _settled_body(self, counter: Counter | None, body: Callable[..., bool]) -> Block:
        """Build the body until no type widens."""
        out, count, learnt = self._out, int(counter is not None), self._learnt
        around, out.carried_types = out.carried_types, learnt
        while True:
            self._has_widened, rank = False, out.array_rank
            self._unset = {False: set(), True: set()}
            learnt.restart()
            block = self.block = self._new_body(counter)
            self._counters = block.args[:count]
            with out.inside(block):
                self._enter(block.args[count:], self._partial)
                reaches_end = body(*self._counters)
                out.insert(cc.ContinueOp(self.exit_operands(False) if reaches_end else block.args))
            # An array that the body makes may be in a variable when the next iteration starts.
            if not (self._has_widened or learnt.is_stale or out.array_rank != rank):
                break
            out.forget(self._mark)
            block.drop_all_references()
            if around and learnt.depth > _DEEPEST_REBUILT:
                around.is_stale, block = True, self._new_body(counter)
                block.add_op(cc.ContinueOp(block.args))
                break
        out.carried_types = around
        return block

    def build(
        self,
        counter: Counter | None,
        test: Callable[..., Truth],
        body: Callable[..., bool],
        runs: bool,
        ends: bool = True,
    ) -> cc.LoopOp:
        """Emit the loop. `test` and `body` take the counter, if there is one.

        `body` says whether its end is reached, `runs` that the first test holds, and `ends` that a
        test may fail.
        """
        out, count = self._out, int(counter is not None)
        block = self._settled_body(counter, body)
        types = block.arg_types
        head, step = Block(arg_types=types), None
        with out.inside(head):
            self._enter(head.args[count:], self._partial)
            out.insert(cc.ConditionOp(out.operand(test(*head.args[:count]), i1), head.args))
        if counter:
            step = out.region(lambda index, *rest: [counter.advance(index), *rest], types)
        self._scope.values = self._before
        initial = ([counter.start] if counter else []) + self._operands(out.mark())
        loop = out.insert(cc.LoopOp(initial, Region(head), Region(block), step))
        unset = self._unset[True] | (self._unset[False] if ends else set())
        self._enter(loop.results[count:], sorted(unset) if runs else self._partial)
        return loop
