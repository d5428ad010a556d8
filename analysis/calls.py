"""What the calls of a module say about the qubits that each function is given."""

from collections import Counter
from collections.abc import Sequence

from xdsl.dialects.builtin import FunctionType, ModuleOp
from xdsl.dialects.func import CallOp, FuncOp
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.aliases import VIEW_OPS, Aliases, are_disjoint
from xquake.analysis.symbols import is_private, referenced_names
from xquake.dialects import cc, quake
from xquake.dialects.kernels import BARRIER_FUNCTION, functions, symbol_name
from xquake.ir import fast
from xquake.ir.foreign import defined_types, foreign_ops, touched_types
from xquake.ir.traits import ReferenceType

_NOTED = frozenset({CallOp, quake.ConcatOp, cc.StoreOp})
_CLOSURES = (cc.CallableType, cc.IndirectCallableType, FunctionType)


class CallFacts:
    """The facts hold as long as no call is added.

    A public function may be given one qubit in two parameters, but no register from outside the
    module may hold a qubit twice.
    """

    def __init__(self, module: ModuleOp) -> None:
        defined = {function.sym_name.data: function for function in functions(module)}
        self._ops = {
            name: [op for op in fast.walk(function) if type(op) in _NOTED]
            for name, function in defined.items()
        }
        foreign = [op for function in defined.values() for op in foreign_ops(function)]
        # A foreign op may keep the references that it touches, and give them out in any order.
        captures = any(reaches_qubits(type) for op in foreign for type in touched_types(op))
        self.stores_qubits = captures or any(
            isinstance(op, cc.StoreOp)
            and (holds_closure(op.value.type) or isinstance(op.value.type, ReferenceType))
            for ops in self._ops.values()
            for op in ops
        )
        """Whether any call at all might reach a qubit, through a stored reference or closure."""
        self.may_repeat = any(reaches_qubits(type) for op in foreign for type in defined_types(op))
        self.distinct = set() if self.stores_qubits else self._only_called(module, defined)
        """The functions of which every call is known, and passes no qubit twice."""
        self._check_calls()
        if any(self._joins_repeats(name) for name in defined):
            self.may_repeat, self.distinct = True, set()

    def aliases(self, name: str) -> Aliases:
        return Aliases(name in self.distinct, self.may_repeat)

    def callees(self, name: str) -> list[str]:
        return [symbol_name(op.callee) for op in self._ops[name] if isinstance(op, CallOp)]

    def _only_called(self, module: ModuleOp, defined: dict[str, FuncOp]) -> set[str]:
        private = {
            name
            for name, function in defined.items()
            if is_private(function) and not any(map(holds_closure, function.function_type.inputs))
        }
        if not private:
            return private
        references = Counter(referenced_names(module))
        calls = Counter(callee for name in defined for callee in self.callees(name))
        return {name for name in private if references[name] == calls[name]}

    def _check_calls(self) -> None:
        """Suppose the best of each function, until one of its callers shows otherwise."""
        pending = list(self._ops)
        while pending and self.distinct:
            aliases = self.aliases(caller := pending.pop())
            for op in self._ops[caller]:
                if isinstance(op, CallOp) and (callee := symbol_name(op.callee)) in self.distinct:
                    references = [v for v in op.arguments if isinstance(v.type, ReferenceType)]
                    if not are_disjoint([span for v in references for span in aliases.spans(v)]):
                        self.distinct.remove(callee)
                        pending.append(callee)

    def _joins_repeats(self, name: str) -> bool:
        aliases = self.aliases(name)
        joins = [op for op in self._ops[name] if isinstance(op, quake.ConcatOp)]
        # Tracing costs more than looking for an escape, and most functions have none.
        if not _any_escapes([op.result for op in joins]):
            return False
        doubtful = [
            op.result
            for op in joins
            if not are_disjoint([span for part in op.parts for span in aliases.spans(part)])
        ]
        return _any_escapes(doubtful)


def holds_closure(type: Attribute) -> bool:
    return _holds(type, _CLOSURES)


def reaches_qubits(type: Attribute) -> bool:
    """Whether a value of `type` may lead to a qubit in memory, by a reference or a closure."""
    return _holds(type, (ReferenceType, *_CLOSURES))


def _holds(outer: Attribute, kinds: tuple[type, ...]) -> bool:
    if isinstance(outer, cc.StructType):
        return any(_holds(member, kinds) for member in outer.members)
    if isinstance(outer, cc.ArrayType | cc.PointerType | cc.SequenceType):
        return _holds(outer.element_type, kinds)
    return isinstance(outer, kinds)


def is_barrier(op: Operation) -> bool:
    is_call = isinstance(op, CallOp) and symbol_name(op.callee) == BARRIER_FUNCTION
    return is_call and op.operand_types == (quake.veq,) and not op.results


def callees_first(callees: dict[str, list[str]]) -> list[str]:
    """The keys of a call graph, each after those that it calls, but for recursion."""
    order: list[str] = []
    seen: set[str] = set()
    path = [("", iter(callees))]
    while path:
        name = next((n for n in path[-1][1] if n in callees and n not in seen), None)
        if name is None:
            order.append(path.pop()[0])
        else:
            seen.add(name)
            path.append((name, iter(callees[name])))
    return order[:-1]


def _any_escapes(registers: Sequence[SSAValue]) -> bool:
    """Whether one of the registers, or a part of it, gets to where it cannot be traced."""
    pending, seen = list(registers), set(registers)
    while pending:
        for user in (use.operation for use in pending.pop().uses):
            if isinstance(user, quake.ExtractRefOp | quake.VeqSizeOp) or is_barrier(user):
                continue
            if not isinstance(user, (*VIEW_OPS, quake.OperatorOp, quake.MeasureOp, quake.ResetOp)):
                return True
            if isinstance(user, VIEW_OPS) and user.result not in seen:
                seen.add(user.result)
                pending.append(user.result)
    return False
