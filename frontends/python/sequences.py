"""Lists, tuples and registers: making, indexing, slicing, comparing and running through them."""

from collections.abc import Callable, Sequence
from functools import partial

from xdsl.dialects import arith
from xdsl.dialects.builtin import i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc, quake
from xquake.frontends.python import arithmetic, integers, memory, sharing
from xquake.frontends.python.annotations import compares_fields
from xquake.frontends.python.branches import choose
from xquake.frontends.python.conversions import (
    LONGEST_SPELLED_OUT,
    concatenate,
    convert,
    convert_held,
    is_array,
    list_view,
    make_list,
    of_same_kind,
)
from xquake.frontends.python.drafts import Draft
from xquake.frontends.python.emitter import Emitter
from xquake.frontends.python.integers import Truth
from xquake.frontends.python.values import (
    Integer,
    Range,
    Record,
    Table,
    Value,
    View,
    common_type,
    describe,
    is_constant,
    is_list,
    is_number,
    type_of,
    type_of_all,
    word,
)
from xquake.ir.traits import is_quantum
from xquake.support.diagnostics import count

_MOST_QUBITS_LISTED = 256


def is_register(value: Value) -> bool:
    return type_of(value) == quake.veq


def is_tuple(value: Value) -> bool:
    return isinstance(value, Record) and value.layout is None


def _is_fixed(value: Value) -> bool:
    return is_constant(value) or (is_tuple(value) and all(map(_is_fixed, value.items)))


def is_unrolled(out: Emitter, items: Value) -> bool:
    """Whether a loop over `items` is written out, so that each item can have a type of its own."""
    if not is_tuple(items):
        return isinstance(items, str)
    is_uniform = len(set(map(type_of, items.items))) == 1 and is_number(items.items[0])
    return out.may_unroll or not is_uniform


def display(out: Emitter, items: Sequence[Value]) -> Value:
    """`[a, b]`: a list or a register, or else a tuple if its items exist only at compile time."""
    if not items:
        return Table((), None)
    element = type_of_all(items)
    if element == quake.ref:
        return out.value(quake.ConcatOp(items))
    if element is None or is_quantum(element) or isinstance(element, cc.CallableType):
        return Record(tuple(items))
    if all(map(_is_fixed, items)):
        return Table(tuple(items), element)
    return _list_of(out, items, element)


def _list_of(out: Emitter, items: Sequence[Value], element: Attribute) -> SSAValue:
    held = [convert_held(out, item, element, "an element") for item in items]
    made = make_list(out, held, element, "an element")
    if not any(sharing.has_other_names(out, item) for item in items):
        out.sharing.fresh.add(made)
    return made


def view_of(out: Emitter, value: Value) -> View:
    if isinstance(value, View):
        return value
    if is_list(value):
        return list_view(out, value)
    if is_register(value):
        return View(memory.length(out, value), lambda i: _qubit_at(out, value, i))
    if isinstance(value, str):
        value = Record(tuple(value))
    if not is_tuple(value):
        raise out.error(f"{describe(value)} has no items")
    return View(len(value.items), lambda index: _member(out, value.items, index))


def _qubit_at(out: Emitter, register: SSAValue, index: Integer) -> SSAValue:
    if isinstance(index, int):
        return out.extract_ref(register, index)
    return out.value(quake.ExtractRefOp(register, index))


def _member(out: Emitter, items: Sequence[Value], index: Integer) -> Value:
    if isinstance(index, int):
        return items[index]
    if len(items) <= 1:
        return items[0] if items else False
    half = len(items) // 2
    return choose(
        out,
        integers.compare(out, "<", index, half),
        lambda: _member(out, items[:half], index),
        lambda: _member(out, items[half:], integers.subtract(out, index, half, checked=False)),
    )


def items_of(out: Emitter, value: Value, wanted: int | None = None) -> list[Value]:
    """The items of a sequence whose length is known, or has to be `wanted`."""
    if wanted is not None and isinstance(value, Record):
        value = Record(value.items)  # CUDA-Q unpacks a dataclass too.
    view = view_of(out, value)
    size = view.length
    if wanted is not None:
        if isinstance(size, int) and size != wanted:
            raise out.error(
                f"{count(size, 'value')} cannot be unpacked into {count(wanted, 'name')}"
            )
        message = f"there must be {count(wanted, 'value')} to unpack"
        out.require(integers.compare(out, "==", size, wanted), message)
        size = wanted
    if not isinstance(size, int) or size > memory.LONGEST_FIXED:
        raise out.error(f"'*' needs a short sequence of known length, not {describe(value)}")
    return [view.item(index) for index in range(size)]


