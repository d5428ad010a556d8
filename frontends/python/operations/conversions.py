"""Convert values to SSA values of a wanted type, copying lists into memory where needed."""

from collections.abc import Callable, Sequence

from xdsl.dialects.builtin import FunctionType, f64, i1, i8, i64
from xdsl.ir import Attribute, Block, Region, SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder import Values
from xquake.dialects.builder.folding import Integer, Truth
from xquake.frontends.python.builder import MAX, MIN, FunctionBuilder
from xquake.frontends.python.operations import integers, memory, sharing
from xquake.frontends.python.operations.promotion import compare, number_as, truncate
from xquake.frontends.python.types import (
    NUMBERS,
    TUPLE,
    c128,
    common_type,
    is_flat_list,
    lists_within,
    members_of,
    struct_name,
    type_name,
    word,
)
from xquake.frontends.python.values import Arguments, Range, Record, Routine, Table, Value, View
from xquake.frontends.python.values.queries import (
    are_single_qubits,
    describe,
    is_constant,
    is_list,
    is_number,
    is_qubits,
    type_of,
)
from xquake.support.diagnostics import warn

LONGEST_SPELLED_OUT = 8
_Copies = dict[tuple[int, Attribute], SSAValue]


def convert(out: FunctionBuilder, value: Value, type: Attribute, role: str) -> SSAValue:
    """Give `value` as an SSA value of `type`, which may be wider. `role` names it in errors."""
    own = type_of(value)
    if isinstance(value, SSAValue) and own == type:
        return value if value.type == type else out.value(quake.RelaxSizeOp(value))
    if type in NUMBERS and common_type(own, type) == type:
        return number_as(out, value, type)
    if isinstance(value, str) and type == word:
        text = out.value(cc.CastOp(out.value(cc.StringLiteralOp(value)), cc.PointerType(i8)))
        return out.value(cc.SequenceInitOp(text, out.constant(len(value.encode())), word))
    if isinstance(value, Routine) and isinstance(type, cc.CallableType):
        return _callable(out, value, type)
    if isinstance(type, cc.SequenceType) and is_list(value):
        if isinstance(value, Table) and _repeats_a_list(value):
            return _copy_once(out, value, type, role, {})
        copy = copy_list(out, list_view(out, value), type.element_type, f"an element of {role}")
        return of_same_kind(out, copy, value)
    if isinstance(value, Record):
        name = value.layout.name if value.layout else TUPLE
        if struct_name(type) == name and len(value.items) == len(members_of(type)):
            return _struct(out, value, type, role)
        if type == quake.veq and are_single_qubits(value.items):
            return concatenate(out, value.items)
    if isinstance(value, Table) and not value.items and type == quake.veq:
        return concatenate(out, [])
    message = f"{role} must be {type_name(type)}, not {describe(value)}"
    if type in (i1, i64) and own in (i64, f64):
        # Python would keep the value as it is, but CUDA-Q's kernels count on the conversion.
        warn(f"{message}, so it is converted as by {type_name(type)}()", out.where)
        return number_as(out, truth(out, value) if type == i1 else truncate(out, value), type)
    raise out.error(message)


def convert_held(out: FunctionBuilder, value: Value, type: Attribute, role: str) -> SSAValue:
    """Convert an element or a field, and record if that copies a list which has other names."""
    if sharing.would_copy(out, value, type):
        hint = "the list has other names, so it is not converted"
        error = out.error(f"{role} must be {type_name(type)}, not {describe(value)}", hint)
        sharing.note_copy(out, [type_of(value), type], error)
    return convert(out, value, type, role)


def in_memory(out: FunctionBuilder, value: Value) -> Value:
    """Make each table in `value` into a list in memory, which can be written to and shared."""
    if isinstance(value, View) or (isinstance(value, Range) and value.is_iterator):
        raise out.error("a variable cannot hold an iterator", "make a list of it with list()")
    return _copy_tables(out, value, None, "the list", {} if _repeats_a_list(value) else None)


def named(out: FunctionBuilder, value: Value) -> Value:
    """Prepare `value` to be held by a variable or a parameter."""
    sharing.note_name(out, value := in_memory(out, value))
    return value


def _repeats_a_list(value: Value) -> bool:
    """Whether one table is in `value` twice, as the row of `[[0]] * 2` is."""
    pending, seen = [value], set()
    while pending:
        if isinstance(value := pending.pop(), Table) and value.items:
            if id(value) in seen:
                return True
            seen.add(id(value))
        if isinstance(value, Record | Table) and not is_flat_list(type_of(value)):
            pending += value.items
    return False


