"""OpenQASM output means what the kernel means, to Qiskit and to the reference parser too."""

import math
import warnings

import numpy as np
import openqasm3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator

import xquake
from helpers.kernels import programs
from helpers.openqasm import HEADERS, random_version_2, random_version_3, static_kernel
from helpers.semantics import assert_equivalent, outcomes
from xquake.algorithms.gates import GATES
from xquake.algorithms.instruction import Instruction
from xquake.algorithms.statevector import unitary
from xquake.lowering.openqasm import emit_openqasm
from xquake.lowering.openqasm.spelling import spell_float
from xquake.support.diagnostics import CompileWarning

SEEDS = st.integers(0, 2**32)


def written(body, version=3, **options):
    return xquake.compile(HEADERS[3] + body, to=f"openqasm{version}", **options)


@pytest.mark.parametrize("negated", [(), (False,), (True,), (True, False)], ids=str)
@pytest.mark.parametrize("name", [name for name, gate in GATES.items() if not gate.base])
def test_qiskit_reads_each_gate_as_its_matrix(name, negated):
    entry, controls = GATES[name], len(negated)
    size, word = controls + (entry.num_targets or 2), None if entry.num_targets else "YX"
    targets, angles = tuple(range(controls, size)), (0.7, -1.9, 2.3)[: entry.num_angles]
    flags = negated if any(negated) else ()
    gate = Instruction(name, targets, tuple(range(controls)), angles, flags, word)
    module, expected = static_kernel(gate, size), unitary([gate], size)
    text = emit_openqasm(module, 3)
    assert np.allclose(Operator(qasm3.loads(text)).reverse_qargs().data, expected)
    assert "U(" not in text and "u3" not in text
    if controls < 2:
        text = emit_openqasm(module, 2)
        for custom in ((), qasm2.LEGACY_CUSTOM_INSTRUCTIONS):
            circuit = qasm2.loads(text, custom_instructions=custom, strict=True)
            assert Operator(circuit).reverse_qargs().equiv(expected)


@given(
    st.floats(allow_nan=False, allow_infinity=False)
    | st.integers(-99, 99).map(lambda k: k * math.pi / 48)
)
def test_a_number_loses_no_precision(number):
    value = eval(spell_float(number), {"pi": math.pi})
    assert isinstance(value, float) and value == number


