"""Assemble the text of a program: its header, gate definitions, declarations and statements."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from copy import deepcopy
from functools import partial

from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import SSAValue

from xquake.analysis.circuits.program import Program
from xquake.dialects import qtx
from xquake.ir.locations import error_at
from xquake.lowering.entry import read_entry
from xquake.lowering.openqasm.angles import declare_angles
from xquake.lowering.openqasm.conditions import Conditions
from xquake.lowering.openqasm.flow import Flow
from xquake.lowering.openqasm.operators import spell_type
from xquake.lowering.openqasm.registers import (
    Register,
    lay_out_output,
    lay_out_qubits,
    parameter_names,
    placements,
)
from xquake.lowering.openqasm.spelling import Identifiers, Names
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.version2 import Version2Writer
from xquake.lowering.openqasm.version3 import Version3Writer
from xquake.lowering.openqasm.writer import write_kernel
from xquake.support.diagnostics import CompileError
from xquake.support.limits import limited
from xquake.support.openqasm import STANDARD_FILES

_TextWriter = Version2Writer | Version3Writer


def emit_openqasm(module: ModuleOp, version: int) -> str:
    """Write the static entry point of `module` in OpenQASM 2 or 3.

    Qubits keep their numbers, and the scalars of the output keep their order. Version 3 keeps the
    global phase. What a version cannot say gets a `CompileError`.
    """
    program = read_entry(module, "OpenQASM")
    with limited():
        return _version_2(program) if version == 2 else _version_3(program)


def _version_3(program: Program) -> str:
    angles = declare_angles(program)
    plan = _plan(program, Flow(program, Conditions(program).tests), 3)
    for value, register in plan.inputs.items():
        register.declared_as = angles.get(value)
    return _text(program, 3, partial(Version3Writer, plan))


def _version_2(program: Program) -> str:
    """Try the source's registers, then smaller ones, and last of all copies of the tested bits."""
    conditions = Conditions(program, branch_on_angles=True)
    flow = Flow(program, conditions.tests)
    for groups in ((), conditions.tested_together()):
        with suppress(CompileError):
            plan = _plan(program, flow, 2, groups)
            return _text(program, 2, partial(Version2Writer, plan, None))
    flow = Flow(program, conditions.tests, tests_use_bits=False)
    plan = _plan(program, flow, 2, conditions.tested_together())
    return _text(program, 2, partial(Version2Writer, plan, conditions.overwritten))


def _plan(program: Program, flow: Flow, version: int, groups: Iterable[set[SSAValue]] = ()) -> Plan:
    output = program.items[-1]
    assert isinstance(output, qtx.OutputOp)
    plan = Plan(flow, list(lay_out_output(output.tree, groups)))
    for register, _ in plan.outputs:
        if not register.is_bit and (version == 2 or spell_type(register.type) is None):
            message = f"OpenQASM {version} cannot output a value of type {register.type}"
            raise error_at(output, message, "return bits, or compile to another format")
    for value, name in parameter_names(program.function).items():
        if version == 2 or spell_type(value.type) is None:
            message = f"OpenQASM {version} cannot take '{name}', of type {value.type}, as an input"
            raise error_at(program.function, message, "give it a value with --args")
        plan.fix(value, Register(name, value.type, None, is_bit=False))
    return plan


def _text(
    program: Program, version: int, new_writer: Callable[[list[str], Names], _TextWriter]
) -> str:
    names = Identifiers(version)
    quantum, qubits = lay_out_qubits(program, names, version)
    writer = write_kernel(program.items, lambda: new_writer(qubits, deepcopy(names)))
    statements = writer.text()
    header = [f"OPENQASM {version}.0;", f'include "{STANDARD_FILES[version]}";']
    for end, places in placements(program):
        header.append(f"// {end} placement: {' '.join(map(str, places))}")
    definitions = writer.gates.definitions.values()
    return "\n".join([*header, *definitions, *quantum, *writer.declarations(), *statements, ""])
