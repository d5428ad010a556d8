"""Finish the entry point: allocate its physical qubits, return its output, and make its module."""

from itertools import count

from xdsl.dialects import func
from xdsl.dialects.builtin import ModuleOp, StringAttr, UnitAttr
from xdsl.ir import SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.functions import entry_module, kernel_function
from xquake.dialects.kernels import EXPLICIT_OUTPUT, REGISTER_NAME
from xquake.frontends.openqasm.classical.arrays import Array
from xquake.frontends.openqasm.classical.places import BitRegister, Fixed, Place, packed
from xquake.frontends.openqasm.classical.values import Type, Value
from xquake.frontends.openqasm.context import ENDED, ENTRY_NAME, Context
from xquake.frontends.openqasm.measurement import measure
from xquake.frontends.openqasm.quantum.qubits import Qubits, Register, references_of
from xquake.ir import fast
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError, warn
from xquake.support.openqasm import PHYSICAL_REGISTER, SCRATCH_ANNOTATION


def finish_module(context: Context) -> ModuleOp:
    builder, frame = context.builder, context.program
    _warn_of_lost_measurements(context)
    _measure_results(context)
    _allocate_physical_qubits(context)
    _anchor_phases(context)
    outputs = context.outputs or context.bit_registers
    for unwind in context.ends:
        assert unwind.parent is not None
        with builder.inside(unwind.parent):
            builder.anchor, builder.location = unwind, unwind.location
            unwind.operands = _output(context, list(outputs.values()))
    builder.location = frame.prologue.location
    builder.insert(func.ReturnOp(*_output(context, list(outputs.values()))))
    entry = kernel_function(ENTRY_NAME, frame.finish(), frame.prologue.location)
    module = entry_module(entry, context.symbols.values(), context.inputs, list(outputs))
    if context.measures and not outputs:
        entry.attributes[EXPLICIT_OUTPUT] = UnitAttr()
    return module


def _warn_of_lost_measurements(context: Context) -> None:
    for name, location in () if context.outputs else context.lost_measurements.items():
        message = f"'{name}' gets a measured value, but without 'output' only bits are output"
        warn(f"{message}; declare it 'output', or mark it '@{SCRATCH_ANNOTATION}'", location)


def _measure_results(context: Context) -> None:
    """Give the output one more register for each result pragma. No qubit is measured twice."""
    builder, frame = context.builder, context.program
    outputs = context.outputs or context.bit_registers
    outcomes: dict[SSAValue, SSAValue] = {}
    for builder.location, qubits in context.final_measurements:
        if context.ends:
            message = "a result pragma is not supported in a program that has 'end'"
            raise CompileError(message, resolve(builder.location))
        if qubits is None:
            numbers = sorted(int(key[1:]) for key in frame.shared if key != ENDED)
            qubits = [frame.shared[f"${number}"] for number in numbers]
            qubits += [q for part in frame.registers for q in references_of(builder, part)]
        for qubit in qubits:
            outcomes[qubit] = outcomes.get(qubit) or measure(context, qubit).data
        name = "probability"
        if name in outputs or name in context.globals:
            name = next(n for k in count(len(outputs)) if (n := f"{name}_{k}") not in outputs)
        outputs[name] = Fixed(Value(Type("bit", len(qubits)), tuple(map(outcomes.get, qubits))))


def _output(context: Context, places: list[Place]) -> list[SSAValue]:
    """Nothing, or the one output, or a struct of them all."""
    builder, values = context.builder, []
    for place in places:
        if isinstance(place, BitRegister) and place.type.width:
            values.append(builder.value(cc.LoadOp(place.address)))
        elif isinstance(place, Array):
            values.append(place.whole(builder))
        else:
            values.append(packed(builder, place.load(builder)))
    if len(values) < 2:
        return values
    return [builder.aggregate(cc.StructType([value.type for value in values]), values)]


def _allocate_physical_qubits(context: Context) -> None:
    frame = context.program
    used = {int(key[1:]): value for key, value in frame.shared.items() if key != ENDED}
    if not used:
        return
    size = max(used) + 1
    allocation = quake.AllocaOp(quake.VeqType(size))
    allocation.location = frame.prologue.location
    allocation.attributes[REGISTER_NAME] = StringAttr(PHYSICAL_REGISTER)
    # It comes first, so that each physical qubit keeps its number.
    Builder(frame.prologue.block, anchor=frame.prologue.block.first_op).insert(allocation)
    frame.registers.append(register := Register(allocation.result, size, frame.prologue))
    for number in sorted(used):
        used[number].replace_all_uses_with(register.at(context.builder, number))


def _anchor_phases(context: Context) -> None:
    """Put the program's own global phases on its first qubit. Without qubits there is no phase."""
    frame = context.program
    if frame.anchor is None:
        return
    if not frame.registers:
        for use in list(frame.anchor.uses):
            fast.remove(use.operation)
        return
    first = frame.registers[0]
    qubit = first.at(context.builder, 0) if isinstance(first, Qubits) else first
    frame.anchor.replace_all_uses_with(qubit)
