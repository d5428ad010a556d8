"""The core of evaluation: regions, branches, loops, and the limits on them."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NoReturn, TypeVar

from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.dialects import cc, fast
from xquake.dialects.fast import operands_of
from xquake.dialects.foreign import op_name
from xquake.dialects.kernels import symbols
from xquake.dialects.locations import error_at, location_of
from xquake.passes.evaluation.values import (
    NUMBERS,
    POISON,
    Environment,
    Undecided,
    Value,
    fault,
)
from xquake.support.limits import exceeded, limits, stack_room

Handler = Callable[[Any, Environment], None]
_Code = tuple[list[int], list[Handler], list[Operation], Operation, list[int], bool]
"""A block's arguments, its ops with their handlers, its last op, that op's operands, and whether it
branches. Values are given by their keys in an environment."""
_Method = TypeVar("_Method", bound=Callable[..., None])

_STEPS_PER_GATE = 25
"""Each gate earns this many steps beyond the limit, which is thus one on fruitless work."""
_FRAMES_PER_CALL = 40


def handles(*names: str) -> Callable[[_Method], _Method]:
    """Marks a method as the meaning of some ops. It takes the op and the environment."""

    def mark(method: _Method) -> _Method:
        method.op_names = names  # type: ignore[attr-defined]
        return method

    return mark


def values_in(env: Environment, values: Sequence[SSAValue]) -> list[Value]:
    return [*map(env.__getitem__, map(id, values))]


def define(env: Environment, names: Sequence[SSAValue], values: Sequence[Value]) -> None:
    for name, value in zip(names, values):
        env[id(name)] = value


class _Unwind(Exception):
    def __init__(self, op: Operation, values: list[Value]) -> None:
        self.op = op
        self.values = values


class _Runaway(Exception):
    """A limit is reached. The loops that this passes through find the one with the most trips."""

    def __init__(self, limit: str, op: Operation) -> None:
        self.limit = limit
        self.op = op
        self.trips = 0


class ControlEvaluator:
    _METHODS: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        members = [pair for base in reversed(cls.__mro__) for pair in vars(base).items()]
        cls._METHODS = {op: name for name, m in members for op in getattr(m, "op_names", ())}

    def __init__(self, module: ModuleOp) -> None:
        self.symbols = symbols(module)
        self.limits = limits()
        self.steps = 0
        self.gates = 0
        self.changes = 0
        """How often something has happened that a later trip of a loop could notice."""
        self.live: list[Any] = []
        """What the open scopes have allocated, innermost last."""
        self._calls = 0
        self._handlers: dict[type[Operation], Handler] = {}
        self._decoded: dict[int, _Code] = {}
        """By the `id` of a block, and of a region for its first block."""

    # What a subclass decides

    def known(self, value: Value) -> Value:
        """`value`, which the op at hand must look at. May raise `Undecided`."""
        return value

    def undecided(self, op: Operation, env: Environment, value: Value) -> None:
        """Deal with an op that raised `Undecided`."""
        raise NotImplementedError

    def undecided_loop(
        self, op: cc.LoopOp, env: Environment, condition: Value, carried: list[Value]
    ) -> list[Value]:
        """Finish a loop whose condition raised `Undecided`."""
        raise NotImplementedError

    def free(self, allocated: Any, op: Operation) -> None:
        """End the life of an entry of `live`."""
        raise NotImplementedError

    def fallback_handler(self, op: Operation) -> Handler:
        """The handler of one op for whose name there is no method."""
        return _refuse

    # Running

    def evaluate(self, function: func.FuncOp, arguments: list[Value]) -> list[Value]:
        try:
            with stack_room(20_000 + _FRAMES_PER_CALL * self.limits.calls):
                results = self.enter(function, function.body, {}, arguments)
                self.check_limits(function)
                return results
        except _Runaway as runaway:
            subject = "this loop" if runaway.trips else "the kernel"
            raise exceeded(runaway.limit, subject, location_of(runaway.op)) from None

    def check_limits(self, op: Operation) -> None:
        if self.gates > self.limits.gates:
            raise _Runaway("gates", op)
        if self.steps > self.limits.steps + _STEPS_PER_GATE * self.gates:
            raise _Runaway("steps", op)

    def run_region(
        self, region: Region, env: Environment, values: list[Value]
    ) -> tuple[Operation | None, list[Value]]:
        """Run a region as a scope. Gives the op by which it is left, and that op's values."""
        code = self._decoded.get(id(region)) or self._decode(region)
        if code is None:
            return None, values
        height = len(self.live)
        try:
            while True:
                arguments, handlers, ops, last, yielded, branches = code
                if values:
                    env.update(zip(arguments, values))
                self.steps += len(ops) + 1
                for handler, op in zip(handlers, ops):
                    try:
                        handler(op, env)
                    except Undecided as undecided:
                        self.undecided(op, env, undecided.value)
                values = [*map(env.__getitem__, yielded)]
                if not branches:
                    break
                block, values = self._follow(last, values, env)
                code = self._decoded.get(id(block)) or self._decode_block(block)
        except _Unwind as unwind:
            self._close(height, unwind.op)
            raise
        if len(self.live) > height:
            self._close(height, last)
        return last, values

    def run_op(self, op: Operation, env: Environment) -> list[Value]:
        """Run one op, and give its results."""
        try:
            self._handler(op)(op, env)
        except Undecided as undecided:
            self.undecided(op, env, undecided.value)
        return values_in(env, op.results)

    def _close(self, height: int, op: Operation) -> None:
        while len(self.live) > height:
            self.free(self.live.pop(), op)

    def _decode(self, region: Region) -> _Code | None:
        if (block := region.first_block) is None:
            return None
        code = self._decoded[id(region)] = self._decode_block(block)
        return code

    def _decode_block(self, block: Block) -> _Code:
        *ops, last = fast.ops_of(block)
        known = self._handlers
        handlers = [known.get(type(op)) or self._handler(op) for op in ops]
        arguments, yielded = [*map(id, block.args)], [*map(id, operands_of(last))]
        code = self._decoded[id(block)] = (
            arguments,
            handlers,
            ops,
            last,
            yielded,
            bool(last.successors),
        )
        return code

    def _handler(self, op: Operation) -> Handler:
        if op.name not in self._METHODS:
            return self.fallback_handler(op)
        self._handlers[type(op)] = getattr(self, self._METHODS[op.name])
        return self._handlers[type(op)]

    def _follow(
        self, op: Operation, values: list[Value], env: Environment
    ) -> tuple[Block, list[Value]]:
        from xquake.passes.control.block_tree import cases_of

        self.check_limits(op)
        block, arguments = next(
            (block, arguments)
            for test, block, arguments in cases_of(op)
            if test is None or test == self.known(values[0])
        )
        return block, values_in(env, arguments)

    def truth(self, value: Value) -> bool:
        return value is not POISON and bool(value if type(value) is int else self.known(value))

    @handles("cc.scope")
    def _scope(self, op: cc.ScopeOp, env: Environment) -> None:
        define(env, op.results, self.run_region(op.regions[0], env, [])[1])

    @handles("cc.if")
    def _if(self, op: cc.IfOp, env: Environment) -> None:
        condition, *wires = values_in(env, operands_of(op))
        region = op.regions[0 if self.truth(condition) else 1]
        define(env, op.results, self.run_region(region, env, wires)[1])

    @handles("cc.unwind_break", "cc.unwind_continue", "cc.unwind_return")
    def _unwind(self, op: cc.UnwindOp, env: Environment) -> None:
        raise _Unwind(op, values_in(env, operands_of(op)))

    @handles("cf.assert")
    def _assert(self, op: Any, env: Environment) -> None:
        if not self.truth(env[id(op.arg)]):
            raise fault(op, op.msg.data)

    @handles("cc.loop")
    def _loop(self, op: cc.LoopOp, env: Environment) -> None:
        carried = values_in(env, operands_of(op))
        define(env, op.results, self.run_loop(op, env, carried, op.is_post_conditional))

    def run_loop(
        self, op: cc.LoopOp, env: Environment, carried: list[Value], skip_test: bool
    ) -> list[Value]:
        test, body, step, otherwise = op.regions
        trips, checkpoint = 0, None
        try:
            while True:
                if not skip_test:
                    last, carried = self._loop_region(test, env, carried)
                    if type(last) is not cc.ConditionOp:
                        return carried
                    condition = carried.pop(0)
                    try:
                        if not self.truth(condition):
                            return self._loop_region(otherwise, env, carried)[1]
                    except Undecided:
                        return self.undecided_loop(op, env, condition, carried)
                skip_test = False
                for region in (body, step):
                    last, carried = self._loop_region(region, env, carried)
                    if type(last) in _BREAKS:
                        return carried
                trips += 1
                self.check_limits(op)
                if trips % 1024 < 2:
                    state = self.changes, [v if type(v) in NUMBERS else id(v) for v in carried]
                    if checkpoint is not None and checkpoint[0] == state:
                        raise _Runaway("steps", op)
                    # The values stay alive, so that no other has their `id`.
                    checkpoint = state, carried
        except _Runaway as runaway:
            if trips > runaway.trips:
                runaway.op, runaway.trips = op, trips
            raise

    def _loop_region(
        self, region: Region, env: Environment, carried: list[Value]
    ) -> tuple[Operation | None, list[Value]]:
        try:
            return self.run_region(region, env, carried)
        except _Unwind as unwind:
            if type(unwind.op) is cc.UnwindReturnOp:
                raise
            return unwind.op, unwind.values

    def enter(
        self, op: Operation, body: Region, env: Environment, arguments: list[Value]
    ) -> list[Value]:
        if self._calls >= self.limits.calls:
            raise exceeded("calls", "this call", location_of(op))
        self.check_limits(op)
        self._calls += 1
        try:
            return self.run_region(body, env, arguments)[1]
        except _Unwind as unwind:
            return unwind.values
        finally:
            self._calls -= 1


_BREAKS = (cc.BreakOp, cc.UnwindBreakOp)


def _refuse(op: Operation, env: Environment) -> NoReturn:
    raise error_at(
        op, f"'{op_name(op)}' cannot be evaluated, so this kernel cannot be made a circuit"
    )
