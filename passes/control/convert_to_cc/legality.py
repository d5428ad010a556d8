"""Choose the symbols that must be converted together, and refuse what has no `cc` form."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import DenseIntOrFPElementsAttr, ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation, TypeAttribute

from xquake.analysis.foreign_regions import refusal
from xquake.analysis.symbols import names_in, referenced_names
from xquake.dialects.kernels import symbols
from xquake.ir import fast
from xquake.ir.foreign import defined_types, is_convertible, is_foreign
from xquake.ir.locations import error_at
from xquake.passes.control.convert_to_cc import control_flow, memory
from xquake.passes.control.convert_to_cc.shapes import NoCounterpart, Shaped, cc_type, is_retyped

_PASSING_ON = ("func.", "cf.", "cc.", "quake.", "ub.")
"""The ops of these dialects only hand on a memref or a tensor."""


def converted_together(module: ModuleOp, roots: Iterable[str]) -> list[Operation]:
    """The roots, what they refer to, and the users of each symbol whose type changes."""
    table = {
        name: op
        for name, op in symbols(module).items()
        if isinstance(op, FuncOp) or memory.is_handled(op)
    }
    uses = {name: table.keys() & referenced_names(op) for name, op in table.items()}
    users = defaultdict(list)
    for name, used in uses.items():
        for other in used:
            users[other].append(name)
    is_needed = dict.fromkeys(table.keys() & roots, True)
    pending = list(is_needed)
    while pending:
        name = pending.pop()
        found = [(o, is_needed[name]) for o in uses[name] if is_needed[name] or _changes(table[o])]
        found += [(user, False) for user in users[name] if _changes(table[name])]
        for other, needed in found:
            if other not in is_needed or needed > is_needed[other]:
                is_needed[other] = needed
                pending.append(other)
    return [op for name, op in table.items() if name in is_needed]


def require_convertible(module: ModuleOp, chosen: Sequence[Operation]) -> None:
    """Raise the error for the first op that keeps the symbols from being converted."""
    table, kept = symbols(module), set(chosen)
    changed = {name for name, op in table.items() if op in kept and _changes(op)}
    for op in fast.walk(module) if changed else ():
        if is_foreign(type(op)) and not memory.is_handled(op):
            for name in changed.intersection(names_in(op)):
                raise refusal(op, f"refers to @{name}, whose type must change")
    ops = [op for symbol in chosen for op in fast.walk(symbol)]
    for op in ops:
        _require_op(op, table)
    for op in ops:
        try:
            for found in _types_of(op):
                cc_type(found)
        except NoCounterpart as reason:
            raise error_at(op, f"'{op.name}' works on a {reason}, and has no 'cc' form") from None


def _require_op(op: Operation, table: dict[str, Operation]) -> None:
    if control_flow.is_handled(op):
        problem = control_flow.objection_to(op)
    elif memory.is_handled(op):
        problem = memory.objection_to(op, table)
    elif is_convertible(type(op)):
        parent = op.parent_op()
        is_exit = op.name in control_flow.EXITS and parent and control_flow.is_handled(parent)
        if not (is_exit and op.next_op is None):
            raise refusal(op, "has no 'cc' form")
        return
    else:
        if not _may_be_retyped(op):
            for found in filter(is_retyped, _types_of(op)):
                raise refusal(op, f"works on a {found}, and has no 'cc' form")
        return
    if problem is not None:
        raise error_at(op, f"'{op.name}' {problem}")


def _may_be_retyped(op: Operation) -> bool:
    if isinstance(op, arith.ConstantOp):
        return isinstance(op.value, DenseIntOrFPElementsAttr)
    if isinstance(op, arith.SelectOp):
        return not isinstance(op.cond.type, Shaped)
    return op.name.startswith(_PASSING_ON) and not is_foreign(type(op))


def _changes(symbol: Operation) -> bool:
    return not isinstance(symbol, FuncOp) or is_retyped(symbol.function_type)


def _types_of(op: Operation) -> Iterator[Attribute]:
    yield from (*op.operand_types, *defined_types(op))
    yield from (value for value in op.properties.values() if isinstance(value, TypeAttribute))
