"""The core of the evaluator: the table of handlers, regions, calls and the limits on them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Concatenate, NamedTuple, TypeVar, cast

from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.branches import cases_of
from xquake.analysis.evaluation.domain import Domain
from xquake.analysis.evaluation.memory import Journal, Memory
from xquake.analysis.evaluation.values import (
    NUMBERS,
    POISON,
    Environment,
    Fault,
    Qubit,
    Undecided,
    Value,
    define,
    values_in,
)
from xquake.dialects import cc, qtx, scalars
from xquake.dialects.kernels import erasure_hint, symbols
from xquake.dialects.scalars import Number
from xquake.ir import fast
from xquake.ir.fast import operands_of
from xquake.ir.foreign import is_namesake, op_name
from xquake.ir.locations import error_at, location_of
from xquake.support.limits import exceeded, limits, stack_room

_Op = TypeVar("_Op", bound=Operation)
Handler = Callable[["Evaluator", Operation, Environment], None]
_Handler = Callable[["Evaluator", _Op, Environment], None]
_Semantics = Callable[Concatenate["Evaluator", _Op, ...], Sequence[Value]]

HANDLERS: dict[str, Handler] = {}
"""The handler of each op, by its name. Ops on numbers need none: `dialects.scalars` has them."""

_HOST_HANDLERS: dict[str, Handler] = {}
"""The handlers that other packages have registered. Only these run a host's op of a known name."""

_STEPS_PER_GATE = 25
"""Each gate earns this many steps beyond the limit, so the limit stops only fruitless work."""
_FRAMES_PER_CALL = 40


def evaluates(*names: str) -> Callable[[_Semantics[_Op]], _Semantics[_Op]]:
    """Register `function(evaluator, op, *operands)`, which returns the results of the named ops.

    The function reads a number with `evaluator.number(operand)`, and does so before it has any
    effect, because the op may be run again once an unknown operand is known.
    """

    def register(function: _Semantics[_Op]) -> _Semantics[_Op]:
        def handler(evaluator: Evaluator, op: _Op, env: Environment) -> None:
            define(env, op.results, function(evaluator, op, *values_in(env, operands_of(op))))

        handles(*names)(handler)
        if not function.__module__.startswith("xquake."):
            handles(*names, table=_HOST_HANDLERS)(handler)
        return function

    return register


def handles(
    *names: str, table: dict[str, Handler] = HANDLERS
) -> Callable[[_Handler[_Op]], _Handler[_Op]]:
    """Register `handler(evaluator, op, env)`, which reads and writes the environment itself."""

    def register(handler: _Handler[_Op]) -> _Handler[_Op]:
        table.update(dict.fromkeys(names, cast(Handler, handler)))
        return handler

    return register


class Unwind(Exception):
    """A `cc.unwind_*` op is on its way out to its loop or function."""

    def __init__(self, op: Operation, values: list[Value]) -> None:
        self.op = op
        self.values = values


class Runaway(Exception):
    """A limit is reached. Of the loops that this leaves, the one that ran longest is blamed."""

    def __init__(self, limit: str, op: Operation) -> None:
        self.limit = limit
        self.op = op
        self.trip_count = 0


class _Code(NamedTuple):
    """A block that is ready to run. Its values are given by their keys in an environment."""

    arguments: list[int]
    handlers: list[Handler]
    ops: list[Operation]
    terminator: Operation
    yielded: list[int]
    branches: bool


