"""The branches and loops that `specialize` leaves in the program because it cannot decide them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xdsl.dialects.builtin import i1, i8
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Body, Branch, Item, Loop, Placeholder
from xquake.analysis.evaluation.evaluator import Evaluator, Runaway
from xquake.analysis.evaluation.handlers.control import run_loop
from xquake.analysis.evaluation.memory import Cell, Memory
from xquake.analysis.evaluation.values import POISON, Environment, Fault, Value, default_of
from xquake.dialects import cc
from xquake.dialects.builder import constant_of
from xquake.ir.locations import error_at, location_of
from xquake.passes.static.specialize.joins import Shape, flatten, instantiate, widen
from xquake.passes.static.specialize.qubits import QubitPool
from xquake.passes.static.specialize.recorder import Choice, Recorder
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded

Code = Callable[[], Sequence[Value]]
_Place = tuple[Memory[Value], int]

_MOST_PEELED = 64
"""A loop that is sure to end within this many undecided iterations becomes forward branches."""
_MOST_WIDENINGS = 200


class _Path(NamedTuple):
    """What some code did, after it has been undone."""

    items: list[Item]
    values: Sequence[Value] | None
    """None if the code is certain to fail."""
    cells: dict[_Place, Cell[Value] | None]
    collected: list[Value]


class StaysDynamic(CompileError):
    """The structure of the circuit depends on a value that is known only at run time."""


class _Unbounded(Exception):
    pass


class ControlFlowWriter:
    """Evaluates each path of a branch or loop, undoes its effects, and joins what the paths did."""

    def __init__(self, evaluator: Evaluator, recorder: Recorder, pool: QubitPool) -> None:
        self.depth = 0
        """How many branches and loops of the new program are open."""
        self.open_loops = 0
        self.deferred_faults: list[Fault] = []
        """The faults under one of the source's own branches, which now fails at run time."""
        self._evaluator, self._recorder, self._pool = evaluator, recorder, pool
        self._peeled: dict[tuple[Operation, int], int] = {}
        self._may_peel = True
        self._unbounded: set[Operation] = set()

    def _explore(self, code: Code, op: Operation, fact: tuple[SSAValue, int] | None) -> _Path:
        """Run code that may or may not run, and undo what it does to memory and the output."""
        evaluator, recorder = self._evaluator, self._recorder
        if self.depth >= evaluator.limits.nesting:
            if self._peeled:
                raise _Unbounded(next(reversed(self._peeled)))
            subject = "this branch or recursion, which is decided only at run time,"
            raise exceeded("nesting", subject, location_of(op))
        evaluator.check_limits(op)
        outer = recorder.items, evaluator.journal, evaluator.collected, recorder.ranges.narrowed
        height = len(evaluator.live)
        recorder.items, evaluator.collected = [], []
        journal = evaluator.journal = []
        if fact is not None:
            recorder.ranges.restrict(fact[0], fact[1:])
        self.depth += 1
        try:
            try:
                values: Sequence[Value] | None = code()
            except Fault as failure:
                recorder.fail_unless(0, failure.message, failure.op)
                if isinstance(op, cc.IfOp) and not self._peeled and not self.open_loops:
                    self.deferred_faults.append(failure)
                values = None
            places = ((memory, at) for memory, at, _ in journal if not memory.freed)
            cells = {(memory, at): memory.cells.get(at) for memory, at in places}
            return _Path(recorder.items, values, cells, evaluator.collected)
        finally:
            for memory, offset, cell in reversed(journal):
                memory.restore(offset, cell)
            self.depth -= 1
            recorder.items, evaluator.journal, evaluator.collected, recorder.ranges.narrowed = outer
            del evaluator.live[height:]

    def _flatten(
        self, items: list[Item], shapes: Sequence[Shape], values: Sequence[Value], op: Operation
    ) -> list[SSAValue]:
        """The SSA values that pass on `values`. The ops that compute them go to `items`."""
        recorder = self._recorder
        outer, recorder.items = recorder.items, items
        flat = [part for pair in zip(shapes, values) for part in flatten(*pair, recorder, op)]
        recorder.items = outer
        return flat

    def _write(self, places: dict[_Place, Cell[Value]], values: Sequence[Value]) -> None:
        for ((memory, offset), cell), value in zip(places.items(), values):
            memory.write(offset, cell._replace(value=value), self._evaluator.journal)

    # Branches

    def branch(
        self,
        condition: SSAValue,
        then: Code,
        otherwise: Code,
        types: Sequence[Attribute],
        op: Operation,
    ) -> list[Value]:
        """Run both regions, and join their results and what they do to memory."""
        paths = [
            self._explore(then, op, (condition, 1)),
            self._explore(otherwise, op, (condition, 0)),
        ]
        going_on = [path for path in paths if path.values is not None]
        places = _written_places(going_on, op)
        if len({len(path.collected) for path in going_on}) > 1:
            raise _uneven_output(op)
        bits = len(going_on[0].collected) if going_on else 0
        all_types = [*types, *(cell.type for cell in places.values()), *[i1] * bits]
        rows = [
            [POISON] * len(all_types)
            if path.values is None
            else [*path.values, *_contents(places, path), *path.collected]
            for path in paths
        ]
        shapes = [
            widen(widen(None, a, type, visible=a is b), b, type)
            for a, b, type in zip(*rows, all_types)
        ]
        bodies = [
            Body(p.items, (), self._flatten(p.items, shapes, r, op)) for p, r in zip(paths, rows)
        ]
        received = iter(self._branch_results(condition, bodies[0], bodies[1], op))
        joined = [instantiate(shape, lambda _: next(received)) for shape in shapes]
        self._write(places, joined[len(types) :])
        self._evaluator.collected += joined[len(types) + len(places) :]
        return joined[: len(types)]

    def _branch_results(
        self, condition: SSAValue, then: Body, otherwise: Body, op: Operation
    ) -> list[SSAValue]:
        pairs = list(zip(then.results, otherwise.results))
        items = [*then.items, *otherwise.items]
        if all(isinstance(item, Operation) and item.name == "arith.constant" for item in items):
            self._recorder.items += items
            numbers = [[v if (n := constant_of(v)) is None else n for v in pair] for pair in pairs]
            return [
                self._recorder.select(condition, a, b, p[0].type, op)
                for (a, b), p in zip(numbers, pairs)
            ]
        self._recorder.has_classical_code = True
        results: list[SSAValue] = [Placeholder(a.type) for a, _ in pairs]
        for result, (a, b) in zip(results, pairs):
            self._recorder.ranges.join(result, condition, a, b)
        origin = op if isinstance(op, cc.IfOp) else Origin(op.location)
        self._recorder.items.append(Branch(condition, then, otherwise, results, origin))
        return [
            condition if a.type == i1 and (constant_of(a), constant_of(b)) == (1, 0) else result
            for result, (a, b) in zip(results, pairs)
        ]

    def split(
        self,
        choice: Choice,
        code: Callable[[Value], Sequence[Value]],
        types: Sequence[Attribute],
        op: Operation,
    ) -> list[Value]:
        """Run `code` on each option of a choice, under a balanced tree of branches."""
        selector, first = choice.selector, choice.first
        numbers: Sequence[int] = range(first, first + len(choice.options))
        if (possible := self._recorder.ranges.values(selector)) is not None:
            numbers = [int(number) for number in possible if number in numbers] or [first]

        def among(numbers: Sequence[int]) -> Sequence[Value]:
            if len(numbers) == 1:
                return code(choice.options[numbers[0] - first])
            low, high = numbers[: len(numbers) // 2], numbers[len(numbers) // 2 :]
            is_high = (
                selector
                if selector.type == i1
                else self._recorder.compare("sge", selector, high[0], op)
            )
            return self.branch(is_high, lambda: among(high), lambda: among(low), types, op)

        return list(among(numbers))

    # Loops

    def loop(
        self, op: cc.LoopOp, env: Environment, condition: SSAValue, carried: list[Value]
    ) -> list[Value]:
        """Finish a loop on an unknown condition: peel it if it ends soon, or else write a loop."""
        key = op, id(env)
        if key in self._peeled:
            return self._peel(op, env, condition, carried)
        if self._may_peel and op not in self._unbounded:
            self._peeled[key] = 0
            restore, steps = self._checkpoint(), self._evaluator.steps
            try:
                return self._peel(op, env, condition, carried)
            except _Unbounded as unbounded:
                if unbounded.args != (key,):
                    raise
                self._unbounded.add(op)
                restore()
            except Runaway:
                # Peeling nested loops multiplies their trip counts, and writing loops does not.
                if len(self._peeled) > 1:
                    raise
                self._may_peel, self._evaluator.steps = False, steps
                restore()
            finally:
                del self._peeled[key]
        return self._leave_loop(op, env, [condition, *carried])

    def _peel(
        self, op: cc.LoopOp, env: Environment, condition: SSAValue, carried: list[Value]
    ) -> list[Value]:
        key = op, id(env)
        self._peeled[key] += 1
        if self._peeled[key] > _MOST_PEELED:
            raise _Unbounded(key)
        return self.branch(
            condition,
            lambda: run_loop(self._evaluator, op, env, carried, True),
            lambda: carried,
            op.result_types,
            op,
        )

    def _checkpoint(self) -> Callable[[], None]:
        """A function that takes back the qubits and gates of paths that have been thrown away."""
        restore_pool, gates = self._pool.checkpoint(), self._evaluator.gates

        def restore() -> None:
            restore_pool()
            self._evaluator.gates = gates

        return restore

    def _leave_loop(self, op: cc.LoopOp, env: Environment, state: list[Value]) -> list[Value]:
        """Write a loop whose state is its condition and its carried values, and some memory.

        The body is evaluated for ever more general states, until it gives back one that is covered.
        """
        types: list[Attribute] = [i1, *op.result_types]
        shapes = [
            widen(None, value, type, visible=k > 0)
            for k, (value, type) in enumerate(zip(state, types))
        ]
        places: dict[_Place, Cell[Value]] = {}
        arguments: list[SSAValue] = []
        restore, num_older = self._checkpoint(), self._evaluator.num_allocations

        def is_state(memory: Memory[Value]) -> bool:
            """Whether `memory` is older than the iteration, so that the loop must carry it."""
            return memory.number <= num_older or isinstance(memory.allocation, cc.GlobalOp)

        def receive(type: Attribute) -> SSAValue:
            arguments.append(Placeholder(type))
            return arguments[-1]

        def iteration() -> Sequence[Value]:
            _, *values = [instantiate(shape, receive) for shape in shapes]
            carried = values[: len(op.results)]
            self._write(places, values[len(carried) :])
            self.open_loops += 1
            try:
                for region in (op.body, op.step_region, op.while_region):
                    carried = self._evaluator.run_region(region, env, carried)[1]
            finally:
                self.open_loops -= 1
            return carried

        for _ in range(_MOST_WIDENINGS):
            arguments.clear()
            path = self._explore(iteration, op, None)
            if path.collected:
                raise _uneven_output(op)
            found = {} if path.values is None else _written_places([path], op)
            added = {at: cell for at, cell in found.items() if at not in places and is_state(at[0])}
            for cell, value in zip(added.values(), _contents(added, None)):
                state.append(value)
                types.append(cell.type)
                shapes.append(widen(None, value, cell.type, visible=True))
            places |= added
            after = (
                [POISON] * len(types)
                if path.values is None
                else [*path.values, *_contents(places, path)]
            )
            wider = [widen(*triple) for triple in zip(shapes, after, types)]
            if not added and all(a is b for a, b in zip(shapes, wider)):
                break
            shapes[:] = wider
            restore()
        else:
            hint = "allocate the list or the qubits before the loop"
            message = "each iteration of this loop hands new memory or qubits to the next"
            raise error_at(op, message, hint)
        body = Body(path.items, list(arguments), self._flatten(path.items, shapes, after, op))
        initial = self._flatten(self._recorder.items, shapes, state, op)
        tested = [Placeholder(value.type) for value in initial]
        arguments.clear()
        _, *final = [instantiate(shape, receive) for shape in shapes]
        self._recorder.items.append(
            Loop(initial, Body([], tested, tested), tested[0], body, arguments, op)
        )
        self._recorder.has_classical_code = True
        self._write(places, final[len(op.results) :])
        return final[: len(op.results)]


def _written_places(paths: Sequence[_Path], op: Operation) -> dict[_Place, Cell[Value]]:
    """Each place that a path has changed, with a cell of the type that it has on all of them."""
    places: dict[_Place, Cell[Value]] = {}
    for place, cell in (entry for path in paths for entry in path.cells.items()):
        before = place[0].cells.get(place[1])
        sample = places.get(place) or before or cell
        if sample is not None:
            types = {sample.type, (cell or sample).type}
            if len(types) > 1 and types != {i1, i8}:
                raise error_at(op, "memory changes its type on a path that is chosen at run time")
            places[place] = sample._replace(type=i8) if i8 in types else sample
    return places


def _contents(places: dict[_Place, Cell[Value]], path: _Path | None) -> list[Value]:
    """What the places hold at the end of `path`, or now."""
    values: list[Value] = []
    for place, sample in places.items():
        cell = path.cells[place] if path and place in path.cells else place[0].cells.get(place[1])
        values.append(default_of(sample.type) if cell is None else cell.value)
    return values


def _uneven_output(op: Operation) -> CompileError:
    message = (
        "the kernel's output is all that it measures, and how much it measures depends on a value"
        " that is known only at run time"
    )
    hint = "return the values that you need and use --to qir-adaptive, or use --to qir"
    return StaysDynamic(message, location_of(op), hint)
