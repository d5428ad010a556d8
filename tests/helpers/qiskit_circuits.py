"""Random Qiskit circuits with nested, controlled, inverted, powered and rebound gates."""

import copy
import math
import random
import warnings
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp, random_unitary

STANDARD = [
    gate
    for _, gate in sorted(library.get_standard_gate_name_mapping().items())
    if isinstance(gate, Gate) and gate.num_qubits
]
ROTATIONS = [gate for gate in STANDARD if gate.params]
# Each control that Qiskit synthesises multiplies the gates of a definition by about ten.
MOST_SYNTHESES = 2


class Case(NamedTuple):
    circuit: QuantumCircuit
    values: list
    """One for each parameter that is still free."""
    matrix: np.ndarray
    """Qiskit's, with qubit 0 as the most significant bit."""


def random_case(seed):
    """Qiskit cannot build or evaluate some of the circuits, and then another is drawn."""
    rng = random.Random(seed)
    for _ in range(50):
        try:
            with warnings.catch_warnings(action="ignore"):
                # Binding a circuit also changes some gates of the original, so it is built twice.
                width, twin = rng.randint(2, 4), copy.copy(rng)
                circuit = _Generator(rng).circuit(width, depth=2)
                values = [rng.uniform(-2, 2) for _ in circuit.parameters]
                matrix = Operator(circuit.assign_parameters(values)).reverse_qargs().data
                return Case(_Generator(twin).circuit(width, depth=2), values, matrix)
        except BaseException as error:
            is_panic = type(error).__name__ == "PanicException"
            if not (is_panic or isinstance(error, QiskitError | TypeError | AttributeError)):
                raise
    raise AssertionError("Qiskit refuses every circuit")


class _Generator:
    def __init__(self, rng):
        self.rng = rng
        self.symbols = [Parameter(name) for name in "abc"]
        self.syntheses = 0

    def number(self):
        if self.rng.random() < 0.2:
            return self.rng.randint(-8, 8) * math.pi / 4
        return self.rng.uniform(-7, 7)

    def expression(self, depth=2):
        """Real and finite, whatever the values of the parameters."""
        if not depth or self.rng.random() < 0.4:
            return self.rng.choice(self.symbols)
        x, y, k = self.expression(depth - 1), self.expression(depth - 1), self.rng.uniform(0.5, 2)
        forms = [
            lambda: k * x,
            lambda: -x,
            lambda: k - x,
            lambda: x / k,
            lambda: x + y,
            lambda: x - k * y,
            lambda: x * y.cos(),
            lambda: x / (2 + y.sin()),
            lambda: k / (2 + x.cos()),
            lambda: x.sin() ** self.rng.randint(2, 3),
            lambda: k ** x.cos(),
            lambda: (2 + x.sin()) ** y.cos(),
            lambda: (2 + x.sin()).log() - y.cos().exp(),
            lambda: (x.sin() / 2).arcsin() + (y.cos() / 2).arccos(),
            lambda: x.arctan() * y.sin().tan(),
            lambda: abs(x) * (y + k).sign(),
        ]
        return self.rng.choice(forms)()

    def angle(self):
        return self.expression() if self.rng.random() < 0.7 else self.number()

    def circuit(self, width, depth):
        circuit = QuantumCircuit(width)
        if self.rng.random() < 0.4:
            circuit.global_phase = self.angle()
        for _ in range(self.rng.randint(1, 3)):
            gate = self.gate(width, depth)
            circuit.append(gate, self.rng.sample(range(width), gate.num_qubits))
        for _ in range(self.rng.choice([0, 1, 1, 2])):
            circuit = self.rebound(circuit)
        if self.rng.random() < 0.15:
            circuit = circuit.inverse(annotated=self.rng.random() < 0.5)
        return circuit

    def rebound(self, circuit):
        chosen = [symbol for symbol in circuit.parameters if self.rng.random() < 0.7]
        if self.rng.random() < 0.2:
            values = self.rng.sample(chosen, len(chosen))
        else:
            values = [self.rng.choice([self.number(), self.expression(1), 2 * x]) for x in chosen]
        in_place = self.rng.random() < 0.3
        between = _primed(chosen)
        for changes in (between, dict(zip(between.values(), values))):
            result = circuit.assign_parameters(changes, inplace=in_place, strict=False)
            circuit = circuit if in_place else result
        return circuit

    def gate(self, most_qubits, depth):
        width = self.rng.randint(1, min(most_qubits, 3))
        if depth and self.rng.random() < 0.6:
            gate = self.wrapped(self.circuit(width, depth - 1))
        else:
            gate = self.library_gate(width)
        for _ in range(self.rng.choice([0, 1, 1, 2, 3])):
            gate = self.modified(gate, most_qubits - gate.num_qubits)
        if self.rng.random() < 0.3:
            getattr(gate, "definition", None)  # Qiskit keeps a definition once it has made it.
        return gate

    def wrapped(self, circuit):
        if circuit.parameters and self.rng.random() < 0.2:
            circuit = circuit.assign_parameters(_primed(circuit.parameters))
            return circuit.to_gate({symbol: self.expression(1) for symbol in circuit.parameters})
        return circuit.to_gate()

    def library_gate(self, width):
        rng = self.rng
        if rng.random() < 0.75:
            gate = rng.choice(
                [gate for gate in rng.choice([STANDARD, ROTATIONS]) if gate.num_qubits <= width]
            )
            return gate.base_class(*[self.angle() for _ in gate.params])
        word = "".join(rng.choices("XYZ", k=width))
        makers = [
            lambda: library.UnitaryGate(random_unitary(2 ** min(width, 2), rng.getrandbits(32))),
            lambda: library.PermutationGate(rng.sample(range(width), width)),
            lambda: library.PauliEvolutionGate(SparsePauliOp(word), self.angle()),
            lambda: library.PauliGate(word),
            lambda: library.QFTGate(width),
        ]
        if width > 1:
            state = rng.randrange(2 ** (width - 1))
            makers += [
                lambda: library.MCPhaseGate(self.angle(), width - 1, ctrl_state=state),
                lambda: library.MCXGate(width - 1, ctrl_state=state),
                lambda: library.MCMTGate(self.library_gate(1), 1, width - 1),
                lambda: library.MCMTGate(self.circuit(1, 0).to_gate(), 1, width - 1),
            ]
        return rng.choice(makers)()

    def modified(self, gate, spare_qubits):
        rng = self.rng
        annotated = rng.random() < 0.4
        if spare_qubits and rng.random() < 0.7:
            count = rng.randint(1, min(spare_qubits, 2))
            state = rng.choice([None, rng.randrange(2**count)])
            self.syntheses += not annotated
            annotated = annotated or self.syntheses > MOST_SYNTHESES
            return gate.control(count, ctrl_state=state, annotated=annotated)
        if rng.random() < 0.6:
            return gate.inverse(annotated=annotated)
        exponent = rng.choice([-2, -1, 0, 2, 3] * 4 + [0.5])
        # Qiskit needs a matrix for most powers that are not annotated.
        return gate.power(exponent, annotated=annotated or _has_parameters(gate))


def _primed(symbols):
    """A new symbol for each, to stand between it and its replacement.

    Within an expression, Qiskit replaces one symbol after another: {a: b, b: 2 * b} makes 4 * b of
    a + b. A gate and its definition would then disagree.
    """
    return {symbol: Parameter(f"{symbol.name}'") for symbol in symbols}


def _has_parameters(gate):
    return any(getattr(value, "parameters", None) for value in gate.params)