class Evaluator:
    """Runs the functions of `module`. The handlers in `overrides` come before the table's."""

    def __init__(
        self, module: ModuleOp, domain: Domain, overrides: Mapping[str, Handler] | None = None
    ) -> None:
        self.domain = domain
        self.known = domain.known
        self.symbols = symbols(module)
        self.limits = limits()
        self.steps = 0
        self.gates = 0
        self.changes = 0
        """The number of writes and measurements. A loop that makes none cannot make progress."""
        self.live: list[Memory[Value] | list[Qubit]] = []
        """The allocations of the open scopes, innermost last."""
        self.journal: Journal[Value] | None = None
        self.num_allocations = 0
        self.globals: dict[str, Memory[Value]] = {}
        self.borrowed: dict[tuple[str, int], Qubit] = {}
        self.collects: str | None = None
        """If the kernel returns nothing: MEASURE to collect its outcomes, OUTPUT for its logs."""
        self.collected: list[Value] = []
        self.stated_output: qtx.Output | None = None
        self.sizes: dict[int, tuple[int, Attribute]] = {}
        self.segments: dict[int, tuple[int, ...]] = {}
        self.free_values: dict[Operation, list[SSAValue]] = {}
        self._calls = 0
        self._handlers = {**HANDLERS, **overrides} if overrides else HANDLERS
        self._by_class: dict[type[Operation], Handler] = {}
        self._decoded: dict[int, _Code] = {}
        """By the `id` of a block, and of a region for its first block."""

    def number(self, value: Value) -> Number:
        """`value` as a number. Poison counts as 0, since it may flow into an unused result."""
        if not isinstance(value, Number):
            value = 0 if value is POISON else self.known(value)
            assert isinstance(value, Number)
        return value

    def integer(self, value: Value) -> int:
        number = value if type(value) is int else self.number(value)
        assert isinstance(number, int)
        return number

    def evaluate(self, function: func.FuncOp, arguments: list[Value]) -> list[Value]:
        """Run a function from outside, and return its results."""
        try:
            with stack_room(20_000 + _FRAMES_PER_CALL * self.limits.calls):
                results = self.enter(function, function.body, {}, arguments)
                self.check_limits(function)
                return results
        except Runaway as runaway:
            subject = "this loop" if runaway.trip_count else "the kernel"
            raise exceeded(runaway.limit, subject, location_of(runaway.op)) from None

    def check_limits(self, op: Operation) -> None:
        if self.gates > self.limits.gates:
            raise Runaway("gates", op)
        if self.steps > self.limits.steps + _STEPS_PER_GATE * self.gates:
            raise Runaway("steps", op)

    def enter(
        self, op: Operation, body: Region, env: Environment, arguments: list[Value]
    ) -> list[Value]:
        """Run the body of a function or lambda that `op` calls."""
        if self._calls >= self.limits.calls:
            raise exceeded("calls", "this call", location_of(op))
        self.check_limits(op)
        self._calls += 1
        try:
            return self.run_region(body, env, arguments)[1]
        except Unwind as unwind:
            return unwind.values
        finally:
            self._calls -= 1

    def run_region(
        self, region: Region, env: Environment, values: list[Value]
    ) -> tuple[Operation | None, list[Value]]:
        """Run a region as a scope. Return the op that leaves it, and the operands of that op."""
        if (code := self._decoded.get(id(region))) is None:
            if region.first_block is None:
                return None, values
            code = self._decoded[id(region)] = self._decode(region.first_block)
        height = len(self.live)
        try:
            while True:
                arguments, handlers, ops, last, yielded, branches = code
                if values:
                    env.update(zip(arguments, values))
                self.steps += len(ops) + 1
                for handler, op in zip(handlers, ops):
                    try:
                        handler(self, op, env)
                    except Undecided as undecided:
                        self.domain.undecided(op, env, undecided.value)
                values = [*map(env.__getitem__, yielded)]
                if not branches:
                    break
                block, values = self._follow(last, values, env)
                code = self._decoded.get(id(block)) or self._decode(block)
        except Unwind as unwind:
            self._close_scope(height, unwind.op)
            raise
        if len(self.live) > height:
            self._close_scope(height, last)
        return last, values

    def run_op(self, op: Operation, env: Environment) -> list[Value]:
        """Run one op, and return its results."""
        try:
            self._handler(op)(self, op, env)
        except Undecided as undecided:
            self.domain.undecided(op, env, undecided.value)
        return values_in(env, op.results)

    def _close_scope(self, height: int, op: Operation) -> None:
        while len(self.live) > height:
            if isinstance(allocated := self.live.pop(), Memory):
                self.domain.free(allocated)
            else:
                for qubit in allocated:
                    if qubit.release is None:
                        self.domain.release(qubit, op)

    def _decode(self, block: Block) -> _Code:
        *ops, last = fast.ops_of(block)
        table = self._by_class
        handlers = [table.get(type(op)) or self._handler(op) for op in ops]
        arguments, yielded = [*map(id, block.args)], [*map(id, operands_of(last))]
        code = _Code(arguments, handlers, ops, last, yielded, bool(last.successors))
        self._decoded[id(block)] = code
        return code

    def _handler(self, op: Operation) -> Handler:
        if is_namesake(type(op)):
            return _HOST_HANDLERS.get(op.name, _refuse)
        handler = self._handlers.get(op.name)
        if handler is not None and type(op) is not cc.CastOp:
            self._by_class[type(op)] = handler
        # Only the types of a `cc.cast` tell whether it is an op on numbers.
        if (handler is None or type(op) is cc.CastOp) and (function := scalars.semantics(op)):
            return _arithmetic(op, function)
        return handler or _refuse

    def _follow(
        self, op: Operation, values: list[Value], env: Environment
    ) -> tuple[Block, list[Value]]:
        self.check_limits(op)
        block, arguments = next(
            (block, arguments)
            for test, block, arguments in cases_of(op)
            if test is None or test == self.known(values[0])
        )
        return block, values_in(env, arguments)


def _arithmetic(op: Operation, function: scalars.Function) -> Handler:
    """The handler of one op on numbers."""
    inputs, output = [id(value) for value in operands_of(op)], id(op.results[0])
    first, last, is_binary = inputs[0], inputs[-1], len(inputs) == 2

    def compute(evaluator: Evaluator, op: Operation, env: Environment) -> None:
        try:
            if is_binary and type(a := env[first]) in NUMBERS and type(b := env[last]) in NUMBERS:
                env[output] = function(a, b)
            else:
                env[output] = function(*[evaluator.number(env[key]) for key in inputs])
        except scalars.UndefinedResult as reason:
            raise Fault(op, str(reason)) from None

    return compute


def _refuse(evaluator: Evaluator, op: Operation, env: Environment) -> None:
    message = f"'{op_name(op)}' cannot be evaluated, so this kernel cannot be made a circuit"
    raise error_at(op, message, erasure_hint(op))
