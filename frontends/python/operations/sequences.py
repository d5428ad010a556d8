"""Build, index, slice, join, search and compare lists, tuples and registers."""

from collections.abc import Callable, Sequence
from functools import partial

from xdsl.dialects.builtin import i1, i8, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder.folding import Integer, Truth
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.operations import integers, memory, sharing
from xquake.frontends.python.operations.branches import choose
from xquake.frontends.python.operations.conversions import (
    LONGEST_SPELLED_OUT,
    concatenate,
    convert,
    convert_held,
    is_array,
    list_view,
    make_list,
    of_same_kind,
    truth,
)
from xquake.frontends.python.operations.item_code import ItemCode
from xquake.frontends.python.operations.promotion import compare, number_as, to_integer
from xquake.frontends.python.types import common_type, members_of, word
from xquake.frontends.python.types.annotations import compares_fields
from xquake.frontends.python.values import Range, Record, Table, Value, View
from xquake.frontends.python.values.queries import (
    are_single_qubits,
    describe,
    is_constant,
    is_list,
    is_number,
    is_register,
    is_tuple,
    type_of,
    type_of_all,
)
from xquake.ir.traits import is_quantum
from xquake.support.diagnostics import count

_MOST_QUBITS_LISTED = 256


def _is_fixed(value: Value) -> bool:
    return is_constant(value) or (is_tuple(value) and all(map(_is_fixed, value.items)))


def is_unrolled(out: FunctionBuilder, items: Value) -> bool:
    """Whether a loop over `items` is written out, so that each item can have a type of its own."""
    if not is_tuple(items):
        return isinstance(items, str)
    is_uniform = len(set(map(type_of, items.items))) == 1 and is_number(items.items[0])
    return out.may_unroll or not is_uniform


def display(out: FunctionBuilder, items: Sequence[Value]) -> Value:
    """Emit `[a, b]`: a list, a register, or a tuple if the items exist only at compile time."""
    if not items:
        return Table((), None)
    element = type_of_all(items)
    if are_single_qubits(items):
        return out.value(quake.ConcatOp(items))
    if element is None or is_quantum(element) or isinstance(element, cc.CallableType):
        return Record(tuple(items))
    if all(map(_is_fixed, items)):
        return Table(tuple(items), element)
    return _list_of(out, items, element)


def _list_of(out: FunctionBuilder, items: Sequence[Value], element: Attribute) -> SSAValue:
    held = [convert_held(out, item, element, "an element") for item in items]
    made = make_list(out, held, element, "an element")
    if not any(sharing.has_other_names(out, item) for item in items):
        out.sharing.fresh.add(made)
    return made


def view_of(out: FunctionBuilder, value: Value) -> View:
    if isinstance(value, View):
        return value
    if is_list(value):
        return list_view(out, value)
    if is_register(value):
        return View(memory.length(out, value), partial(qubit_at, out, value))
    if isinstance(value, str):
        value = Record(tuple(value))
    if not is_tuple(value):
        raise out.error(f"{describe(value)} has no items")
    return View(len(value.items), lambda index: _member(out, value.items, index))


def qubit_at(out: FunctionBuilder, register: SSAValue, index: Integer) -> SSAValue:
    if isinstance(index, int):
        return out.extract_ref(register, index)
    return out.value(quake.ExtractRefOp(register, index))


def _member(out: FunctionBuilder, items: Sequence[Value], index: Integer) -> Value:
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


def items_of(out: FunctionBuilder, value: Value, wanted: int | None = None) -> list[Value]:
    """List the items of a sequence whose length is known, or has to be `wanted`."""
    if wanted is not None and isinstance(value, Record):
        value = Record(value.items)  # CUDA-Q unpacks a dataclass too.
    view = view_of(out, value)
    size = view.length
    if wanted is not None:
        if isinstance(size, int) and size != wanted:
            message = f"{count(size, 'value')} cannot be unpacked into {count(wanted, 'name')}"
            raise out.error(message)
        message = f"there must be {count(wanted, 'value')} to unpack"
        out.require(integers.compare(out, "==", size, wanted), message)
        size = wanted
    if not isinstance(size, int) or size > memory.LONGEST_FIXED:
        raise out.error(f"'*' needs a short sequence of known length, not {describe(value)}")
    return [view.item(index) for index in range(size)]


