"""Interprocedural alias analysis: find the functions whose callers never pass one qubit twice."""

from collections.abc import Iterator, Sequence

from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import CallOp, FuncOp
from xdsl.ir import SSAValue

from xquake.analysis.aliases import VIEW_OPS, Aliases, are_disjoint
from xquake.analysis.call_graph import is_barrier, named_elsewhere, search
from xquake.analysis.forms import holds_closure, reaches_qubits
from xquake.analysis.symbols import is_private
from xquake.dialects import cc, quake
from xquake.dialects.kernels import functions, symbol_name
from xquake.ir import fast
from xquake.ir.foreign import defined_types, foreign_ops, touched_types
from xquake.ir.traits import ReferenceType

_NOTED = frozenset({CallOp, quake.ConcatOp, cc.StoreOp})
_TRACED_USES = (*VIEW_OPS, quake.VeqSizeOp, quake.OperatorOp, quake.MeasureOp, quake.ResetOp)


class CallFacts:
    """Gives `lift-to-value` the `Aliases` of each function. They hold until a call is added.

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
        calls = (op for ops in self._ops.values() for op in ops)
        return private and private - named_elsewhere(module, calls)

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
        spans = ([span for part in op.parts for span in aliases.spans(part)] for op in joins)
        return _any_escapes([op.result for op, s in zip(joins, spans) if not are_disjoint(s)])


def _any_escapes(registers: Sequence[SSAValue]) -> bool:
    """Whether one of the registers, or a part of it, gets to where it cannot be traced."""

    def views(register: SSAValue) -> Iterator[SSAValue]:
        users = (use.operation for use in register.uses)
        wide = (user for user in users if not isinstance(user, quake.ExtractRefOp))
        return (user.result for user in wide if isinstance(user, VIEW_OPS))

    users = (use.operation for register in search(registers, views) for use in register.uses)
    return not all(isinstance(user, _TRACED_USES) or is_barrier(user) for user in users)
