"""List comprehensions, from a view of the items and the code for each of them."""

from collections.abc import Callable

from xdsl.ir import SSAValue

from xquake.dialects import cc, quake
from xquake.frontends.python import integers, memory, sequences
from xquake.frontends.python.branches import choose
from xquake.frontends.python.conversions import concatenate, convert, list_view
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.integers import Truth
from xquake.frontends.python.values import Integer, Value, View, describe, type_of

Trip = Callable[[Integer], tuple[Truth, Callable[[], Value]]]
"""Emits the test for an index, and gives it with a function that emits the element."""


def gather(out: Emitter, size: Integer, trip: Trip, is_filtered: bool, is_nested: bool) -> Value:
    """The list of the elements that pass their test. Nested elements are lists to be joined.

    Qubits make a register. If the elements are None, as those of gates are, so is the result.
    """
    sample = sequences.sample(out, lambda index: trip(index)[1]())
    if sample is None:

        def run(index: SSAValue) -> None:
            choose(out, *trip(index), lambda: None)

        memory.for_each(out, size, run)
        return None
    if not (is_filtered or is_nested):
        return sequences.collect(out, View(size, lambda i: trip(i)[1]()), sample)
    if type_of(sample) == (quake.veq if is_nested else quake.ref):
        return _gather_qubits(out, size, trip)
    element = sequences.element_type(out, sample)
    if is_nested and not isinstance(element, cc.SequenceType):
        raise out.error(f"a list cannot hold {describe(sample)}")
    sequence, data = memory.allocate(out, element, size)

    def append(index: SSAValue, used: SSAValue) -> list[SSAValue]:
        mark = out.mark()
        passes, compute = trip(index)

        def keep() -> Integer:
            item = memory.outlive(out, convert(out, compute(), element, "an element"), mark)
            memory.store(out, data, used, item)
            return integers.add(out, used, 1, checked=False)

        return [out.operand(choose(out, passes, keep, lambda: used))]

    (used,) = memory.for_each(out, size, append, [out.constant(0)])
    out.owned[sequence] = -1
    kept = out.own(memory.as_list(out, data, element, used))
    return _flatten(out, kept) if is_nested else kept


def _gather_qubits(out: Emitter, size: Integer, trip: Trip) -> SSAValue:
    def longer(index: Integer, so_far: SSAValue) -> Value:
        passes, compute = trip(index)
        return choose(out, passes, lambda: concatenate(out, [so_far, compute()]), lambda: so_far)

    return sequences.grow_register(out, size, longer)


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