def _copy_tables(
    out: FunctionBuilder, value: Value, type: Attribute | None, role: str, copies: _Copies | None
) -> Value:
    """Put the tables of `value` in memory. With `copies`, a table that recurs is copied once."""
    if isinstance(value, Record):
        type = value.layout.type if value.layout else type
        types = members_of(type) if type else ()
        items = [
            _copy_tables(out, item, types[place] if place < len(types) else None, role, copies)
            for place, item in enumerate(value.items)
        ]
        is_same = all(new is old for new, old in zip(items, value.items))
        return value if is_same else value._replace(items=tuple(items))
    if not isinstance(value, Table) or value.element is None:
        return value
    type = type if isinstance(type, cc.SequenceType) else cc.SequenceType(value.element)
    if copies is None:
        return convert(out, value, type, role)
    return _copy_once(out, value, type, role, copies)


def _copy_once(
    out: FunctionBuilder, table: Table, type: cc.SequenceType, role: str, copies: _Copies
) -> SSAValue:
    if (key := (id(table), type)) not in copies:
        rows = [_copy_tables(out, row, type.element_type, role, copies) for row in table.items]
        if table.element and lists_within(table.element):
            copies[key] = of_same_kind(out, make_list(out, rows, type.element_type, role), table)
        else:
            copies[key] = convert(out, table, type, role)
    return copies[key]


def is_array(out: FunctionBuilder, value: Value) -> bool | None:
    """Whether a value is a numpy array. None says that it may be an array or a list."""
    if isinstance(value, Table):
        return value.is_array
    if not (out.array_rank and is_list(value) and isinstance(value, SSAValue)):
        return False
    return out.arrays.get(value, False if value in out.owned else None)


def as_array(out: FunctionBuilder, value: Value) -> Value:
    """Mark a table or a new list as a numpy array."""
    if isinstance(value, Table):
        return Table(tuple(as_array(out, item) for item in value.items), value.element, True)
    if isinstance(value, SSAValue):
        out.arrays[value] = True
    return value


def of_same_kind(out: FunctionBuilder, copy: SSAValue, original: Value) -> SSAValue:
    """Mark `copy` as a numpy array if `original` is one."""
    out.arrays[copy] = is_array(out, original)
    return copy


def lift(out: FunctionBuilder, value: SSAValue) -> Value:
    """Give the `Value` for an SSA value. A struct is taken apart into a `Record`."""
    if (name := struct_name(value.type)) is None:
        return value
    members = [
        quake.GetMemberOp(value, index)
        if isinstance(value.type, quake.StruqType)
        else cc.ExtractValueOp(value, [index])
        for index in range(len(members_of(value.type)))
    ]
    return Record(
        tuple(lift(out, out.value(op)) for op in members), out.module.types.layouts.get(name)
    )


def concatenate(out: FunctionBuilder, parts: Sequence[SSAValue]) -> SSAValue:
    """Join `parts`, of which there may be none, into a register of unknown size."""
    if parts:
        return out.value(quake.ConcatOp(parts, quake.veq))
    with out.inside(out.prologue):
        return out.value(quake.AllocaOp(quake.veq, out.constant(0)))


def _struct(out: FunctionBuilder, record: Record, type: Attribute, role: str) -> SSAValue:
    members = [
        convert(out, item, member, f"member {index} of {role}")
        for index, (item, member) in enumerate(zip(record.items, members_of(type)))
    ]
    if isinstance(type, quake.StruqType):
        return out.value(quake.MakeStruqOp(members, type))
    struct = out.value(cc.UndefOp(type))
    for index, member in enumerate(members):
        struct = out.value(cc.InsertValueOp(struct, [index], member))
    return struct


def _callable(out: FunctionBuilder, routine: Routine, type: cc.CallableType) -> SSAValue:
    if routine.signature == type.signature and (symbol := routine.symbol()):
        return out.value(cc.InstantiateCallableOp(symbol, None, type))

    def body(arguments: Arguments) -> list[SSAValue]:
        result = routine.call(out, arguments, {})
        role, outputs = f"the result of '{routine.name}'", type.signature.outputs
        return [memory.outlive(out, convert(out, result, t, role), mark) for t in outputs]

    mark = out.mark()
    return make_lambda(out, type.signature, body)


def make_lambda(
    out: FunctionBuilder, signature: FunctionType, body: Callable[[Arguments], Values]
) -> SSAValue:
    """Emit a `cc.create_lambda`. `body` takes the arguments, and gives the results."""
    block = Block(arg_types=signature.inputs.data)
    with out.inside(block):
        out.insert(cc.ReturnOp(body([lift(out, argument) for argument in block.args])))
    return out.value(cc.CreateLambdaOp(Region(block), cc.CallableType(signature)))


def make_list(
    out: FunctionBuilder, items: Sequence[Value], element: Attribute, role: str
) -> SSAValue:
    sequence, data = memory.allocate(out, element, len(items))
    for index, item in enumerate(items):
        memory.store(out, data, index, convert(out, item, element, role))
    return sequence


