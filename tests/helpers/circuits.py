"""Random circuits of instructions, and checks of their semantics against the state vector."""

from math import pi

import numpy as np
from hypothesis import strategies as st

from xquake.algorithms.angles import Affine, symbol
from xquake.algorithms.gates import GATES, step
from xquake.algorithms.instruction import MEASURE, RESET, Instruction
from xquake.algorithms.statevector import apply_gate, apply_matrix

CLIFFORD_T = ["cx", "h", "x", "y", "z", "s", "sdg", "t", "tdg"]
IBM = ["cx", "rz", "sx", "x"]
SYMBOLS = {"a": 0.8317, "b": -2.113}

numbers = st.one_of(st.integers(-8, 8).map(lambda k: k * pi / 4), st.floats(-7, 7))
angles = st.one_of(numbers, st.sampled_from([symbol("a"), -symbol("a"), symbol("b") + 0.5]))


def parse(text):
    """A circuit from text such as "h 0; cx 0 1; rz 1 0.5", where angles have a point."""
    circuit = []
    for name, *words in map(str.split, text.split(";")):
        qubits = tuple(int(word) for word in words if "." not in word)
        values = [float(word) for word in words if "." in word]
        circuit.append(step(name, qubits, *values) if name in GATES else Instruction(name, qubits))
    return circuit


@st.composite
def gates(draw, width, angles=angles, most_controls=3):
    """Any base gate of the table, with controls of either polarity."""
    gate = draw(st.sampled_from([gate for gate in GATES.values() if gate.base is None]))
    word = None if gate.num_targets else draw(st.text("IXYZ", min_size=1, max_size=3))
    qubits = tuple(draw(st.permutations(range(width))))
    size = gate.num_targets or len(word)
    controls = qubits[size:][: draw(st.integers(0, most_controls))]
    negated = tuple(draw(st.booleans()) for _ in controls) if draw(st.booleans()) else ()
    values = tuple(draw(angles) for _ in range(gate.num_angles))
    return Instruction(gate.name, qubits[:size], controls, values, negated * any(negated), word)


@st.composite
def circuits(draw, width, names, angles=angles, most=40):
    """Entries of the table, and perhaps "measure", "reset" and "barrier"."""
    circuit = []
    for index in range(draw(st.integers(most // 4, most))):
        name, qubits = draw(st.sampled_from(names)), tuple(draw(st.permutations(range(width))))
        if gate := GATES.get(name):
            values = [draw(angles) for _ in range(gate.num_angles)]
            circuit.append(step(name, qubits[: gate.num_controls + gate.num_targets], *values))
        elif name == MEASURE:
            circuit.append(Instruction(name, qubits[:1], payload=index))
        else:
            circuit.append(Instruction(name, qubits[: 1 if name == RESET else 2]))
    return circuit


def _number(angle):
    if not isinstance(angle, Affine):
        return angle
    return angle.constant + sum(SYMBOLS[name] * weight for name, weight in angle.terms.items())


def _branches(circuit, width):
    """What becomes of two random states, for each outcome of the measurements and resets."""
    rng = np.random.default_rng(0)
    shape = (2,) * width + (2,)
    branches = {(): rng.normal(size=shape) + 1j * rng.normal(size=shape)}
    for gate in circuit:
        if gate.name not in (MEASURE, RESET):
            for state in branches.values():
                apply_gate(state, gate._replace(angles=tuple(map(_number, gate.angles))))
            continue
        before, branches = branches, {}
        for outcomes, state in before.items():
            for bit in (0, 1):
                projector, copy = np.zeros((2, 2)), state.copy()
                projector[bit * (gate.name == MEASURE), bit] = 1
                apply_matrix(copy, projector, gate.targets)
                if np.linalg.norm(copy) > 1e-6:
                    branches[(*outcomes, gate.payload, bit)] = copy
    return branches


def assert_equal_circuits(first, second, width, keep_phase=True):
    expected, found = _branches(first, width), _branches(second, width)
    assert expected.keys() == found.keys()
    for outcomes, state in expected.items():
        overlap = 1 if keep_phase else np.vdot(found[outcomes], state)
        assert np.allclose(found[outcomes] * overlap / abs(overlap), state, rtol=0, atol=1e-8)
