"""The pass `inline`."""

from collections import Counter
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import SSAValue

from xquake.analysis.call_graph import callees_first, recursive_in
from xquake.analysis.foreign_regions import control_flow_refusal
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder, Values
from xquake.dialects.kernels import STATIC, functions, symbol_name
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops, is_foreign
from xquake.ir.locations import location_of
from xquake.ir.traits import is_linear
from xquake.passes.base import Pass, replace_op
from xquake.passes.cleanup.symbol_dce import SymbolDce
from xquake.passes.control.structure_control_flow import is_structured, structure_function
from xquake.support.limits import exceeded, limits


@dataclass(frozen=True)
class Inline(Pass):
    """Replace each `func.call` by the body of its function, and drop unused private functions.

    Calls of recursive functions stay, and so does `cc.noinline_call`.

    ```mlir
    func.func private @same(%x: i64) -> i64 { return %x : i64 }
    func.func @f(%a: i64) -> i64 {
      %b = call @same(%a) : (i64) -> i64
      return %b : i64
    }
    // inline gives:
    func.func @f(%a: i64) -> i64 { func.return %a : i64 }
    ```
    """

    name = "inline"

    max_size: int = 10_000
    """A function with more ops than this is inlined only if it has one call."""

    def run(self, context: Context, module: ModuleOp) -> None:
        defined = {function.sym_name.data: function for function in functions(module)}
        calls = {name: _calls_in(function, defined) for name, function in defined.items()}
        graph = {name: [_callee(call) for call in sites] for name, sites in calls.items()}
        uses = Counter(callee for callees in graph.values() for callee in callees)
        recursive = recursive_in(graph)
        ready: dict[str, int] = {}
        # The limit is on gates, each of which comes with a few other ops.
        room = 4 * limits().gates
        for name in callees_first(graph):
            function = defined[name]
            # A function that has one call only moves, so it takes no room.
            room -= sum(ready.get(callee, 0) for callee in graph[name] if uses[callee] > 1)
            if room < 0:
                raise exceeded("gates", "the inlined code", location_of(function))
            for call in calls[name]:
                if _callee(call) in ready:
                    _inline(call, defined[_callee(call)])
            size = sum(1 for _ in fast.walk(function))
            wanted = uses[name] == 1 or (uses[name] and size <= self.max_size)
            if wanted and name not in recursive and _prepare(function):
                ready[name] = size
        SymbolDce().run(context, module)


def _calls_in(function: func.FuncOp, defined: dict[str, func.FuncOp]) -> list[func.CallOp]:
    return [op for op in fast.walk(function) if type(op) is func.CallOp and _callee(op) in defined]


def _callee(call: func.CallOp) -> str:
    return symbol_name(call.callee)


def _prepare(function: func.FuncOp) -> bool:
    """Give a function one block and one return, if that keeps its wires linear."""
    ends = [block.last_op for block in function.body.blocks]
    if any(end and is_foreign(type(end)) for end in ends):
        return False
    if control_flow_refusal(foreign_ops(function)):
        return False
    if not is_structured(function):
        if any(is_linear(operand.type) for op in fast.walk(function) for operand in op.operands):
            return False
        structure_function(function)
    returns = isinstance(function.body.block.last_op, func.ReturnOp)
    return returns and STATIC not in function.attributes


def _inline(call: func.CallOp, callee: func.FuncOp) -> None:
    builder = Builder.before(call)
    *ops, last = fast.ops_of(callee.body.block)
    copies: dict[SSAValue, SSAValue] = dict(zip(callee.args, call.arguments))

    def body() -> Values:
        for op in ops:
            builder.insert(op.clone(copies))
        return [copies[value] for value in last.operands]

    if any(isinstance(op, cc.AllocaOp | quake.AllocaOp) for op in ops):
        scope = builder.insert(cc.ScopeOp(builder.region(body), call.result_types))
        replace_op(call, scope.results)
    else:
        replace_op(call, body())