def element_type(out: Emitter, item: Value) -> Attribute:
    type = type_of(item)
    if type is None or (is_quantum(type) and type != quake.ref):
        raise out.error(f"a list cannot hold {describe(item)}")
    return type


def collect(out: Emitter, view: View, draft: Draft | None = None) -> Value:
    """`list(view)`, which is a register if the items are qubits. `draft` is that of `view`."""
    draft, size = draft or Draft.of(out, view), view.length
    element = element_type(out, draft.item)
    longest = _MOST_QUBITS_LISTED if element == quake.ref else LONGEST_SPELLED_OUT
    if isinstance(size, int) and 0 < size <= longest and draft.is_worth_unrolling():
        draft.discard()
        out.items_emitted += size
        items = [view.item(index) for index in range(size)]
        if element == quake.ref:
            return out.value(quake.ConcatOp(items))
        return _list_of(out, items, common_type(element, type_of_all(items)) or element)
    if element == quake.ref:
        return register_of(out, size, draft)
    is_fresh = not sharing.has_other_names(out, draft.item)
    draft.convert(element)
    made, data = memory.allocate(out, element, size)
    memory.for_each(out, size, lambda i: draft.place(i, lambda v: memory.store(out, data, i, v)))
    if is_fresh:
        out.sharing.fresh.add(made)
    return made


def register_of(out: Emitter, size: Integer, draft: Draft) -> SSAValue:
    """The qubits or registers that `draft` gives for each index below `size`, joined.

    Appending copies a register, so a long one is made of parts.
    """
    draft.convert(quake.veq if is_register(draft.item) else quake.ref)
    empty = concatenate(out, [])

    def part(start: Integer, length: Integer) -> SSAValue:
        def extend(offset: SSAValue, so_far: SSAValue) -> list[SSAValue]:
            index = integers.add(out, offset, start, checked=False)
            return [draft.place(index, lambda item: concatenate(out, [so_far, item]), so_far)]

        return memory.for_each(out, length, extend, [empty])[0]

    def add_part(number: SSAValue, so_far: SSAValue) -> list[SSAValue]:
        start = integers.multiply(out, number, _MOST_QUBITS_LISTED, None)
        left = integers.subtract(out, size, start, checked=False)
        length = integers.minimum(out, left, _MOST_QUBITS_LISTED)
        return [concatenate(out, [so_far, part(start, length)])]

    if out.bounds(size)[1] <= _MOST_QUBITS_LISTED:
        return part(0, size)
    last = integers.floor_divide(out, integers.subtract(out, size, 1, False), _MOST_QUBITS_LISTED)
    return memory.for_each(out, integers.add(out, last, 1), add_part, [empty])[0]


def position(out: Emitter, base: Value, size: Integer, index: Value, name: str) -> Integer:
    """The place that an index, which may count from the end, stands for."""
    at = integers.fitted(out, arithmetic.to_integer(out, index, "an index"))
    noun = "qubit" if is_register(base) else "item"
    if isinstance(at, int) and isinstance(size, int):
        if -size <= at < size:
            return at % size
        message = f"index {at} is out of range for {name}, which has {count(size, noun)}"
        if is_register(base) or not size:
            raise out.error(message, "indices start at 0")
        out.require(False, message)
        return 0
    if out.bounds(at)[0] < 0:
        # An index that is too negative stays as it is, so that the error has the user's number.
        wrapped = out.value(arith.AddiOp(out.operand(at), out.operand(size)))
        counts_back = out.compare("ult", wrapped, out.operand(size))
        at = out.select(counts_back, wrapped, out.operand(at))
    # Whatever evaluates `quake.extract_ref` checks it, and can name the index and the size.
    if not is_register(base) and not (
        0 <= out.bounds(at)[0] <= out.bounds(at)[1] < out.bounds(size)[0]
    ):
        fits = out.compare("ult", out.operand(at), out.operand(size))
        out.require(fits, f"the index is out of range for {name}")
    return at


