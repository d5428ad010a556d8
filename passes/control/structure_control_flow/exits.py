"""Represent jumps as data: code with several ways out yields a flag and values for each."""

from collections.abc import Callable, Hashable, Sequence
from functools import reduce
from typing import NamedTuple

from xdsl.dialects import arith
from xdsl.dialects.builtin import i1
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.dialects import cc
from xquake.dialects.builder import Builder, Values


class Exit(NamedTuple):
    values: Values
    """The values that the jump passes. They are poison if the exit is not taken."""
    flag: SSAValue | bool = True


Exits = dict[Hashable, Exit]
"""The jumps that are pending, by target. Exactly one is taken."""

_Body = tuple[Block, Exits]


class ExitBuilder(Builder):
    """Builds structured ops whose regions end in pending jumps, and hands those jumps outwards."""

    def fork(
        self,
        condition: SSAValue,
        then: Callable[[], Exits],
        otherwise: Callable[[], Exits],
        origin: Operation | None = None,
    ) -> Exits:
        def make(types: Sequence[Attribute]) -> Operation:
            first, second = (Region(block) for block, _ in bodies)
            is_empty = not types and second.block.first_op is second.block.last_op
            return cc.IfOp(condition, first, None if is_empty else second, types)

        bodies = [self._body(then), self._body(otherwise)]
        return self._join(bodies, make, origin, condition)

    def scope(self, body: Callable[[], Exits], origin: Operation) -> Exits:
        built = self._body(body)
        return self._join([built], lambda types: cc.ScopeOp(Region(built[0]), types), origin, None)

    def resume(self, exits: Exits, target: Hashable, code: Callable[[Values], Exits]) -> Exits:
        """Go on with `code` if the jump to `target` is the one that is taken."""
        if target not in exits:
            return exits
        values, flag = exits[target]
        others = {key: exit for key, exit in exits.items() if key != target}
        if not others or flag is True:
            return code(values)
        return self.fork(self._flag(flag), lambda: code(values), lambda: others)

    def cycle(
        self,
        exits: Exits,
        targets: dict[Hashable, Sequence[Attribute]],
        iteration: Callable[[Exits], Exits],
        origin: Operation | None = None,
    ) -> Exits:
        """Run `iteration` while a jump to one of `targets`, with those types, is pending."""
        body = Block()
        entering = {key: Exit(*self._add_arguments(body, types)) for key, types in targets.items()}
        with self.inside(body):
            leaving = _certain(iteration(entering))
        shapes = dict(targets)
        for target, exit in (*exits.items(), *leaving.items()):
            if target not in shapes:
                shapes[target] = [value.type for value in exit.values]
                self._add_arguments(body, shapes[target])
        with self.inside(body):
            self.insert(cc.ContinueOp(self._flatten(leaving, shapes)))
        head = Block(arg_types=body.arg_types)
        with self.inside(head):
            pending = _unflatten(head.args, shapes)
            flags = [self._flag(pending[target].flag) for target in targets]
            again = reduce(lambda a, b: self.binary(arith.OrIOp, a, b), flags)
            self.insert(cc.ConditionOp(again, head.args))
        loop = cc.LoopOp(self._flatten(_certain(exits), shapes), Region(head), Region(body))
        results = _unflatten(self.place(loop, origin).results, shapes)
        return {target: exit for target, exit in results.items() if target not in targets}

    def place(self, op: Operation, origin: Operation | None) -> Operation:
        """Insert `op` with the location and attributes of `origin`."""
        if origin is not None:
            op.location = origin.location
            op.attributes.update(origin.attributes)
        return self.insert(op)

    def values_of(self, exits: Exits, target: Hashable, types: Sequence[Attribute]) -> Values:
        """The values of the jump to `target`, or poison if there is none."""
        if target in exits:
            return exits[target].values
        return [self.value(cc.PoisonOp(type)) for type in types]

    def only_exit(self, exits: Exits, target: Hashable, types: Sequence[Attribute]) -> Values:
        """`values_of` for the end of a region, where any other pending jump would be lost."""
        if exits.keys() - {target}:
            raise RuntimeError("a jump has not met its target")
        return self.values_of(exits, target, types)

    def _body(self, code: Callable[[], Exits]) -> _Body:
        block, location = Block(), self.location
        with self.inside(block):
            exits = _certain(code())
        self.location = location
        return block, exits

    def _join(
        self,
        bodies: Sequence[_Body],
        make: Callable[[Sequence[Attribute]], Operation],
        origin: Operation | None,
        condition: SSAValue | None,
    ) -> Exits:
        """What is the same in every body, and comes from outside them, needs no result."""
        blocks = [block for block, _ in bodies]
        columns: list[Sequence[SSAValue | bool | None]] = []

        def result_for(column: Sequence[SSAValue | bool | None]) -> SSAValue | int:
            first, *rest = (entry for entry in column if entry is not None)
            if isinstance(first, SSAValue) and all(entry is first for entry in rest):
                owner = first.owner
                if (owner if isinstance(owner, Block) else owner.parent) not in blocks:
                    return first
            if condition is not None and column[0] is True and column[1] is False:
                return condition
            columns.append(column)
            return len(columns) - 1

        targets = {target: exit for _, exits in bodies for target, exit in exits.items()}
        joined = {}
        for target, sample in targets.items():
            taken = [exits.get(target) for _, exits in bodies]
            indices = range(len(sample.values))
            values = [result_for([e and e.values[k] for e in taken]) for k in indices]
            flags = [False if exit is None else exit.flag for exit in taken]
            joined[target] = values, result_for(flags) if len(targets) > 1 else None
        types = [
            next((entry.type for entry in column if isinstance(entry, SSAValue)), i1)
            for column in columns
        ]
        for k, block in enumerate(blocks):
            with self.inside(block):
                row = [self._entry(column[k], type) for column, type in zip(columns, types)]
                self.insert(cc.ContinueOp(row))
        results = list(self.place(make(types), origin).results)

        def fill(entry: SSAValue | int) -> SSAValue:
            return results[entry] if isinstance(entry, int) else entry

        return {
            target: Exit([fill(value) for value in values], True if flag is None else fill(flag))
            for target, (values, flag) in joined.items()
        }

    def _entry(self, entry: SSAValue | bool | None, type: Attribute) -> SSAValue:
        return self.value(cc.PoisonOp(type)) if entry is None else self._flag(entry)

    def _flag(self, flag: SSAValue | bool) -> SSAValue:
        return self.operand(flag, i1)

    def _flatten(self, exits: Exits, shapes: dict[Hashable, Sequence[Attribute]]) -> Values:
        values: list[SSAValue] = []
        for target, types in shapes.items():
            values += self.values_of(exits, target, types)
            values.append(self._flag(exits[target].flag if target in exits else False))
        return values

    @staticmethod
    def _add_arguments(block: Block, types: Sequence[Attribute]) -> tuple[Values, SSAValue]:
        *values, flag = (block.insert_arg(type, len(block.args)) for type in (*types, i1))
        return values, flag


def _certain(exits: Exits) -> Exits:
    """A jump that is the only one pending is certain to be taken."""
    if len(exits) != 1:
        return exits
    return {target: Exit(exit.values) for target, exit in exits.items()}


def _unflatten(values: Values, shapes: dict[Hashable, Sequence[Attribute]]) -> Exits:
    rest = iter(values)
    return {t: Exit([next(rest) for _ in types], next(rest)) for t, types in shapes.items()}
