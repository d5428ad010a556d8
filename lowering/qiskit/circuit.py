"""Assemble the circuit: its registers, variables, global phase and control flow.

The variables and the shape of the branches are chosen as for OpenQASM 3.
"""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.circuit.library import GlobalPhaseGate
from xdsl.dialects.builtin import ModuleOp, StringAttr
from xdsl.ir import Operation, SSAValue

from xquake.analysis.circuits.program import Program
from xquake.dialects import qtx
from xquake.dialects.kernels import short_name
from xquake.dialects.scalars import constant_of, is_integer
from xquake.ir.locations import error_at, resolve
from xquake.lowering.entry import read_entry
from xquake.lowering.openqasm.conditions import Conditions
from xquake.lowering.openqasm.flow import Flow, bodies_of
from xquake.lowering.openqasm.registers import (
    Register,
    lay_out_output,
    parameter_names,
    placements,
    qubit_registers,
)
from xquake.lowering.openqasm.spelling import Names
from xquake.lowering.openqasm.storage import Plan
from xquake.lowering.openqasm.structured import If, Statement, While
from xquake.lowering.openqasm.writer import write_kernel
from xquake.lowering.qiskit.expressions import constant, is_statement, type_of
from xquake.lowering.qiskit.gates import Step
from xquake.lowering.qiskit.loops import count_loops
from xquake.lowering.qiskit.parameters import Parameters
from xquake.lowering.qiskit.writer import CircuitWriter, Condition, as_expression
from xquake.support.diagnostics import warn
from xquake.support.limits import limited
from xquake.support.openqasm import PHYSICAL_REGISTER


def build_circuit(module: ModuleOp) -> Any:
    """Give the static entry point of `module` as a `QuantumCircuit`, with its global phase.

    Qubits keep their numbers, and the output comes first among the bits, in its order. What Qiskit
    cannot express gets a `CompileError`.
    """
    program = read_entry(module, "Qiskit")
    with limited():
        return _Assembler(program).circuit


class _Assembler:
    def __init__(self, program: Program) -> None:
        self._counts = count_loops(program)
        tests = Conditions(program, branch_on_angles=True).tests
        names, wanted = Names(), parameter_names(program.function)
        wanted |= {count.counter: "i" for count in self._counts.values()}
        claimed = {value: names.claim(name) for value, name in wanted.items()}
        self._parameters = Parameters(program, claimed)
        _remove_checks(program)
        plan = self._plan(program, Flow(program, tests, is_statement=is_statement), claimed)
        quantum = [
            QuantumRegister(size, names.claim(name if name and name != PHYSICAL_REGISTER else "q"))
            for name, size in qubit_registers(program)
        ]

        def new_writer() -> CircuitWriter:
            writer = CircuitWriter(plan, deepcopy(names))
            writer.registers.update({each: each.wanted for each in plan.inputs.values()})
            return writer

        writer = write_kernel(program.items, new_writer)
        self.circuit = QuantumCircuit(*quantum, name=short_name(program.function))
        self.circuit.metadata = {f"{end}_placement": [*at] for end, at in placements(program)}
        self._qubits = list(self.circuit.qubits)
        self._declare(writer)
        self._append(writer.finished(), is_nested=False)

    def _plan(self, program: Program, flow: Flow, names: dict[SSAValue, str]) -> Plan:
        output, function = program.items[-1], program.function
        assert isinstance(output, qtx.OutputOp)
        plan = Plan(flow, list(lay_out_output(output.tree)))
        for register, _ in plan.outputs:
            if not is_integer(register.type):
                message = f"a circuit of Qiskit's cannot output a value of type {register.type}"
                raise error_at(output, message, "return bits or integers")
        for value in (value for value in function.args if value in flow.uses):
            name, hint = names[value], "pass a value for it"
            if type_of(value.type) is None:
                message = f"Qiskit cannot take '{name}', of type {value.type}, as an input"
                raise error_at(function, message, hint)
            if value in self._parameters.used:
                message = f"Qiskit cannot use '{name}' both in an angle and in classical code"
                raise error_at(function, message, hint)
            plan.fix(value, Register(name, value.type, None, is_bit=False))
        return plan

    def _declare(self, writer: CircuitWriter) -> None:
        inputs = set(writer.plan.inputs.values())
        for register in writer.registers:
            for each in writer.storage(register):
                if isinstance(each, ClassicalRegister):
                    self.circuit.add_register(each)
                elif register in inputs:
                    self.circuit.add_input(each)
                else:
                    self.circuit.add_var(each, constant(0, each.type))
        for stretch in writer.stretches.values():
            self.circuit.add_stretch(stretch)

    def _append(self, lines: Sequence[Statement[Condition, Step]], is_nested: bool = True) -> None:
        circuit = self.circuit
        for line in lines:
            if isinstance(line, If):
                with circuit.if_test(line.test) as otherwise:
                    self._append(line.then)
                if line.otherwise:
                    with otherwise:
                        self._append(line.otherwise)
            elif isinstance(line, While):
                self._loop(line)
            elif isinstance(line, Step):
                operation, numbers, clbits = line
                if isinstance(operation, GlobalPhaseGate) and not is_nested:
                    circuit.global_phase += operation.params[0]
                else:
                    qubits = [self._qubits[number] for number in numbers]
                    circuit.append(operation, qubits, clbits, copy=False)

    def _loop(self, line: While[Condition, Step]) -> None:
        circuit = self.circuit
        if (count := self._counts.get(line.source)) is None:
            with circuit.while_loop(line.test):
                self._append(line.body)
            return
        counter, parameters = count.counter, self._parameters
        parameter = parameters.of[counter] if counter in parameters.used else None
        with circuit.for_loop(count.values, parameter):
            with circuit.if_test(_negated(line.test)):
                circuit.break_loop()
            self._append(line.body)


def _remove_checks(program: Program) -> None:
    """Nothing can stop a circuit, so it goes on where the kernel would end with an error."""
    warned = set()
    for body in bodies_of(program):
        items, body.items = body.items, []
        for check in items:
            if not isinstance(check, Operation) or check.name != "cf.assert":
                body.items.append(check)
                continue
            text = check.get_attr_or_prop("msg")
            reason = text.data if isinstance(text, StringAttr) else "it fails"
            if constant_of(check.operands[0]) == 0:
                raise error_at(check, f"a circuit of Qiskit's cannot end with an error: {reason}")
            if reason not in warned:
                warned.add(reason)
                warn(f"the circuit leaves out this check: {reason}", resolve(check.location))


def _negated(test: Condition) -> Condition:
    if isinstance(test, tuple) and not isinstance(test[0], ClassicalRegister):
        return test[0], not test[1]
    return expr.logic_not(as_expression(test))