def item(out: Emitter, base: Value, index: Value, name: str) -> Value:
    if isinstance(base, View):
        raise out.error("an iterator cannot be indexed", "make a list of it with list()")
    if is_register(base) and base.type.size is None and type_of(index) == i64:
        index = arithmetic.to_integer(out, index)
        if 0 <= out.bounds(index)[0] < memory.LONGEST:
            return _qubit_at(out, base, index)
    view = view_of(out, base)
    return view.item(position(out, base, view.length, index, name))


def set_item(out: Emitter, base: Value, at: Integer, value: Value, name: str) -> None:
    element = base.type.element_type
    if common_type(type_of(value), element) != element and is_number(value):
        hint = "a list keeps the type of its first elements; for floats, start with 0.0"
        raise out.error(f"{name} is {describe(base)}, and cannot hold {describe(value)}", hint)
    refuse_on_matrix(out, base, "assign a row", "assign the items one by one")
    stored = convert_held(out, value, element, f"an element of {name}")
    sharing.note_write(out, base)
    memory.store(out, base, at, memory.outlive(out, stored, 0))


def sliced(out: Emitter, base: Value, bounds: Sequence[Value]) -> Value:
    """`base[start:stop:step]`: a copy of part of a list, or other names for the same qubits."""
    numbers: list[Value] = [
        None if bound is None else arithmetic.to_integer(out, bound, "a slice's bound")
        for bound in bounds
    ]
    start, stop, step = numbers
    if is_array(out, base) is not False:
        message = "a slice of a numpy array is a view, which a kernel that sets items lacks"
        error = out.error(message, "copy the items with a comprehension")
        sharing.note_copy(out, [type_of(base)], error)
    if not any(isinstance(bound, SSAValue) for bound in numbers) and step != 0:
        if isinstance(base, str):
            return base[slice(start, stop, step)]
        if isinstance(base, Table) or is_tuple(base):
            return base._replace(items=base.items[slice(start, stop, step)])
    view = view_of(out, base)
    span = _indices(out, view.length, start, stop, 1 if step is None else step)
    if is_register(base) and span.step == 1:
        return subregister(out, base, span.start, integers.maximum(out, span.stop, span.start))
    indices = list_view(out, span)
    part = collect(out, View(indices.length, lambda index: view.item(indices.item(index))))
    return of_same_kind(out, part, base) if is_list(base) else part


def refuse_on_matrix(out: Emitter, value: Value, action: str, hint: str) -> None:
    """For what an array of several axes does otherwise than a list of lists."""
    type = type_of(value)
    is_nested = isinstance(type, cc.SequenceType) and isinstance(type.element_type, cc.SequenceType)
    if is_nested and out.array_rank > 1:
        raise out.error(f"a kernel cannot {action} of a numpy array with several axes", hint)


def _refuse_on_arrays(out: Emitter, symbol: str, a: Value, b: Value, hint: str) -> None:
    """numpy applies an operator to each element."""
    if is_array(out, a) is not False or is_array(out, b) is not False:
        raise out.error(f"'{symbol}' on lists is refused where they may be numpy arrays", hint)


def _indices(
    out: Emitter, size: Integer, start: Integer | None, stop: Integer | None, step: Integer
) -> Range:
    """`range(*slice(start, stop, step).indices(size))`."""
    out.require(integers.compare(out, "!=", step, 0), "the step of a slice cannot be zero")
    step = 1 if step == 0 else integers.fitted(out, step)
    falls = integers.compare(out, "<", step, 0)
    least = integers.select(out, falls, -1, 0)
    most = integers.add(out, size, least)

    def clamp(bound: Integer | None, if_falling: Integer, if_rising: Integer) -> Integer:
        if bound is None:
            return integers.select(out, falls, if_falling, if_rising)
        shift = integers.select(out, integers.compare(out, "<", bound, 0), size, 0)
        bound = integers.add(out, bound, shift, checked=False)
        return integers.maximum(out, integers.minimum(out, bound, most), least)

    return Range(clamp(start, most, least), clamp(stop, least, most), step)


def subregister(out: Emitter, register: SSAValue, start: Integer, stop: Integer) -> SSAValue:
    """The qubits from `start` up to `stop`, which are in order and within the register."""
    last = integers.subtract(out, stop, 1, checked=False)
    if isinstance(start, int) and isinstance(last, int) and start <= last:
        return out.value(quake.SubveqOp(register, start, last))
    return out.value(quake.SubveqOp(register, out.operand(start), out.operand(last)))


