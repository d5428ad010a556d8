"""Apply the events on the tape to the simulator's qubits and to the program's results."""

import sys
from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from typing import Any

from xquake.algorithms.gates import GATES, Matrix, inverse, matrix_of
from xquake.algorithms.gates.matrices import PAULIS
from xquake.algorithms.gates.qir_functions import GATE_FUNCTIONS
from xquake.algorithms.instruction import Instruction, renumbered
from xquake.algorithms.simulation import ONE, ZERO, Simulator
from xquake.runtime.jit.execution import Execution
from xquake.runtime.jit.matrices import circuit_for_matrix, circuit_for_state
from xquake.runtime.jit.operations import FIRST_QUBIT, FIRST_RESULT, PAULI_LETTERS, Operation
from xquake.runtime.jit.services import ProgramError, as_double
from xquake.support.diagnostics import count
from xquake.support.limits import Limits

_PROBE = -1
"""A qubit outside the program, which takes the parity in a joint measurement."""


def decode(operation: Operation, words: list[int], at: int) -> tuple[list[Any], int]:
    """Return the arguments of the event whose header is at `at`, and where the next one starts."""
    kinds, at = operation.parameters, at + 1
    if kinds.islower():
        return words[at : at + len(kinds)], at + len(kinds)
    arguments: list[Any] = []
    for kind in kinds:
        length = words[at] if kind.isupper() else 0
        arguments.append(words[at + 1 : at + 1 + length] if kind.isupper() else words[at])
        at += 1 + length
    return arguments, at


def _angle(word: int) -> float:
    if (angle := as_double(word)) - angle != 0:
        raise ProgramError(f"the angle of a gate is {angle}")
    return angle


@lru_cache(maxsize=4096)
def _gate(name: str, adjoint: bool, *words: int) -> tuple[Instruction, Matrix]:
    gate = Instruction(name, (), angles=tuple(map(_angle, words)))
    gate = inverse(gate) if adjoint else gate
    return gate, matrix_of(gate)


