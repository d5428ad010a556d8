# ruff: noqa: F821 (the gates of a kernel need no import)
from dataclasses import dataclass

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector
from xdsl.dialects.builtin import UnitAttr

import xquake
from helpers.semantics import module_of, outcomes, unitary
from xquake.dialects.context import new_context
from xquake.passes.base import Pass
from xquake.passes.registry import load_pass
from xquake.passes.static.bind_arguments import BindArguments
from xquake.pipeline.manager import PassManager

QASM = 'OPENQASM 3; include "stdgates.inc";'


@pytest.mark.parametrize("seed", range(5))
def test_unitaries_and_distributions_are_those_of_qiskit(seed):
    circuit = random_circuit(4, 6, max_operands=3, seed=seed).decompose()
    ours, theirs = unitary(module_of(qasm2.dumps(circuit))), Operator(circuit.reverse_bits()).data
    assert abs(np.trace(ours.conj().T @ theirs)) == pytest.approx(16)
    measured = QuantumCircuit(4, 4).compose(circuit)
    measured.measure(range(4), range(4))
    chances = Statevector(circuit).probabilities_dict()
    expected = {tuple(map(int, bits[::-1])): p for bits, p in chances.items() if p > 1e-12}
    assert outcomes(qasm2.dumps(measured)) == pytest.approx(expected)


def test_a_loop_that_ends_on_a_coin_toss_has_a_geometric_distribution():
    source = "qubit q; bit c; output int n; n = 0; while (!c) { h q; c = measure q; n += 1; }"
    found = xquake.distribution(QASM + source)
    assert [found[n] for n in (1, 2, 10)] == pytest.approx([1 / 2, 1 / 4, 1 / 1024])
    assert sum(found.values()) == pytest.approx(1)


@pytest.mark.parametrize(
    ("first", "second", "witness"),
    [
        ("h q[0]; z q[0]; h q[0];", "x q[0];", None),
        ("rz(1) q[0];", "p(1) q[0];", None),
        ("cx q[0], q[1];", "", "the input |10> gives states whose fidelity is 0"),
        ("cz q[0], q[1];", "", "the input (|00> + |11>)/sqrt(2) gives states whose fidelity is 0"),
        ("rx(0.001) q[0];", "", "the input |00> gives states whose fidelity is 1 - 2.5e-07"),
        (
            "cp(0.00002) q[0], q[1];",
            "",
            "the input (|00> + |11>)/sqrt(2) gives states whose fidelity is 1 - 1e-10",
        ),
        ("qubit extra;", "", "the first acts on 3 qubits and the second on 2"),
        ("z q[0]; bit c = measure q[0];", "bit c = measure q[1];", None),
        (
            "h q; bit[2] c = measure q;",
            "bit[2] c = measure q;",
            "the output [0, 0] has probability 0.25 in the first and 1 in the second",
        ),
    ],
)
def test_a_difference_has_a_witness(first, second, witness):
    found = xquake.difference(*(f"{QASM} qubit[2] q; {body}" for body in (first, second)))
    assert found == witness


def test_a_global_phase_counts_only_if_asked():
    programs = [f"{QASM} qubit q; {gate}(1) q;" for gate in ("rz", "p")]
    assert xquake.difference(*programs, exact_phase=True) == "they differ by a global phase of 0.5"


def test_wide_unitaries_are_compared_on_random_states():
    wide = f"{QASM} qubit[12] q; h q; ctrl(11) @ z " + ", ".join(f"q[{k}]" for k in range(12)) + ";"
    assert xquake.difference(wide, wide) is None
    assert "random input" in xquake.difference(wide, f"{QASM} qubit[12] q; h q;")


@dataclass(frozen=True)
class InvertT(Pass):
    name = "invert-t"

    def run(self, context, module):
        for op in module.walk():
            if op.name == "quake.t":
                op.properties["is_adj"] = UnitAttr()


@pytest.mark.parametrize("ending", ["", "s q; h q; bit c = measure q;"])
def test_check_each_names_the_pass_that_is_wrong(ending):
    module = module_of(f"{QASM} qubit q; h q; t q; {ending}")
    passes = [load_pass("canonicalize")(), InvertT(), load_pass("cse")()]
    with pytest.raises(xquake.InternalError, match="the pass 'invert-t' changed the semantics of"):
        PassManager(new_context(), check_each=True).run(passes, module)


def test_check_each_reports_what_is_too_wide_as_not_checked():
    with pytest.warns(xquake.CompileWarning, match="is not checked: it needs more than 20 qubits"):
        xquake.compile(f"{QASM} qubit[30] q; h q;", to="qir-base", check_each=True)


@dataclass(frozen=True)
class BindAnotherAngle(BindArguments):
    def run(self, context, module):
        BindArguments("[0.1, null]").run(context, module)


def test_check_each_holds_a_bound_kernel_to_its_own_arguments():
    source = f"{QASM} input float a; input int i; qubit[4] q; rx(a) q[i];"
    PassManager(new_context(), check_each=True).run([BindArguments("[2, null]")], module_of(source))
    with pytest.raises(xquake.InternalError, match="'bind-arguments' changed the semantics"):
        manager = PassManager(new_context(), check_each=True)
        manager.run([BindAnotherAngle("[2, null]")], module_of(source))


@xquake.kernel
def parity_phase(q: xquake.qview):
    scratch = xquake.qubit()
    for k in range(len(q)):
        x.ctrl(q[k], scratch)
    rz(0.4, scratch)
    for k in range(len(q)):
        x.ctrl(q[k], scratch)


@xquake.kernel
def undone_parity(measures: bool):
    q = xquake.qvector(4)
    h(q)
    xquake.adjoint(parity_phase, q)
    for k in range(3):
        x.ctrl(q[k], q[3])
    if measures:
        mx(q)


@pytest.mark.parametrize("measures", [False, True])
def test_routing_may_move_a_scratch_qubit(measures):
    mapped = xquake.compile(undone_parity, args=[measures], to="qtx", platform="path(6)")
    assert "xquake.scratch" in mapped and "xquake.swaps = 0" not in mapped
    assert xquake.difference(undone_parity, mapped, args=[measures]) is None
    wrong = mapped.replace("-0.4", "0.9")
    assert xquake.difference(undone_parity, wrong, args=[measures]) is not None


def test_probabilities_that_differ_are_shown_to_differ():
    fair = QASM + "qubit q; h q; ry(ANGLE) q; bit c = measure q;"
    witness = xquake.difference(fair.replace("ANGLE", "8e-7"), fair.replace("ANGLE", "0"))
    assert witness.endswith(
        (
            "0.5000004 in the first and 0.5 in the second",
            "0.4999996 in the first and 0.5 in the second",
        )
    )
