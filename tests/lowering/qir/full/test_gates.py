"""Each gate, in each form, leaves qir-runner in the state that the gate table says."""

import re

import numpy as np
import pytest
import qirrunner
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import qir_runner
from helpers.full_qir import kernel, lower
from xquake.algorithms.gates import GATES, inverse
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.statevector import unitary
from xquake.dialects import qtx, quake

WIDTH = 7
REF, VEQ = "!quake.ref", "!quake.veq<?>"
DUMP = "__quantum__qis__dumpmachine__body"
START = [
    Instruction(name, (qubit,), (), (0.4 + 0.3 * qubit,))
    for qubit in range(WIDTH)
    for name in ("ry", "rz")
]


class Program:
    """Collects ops on `%q`. A function hides each number that is to be known only at run time."""

    def __init__(self):
        self.lines = [f"%q = quake.alloca !quake.veq<{WIDTH}>"]
        for gate in START:
            self.gate(gate.name, gate.angles, [], [self.qubit(*gate.targets)])

    def value(self, op):
        self.lines.append(f"%v{len(self.lines)} = {op}")
        return f"%v{len(self.lines) - 1}"

    def angle(self, angle, dynamic=False):
        value = self.value(f"arith.constant {angle:.17e} : f64")
        return self.value(f"call @hidden({value}) : (f64) -> f64") if dynamic else value

    def qubit(self, index):
        return self.value(f"quake.extract_ref %q[{index}] : (!quake.veq<{WIDTH}>) -> {REF}"), REF

    def register(self, qubits):
        if not qubits:
            type = f"(!quake.veq<{WIDTH}>, i64, i64) -> {VEQ}"
            return self.value(f"quake.subveq %q, %c1, %c0 : {type}"), VEQ
        parts = ", ".join(self.qubit(index)[0] for index in qubits)
        return self.value(
            f"quake.concat {parts} : ({', '.join([REF] * len(qubits))}) -> {VEQ}"
        ), VEQ

    def gate(self, name, angles, controls, targets, negated=(), word=None, dynamic=False):
        values = [self.angle(angle, dynamic) for angle in angles]
        types = ["f64"] * len(angles) + [type for _, type in controls + targets]
        flags = f" neg {str(list(negated)).lower()}" if any(negated) else ""
        text = f"quake.{name} " + f"({', '.join(values)}) " * bool(values)
        text += f"[{', '.join(value for value, _ in controls)}{flags}] " * bool(controls)
        text += ", ".join(value for value, _ in targets)
        if word is not None and dynamic:
            array = f"!cc.ptr<!cc.array<i8 x {len(word) + 1}>>"
            text += " to " + self.value(f'cc.string_literal "{word}" : {array}')
            types.append(array)
        elif word is not None:
            text += f' to "{word}"'
        self.lines.append(f"{text} : ({', '.join(types)}) -> ()")

    def qir(self, **options):
        null = self.value("cc.undef !cc.ptr<i8>")
        body = [*self.lines, f"call @{DUMP}({null}) : (!cc.ptr<i8>) -> ()", "return"]
        others = f"""func.func private @{DUMP}(!cc.ptr<i8>)
            func.func private @hidden(%x: f64) -> f64 {{ return %x : f64 }}"""
        return lower(kernel("\n".join(body), others=others), **options)


def assert_state(program, gates, **options):
    handler = qirrunner.OutputHandler()
    text = qir_runner.past_rotation_bug(program.qir(**options))
    qirrunner.run_bytes(text.encode(), None, 1, 1, handler.handle)
    found = np.zeros(2**WIDTH, complex)
    for index, amplitude in re.findall(r"\|(\d+)⟩: ([^,]+)i,", handler.get_output()):
        found[int(f"{int(index):0{WIDTH}b}"[::-1], 2)] = complex(f"{amplitude}j")
    expected = unitary([*START, *gates], WIDTH)[:, 0]
    assert abs(np.vdot(expected, found)) == pytest.approx(1, abs=1e-9)


