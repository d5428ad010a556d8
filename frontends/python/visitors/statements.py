"""Emit control flow. Variables are SSA values, which branches yield and loops carry."""

import ast
from collections.abc import Callable, Sequence
from functools import partial

from xdsl.dialects import arith
from xdsl.dialects.builtin import DenseArrayBase, i32
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.integer_ranges import decide
from xquake.dialects import cc
from xquake.dialects.builder.folding import Truth
from xquake.dialects.kernels import BRANCH_WEIGHTS
from xquake.frontends.python.builder import MAX, MIN, FunctionBuilder
from xquake.frontends.python.operations import integers, memory, sequences
from xquake.frontends.python.operations.branches import UNBOUND, join, leaving
from xquake.frontends.python.operations.conversions import convert, range_interval
from xquake.frontends.python.syntax.variables import Variables, assigned, has_exit
from xquake.frontends.python.values import Range, Value
from xquake.frontends.python.values.queries import describe
from xquake.frontends.python.visitors.assignments import Assignments
from xquake.frontends.python.visitors.expressions import Define
from xquake.frontends.python.visitors.loops import Counter, Loop
from xquake.frontends.python.visitors.scopes import Scope

_WEIGHT_SCALE = 1_000_000


class Body(Assignments):
    """Emits the body of one function. A statement's method says whether its end is reached."""

    def __init__(
        self,
        out: FunctionBuilder,
        scope: Scope,
        function: ast.FunctionDef,
        variables: Variables,
        result: Attribute | None,
        define: Define,
    ) -> None:
        super().__init__(out, scope, define)
        self.variables, self._function, self._result = variables, function, result
        self._mark, self._entry = out.mark(), out.block
        self._loops: list[Loop] = []
        self._returned: list[SSAValue] | None = None
        self._may_have_left = False

    def emit(self) -> list[SSAValue]:
        """Emit all but the terminator, and give its operands."""
        out, name = self.out, self._function.name
        reaches_end = self._run(self._function.body)
        if self._returned is not None or self._result is None:
            return self._returned or []
        if reaches_end:
            out.require(False, f"'{name}' ends without returning a value")
        return [leaving(out, "the result", UNBOUND, self._result, self._mark)]

    def _run(self, body: Sequence[ast.stmt]) -> bool:
        out = self.out
        saved = out.location
        for node in body:
            out.location = self.locate(node)
            if (visit := getattr(self, f"_on_{type(node).__name__.lower()}", None)) is None:
                raise self.unsupported(node)
            goes_on = visit(node) is not False
            out.is_certain &= not self._may_have_left
            if not goes_on:
                break
        else:
            goes_on = True
        out.location = saved
        return goes_on

    def _on_pass(self, node: ast.Pass) -> None:
        pass

    def _on_functiondef(self, node: ast.FunctionDef) -> None:
        self.scope.values[node.name] = self.define(node, self)

    def _on_assert(self, node: ast.Assert) -> None:
        message = ast.unparse(node.test) if node.msg is None else self.value(node.msg)
        if not isinstance(message, str):
            raise self.out.error("the message of an assert must be a constant string")
        self.out.require(self.condition(node.test), f"assertion failed: {message}")

    def _on_return(self, node: ast.Return) -> bool:
        out, results = self.out, []
        value = self.value(node.value) if node.value else None
        if self._result is not None:
            role = f"the result of '{self._function.name}'"
            result = convert(out, value, self._result, role)
            results = [memory.outlive(out, result, self._mark, role)]
        elif value is not None:
            message = f"'{self._function.name}' returns {describe(value)}, but declares no result"
            raise out.error(message, f"annotate it with -> {describe(value)}")
        if out.block is self._entry:
            self._returned = results
        else:
            self._jump(cc.UnwindReturnOp(results))
            self._may_have_left = True
        return False

    def _jump(self, unwind: cc.UnwindOp) -> None:
        """An unwind cannot stand directly in the body of a loop."""
        out = self.out

        def body() -> None:
            out.insert(unwind)

        is_bare = bool(self._loops) and out.block is self._loops[-1].block
        out.insert(cc.ScopeOp(out.region(body)) if is_bare else unwind)

    def _on_break(self, node: ast.Break) -> bool:
        self.scope.values[_finished(len(self._loops))] = False
        self._jump(cc.UnwindBreakOp(self._loops[-1].exit_operands(breaks=True)))
        return False

    def _on_continue(self, node: ast.Continue) -> bool:
        self._jump(cc.UnwindContinueOp(self._loops[-1].exit_operands(breaks=False)))
        return False

    def _on_if(self, node: ast.If) -> bool:
        return self._branch(node, self.condition(node.test), node.body, node.orelse)

    def _branch(
        self, node: ast.If | ast.For | ast.While, condition: Truth, *bodies: Sequence[ast.stmt]
    ) -> bool:
        if isinstance(condition, bool):
            return self._run(bodies[not condition])
        out, before = self.out, self.scope.values
        mark, blocks, states = out.mark(), (Block(), Block()), []
        for block, body in zip(blocks, bodies):
            self.scope.values = dict(before)
            with out.inside(block):
                reaches_end = self._run(body)
            states.append(self.scope.values if reaches_end else None)
        first, second = states
        if first is None or second is None:
            survivor = None if first is second else blocks[first is None]
            self.scope.values = before if first is second else states[first is None] or {}
            return self._leave_early(node, condition, blocks, survivor)
        pairs = {n: (first.get(n, UNBOUND), second.get(n, UNBOUND)) for n in {**first, **second}}
        changed = [name for name, (a, b) in pairs.items() if a is not b]
        live = [name for name in changed if self.variables.is_live(name, node)]
        joined, branch = join(out, condition, blocks, mark, {f"'{n}'": pairs[n] for n in live})
        self.scope.values = {name: a for name, (a, b) in pairs.items() if a is b}
        self.scope.values |= {name: joined[f"'{name}'"] for name in live}
        if isinstance(node, ast.If):
            self._weigh(branch, node.test)
        return True

    def _leave_early(
        self, node: ast.stmt, condition: SSAValue, blocks: Sequence[Block], survivor: Block | None
    ) -> bool:
        """Emit a branch of which one block jumps away. The other follows it, and needs no join."""
        out = self.out
        regions = [Block() if block is survivor else block for block in blocks]
        for block in regions:
            with out.inside(block):
                out.insert(cc.ContinueOp())
        otherwise = None if survivor is blocks[1] else Region(regions[1])
        branch = out.insert(cc.IfOp(condition, Region(regions[0]), otherwise))
        if survivor is not None:
            out.move_here(survivor)
        if isinstance(node, ast.If):
            self._weigh(branch, node.test)
        return survivor is not None

    def _weigh(self, op: Operation | None, test: ast.expr) -> None:
        """Record the probability that `likely` gives for a test."""
        if op is None or test not in self.probabilities:
            return
        chance = self.probabilities[test]
        if not (isinstance(chance, int | float) and 0 <= chance <= 1):
            raise self.out.error("a probability must be a constant between 0 and 1")
        weight = round(chance * _WEIGHT_SCALE)
        weights = DenseArrayBase.from_list(i32, [weight, _WEIGHT_SCALE - weight])
        op.attributes[BRANCH_WEIGHTS] = weights

    def _on_while(self, node: ast.While) -> bool:
        is_endless = isinstance(node.test, ast.Constant) and bool(node.test.value)
        test = lambda: self.condition(node.test)  # noqa: E731
        return self._loop(node, None, test, lambda: None, runs=is_endless, ends=not is_endless)

    def _on_for(self, node: ast.For) -> bool:
        out, items = self.out, self.value(node.iter)
        if sequences.is_unrolled(out, items) and not has_exit(node.body, ast.Break, ast.Continue):
            with out.unrolling():
                for item in sequences.items_of(out, items):
                    self.assign(node.target, item)
                    if not self._run(node.body):
                        return False
            return self._run(node.orelse)
        item_at: Callable[[SSAValue], Value] = lambda index: index  # noqa: E731
        if isinstance(items, Range) and isinstance(items.step, int):
            span = items
        else:
            with out.at(self.locate(node.iter)):
                view = sequences.view_of(out, items)
            span, item_at = Range(0, view.length, 1), view.item
        assert isinstance(span.step, int)
        symbol = "<" if span.step > 0 else ">"
        predicate = "slt" if span.step > 0 else "sgt"
        runs = decide(predicate, out.interval(span.start), out.interval(span.stop))
        if runs is False:
            return self._run(node.orelse)
        edge = MAX - span.step + 1 if span.step > 0 else MIN - span.step - 1
        fits = integers.compare(out, f"{symbol}=", span.stop, edge)
        out.require(fits, "integer overflow: the counter of the loop may not fit in 64 bits")
        stop, stride = out.operand(span.stop), out.operand(span.step)
        counter = Counter(out.operand(span.start), lambda i: out.value(arith.AddiOp(i, stride)))

        def bind(index: SSAValue) -> None:
            self.assign(node.target, item_at(out.bound(index, *range_interval(out, span))))

        return self._loop(node, counter, partial(out.compare, predicate, b=stop), bind, bool(runs))

    def _loop(
        self,
        node: ast.For | ast.While,
        counter: Counter | None,
        test: Callable[..., Truth],
        bind: Callable[..., None],
        runs: bool,
        ends: bool = True,
    ) -> bool:
        targets = [node.target] if isinstance(node, ast.For) else []
        changed = assigned([*targets, *node.body], by_field=True)
        carried = [name for name in changed if self.variables.is_live(name, node)]
        for name in set(changed).difference(carried):
            self.scope.values.pop(name, None)
        breaks, flag = has_exit(node.body, ast.Break), _finished(len(self._loops) + 1)
        self.scope.values[flag] = True
        loop = Loop(self.out, self.scope, node, carried + [flag] * bool(breaks and node.orelse))

        def body(*index: SSAValue) -> bool:
            bind(*index)
            return self._run(node.body)

        self._loops.append(loop)
        op = loop.build(counter, test, body, runs, ends)
        self._loops.pop()
        if isinstance(node, ast.While):
            self._weigh(op, node.test)
        finished = self.scope.values.pop(flag)
        assert isinstance(finished, Truth)
        return self._branch(node, finished, node.orelse, []) if ends else breaks


def _finished(depth: int) -> str:
    """A variable of the compiler's: whether the loop at `depth` has met no `break`."""
    return f"finished {depth}"