def joined(out: Emitter, a: Value, b: Value) -> Value:
    """`a + b`."""
    if isinstance(a, str) and isinstance(b, str):
        return a + b
    if is_tuple(a) and is_tuple(b):
        return Record(a.items + b.items)
    if is_register(a) and is_register(b):
        return out.value(quake.ConcatOp([a, b]))
    if not (is_list(a) and is_list(b) and type_of_all([a, b])):
        raise out.error(f"'+' does not take {describe(a)} and {describe(b)}")
    _refuse_on_arrays(out, "+", a, b, "add or copy the elements in a loop")
    first, second = list_view(out, a), list_view(out, b)
    if isinstance(a, Table) and isinstance(b, Table):
        return display(out, a.items + b.items)

    def at(index: Integer) -> Value:
        return choose(
            out,
            integers.compare(out, "<", index, first.length),
            lambda: first.item(index),
            lambda: second.item(integers.subtract(out, index, first.length, checked=False)),
        )

    return collect(out, View(integers.add(out, first.length, second.length), at))


def repeated(out: Emitter, base: Value, times: Value) -> Value:
    """`[a, b] * times`."""
    view = view_of(out, base)
    copies = integers.maximum(out, arithmetic.to_integer(out, times, "the count"), 0)
    size = integers.multiply(out, view.length, copies)
    if view.length in (0, 1):
        return collect(out, View(size, lambda _: view.item(0))) if view.length else base
    return collect(out, View(size, lambda i: view.item(integers.modulo(out, i, view.length))))


def exists(out: Emitter, size: Integer, holds: Callable[[Integer], Truth]) -> Truth:
    """Whether `holds` for an index below `size`. It is not asked after the first time it does."""
    if isinstance(size, int) and size <= LONGEST_SPELLED_OUT and out.may_unroll:
        found: Truth = False
        out.items_emitted += size
        with out.unrolling():
            for index in range(size):
                found = choose(out, found, lambda: True, partial(holds, index))
        return found

    def look(index: SSAValue, found: SSAValue) -> list[SSAValue]:
        return [out.operand(choose(out, found, lambda: True, lambda: holds(index)), i1)]

    return memory.for_each(out, size, look, [out.constant(0, i1)])[0]


def contains(out: Emitter, items: Value, wanted: Value) -> Truth:
    if isinstance(items, str) and isinstance(wanted, str):
        return wanted in items
    if isinstance(items, Range) and items.step == 1 and type_of(wanted) == i64:
        is_past_start = arithmetic.compare(out, ">=", wanted, items.start)
        return integers.both(out, is_past_start, arithmetic.compare(out, "<", wanted, items.stop))
    if isinstance(items, str):
        raise out.error(f"'in' does not take {describe(wanted)} and a constant string")
    view = view_of(out, items)
    return exists(out, view.length, lambda index: equal(out, view.item(index), wanted))


def equal(out: Emitter, a: Value, b: Value) -> Truth:
    if a is None or b is None or (isinstance(a, str) and isinstance(b, str)):
        return type(a) is type(b) and a == b
    if isinstance(a, Record) and isinstance(b, Record):
        if a.layout and not compares_fields(a.layout.cls):
            message = f"a kernel cannot run the '==' of '{a.layout.name}'"
            raise out.error(message, "compare the fields")
        same: Truth = a.layout == b.layout and len(a.items) == len(b.items)
        for x, y in zip(a.items, b.items) if same else ():
            same = integers.both(out, same, equal(out, x, y))
        return same
    if type_of(a) == type_of(b) == word:
        first, second = (_bytes(out, convert(out, text, word, "a string")) for text in (a, b))
    elif is_list(a) and is_list(b) and isinstance(a, Range) == isinstance(b, Range):
        _refuse_on_arrays(out, "==", a, b, "compare the elements in a loop")
        first, second = list_view(out, a), list_view(out, b)
    else:
        return arithmetic.compare(out, "==", a, b)

    def differs(index: Integer) -> Truth:
        return integers.opposite(out, equal(out, first.item(index), second.item(index)))

    size = first.length if isinstance(first.length, int) else second.length
    same_size = integers.compare(out, "==", first.length, second.length)
    result: Truth = choose(
        out, same_size, lambda: integers.opposite(out, exists(out, size, differs)), lambda: False
    )
    return result


def _bytes(out: Emitter, text: SSAValue) -> View:
    def at(index: Integer) -> SSAValue:
        return out.value(arith.ExtUIOp(memory.load(out, text, index), i64))

    return View(memory.length(out, text), at)
