"""Choose the symbols that must be converted together, and refuse what has no `cc` form."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import prod

from xdsl.dialects import arith
from xdsl.dialects.builtin import DYNAMIC_INDEX, DenseIntOrFPElementsAttr, ModuleOp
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
from xquake.support.diagnostics import count

_ACCESSES = {"memref.load": 0, "memref.store": 1, "tensor.extract": 0, "tensor.insert": 1}
"""Where the memref or tensor stands among the operands. The indices follow it."""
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
        problem = _memory_fault(op, table)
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


def _memory_fault(op: Operation, table: dict[str, Operation]) -> str | None:
    """What MLIR's verifier refuses in an op on memory, and xDSL's does not."""
    if op.name in _ACCESSES:
        source, *indices = op.operand_types[_ACCESSES[op.name] :]
        if isinstance(source, Shaped) and len(indices) != (rank := source.get_num_dims()):
            return f"needs one index for each of {count(rank, 'dimension')}"
    elif op.name == "memref.global" and isinstance(declared := op.properties["type"], Shaped):
        value = op.properties["initial_value"]
        if not declared.has_static_shape():
            return "needs a static shape"
        if isinstance(value, DenseIntOrFPElementsAttr) and _form(value.type) != _form(declared):
            return f"has a value that does not fit {declared}"
    elif op.name == "memref.get_global":
        symbol, wanted = table.get(memory.global_name(op)), op.results[0].type
        if symbol is None or not memory.is_handled(symbol) or symbol.properties["type"] != wanted:
            return f"needs a 'memref.global' of the type {wanted}"
    elif isinstance(made := op.results and op.results[0].type, Shaped):
        given = len(op.operands) - (op.name == "tensor.splat")
        is_sized = op.name in (*memory.ALLOCATIONS, "tensor.splat")
        if is_sized and given != made.get_shape().count(DYNAMIC_INDEX):
            return "needs one operand for each dynamic size"
        if op.name == "tensor.from_elements" and given != prod(made.get_shape()):
            return f"needs one operand for each element of {made}"
    types = [type for type in (*op.operand_types, *op.result_types) if isinstance(type, Shaped)]
    if len({(type.get_num_dims(), type.get_element_type()) for type in types}) > 1:
        return "cannot change the rank or the type of the elements"
    return None


def _form(type: Attribute) -> object:
    return isinstance(type, Shaped) and (type.get_shape(), type.get_element_type())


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
