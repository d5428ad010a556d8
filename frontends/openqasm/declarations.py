"""Translate the declarations of qubits and variables."""

from math import prod

from xdsl.dialects.builtin import StringAttr, f64

from xquake.dialects import cc, quake
from xquake.dialects.builder.folding import Integer
from xquake.dialects.kernels import REGISTER_NAME
from xquake.frontends.openqasm import expressions
from xquake.frontends.openqasm.classical import casts
from xquake.frontends.openqasm.classical.arrays import Array
from xquake.frontends.openqasm.classical.places import BitRegister, Cell, Fixed, Place, unpacked
from xquake.frontends.openqasm.classical.values import BIT, DURATION, FLOAT, INT, Type, Value, zero
from xquake.frontends.openqasm.context import Context
from xquake.frontends.openqasm.disagreements import note_assignment
from xquake.frontends.openqasm.measurement import measure_into
from xquake.frontends.openqasm.quantum.qubits import Operand, QubitList, Register
from xquake.frontends.openqasm.syntax import tree
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limits

# Up to this many bits of a register are cleared one by one, which keeps every index a constant.
_CLEARED_IN_LINE = 1024


def declare(context: Context, node: tree.Declaration) -> None:
    if node.type.kind in ("duration", "stretch"):
        from xquake.frontends.openqasm.timing import duration_variable

        length = node.value and expressions.converted(context, node.value, DURATION)
        context.declare(node.at, node.name, duration_variable(context, node, length))
        return
    type, name, qualifier = expressions.type_of(context, node.type), node.name, node.qualifier
    if not context.is_global and (type.kind == "qubit" or qualifier in ("input", "output")):
        raise CompileError(f"'{qualifier or 'qubit'}' may be declared only at the top level")
    if node.type.rank or node.type.readonly:
        raise context.error(node.type.at, "only a parameter can be a reference to an array")
    if type.kind == "qubit":
        context.declare(node.at, name, _allocate_qubits(context, name, type.width))
        return
    if qualifier == "const":
        assert node.value is not None
        value = expressions.converted(context, node.value, type)
        if not value.is_known:
            message = f"the value of the constant '{name}' must be constant"
            raise context.error(node.value.at, message)
        if type.shape:
            raise CompileError("an array cannot be 'const'")
        context.declare(node.at, name, Fixed(value, name))
        return
    place = allocate(context, name, type)
    if qualifier == "input":
        context.inputs.append(name)
        place.store(context.builder, _input(context, name, type))
    elif node.value is not None:
        assign(context, place, node.value)
    elif not context.is_global:
        _clear(context, place)
    context.declare(node.at, name, place)
    if qualifier == "output":
        context.outputs[name] = place
    elif context.is_global and type.kind == "bit" and not qualifier and not node.is_scratch:
        context.bit_registers[name] = place
    elif context.is_global and not qualifier and not node.is_scratch:
        context.unreported.add(name)
        if node.value is not None:
            note_assignment(context, tree.Name(node.at, name), node.value)


def assign(context: Context, place: Place, value: tree.Expression) -> None:
    if isinstance(value, tree.Measure) and place.type.kind == "bit":
        measure_into(context, expressions.qubits(context, value.qubits), place)
    else:
        place.store(context.builder, expressions.converted(context, value, place.type))


def allocate(context: Context, name: str, type: Type) -> Place:
    """Allocate a variable. A global one exists, and is zero, from the program's start."""
    builder, prologue = context.builder, context.frame.prologue
    is_global = context.is_global
    with builder.inside(prologue.block if is_global else builder.block):
        place: Place
        if type.shape:
            place = Array.allocate(builder, type)
        elif type.form == "bits":
            address = builder.value(cc.AllocaOp(cc.ArrayType(BIT.stored, max(type.bit_count, 1))))
            place = BitRegister(type, address, name, prologue if is_global else None)
        else:
            place = Cell(type, builder.value(cc.AllocaOp(type.stored)), name)
        if is_global:
            _clear(context, place)
    return place


def _clear(context: Context, place: Place) -> None:
    builder, type = context.builder, place.type
    if isinstance(place, Array):
        size = prod(size or 0 for size in type.shape)
        nothing = zero(type.element)

        def clear(index: Integer) -> None:
            address = builder.value(cc.ComputePtrOp(place.address, [index]))
            Cell(type.element, address).store(builder, nothing)

        builder.repeat(builder.operand(size), clear)
    elif type.form != "bits":
        place.store(builder, zero(type))
    elif type.bit_count > _CLEARED_IN_LINE:
        count = builder.constant(type.bit_count)
        builder.repeat(count, lambda k: place.bit(builder, k).store(builder, zero(BIT)))
    else:
        place.store(builder, Value(type, (builder.constant(0, BIT.stored),) * type.bit_count))


def _input(context: Context, name: str, type: Type) -> Value:
    """A new parameter of the program. An angle is passed in radians."""
    builder, element = context.builder, type.element
    if type.kind == "float" and type.bit_count < 64 and not type.shape:
        narrow = casts.FLOAT_TYPES[type.bit_count]
        return Value(type, builder.convert(context.frame.parameter(narrow), narrow, f64))
    passed = {"angle": FLOAT, "float": FLOAT, "int": INT, "uint": INT}.get(type.kind, element)
    parts = [context.frame.parameter(passed._replace(shape=type.shape).stored)]
    builder.spend(4 * prod(size or 1 for size in type.shape), "this input")
    for size in type.shape:
        parts = [builder.value(cc.ExtractValueOp(p, [k])) for p in parts for k in range(size or 0)]
    values = [casts.convert(builder, unpacked(builder, part, passed), element) for part in parts]
    if element.form == "integer" and element.bit_count < 64:
        fit = [builder.compare_integers("==", x, value.data) for x, value in zip(parts, values)]
        message = f"the input '{name}' does not fit in {element}"
        builder.require(builder.reduce("andi", fit), message)
    return Value(type, tuple(value.data for value in values)) if type.shape else values[0]


def _allocate_qubits(context: Context, name: str, size: int | None) -> Operand:
    context.num_qubits += 1 if size is None else size
    if context.num_qubits > limits().qubits:
        raise exceeded("qubits", f"with the register '{name}', the program", None)
    if size == 0:
        return QubitList([])
    allocation = quake.AllocaOp(quake.ref if size is None else quake.VeqType(size))
    allocation.location = context.builder.location
    allocation.attributes[REGISTER_NAME] = StringAttr(name)
    prologue = context.program.prologue
    value = prologue.value(allocation)
    context.program.registers.append(value if size is None else Register(value, size, prologue))
    return context.program.registers[-1]