def element_type(out: FunctionBuilder, item: Value) -> Attribute:
    type = type_of(item)
    if type is None or (is_quantum(type) and type != quake.ref):
        raise out.error(f"a list cannot hold {describe(item)}")
    return type


def collect(out: FunctionBuilder, view: View, code: ItemCode | None = None) -> SSAValue:
    """Emit `list(view)`, a register if the items are qubits. `code` is that of `view`'s items."""
    code, size = code or ItemCode.of(out, view), view.length
    element = element_type(out, code.item)
    longest = _MOST_QUBITS_LISTED if element == quake.ref else LONGEST_SPELLED_OUT
    if isinstance(size, int) and 0 < size <= longest and code.is_worth_unrolling():
        code.discard()
        out.items_emitted += size
        items = [view.item(index) for index in range(size)]
        if are_single_qubits(items):
            return out.value(quake.ConcatOp(items))
        return _list_of(out, items, common_type(element, type_of_all(items)) or element)
    if element == quake.ref:
        return register_of(out, size, code)
    is_fresh = not sharing.has_other_names(out, code.item)
    code.convert(element)
    made, data = memory.allocate(out, element, size)
    code.run(size, partial(memory.store, out, data))
    if is_fresh:
        out.sharing.fresh.add(made)
    return made


def register_of(out: FunctionBuilder, size: Integer, code: ItemCode) -> SSAValue:
    """Join the qubits or registers that `code` gives for each index below `size`.

    Appending copies a register, so a long one is made of parts.
    """
    code.convert(quake.veq if is_register(code.item) else quake.ref)
    empty = concatenate(out, [])

    def part(start: Integer, length: Integer) -> SSAValue:
        def extend(offset: SSAValue, so_far: SSAValue) -> list[SSAValue]:
            index = integers.add(out, offset, start, checked=False)
            longer = code.place(index, lambda item: concatenate(out, [so_far, item]), so_far)
            return [convert(out, longer, quake.veq, "the register")]

        return memory.for_each(out, length, extend, [empty])[0]

    def add_part(number: SSAValue, so_far: SSAValue) -> list[SSAValue]:
        start = integers.multiply(out, number, _MOST_QUBITS_LISTED, None)
        left = integers.subtract(out, size, start, checked=False)
        length = integers.minimum(out, left, _MOST_QUBITS_LISTED)
        return [concatenate(out, [so_far, part(start, length)])]

    if out.interval(size)[1] <= _MOST_QUBITS_LISTED:
        return part(0, size)
    last = integers.floor_divide(out, integers.subtract(out, size, 1, False), _MOST_QUBITS_LISTED)
    return memory.for_each(out, integers.add(out, last, 1), add_part, [empty])[0]


def position(out: FunctionBuilder, base: Value, size: Integer, index: Value, name: str) -> Integer:
    """Check an index, which may count from the end, and give its position from the start."""
    at = integers.fitted(out, to_integer(out, index, "an index"))
    noun = "qubit" if is_register(base) else "item"
    if isinstance(at, int) and isinstance(size, int):
        if -size <= at < size:
            return at % size
        message = f"index {at} is out of range for {name}, which has {count(size, noun)}"
        if is_register(base) or not size:
            raise out.error(message, "indices start at 0")
        out.require(False, message)
        return 0
    if out.interval(at)[0] < 0:
        # An index that is too negative stays as it is, so that the error has the user's number.
        wrapped = out.integer("addi", at, size)
        at = out.choose(out.is_below(wrapped, size), wrapped, at)
    # Whatever evaluates `quake.extract_ref` checks it, and can name the index and the size.
    low, high = out.interval(at)
    if not is_register(base) and not 0 <= low <= high < out.interval(size)[0]:
        out.require(out.is_below(at, size), f"the index is out of range for {name}")
    return at