@given(SEEDS, st.sampled_from([0, 1]))
def test_version_2_comes_back_from_both_versions(seed, level):
    source = random_version_2(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error", CompileWarning)
        text = xquake.compile(source, to="openqasm2", level=level)
    qasm2.loads(text)
    assert_equivalent(source, text, exact_phase=False)
    text = xquake.compile(source, to="openqasm3", level=level)
    qasm3.loads(text)
    assert_equivalent(source, text)


@given(SEEDS)
def test_feedback_comes_back_from_version_3(seed):
    source = random_version_3(seed)
    text = xquake.compile(source, to="openqasm3")
    openqasm3.parse(text)
    assert_equivalent(source, text)


@settings(max_examples=10)
@given(programs(feedback=True))
def test_quake_comes_back_from_version_3(source):
    assert_equivalent(source, xquake.compile(source, to="openqasm3"))


@pytest.mark.parametrize(
    "body",
    [
        "while (!c[0]) { reset q; ry(2.9) q[0]; c[0] = measure q[0]; }",
        "while (c == 0) { reset q; ry(2.9) q; c = measure q; }",
        "def f(qubit a) -> bit { reset a; ry(0.3) a; return measure a; } while (f(q[0])) x q[1];",
        "h q; c = measure q; if (c != 2) x q[0]; else h q[1]; c = measure q;",
        "h q; bit d = measure q[0]; c[0] = measure q[1]; if (d && !c[0]) c[1] = measure q[0];",
        "h q; { bit m = measure q[0]; if (m) x q[1]; } c[1] = measure q[1];",
    ],
)
def test_qiskit_loads_conditions_on_bits_and_registers(body):
    body = f"qubit[2] q; bit[2] c; {body}"
    text = written(body)
    assert qasm3.loads(text).has_control_flow_op()
    assert_equivalent(HEADERS[3] + body, text)


@pytest.mark.parametrize(
    "text",
    [
        *("n / 2 + n % 3", "(n & 6) ^ (n | 1) << 2", "n >> 1", "uint[4](n) >> 1", "int[8](n * 50)"),
        *("n ** 3", "popcount(uint[8](n))", "int(f * f)", "n < 0 && f >= 1 || b[1]", "uint[2](b)"),
        *("int(9 * sin(f) / arctan(f) + floor(f) ** f)", "uint[64](n) > 5", "v[1] - b[0]"),
        *("int(float[32](f) * 2)", "total(n)", "uint[8](bit[8](angle[8](f)))", "int(f % 0.75 * 8)"),
    ],
)
def test_unbound_inputs_stay_inputs(text):
    body = f"""
        def total(int n) -> int {{ int t; for int i in [0:-2:n] t += i; return t; }}
        input int n; input float f; input bit[2] b; input array[int, 2] v;
        qubit q; output int o; output bit c; o = {text}; rx(f / 2 - 1) q; c = measure q;
    """
    text = written(body)
    openqasm3.parse(text)
    assert_equivalent(HEADERS[3] + body, text, [-7, 2.5, [True, False], [4, 9]])


def test_a_test_that_names_one_bit_twice_keeps_its_sense():
    body = "qubit q; output bit c; output int n; ry(1) q; c = measure q; "
    body += "if (c && c) {} else n = 1; while (!(c && c)) { reset q; x q; c = measure q; n += 2; }"
    assert_equivalent(HEADERS[3] + body, written(body, level=0))


def test_qiskit_binds_an_input():
    circuit = qasm3.loads(written("input float theta; qubit q; U(theta, -2 * theta, 1) q;"))
    bound = Operator(circuit.assign_parameters([0.5]))
    assert qasm3.loads(written("input float[32] t; qubit q; rx(t) q;")).num_parameters == 1
    assert bound == Operator(qasm3.loads(written("qubit q; U(0.5, -1, 1) q;")))


def test_names_are_kept_unless_they_clash():
    body = "qubit[1] data; qubit[1] h; qubit[1] Ψ; bit[1] opaque; x data; opaque = measure h;"
    circuit = qasm2.loads(written(body, 2))
    assert [r.name for r in circuit.qregs + circuit.cregs] == ["data", "h_1", "r__", "opaque_1"]


def test_nothing_is_optimised_across_a_barrier():
    circuit = qasm2.loads(written("qubit q; h q; barrier q; h q;", 2, level=3))
    assert [step.name for step in circuit.data] == ["h", "barrier", "h"]


def test_a_mapped_kernel_has_one_register_and_says_where_its_qubits_are():
    text = written("qubit[2] a; qubit b; ccx a[0], a[1], b;", 2, platform="path(3)")
    assert [register.name for register in qasm2.loads(text).qregs] == ["q"]
    assert "// initial placement: " in text and "// final placement: " in text


def test_version_2_writes_both_arms_and_nested_tests():
    body = """qubit[3] q; bit[2] c; bit d; h q; c = measure q[0:1];
        if (c[0]) { if (!c[1]) x q[2]; } else { ry(1) q[2]; barrier q; } d = measure q[2];"""
    assert_equivalent(HEADERS[3] + body, written(body, 2))


def test_version_2_warns_of_a_register_beyond_the_output():
    body = (
        "qubit[2] q; output bit c; h q[0]; bit m = measure q[0]; if (m) x q[1]; c = measure q[1];"
    )
    with pytest.warns(CompileWarning, match="register 'm' follows the output"):
        assert outcomes(written(body, 2)) == pytest.approx({(0, 0): 0.5, (1, 1): 0.5})