class Process:
    """The quantum state of one path. Each action either completes, or changes nothing."""

    def __init__(self, execution: Execution, limits: Limits, keeps_qubits: bool) -> None:
        """With `keeps_qubits`, a released qubit stays in the state."""
        executable = execution.executable
        self.simulator = Simulator()
        self.results: dict[int, tuple[int, int | None]] = {
            executable.bits + value: (outcome, None) for value, outcome in enumerate((ZERO, ONE))
        }
        """The outcome in each result, and the qubit that it came from."""
        self.held: dict[int, tuple[int, int | None]] = {}
        """The same, by the position of each event that holds a result for a record."""
        self.outcomes: dict[int, int] = {}
        """The last outcome of each measured qubit."""
        self.live: set[int] = set()
        self.released: set[int] = set()
        self.is_quiet = False
        self._host, self._limits, self._keeps_qubits = execution.host, limits, keeps_qubits
        self._next_qubit = FIRST_QUBIT
        self._is_dynamic, self._bounds = False, dict[str, int]()
        for role in ("qubit", "result"):
            flag = executable.listing.flags.get(f"dynamic_{role}_management")
            declared = executable.entry.attributes.get(f"required_num_{role}s", "")
            if flag and flag.value:
                self._is_dynamic |= role == "qubit"
            elif declared.isascii() and declared.isdigit() and len(declared) < 20:
                self._bounds[role] = int(declared)

    def copy(self) -> "Process":
        other = copy(self)
        for name in ("simulator", "results", "held", "outcomes", "live", "released"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def all_qubits(self) -> list[int]:
        """List the static qubits by number, and then the others in the order of allocation."""
        used = [qubit for qubit in self.live | self.released if qubit < FIRST_QUBIT]
        declared = min(self._bounds.get("qubit", 0), self._limits.qubits)
        static = max(declared, max(used, default=-1) + 1)
        return [*range(static), *range(FIRST_QUBIT, self._next_qubit)]

    def outcome(self, result: int) -> tuple[int, int | None]:
        """Return the outcome in a result, and its qubit. A result that nothing wrote is 0."""
        if result not in self.results:
            self._check_result(result)
        return self.results.get(result, (ZERO, None))

    def allocate(self, _: Operation, first: int, number: int) -> None:
        if not 0 <= number <= (most := self._limits.qubits) - len(self.live):
            message = f"cannot allocate {count(number, 'qubit')}: the limit is {most:,}"
            raise ProgramError(message, hint="if that is intended, raise --max-qubits")
        self.live.update(range(first, first + number))
        self._next_qubit = first + number

    def release(self, _: Operation, qubit: int) -> None:
        self._check([qubit])
        self.live.remove(qubit)
        if qubit < FIRST_QUBIT:
            self.released.add(qubit)
        if not self._keeps_qubits:
            self.simulator.reset(qubit)

    def gate(self, operation: Operation, *arguments: Any) -> None:
        entry = GATES[operation.gate]
        angles: Sequence[int] = ()
        qubits: Sequence[int] = arguments
        if entry.num_angles or "Q" in operation.parameters:
            angles, qubits = [], []
            for kind, argument in zip(operation.parameters, arguments):
                qubits += argument if kind == "Q" else [argument] if kind == "q" else []
                angles += [argument] if kind == "d" else []
        self._check(qubits)
        gate, matrix = _gate(operation.gate, operation.adjoint, *angles)
        if entry.num_targets == 1:
            self.simulator.apply(matrix, qubits[-1], qubits[:-1])
        else:
            targets, controls = tuple(qubits[-2:]), tuple(qubits[:-2])
            self.simulator.apply_gate(gate._replace(targets=targets, controls=controls))

    def rotate(self, operation: Operation, *arguments: Any) -> None:
        *controls, pauli, word, qubit = arguments
        self._exponential(operation, controls, [pauli & 3], -_angle(word) / 2, [qubit])

    def exponentiate(self, operation: Operation, *arguments: Any) -> None:
        *controls, paulis, word, qubits = arguments
        self._exponential(operation, controls, paulis, _angle(word), qubits)

    def _exponential(
        self,
        operation: Operation,
        arrays: list[list[int]],
        paulis: list[int],
        angle: float,
        qubits: list[int],
    ) -> None:
        controls = tuple(qubit for array in arrays for qubit in array)
        self._check([*controls, *qubits])
        word = _pauli_word(paulis, qubits) or "I"
        angles = (-angle if operation.adjoint else angle,)
        gate = Instruction("exp_pauli", tuple(qubits or [_PROBE]), controls, angles, (), word)
        self.simulator.apply_gate(gate)

    def exponentiate_word(self, operation: Operation, angle: int, *arrays: list[int]) -> None:
        """CUDA-Q counts the zero that ends a word in some places, and not in others."""
        *controls, qubits, text = arrays
        word = bytes(text).partition(b"\0")[0].decode("latin-1").upper()
        if word.strip(PAULI_LETTERS):
            raise ProgramError(f"the Pauli word {word!a} has letters other than I, X, Y and Z")
        paulis = [*map(PAULI_LETTERS.index, word)]
        self._exponential(operation, controls, paulis, _angle(angle), qubits)

    def follow_rule(self, operation: Operation, *arguments: int) -> None:
        num_angles, _, rule = GATE_FUNCTIONS[operation.gate]
        self._apply(rule(*map(_angle, arguments[:num_angles])), arguments[num_angles:])

    def unitary(
        self, operation: Operation, entries: list[int], controls: list[int], targets: list[int]
    ) -> None:
        self._apply(circuit_for_matrix(tuple(entries), operation.adjoint), targets, controls)

    def prepare(self, _: Operation, amplitudes: list[int], qubits: list[int]) -> None:
        """The first qubit is the least significant bit of an index."""
        self._apply(circuit_for_state(amplitudes, len(qubits)), qubits[::-1])

    def _apply(
        self, circuit: Sequence[Instruction], targets: Sequence[int], controls: Sequence[int] = ()
    ) -> None:
        self._check([*controls, *targets])
        gates = renumbered(circuit, targets)
        if controls:
            gates = [gate._replace(controls=(*controls, *gate.controls)) for gate in gates]
        if len(gates) > 1:
            self.simulator.require_decided([*controls, *targets])
        for gate in gates:
            self.simulator.apply_gate(gate)

    def measure(self, _: Operation, qubit: int, result: int) -> None:
        self._check([qubit])
        self._check_result(result)
        self.outcomes[qubit] = outcome = self.simulator.measure(qubit)
        self.results[result] = outcome, qubit

    def measure_and_reset(self, operation: Operation, qubit: int, result: int) -> None:
        self.measure(operation, qubit, result)
        self.simulator.reset(qubit)

    def measure_paulis(
        self, _: Operation, paulis: list[int], qubits: list[int], result: int
    ) -> None:
        self.simulator, outcome = self._probed(paulis, qubits)
        self.results[result] = outcome, None

    def _probed(self, paulis: list[int], qubits: list[int]) -> tuple[Simulator, int]:
        """A copy of the simulator after a Hadamard test of a Pauli product, and its outcome."""
        self._check(qubits)
        simulator, hadamard = self.simulator.copy(), _gate("h", False)[1]
        simulator.apply(hadamard, _PROBE)
        for letter, qubit in zip(_pauli_word(paulis, qubits), qubits):
            simulator.apply(PAULIS[letter], qubit, [_PROBE])
        simulator.apply(hadamard, _PROBE)
        outcome = simulator.measure(_PROBE)
        simulator.reset(_PROBE)
        return simulator, outcome

    def assert_probability(self, _: Operation, *arguments: Any) -> None:
        paulis, qubits, result, expected, message, tolerance = arguments
        self.simulator.require_pure()
        simulator, outcome = self._probed(paulis, qubits)
        value = simulator.value(outcome)
        one = simulator.probability(outcome) if value is None else value
        found = one if self.simulator.value(self.outcome(result)[0]) else 1 - one
        if abs(found - as_double(expected)) > as_double(tolerance):
            raise ProgramError(self._host.object("s", message))

    def reset(self, _: Operation, qubit: int) -> None:
        self._check([qubit])
        self.simulator.reset(qubit)

    def write(self, _: Operation, value: int, result: int) -> None:
        self._check_result(result)
        self.results[result] = (ONE if value & 1 else ZERO), None

    def message(self, _: Operation, text: int) -> None:
        if not self.is_quiet:
            for line in self._host.object("s", text).split("\n"):
                print(line if line.isprintable() else ascii(line), file=sys.stderr)

    def _check(self, qubits: Sequence[int]) -> None:
        if not self.live.issuperset(qubits):
            for qubit in qubits:
                if qubit not in self.live:
                    self._admit(qubit)
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            twice = next(qubit for qubit in qubits if qubits.count(qubit) > 1)
            raise ProgramError(f"qubit {twice % FIRST_QUBIT} is used twice in one gate")

    def _admit(self, qubit: int) -> None:
        """A static qubit comes to life when it is first used."""
        if FIRST_QUBIT <= qubit < self._next_qubit or qubit in self.released:
            raise ProgramError(f"qubit {qubit % FIRST_QUBIT} is used after its release")
        if "qubit" in self._bounds:
            self._check_bound("qubit", qubit)
        elif self._is_dynamic or not 0 <= qubit < self._limits.qubits:
            raise ProgramError(f"the pointer {qubit:#x} is used as a qubit, but was not allocated")
        self.live.add(qubit)

    def _check_result(self, result: int) -> None:
        if "result" in self._bounds and not FIRST_RESULT <= result < 2 * FIRST_RESULT:
            self._check_bound("result", result)

    def _check_bound(self, role: str, number: int) -> None:
        if not 0 <= number < self._bounds[role]:
            declared = f'"required_num_{role}s" declares {count(self._bounds[role], role)}'
            raise ProgramError(f"{role} {number} is out of range: {declared}")


def _pauli_word(paulis: list[int], qubits: list[int]) -> str:
    if len(paulis) != len(qubits):
        sizes = f"{count(len(paulis), 'Pauli')} for {count(len(qubits), 'qubit')}"
        raise ProgramError(f"a Pauli product has {sizes}")
    return "".join(PAULI_LETTERS[pauli] for pauli in paulis)