def item(out: FunctionBuilder, base: Value, index: Value, name: str) -> Value:
    if isinstance(base, View):
        raise out.error("an iterator cannot be indexed", "make a list of it with list()")
    if is_register(base) and quake.num_qubits(base.type) is None and type_of(index) == i64:
        index = to_integer(out, index)
        if 0 <= out.interval(index)[0] < memory.LONGEST:
            return qubit_at(out, base, index)
    view = view_of(out, base)
    return view.item(position(out, base, view.length, index, name))


def set_item(out: FunctionBuilder, base: SSAValue, at: Integer, value: Value, name: str) -> None:
    (element,) = members_of(base.type)
    if common_type(type_of(value), element) != element and is_number(value):
        hint = "a list keeps the type of its first elements; for floats, start with 0.0"
        raise out.error(f"{name} is {describe(base)}, and cannot hold {describe(value)}", hint)
    refuse_on_matrix(out, base, "assign a row", "assign the items one by one")
    stored = convert_held(out, value, element, f"an element of {name}")
    sharing.note_write(out, base)
    memory.store(out, base, at, memory.outlive(out, stored, 0))


def sliced(out: FunctionBuilder, base: Value, bounds: Sequence[Value]) -> Value:
    """Emit `base[start:stop:step]`: a copy of part of a list, or a view of the same qubits."""
    numbers = [None if b is None else to_integer(out, b, "a slice's bound") for b in bounds]
    start, stop, step = numbers
    if is_array(out, base) is not False:
        message = "a slice of a numpy array is a view, which a kernel that sets items lacks"
        error = out.error(message, "copy the items with a comprehension")
        sharing.note_copy(out, [type_of(base)], error)
    fixed = [bound for bound in numbers if not isinstance(bound, SSAValue)]
    if len(fixed) == len(numbers) and step != 0:
        if isinstance(base, str):
            return base[slice(*fixed)]
        if isinstance(base, Table) or is_tuple(base):
            return base._replace(items=base.items[slice(*fixed)])
    view = view_of(out, base)
    span = _indices(out, view.length, start, stop, 1 if step is None else step)
    if is_register(base) and span.step == 1:
        return subregister(out, base, span.start, integers.maximum(out, span.stop, span.start))
    indices = list_view(out, span)
    part = collect(out, View(indices.length, lambda i: view.item(to_integer(out, indices.item(i)))))
    return of_same_kind(out, part, base) if is_list(base) else part


def refuse_on_matrix(out: FunctionBuilder, value: Value, action: str, hint: str) -> None:
    """Refuse an action that treats an array of several axes differently from a list of lists."""
    type = type_of(value)
    is_nested = isinstance(type, cc.SequenceType) and isinstance(type.element_type, cc.SequenceType)
    if is_nested and out.array_rank > 1:
        raise out.error(f"a kernel cannot {action} of a numpy array with several axes", hint)


def _refuse_on_arrays(out: FunctionBuilder, symbol: str, a: Value, b: Value, hint: str) -> None:
    """numpy applies an operator to each element."""
    if is_array(out, a) is not False or is_array(out, b) is not False:
        raise out.error(f"'{symbol}' on lists is refused where they may be numpy arrays", hint)


