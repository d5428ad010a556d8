"""Translate each definition of a gate or a subroutine to a private function."""

import re

from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, DictionaryAttr, StringAttr, SymbolRefAttr, f64, i1

from xquake.dialects import quake
from xquake.dialects.builder.functions import kernel_function
from xquake.dialects.kernels import METADATA
from xquake.frontends.openqasm import calls, expressions
from xquake.frontends.openqasm.classical.arrays import Array
from xquake.frontends.openqasm.classical.places import Fixed, unpacked
from xquake.frontends.openqasm.classical.values import FLOAT, VOID, Type, Value
from xquake.frontends.openqasm.context import Context, Frame, Routine, UserGate
from xquake.frontends.openqasm.quantum.library import LibraryGate, built_in
from xquake.frontends.openqasm.quantum.qubits import Register
from xquake.frontends.openqasm.statements import bind, translate_all
from xquake.frontends.openqasm.syntax import tree
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limits
from xquake.support.openqasm import QISKIT_ADDITIONS


def _add_function(
    context: Context, frame: Frame, symbol: str, annotations: dict[str, list[str]]
) -> None:
    function = kernel_function(symbol, frame.finish(), frame.prologue.location)
    function.sym_visibility = StringAttr("private")
    if annotations:
        lists = {name: ArrayAttr(map(StringAttr, texts)) for name, texts in annotations.items()}
        function.attributes[METADATA] = DictionaryAttr(lists)
    context.symbols[symbol] = function


def _check_name(context: Context, at: int, name: str, is_gate: bool) -> None:
    """A definition may shadow a gate that came from another file."""
    old = context.gates.get(name)
    if old is None and name not in context.routines:
        return
    if any(gate.name == name for gate in built_in(context.version)):
        raise CompileError(f"'{name}' is a built-in gate, and cannot be defined again")
    if old is None or (isinstance(old, UserGate) and old.locator is context.locator):
        raise CompileError(f"'{name}' is already defined", hint="choose another name")
    is_addition = context.version == 2 and name in QISKIT_ADDITIONS
    if is_gate and not (isinstance(old, LibraryGate) and is_addition):
        context.warn(at, f"this definition of '{name}' shadows the included gate")


def define_gate(context: Context, node: tree.GateDefinition) -> None:
    name, old = node.name, context.gates.get(node.name)
    shape = len(node.angles), len(node.qubits)
    if node.body is None and old and (old.num_angles, old.num_qubits) == shape:
        return
    _check_name(context, node.at, name, is_gate=True)
    if node.body is None and shape == (1, 1):
        from xquake.frontends.openqasm.producers import DELAYS

        # Qiskit adds a number to the name of each delay that has another length than the first.
        if re.sub(r"_[0-9]+$", "", name) in DELAYS:
            context.gates[name] = LibraryGate(name, 1, 1, 0, lambda length: [], is_delay=True)
            return
    frame, symbol = Frame("gate", context.builder.location), context.fresh_symbol(name)
    with context.inside(frame):
        for at, angle in node.angles:
            context.declare(at, angle, Fixed(Value(FLOAT, frame.parameter(f64)), angle))
        for at, qubit in node.qubits:
            frame.registers.append(reference := frame.parameter(quake.ref))
            frame.anchor = frame.anchor or reference
            context.declare(at, qubit, reference)
        translate_all(context, node.body or [])
        calls.leave(context)
    if node.body is not None:
        _add_function(context, frame, symbol, node.annotations)
    # The cap keeps the size a small number, however many times definitions double it.
    size = max(1, min(frame.size, limits().gates + 1))
    has_phase = frame.has_phase_of_u and "gphase" not in frame.callees
    context.gates[name] = UserGate(
        name, *shape, SymbolRefAttr(symbol), size, node, context.locator, frame.callees, has_phase
    )


def define_subroutine(context: Context, node: tree.Subroutine) -> None:
    builder, name = context.builder, node.name
    _check_name(context, node.at, name, is_gate=False)
    types = [expressions.type_of(context, parameter.type) for parameter in node.parameters]
    parameters = [(type, p.type.readonly) for type, p in zip(types, node.parameters)]
    result = expressions.type_of(context, node.result) if node.result else VOID
    for type in (*types, result):
        builder.spend(type.bit_count if type.form == "bits" else 0, f"the signature of '{name}'")
        if type.kind == "qubit" and type.bit_count > limits().qubits:
            raise exceeded("qubits", f"a parameter of '{name}'", None)
        if type.kind == "qubit" and type.width == 0:
            raise CompileError(f"a parameter of '{name}' has no qubits")
    if node.body is None:
        if name.startswith("__") or any(type.kind == "qubit" for type in types):
            raise CompileError("an 'extern' takes no qubits, and its name cannot start with '__'")
        inputs = [part for type in types for part in calls.parameter_types(type)]
        context.declare_function(name, inputs, calls.result_types(result))
        context.routines[name] = Routine(name, parameters, result, None)
        return
    frame, symbol = Frame("subroutine", builder.location, result), context.fresh_symbol(name)
    context.routines[name] = Routine(symbol, parameters, result, frame)
    with context.inside(frame):
        for parameter, type in zip(node.parameters, types):
            _take_parameter(context, parameter, type, node.assigned)
        if not translate_all(context, node.body) and result != VOID:
            builder.assume(builder.constant(0, i1), f"'{name}' ends without returning a value")
        if not isinstance(frame.block.last_op, func.ReturnOp):
            calls.leave(context)
    _add_function(context, frame, symbol, node.annotations)


def _take_parameter(
    context: Context, node: tree.Declaration, type: Type, assigned: set[str]
) -> None:
    frame = context.frame
    values = [frame.parameter(part) for part in calls.parameter_types(type)]
    if type.shape:
        context.declare(node.at, node.name, Array.from_arguments(type, values, node.type.readonly))
    elif type.kind != "qubit":
        bind(context, node, unpacked(context.builder, values[0], type), assigned)
    else:
        register = Register(values[0], type.width, frame.prologue) if type.width else None
        frame.registers.append(register or values[0])
        frame.anchor = frame.anchor or (register.at(context.builder, 0) if register else values[0])
        context.declare(node.at, node.name, frame.registers[-1])
