"""Find the functions that a callable value can stand for. Lambdas must have been lifted."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from xdsl.dialects import arith, func
from xdsl.dialects.builtin import ModuleOp, SymbolRefAttr
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.analysis.forms import holds_closure
from xquake.analysis.symbols import is_private, names_in
from xquake.dialects import cc, quake
from xquake.dialects.extensions.func import FunctionConstantOp
from xquake.dialects.kernels import symbol_name, symbols
from xquake.ir import fast
from xquake.ir.foreign import defined_types, is_foreign

_ADDRESSES = (cc.PointerType, cc.SpanType)


class Target(NamedTuple):
    name: str
    closure_position: int | None
    """Where the function takes the closure itself, if it does."""

    def arguments(self, callable: SSAValue, given: Sequence[SSAValue]) -> list[SSAValue]:
        place = self.closure_position
        return list(given) if place is None else [*given[:place], callable, *given[place:]]


class Callees(NamedTuple):
    targets: tuple[Target, ...]
    is_exact: bool
    """False if the value cannot be traced. `targets` then lists every function of its type."""


class CalleeFinder:
    def __init__(self, module: ModuleOp) -> None:
        self._symbols = symbols(module)
        self._calls: dict[str, list[Sequence[SSAValue]]] = defaultdict(list)
        self._instances: dict[str, list[Operation]] = defaultdict(list)
        self._by_type: dict[Attribute, dict[Target, None]] = defaultdict(dict)
        self._escaped: set[str] = set()
        """The functions that a foreign op names, and so may call with any arguments."""
        self.foreign_source: Operation | None = None
        """A foreign op that may make callables of its own."""
        for op in fast.walk(module):
            if is_foreign(type(op)):
                self._escaped.update(names_in(op))
                memory = [type for type in op.operand_types if isinstance(type, _ADDRESSES)]
                if any(map(holds_closure, [*defined_types(op), *memory])):
                    self.foreign_source = self.foreign_source or op
            elif isinstance(op, cc.InstantiateCallableOp | FunctionConstantOp):
                target = self._target(op)
                self._instances[target.name].append(op)
                self._by_type[op.results[0].type][target] = None
            elif isinstance(callee := op.properties.get("callee"), SymbolRefAttr):
                arguments = op.arguments if isinstance(op, quake.ApplyOp) else op.operands
                self._calls[symbol_name(callee)].append(arguments)

    def callees(self, callable: SSAValue) -> Callees:
        found: dict[Target, None] = {}
        pending, seen = [callable], {callable}
        while pending:
            value = pending.pop()
            if isinstance(value.owner, cc.InstantiateCallableOp | FunctionConstantOp):
                found[self._target(value.owner)] = None
            elif (sources := self._sources(value)) is None:
                return Callees(tuple(self._by_type[callable.type]), False)
            else:
                pending += [source for source in reversed(sources) if source not in seen]
                seen.update(sources)
        return Callees(tuple(found), True)

    def _target(self, op: cc.InstantiateCallableOp | FunctionConstantOp) -> Target:
        if isinstance(op, FunctionConstantOp):
            return Target(symbol_name(op.value), None)
        name = symbol_name(op.callee)
        return Target(name, None if op.no_capture else cc.closure_position(self._symbols[name]))

    def _sources(self, value: SSAValue) -> Sequence[SSAValue] | None:
        """The values that flow into `value`, or None if they are not all known."""
        owner, index = value.owner, getattr(value, "index", 0)
        if isinstance(owner, Block):
            parent = owner.parent_op()
            if owner.prev_block is not None or not isinstance(parent, func.FuncOp | cc.LoopOp):
                return None
            if isinstance(parent, func.FuncOp):
                return self._passed(parent, index)
            return _yields(parent, index)
        if isinstance(owner, cc.PoisonOp | cc.UndefOp):
            return ()
        if isinstance(owner, arith.SelectOp):
            return owner.lhs, owner.rhs
        if isinstance(owner, cc.IfOp | cc.ScopeOp | cc.LoopOp):
            return _yields(owner, index)
        if isinstance(owner, cc.CallableClosureOp):
            return self._captured(owner, index)
        if isinstance(owner, func.CallOp):
            callee = self._symbols[symbol_name(owner.callee)]
            return _yields(callee, index) if callee.regions[0].blocks else None
        return None

    def _passed(self, function: func.FuncOp, index: int) -> Sequence[SSAValue] | None:
        name = function.sym_name.data
        if not is_private(function) or self._instances[name] or name in self._escaped:
            return None
        # A call may have a hidden first argument, so parameters count from the end.
        return [arguments[index - len(function.args)] for arguments in self._calls[name]]

    def _captured(self, op: cc.CallableClosureOp, index: int) -> Sequence[SSAValue] | None:
        block = op.callable.owner
        function = block.parent_op() if isinstance(block, Block) else None
        if not isinstance(function, func.FuncOp) or not is_private(function):
            return None
        if function.sym_name.data in self._escaped:
            return None
        instances = self._instances[function.sym_name.data]
        if not instances or op.callable is not function.args[cc.closure_position(function)]:
            return None
        proper = all(len(instance.operands) > index for instance in instances)
        return [instance.operands[index] for instance in instances] if proper else None


def _yields(op: Operation, index: int) -> Sequence[SSAValue] | None:
    """The values that flow into result `index` of a function, branch, scope or loop."""
    if any(isinstance(inner, cc.UnwindOp) for inner in fast.walk(op)):
        return None
    values = [op.initial[index]] if isinstance(op, cc.LoopOp) else []
    for last in (block.last_op for region in op.regions for block in region.blocks):
        if last is not None and is_foreign(type(last)):
            return None
        if last is not None and not last.successors:
            values.append(last.operands[index + isinstance(last, cc.ConditionOp)])
    return values