def _indices(
    out: FunctionBuilder, size: Integer, start: Integer | None, stop: Integer | None, step: Integer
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


def subregister(
    out: FunctionBuilder, register: SSAValue, start: Integer, stop: Integer
) -> SSAValue:
    """Give the qubits from `start` up to `stop`, which are in order and within the register."""
    last = integers.subtract(out, stop, 1, checked=False)
    if isinstance(start, int) and isinstance(last, int) and start <= last:
        return out.value(quake.SubveqOp(register, start, last))
    return out.value(quake.SubveqOp(register, out.operand(start), out.operand(last)))


def joined(out: FunctionBuilder, a: Value, b: Value) -> Value:
    """Emit `a + b` for sequences."""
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


def repeated(out: FunctionBuilder, base: Value, times: Value) -> Value:
    """Emit `[a, b] * times`."""
    view = view_of(out, base)
    copies = integers.maximum(out, to_integer(out, times, "the count"), 0)
    size = integers.multiply(out, view.length, copies)
    if view.length in (0, 1):
        return collect(out, View(size, lambda _: view.item(0))) if view.length else base
    return collect(out, View(size, lambda i: view.item(integers.modulo(out, i, view.length))))


def exists(out: FunctionBuilder, size: Integer, holds: Callable[[Integer], Truth]) -> Truth:
    """Whether `holds` for an index below `size`. It is not asked after the first time it does."""
    if isinstance(size, int) and size <= LONGEST_SPELLED_OUT and out.may_unroll:
        found: Truth = False
        out.items_emitted += size
        with out.unrolling():
            for index in range(size):
                found = truth(out, choose(out, found, lambda: True, partial(holds, index)))
        return found

    def look(index: SSAValue, found: SSAValue) -> list[SSAValue]:
        return [number_as(out, choose(out, found, lambda: True, lambda: holds(index)), i1)]

    return memory.for_each(out, size, look, [out.constant(0, i1)])[0]


def contains(out: FunctionBuilder, items: Value, wanted: Value) -> Truth:
    if isinstance(items, str) and isinstance(wanted, str):
        return wanted in items
    if isinstance(items, Range) and items.step == 1 and type_of(wanted) == i64:
        is_past_start = compare(out, ">=", wanted, items.start)
        return out.both(is_past_start, compare(out, "<", wanted, items.stop))
    if isinstance(items, str):
        raise out.error(f"'in' does not take {describe(wanted)} and a constant string")
    view = view_of(out, items)
    return exists(out, view.length, lambda index: equal(out, view.item(index), wanted))


def equal(out: FunctionBuilder, a: Value, b: Value) -> Truth:
    if a is None or b is None or (isinstance(a, str) and isinstance(b, str)):
        return type(a) is type(b) and a == b
    if isinstance(a, Record) and isinstance(b, Record):
        if a.layout and not compares_fields(a.layout.cls):
            message = f"a kernel cannot run the '==' of '{a.layout.name}'"
            raise out.error(message, "compare the fields")
        same: Truth = a.layout == b.layout and len(a.items) == len(b.items)
        for x, y in zip(a.items, b.items) if same else ():
            same = out.both(same, equal(out, x, y))
        return same
    if type_of(a) == type_of(b) == word:
        first, second = _bytes(out, a), _bytes(out, b)
    elif is_list(a) and is_list(b) and isinstance(a, Range) == isinstance(b, Range):
        _refuse_on_arrays(out, "==", a, b, "compare the elements in a loop")
        first, second = list_view(out, a), list_view(out, b)
    else:
        return compare(out, "==", a, b)

    def differs(index: Integer) -> Truth:
        return out.invert(equal(out, first.item(index), second.item(index)))

    size = first.length if isinstance(first.length, int) else second.length
    same_size = integers.compare(out, "==", first.length, second.length)
    same_items = choose(
        out, same_size, lambda: out.invert(exists(out, size, differs)), lambda: False
    )
    return truth(out, same_items)


def _bytes(out: FunctionBuilder, string: Value) -> View:
    size = memory.length(out, text := convert(out, string, word, "a string"))
    return View(size, lambda i: out.convert(memory.load(out, text, i), i8, i64, signed=False))
