"""Assemble the text of a program: its header, gate definitions, declarations and statements."""

from xdsl.dialects.builtin import ArrayAttr, ModuleOp, StringAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import SSAValue

from xquake.analysis.circuits.program import Program
from xquake.dialects import qtx
from xquake.dialects.kernels import PARAMETER_NAMES
from xquake.ir.locations import error_at
from xquake.lowering.entry import read_entry
from xquake.lowering.openqasm.angles import declare_angles
from xquake.lowering.openqasm.flow import Flow, defined_in
from xquake.lowering.openqasm.operators import spell_type
from xquake.lowering.openqasm.registers import Register, lay_out_output, lay_out_qubits
from xquake.lowering.openqasm.spelling import Names
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.version2 import Version2Writer
from xquake.lowering.openqasm.version3 import Version3Writer
from xquake.support.diagnostics import CompileError
from xquake.support.limits import limited
from xquake.support.openqasm import STANDARD_FILES

# After this many attempts, values stop sharing variables wholesale, and not one by one.
_MOST_TRIES = 6


def emit_openqasm(module: ModuleOp, version: int) -> str:
    """Write the static entry point of `module` in OpenQASM 2 or 3.

    Qubits keep their numbers, and the scalars of the output keep their order. Version 3 keeps the
    global phase. What a version cannot say gets a `CompileError`.
    """
    program = read_entry(module, "OpenQASM")
    angles = declare_angles(program) if version == 3 else {}
    flow = Flow(program)
    with limited():
        try:
            return _text(program, flow, angles, version, split=False)
        except CompileError:
            if version == 3:
                raise
        # A bit can be tested by itself if it has a register to itself.
        return _text(program, flow, angles, version, split=True)


def _text(
    program: Program, flow: Flow, angles: dict[SSAValue, str], version: int, split: bool
) -> str:
    output = program.items[-1]
    assert isinstance(output, qtx.OutputOp)
    plan = Plan(flow, list(lay_out_output(output.tree, split)))
    for register, _ in plan.outputs:
        if not register.is_bit and (version == 2 or spell_type(register.type) is None):
            message = f"OpenQASM {version} cannot output a value of type {register.type}"
            raise error_at(output, message, "return bits, or compile to another format")
    inputs = _inputs(program.function, version)
    for value, register in inputs.items():
        plan.fix(value, register.variables[0])
        register.declared_as = angles.get(value)
    placement = _placement(program.function)
    tries = 0
    while True:
        names = Names(version)
        quantum, qubits = lay_out_qubits(program, names, version, is_mapped=bool(placement))
        writer = (Version2Writer if version == 2 else Version3Writer)(plan, qubits, names)
        for value, register in inputs.items():
            writer.parameters.append(writer.name_of(register))
            writer.contents.write(register.variables[0], value)
            writer.contents.define(value)
        for register, _ in plan.outputs:
            writer.name_of(register)
        writer.write_items(program.items)
        if not (conflicts := writer.contents.conflicts):
            break
        assert not conflicts <= plan.alone, "a value in a variable of its own was overwritten"
        plan.alone |= conflicts
        if (tries := tries + 1) >= _MOST_TRIES:
            values = defined_in(program.items)
            plan.alone.update(v for v in values if tries > _MOST_TRIES or v not in plan.in_output)
    phase = []
    if isinstance(writer, Version2Writer):
        if writer.refusal:
            raise writer.refusal
    elif writer.phase and writer.phase.angles != (0,):
        phase = writer.statements(writer.phase)
    header = [f"OPENQASM {version}.0;", f'include "{STANDARD_FILES[version]}";', *placement]
    classical = writer.declarations(set(inputs.values()))
    definitions = writer.gates.definitions.values()
    return "\n".join([*header, *definitions, *quantum, *classical, *phase, *writer.lines, ""])


def _inputs(function: FuncOp, version: int) -> dict[SSAValue, Register]:
    listed = function.attributes.get(PARAMETER_NAMES)
    names = list(listed) if isinstance(listed, ArrayAttr) else []
    inputs: dict[SSAValue, Register] = {}
    for index, value in enumerate(function.args):
        given = names[index] if len(names) == len(function.args) else None
        name = given.data if isinstance(given, StringAttr) else f"arg{index}"
        if version == 2 or spell_type(value.type) is None:
            message = f"OpenQASM {version} cannot take '{name}', of type {value.type}, as an input"
            raise error_at(function, message, "give it a value with --args")
        inputs[value] = Register(name, value.type, None, is_bit=False)
    return inputs


def _placement(function: FuncOp) -> list[str]:
    """Comments that say where a mapped kernel's qubits start and end. Empty if it is not mapped."""
    if "xquake.platform" not in function.attributes:
        return []
    from xquake.dialects.platform import mapping_report

    report = mapping_report(function)
    ends = {"initial": report.initial_placement, "final": report.final_placement} if report else {}
    return [f"// {end} placement: {' '.join(map(str, qubits))}" for end, qubits in ends.items()]
