"""List comprehensions, from a view of the items and the code for each of them."""

from xdsl.ir import SSAValue

from xquake.dialects import cc, quake
from xquake.frontends.python import integers, memory, sequences
from xquake.frontends.python.conversions import list_view
from xquake.frontends.python.drafts import Draft, Iteration
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.values import Integer, Value, View, describe, type_of


def gather(
    out: Emitter, size: Integer, iteration: Iteration, is_filtered: bool, is_nested: bool
) -> Value:
    """The list of the elements that pass their test. Nested elements are lists to be joined.

    Qubits make a register. If the elements are None, as those of gates are, so is the result.
    """
    draft = Draft(out, size, iteration)
    if draft.item is None:
        memory.for_each(out, size, lambda index: draft.place(index, lambda _: None))
        return None
    if not (is_filtered or is_nested):
        return sequences.collect(out, View(size, lambda i: iteration(i)[1]()), draft)
    if type_of(draft.item) == (quake.veq if is_nested else quake.ref):
        return sequences.register_of(out, size, draft)
    element = sequences.element_type(out, draft.item)
    if is_nested and not isinstance(element, cc.SequenceType):
        raise out.error(f"a list cannot hold {describe(draft.item)}")
    draft.convert(element)
    sequence, data = memory.allocate(out, element, size)

    def append(index: SSAValue, used: SSAValue) -> list[SSAValue]:
        def keep(item: SSAValue) -> Integer:
            memory.store(out, data, used, item)
            return integers.add(out, used, 1, checked=False)

        return [out.operand(draft.place(index, keep, used))]

    (used,) = memory.for_each(out, size, append, [out.constant(0)])
    out.owned[sequence] = -1
    kept = out.own(memory.as_list(out, data, element, used))
    return _flatten(out, kept) if is_nested else kept


def _flatten(out: Emitter, lists: SSAValue) -> SSAValue:
    rows = list_view(out, lists)

    def measure(index: SSAValue, total: SSAValue) -> list[SSAValue]:
        return [out.operand(integers.add(out, total, memory.length(out, rows.item(index)), False))]

    (total,) = memory.for_each(out, rows.length, measure, [out.constant(0)])
    element = lists.type.element_type.element_type  # type: ignore[attr-defined]
    sequence, data = memory.allocate(out, element, out.bounded(total, 0, memory.LONGEST))

    def copy_row(index: SSAValue, start: SSAValue) -> list[SSAValue]:
        row = rows.item(index)
        size = memory.length(out, row)

        def copy(place: SSAValue) -> None:
            memory.store(
                out, data, integers.add(out, start, place, False), memory.load(out, row, place)
            )

        memory.for_each(out, size, copy)
        return [out.operand(integers.add(out, start, size, checked=False))]

    memory.for_each(out, rows.length, copy_row, [out.constant(0)])
    return sequence
