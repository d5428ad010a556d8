"""Emit the loop of a list comprehension, which may filter its items or join nested lists."""

from xdsl.dialects.builtin import i64
from xdsl.ir import SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder.folding import Integer
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import integers, memory, sequences
from xquake.frontends.python.operations.item_code import ItemCode, Iteration
from xquake.frontends.python.operations.promotion import number_as
from xquake.frontends.python.types import members_of
from xquake.frontends.python.values import Value, View
from xquake.frontends.python.values.queries import describe, type_of


def gather(
    out: FunctionBuilder, size: Integer, iteration: Iteration, is_filtered: bool, is_nested: bool
) -> Value:
    """Collect the elements that pass their test. Nested elements are lists to be joined.

    Qubits make a register. If the elements are None, as those of gates are, so is the result.
    """
    code = ItemCode(out, size, iteration)
    if code.item is None:
        code.run(size, lambda *_: None)
        return None
    if not (is_filtered or is_nested):
        return sequences.collect(out, View(size, lambda i: iteration(i)[1]()), code)
    if type_of(code.item) == (quake.veq if is_nested else quake.ref):
        return sequences.register_of(out, size, code)
    element = sequences.element_type(out, code.item)
    if is_nested and not isinstance(element, cc.SequenceType):
        raise out.error(f"a list cannot hold {describe(code.item)}")
    code.convert(element)
    sequence, data = memory.allocate(out, element, size)

    def append(index: SSAValue, used: SSAValue) -> list[SSAValue]:
        def keep(item: SSAValue) -> Integer:
            memory.store(out, data, used, item)
            return integers.add(out, used, 1, checked=False)

        return [number_as(out, code.place(index, keep, used), i64)]

    (used,) = memory.for_each(out, size, append, [out.constant(0)])
    out.owned[sequence] = -1
    kept = out.own(memory.as_list(out, data, element, used))
    return _flatten(out, kept) if is_nested else kept


def _flatten(out: FunctionBuilder, lists: SSAValue) -> SSAValue:
    count = memory.length(out, lists)

    def measure(index: SSAValue, total: SSAValue) -> list[SSAValue]:
        size = memory.length(out, memory.load(out, lists, index))
        return [out.operand(integers.add(out, total, size, checked=False))]

    (total,) = memory.for_each(out, count, measure, [out.constant(0)])
    (element,) = members_of(*members_of(lists.type))
    sequence, data = memory.allocate(out, element, out.bound(total, 0, memory.LONGEST))

    def copy_row(index: SSAValue, start: SSAValue) -> list[SSAValue]:
        row = memory.load(out, lists, index)
        size = memory.length(out, row)

        def copy(place: SSAValue) -> None:
            target = integers.add(out, start, place, checked=False)
            memory.store(out, data, target, memory.load(out, row, place))

        memory.for_each(out, size, copy)
        return [out.operand(integers.add(out, start, size, checked=False))]

    memory.for_each(out, count, copy_row, [out.constant(0)])
    return sequence
