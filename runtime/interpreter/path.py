"""Run a kernel along one path of measurement outcomes.

A functor records the gates of its kernel, and then reverses or controls them. That is its
definition, and owes nothing to how `apply-op-specialization` works.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from xdsl.dialects.builtin import ModuleOp
from xdsl.ir import Operation

from xquake.algorithms.instruction import BARRIER, RESET, Instruction
from xquake.analysis.evaluation import storage
from xquake.analysis.evaluation.domain import Domain
from xquake.analysis.evaluation.evaluator import Evaluator
from xquake.analysis.evaluation.handlers.calls import call
from xquake.analysis.evaluation.handlers.gates import control_numbers
from xquake.analysis.evaluation.handlers.references import as_register, qubit_numbers, wires_among
from xquake.analysis.evaluation.values import (
    Environment,
    Fault,
    Function,
    Qubit,
    Symbolic,
    Value,
    define,
    values_in,
)
from xquake.dialects import cc, qtx, quake
from xquake.dialects.kernels import SCRATCH, symbol_name
from xquake.dialects.platform import PLATFORM
from xquake.ir.locations import error_at, note_at
from xquake.runtime.interpreter.state import CLEAN, MATRIX, NEGLIGIBLE, PathState, adjoint_of
from xquake.support.diagnostics import CompileError


class Negligible(Exception):
    """The path is too unlikely to be worth following further."""


class Outcome(Symbolic):
    """The bit of a measurement. The path forks only when something depends on it."""

    def __init__(self, qubit: int) -> None:
        self.qubit = qubit
        self.bit: int | None = None


class Path(Domain):
    """The evaluator's domain for the interpreter: it applies gates to a state vector."""

    def __init__(self, module: ModuleOp, decisions: Sequence[int]) -> None:
        """`decisions` are the outcomes to take at the first forks."""
        own: dict[str, Callable[..., None]] = {
            "quake.apply": self._apply,
            "quake.compute_action": self._compute_action,
            "quake.custom_unitary_constant": self._custom_unitary,
            "quake.init_state": self._init_state,
        }
        self.evaluator = Evaluator(module, self, own)
        self.state = PathState()
        self.circuit: list[Instruction] = []
        """The gates that have not yet been applied to the state."""
        self.is_unitary = True
        self.inputs: dict[int, int] = {}
        """The qubits that are not scratch, each with its number in the IR, or else its own."""
        self.mapped_scratch: set[int] = set()
        """The inputs on which scratch starts in a mapped kernel, where swaps may move it."""
        self.probability = 1.0
        self.alternatives: list[tuple[float, list[int]]] = []
        """The paths that fork from this one beyond `decisions`, with their probabilities."""
        self._decisions = list(decisions)
        self._forks = 0
        self._width = 0
        self._spare_scratch: list[int] = []
        self._open: dict[int, Outcome] = {}
        self._functors: list[Operation] = []
        self._form = (False, False)
        """Whether the code at hand is reversed, and whether it is controlled."""

    # Qubits

    def new_qubits(self, number: int, op: Operation) -> list[Qubit]:
        is_scratch = any(self._form) or SCRATCH in op.attributes
        may_move = is_scratch and is_mapped(op.parent_op())
        is_scratch = is_scratch and not may_move
        qubits = []
        for _ in range(number):
            qubit = self._spare_scratch.pop() if is_scratch and self._spare_scratch else self._width
            self._width = max(self._width, qubit + 1)
            if is_scratch:
                self.circuit.append(Instruction(CLEAN, (qubit,), origin=op))
            else:
                stated = op.qubit if isinstance(op, qtx.AllocOp) else None
                self.inputs[qubit] = qubit if stated is None else stated.value.data
                if may_move:
                    self.mapped_scratch.add(qubit)
            qubits.append(Qubit(qubit, op))
        self.evaluator.steps += number
        return qubits

    def release(self, qubit: Qubit, op: Operation) -> None:
        if qubit.number not in self.inputs:
            self.circuit.append(Instruction(CLEAN, (qubit.number,), origin=qubit.allocation))
            self._spare_scratch.append(qubit.number)
        super().release(qubit, op)

    def emit(self, instruction: Instruction) -> None:
        if instruction.name == RESET:
            self._leave_unitary(instruction.origin)
            (qubit,) = instruction.targets
            self.state.collapse(qubit, self._decide(qubit), leave=0)
        elif instruction.name != BARRIER:
            self.circuit.append(instruction)

    def measure(self, qubit: int, op: Operation) -> Value:
        self._leave_unitary(op)
        return self._open.setdefault(qubit, Outcome(qubit))

    def known(self, value: Value) -> Value:
        if type(value) is not Outcome:
            return value
        # The gates that are still waiting come after this measurement, or commute with it.
        return self._decide(value.qubit) if value.bit is None else value.bit

    def truncated(self, number: Value, op: Operation) -> Value:
        return number if type(number) is Outcome else super().truncated(number, op)

    def flush(self) -> None:
        circuit, self.circuit = self.circuit, []
        for gate in circuit:
            for qubit in [qubit for qubit in gate.qubits if qubit in self._open]:
                self._decide(qubit)
            if gate.name != CLEAN:
                self.state.apply(gate)
            elif self.state.chance_of_one(gate.targets[0]) > 1e-9:
                raise dirty_scratch(gate)
            else:
                self.state.collapse(gate.targets[0], 0, leave=0)

    def _leave_unitary(self, op: Operation) -> None:
        if self._functors:
            message = "the kernel is not unitary, so it has no adjoint or controlled form"
            raise error_at(self._functors[-1], message, notes=[note_at(op, "because of this")])
        self.is_unitary = False
        self.flush()

    def _decide(self, qubit: int) -> int:
        one = self.state.chance_of_one(qubit)
        bit = int(one > 0.5)
        if min(one, 1 - one) > NEGLIGIBLE:
            if self._forks == len(self._decisions):
                other = self.probability * min(one, 1 - one)
                self.alternatives.append((other, [*self._decisions, 1 - bit]))
                self._decisions.append(bit)
            bit = self._decisions[self._forks]
            self._forks += 1
            self.probability *= one if bit else 1 - one
            if self.probability < NEGLIGIBLE:
                raise Negligible
        self.state.collapse(qubit, bit, leave=bit)
        if outcome := self._open.pop(qubit, None):
            outcome.bit = bit
        return bit

    # Functors

    def _under(
        self, op: Operation, callee: Value, arguments: list[Value], adjoint: bool, controlled: bool
    ) -> tuple[list[Value], list[Instruction]]:
        """Call a kernel, and give its results and its gates, reversed if `adjoint`."""
        outer, form, self.circuit = self.circuit, self._form, []
        self._form = (form[0] != adjoint, controlled)
        self._functors.append(op)
        results = call(self.evaluator, op, callee, arguments)
        self._functors.pop()
        gates, self.circuit, self._form = self.circuit, outer, form
        if adjoint:
            gates = [gate if gate.name == CLEAN else adjoint_of(gate) for gate in reversed(gates)]
        return results, gates

    def _apply(self, evaluator: Evaluator, op: quake.ApplyOp, env: Environment) -> None:
        arguments = values_in(env, op.arguments)
        callee = (
            env[id(op.indirect_callee)] if op.callee is None else Function(symbol_name(op.callee))
        )
        if type(callee) is Function:
            formals = getattr(evaluator.symbols[callee.name], "function_type").inputs.data  # noqa: B009
            arguments = [
                as_register(evaluator, value, op) if isinstance(formal, quake.VeqType) else value
                for value, formal in zip(arguments[len(arguments) - len(formals) :], formals)
            ]
        controls, negated = control_numbers(evaluator, values_in(env, op.controls), op.negated, op)
        if not op.is_adj and not op.controls:
            results = call(evaluator, op, callee, arguments)
        else:
            controlled = self._form[1] or bool(op.controls)
            results, gates = self._under(op, callee, arguments, bool(op.is_adj), controlled)
            self.circuit += [_controlled(gate, controls, negated, op) for gate in gates]
        operands = [*op.controls, *op.arguments]
        wires = wires_among(operands, values_in(env, operands))
        define(env, op.results, (results + wires)[: len(op.results)])

    def _compute_action(
        self, evaluator: Evaluator, op: quake.ComputeActionOp, env: Environment
    ) -> None:
        compute, action = values_in(env, op.operands)

        def conjugate(adjoint: bool) -> None:
            gates = self._under(op, compute, [], adjoint, controlled=False)[1]
            self.circuit += [gate._replace(origin=_Uncontrolled(gate.origin)) for gate in gates]

        conjugate(bool(op.is_dagger))
        call(evaluator, op, action, [])
        conjugate(not op.is_dagger)

    # Matrices and states

    def _custom_unitary(
        self, evaluator: Evaluator, op: quake.CustomUnitaryConstantOp, env: Environment
    ) -> None:
        source = evaluator.symbols[symbol_name(op.matrix)]
        assert isinstance(source, cc.GlobalOp) and source.value is not None
        constant = storage.constant(evaluator, source.value, source.global_type, source)
        entries = np.array(constant).ravel()
        targets = qubit_numbers(evaluator, values_in(env, op.targets), op)
        if len(entries) != 4 ** len(targets):
            message = f"a matrix of {len(entries)} entries does not fit {len(targets)} qubits"
            raise Fault(op, message)
        controls, negated = control_numbers(evaluator, values_in(env, op.controls), op.negated, op)
        matrix = entries.reshape(2 ** len(targets), -1)
        gate = Instruction(MATRIX, targets, controls, (), negated, matrix, op)
        self.circuit.append(adjoint_of(gate) if op.is_adj else gate)
        define(env, op.results, wires_among(op.operands, values_in(env, op.operands)))

    def _init_state(self, evaluator: Evaluator, op: quake.InitStateOp, env: Environment) -> None:
        """The first qubit is the least significant bit of an index."""
        qubits = qubit_numbers(evaluator, [env[id(op.target)]], op)
        element = cc.pointee(op.state.type)
        element = element.element_type if isinstance(element, cc.ArrayType) else element
        array = cc.ArrayType(element, 2 ** len(qubits))
        amplitudes = np.array(storage.load(evaluator, array, env[id(op.state)], op))
        columns = np.eye(len(amplitudes), dtype=complex)
        columns[:, 0] = amplitudes
        matrix, triangle = np.linalg.qr(columns)
        matrix[:, 0] *= triangle[0, 0]
        self.circuit.append(Instruction(MATRIX, qubits[::-1], payload=matrix, origin=op))
        # Only the first column of the matrix is the program's.
        self.is_unitary = False
        env[id(op.result)] = as_register(evaluator, env[id(op.target)], op)


def is_mapped(function: Operation | None) -> bool:
    return function is not None and PLATFORM in function.attributes


class _Uncontrolled:
    """The origin of a gate in the outer two parts of a `quake.compute_action`."""

    def __init__(self, origin: Any) -> None:
        self.op: Operation = origin.op if isinstance(origin, _Uncontrolled) else origin


def _controlled(
    gate: Instruction, controls: tuple[int, ...], negated: tuple[bool, ...], op: Operation
) -> Instruction:
    if gate.name == CLEAN or isinstance(gate.origin, _Uncontrolled):
        return gate
    if not set(controls).isdisjoint(gate.qubits):
        raise Fault(op, "the kernel uses the same qubit that controls it; they must be distinct")
    flags = (negated or (False,) * len(controls)) + (gate.negated or (False,) * len(gate.controls))
    return gate._replace(controls=controls + gate.controls, negated=flags if any(flags) else ())


def dirty_scratch(marker: Instruction) -> CompileError:
    op = marker.origin.op if isinstance(marker.origin, _Uncontrolled) else marker.origin
    return Fault(op, "under adjoint or control, this scratch qubit is not in |0> when released")