def copy_list(
    out: FunctionBuilder, view: View, element: Attribute, role: str = "an element"
) -> SSAValue:
    """Copy the items of `view` into a new list."""
    size = view.length
    if isinstance(size, int) and size <= LONGEST_SPELLED_OUT:
        return make_list(out, [view.item(index) for index in range(size)], element, role)
    sequence, data = memory.allocate(out, element, size)

    def fill(index: SSAValue) -> None:
        mark = out.mark()
        item = memory.outlive(out, convert(out, view.item(index), element, role), mark)
        memory.store(out, data, index, item)

    memory.for_each(out, size, fill)
    return sequence


def list_view(out: FunctionBuilder, value: SSAValue | Table | Range) -> View:
    """Give a view of the items of a range, a table, or a list in memory."""
    if isinstance(value, Range):
        return View(range_length(out, value), lambda index: _range_item(out, value, index))
    if isinstance(value, Table):
        return View(len(value.items), lambda index: _table_item(out, value, index))
    return View(memory.length(out, value), lambda index: lift(out, memory.load(out, value, index)))


def range_length(out: FunctionBuilder, span: Range) -> Integer:
    rises = integers.compare(out, ">", span.step, 0)
    low = integers.select(out, rises, span.start, span.stop)
    high = integers.select(out, rises, span.stop, span.start)
    distance = integers.subtract(out, integers.maximum(out, high, low), low)
    distance = integers.maximum(out, distance, 0)
    if (stride := integers.absolute(out, span.step)) == 1:
        return distance
    steps = integers.floor_divide(out, integers.subtract(out, distance, 1), stride)
    return integers.maximum(out, integers.add(out, steps, 1, checked=False), 0)


def _range_item(out: FunctionBuilder, span: Range, index: Integer) -> Integer:
    def item() -> Integer:
        return integers.add(out, span.start, integers.multiply(out, index, span.step, None), False)

    return out.computed_within(item, *range_interval(out, span))


def range_interval(out: FunctionBuilder, span: Range) -> tuple[int, int]:
    """Bound the items of a range."""
    (first_low, first_high), (stop_low, stop_high) = (
        out.interval(span.start),
        out.interval(span.stop),
    )
    slowest, fastest = out.interval(span.step)
    low = first_low if slowest >= 0 else min(first_low, stop_low + 1)
    high = first_high if fastest <= 0 else stop_high - 1
    return low, max(low, high, first_high if slowest < 0 else low)


def _table_item(out: FunctionBuilder, table: Table, index: Integer) -> Value:
    if isinstance(index, int):
        return table.items[index]
    element = table.element or i1
    whole = [item for item in table.items if isinstance(item, int)] or [0]
    low, high = min(whole), max(whole)
    if id(table) not in out.tables:
        with out.inside(out.prologue):
            if element in (i64, f64, c128) and low >= MIN and high <= MAX:
                data = out.address_of("table", table.numbers, element)
            else:
                data = make_list(out, table.items, element, "an element")
        out.tables[id(table)] = table, data
    loaded = memory.load(out, out.tables[id(table)][1], index)
    item = out.bound(loaded, low, high) if element == i64 else lift(out, loaded)
    return deep_copy(out, item) if lists_within(element) else item


def deep_copy(out: FunctionBuilder, value: Value) -> Value:
    if isinstance(value, Record | Table):
        return value._replace(items=tuple(deep_copy(out, item) for item in value.items))
    if not (isinstance(value, SSAValue) and isinstance(value.type, cc.SequenceType)):
        return value
    view = list_view(out, value)
    copies = View(view.length, lambda index: deep_copy(out, view.item(index)))
    return of_same_kind(out, copy_list(out, copies, value.type.element_type), value)


def truth(out: FunctionBuilder, value: Value) -> Truth:
    """Emit `bool(value)`."""
    if value is None or is_constant(value):
        return bool(value)
    if isinstance(value, Record):
        return bool(value.items or value.layout)
    if is_number(value):
        return compare(out, "!=", value, 0)
    if (kind := is_array(out, value)) is None:
        message = "this may be a list or a numpy array, which are true in different cases"
        raise out.error(message, "test its len(), or one of its items")
    if kind:
        return _truth_of_array(out, value)
    if is_list(value):
        return integers.compare(out, "!=", list_view(out, value).length, 0)
    hint = "measure it with mz()" if is_qubits(value) else None
    raise out.error(f"{describe(value)} is neither true nor false", hint)


def _truth_of_array(out: FunctionBuilder, value: Value) -> Truth:
    while is_list(value):
        view = list_view(out, value)
        is_single = integers.compare(out, "==", view.length, 1)
        out.require(is_single, "a numpy array is true or false only if it has exactly one item")
        if is_single is False:
            return False
        value = view.item(0)
    return truth(out, value)