@st.composite
def applications(draw, names):
    """A gate, and its controls in groups. A group that is a list is a register."""
    gate = GATES[draw(st.sampled_from(names))]
    qubits = draw(st.permutations(range(WIDTH)))
    word = None if gate.num_targets else draw(st.text("IXYZ", min_size=1, max_size=3))
    split = gate.num_targets or len(word)
    targets, rest, groups = qubits[:split], qubits[split:], []
    for size in draw(st.lists(st.sampled_from([None, None, None, 0, 1, 2]), max_size=6)):
        if len(rest) >= 2 or (rest and size != 2):
            groups.append(rest.pop() if size is None else [rest.pop() for _ in range(size)])
    angles = tuple(draw(st.floats(-7, 7)) for _ in range(gate.num_angles))
    negated = [draw(st.booleans()) for _ in groups]
    flat = [(q, n) for g, n in zip(groups, negated) for q in (g if isinstance(g, list) else [g])]
    controls, flags = map(tuple, zip(*flat)) if flat else ((), ())
    flags = flags if any(flags) else ()
    return Instruction(gate.name, tuple(targets), controls, angles, flags, word), groups, negated


@settings(max_examples=max(70, settings().max_examples))
@given(
    applications([*quake.GATE_OPS, "exp_pauli", "phase"]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([{}, {"qis": "quantinuum"}, {"version": 1}]),
)
def test_gates_on_references_are_exact_under_controls(application, adjoint, dynamic, options):
    gate, groups, negated = application
    adjoint &= bool(gate.angles or GATES[gate.name].adjoint)
    program = Program()
    controls = [program.register(g) if isinstance(g, list) else program.qubit(g) for g in groups]
    targets = [program.qubit(index) for index in gate.targets]
    if gate.payload and adjoint:
        targets = [program.register(gate.targets)]
    name = gate.name + "<adj>" * adjoint
    program.gate(name, gate.angles, controls, targets, negated, gate.payload, dynamic)
    assert_state(program, [inverse(gate) if adjoint else gate], **options)


@given(applications([name for name in qtx.GATE_OPS if name not in quake.GATE_OPS]), st.booleans())
def test_gates_on_wires_are_exact_under_controls(application, adjoint):
    gate, program = application[0], Program()
    references = [program.qubit(index)[0] for index in gate.qubits]
    wires = [program.value(f"qtx.unwrap {reference}") for reference in references]
    split, results = len(gate.controls), [f"%w{index}" for index in gate.qubits]
    flags = f" neg {str(list(gate.negated)).lower()}" if gate.negated else ""
    program.lines.append(
        f"{', '.join(results)} = qtx.{gate.name}{'<adj>' * adjoint}"
        + "".join(f"({angle:.17e})" for angle in gate.angles)
        + f" [{', '.join(wires[:split])}{flags}]" * bool(split)
        + f" {', '.join(wires[split:])}"
    )
    program.lines += [f"qtx.wrap {w} to {r}" for w, r in zip(results, references)]
    assert_state(program, [inverse(gate) if adjoint else gate])


@pytest.mark.parametrize("word", ["II", "IY", "XZ"])
@pytest.mark.parametrize("controls", [[], [4, 5]])
def test_a_pauli_word_of_run_time_keeps_its_phase(word, controls):
    program = Program()
    under = [program.register(controls)]
    program.gate("exp_pauli", [0.7], under, [program.register([2, 0])], word=word, dynamic=True)
    assert_state(program, [Instruction("exp_pauli", (2, 0), tuple(controls), (0.7,), (), word)])


def test_a_gate_on_a_register_acts_on_each_qubit():
    program = Program()
    program.gate("u3", [0.1, 0.2, 0.3], [program.qubit(0)], [program.register([3, 1])])
    assert_state(program, [Instruction("u3", (q,), (0,), (0.1, 0.2, 0.3)) for q in (3, 1)])


@pytest.mark.parametrize(
    ("word", "message"),
    [("X", "one letter for each qubit"), ("XYZ", "one letter"), ("XQ", "only I, X, Y and Z")],
)
def test_a_wrong_pauli_word_stops_the_program(word, message):
    program = Program()
    program.gate("exp_pauli", [0.7], [], [program.register([0, 1])], word=word, dynamic=True)
    assert message in qir_runner.failure(program.qir())
