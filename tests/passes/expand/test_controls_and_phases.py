"""The passes on controls and phases keep the unitary with its phase, and the form of the gates."""

from random import Random

import pytest

from helpers.kernels import random_program
from helpers.seeds import seeds
from helpers.semantics import assert_equivalent, module_of, transformed
from xquake.analysis.circuits.gate_rewriter import PHASE_OPS, gates_in, negations_of
from xquake.dialects import qtx, quake
from xquake.support.diagnostics import CompileError

HOLDS_AFTER = {
    "expand-control-veqs": lambda op: all(type(c.type) is not quake.VeqType for c in op.controls),
    "expand-control-negations": lambda op: not any(negations_of(op)),
    "lower-phase": lambda op: not isinstance(op, PHASE_OPS),
    "normalize-phase-placement": lambda op: True,
    "multicontrol-decomposition": lambda op: len(op.controls) <= 1 + (op.GATE.name in ("x", "z")),
}
REF, WIRE = "!quake.ref", "!quake.wire"


def random_function(seed, on_wires):
    """Gates on five qubits, many of them phases under the same few controls."""
    random, lines = Random(seed), ["%small = arith.constant 0.3 : f32"]
    lines += [f"%r{k} = quake.extract_ref %q[{k}] : (!quake.veq<5>) -> {REF}" for k in range(5)]
    lines.append("%pair = quake.subveq %q, 0, 1 : (!quake.veq<5>) -> !quake.veq<2>")
    values, type = [f"%r{k}" for k in range(5)], WIRE if on_wires else REF
    if on_wires:
        lines += [f"%w{k} = quake.unwrap %r{k} : ({REF}) -> {WIRE}" for k in range(5)]
        values = [f"%w{k}" for k in range(5)]
    for step in range(14):
        name = random.choice(["phase"] * 6 + ["x", "z", "h", "ry", "t", "swap"])
        width = 2 if name == "swap" else 1
        controls = random.choice([[], [0], [0, 1], [1, 0], [2], [0, 1, 2], [3, 1, 0, 2][width:]])
        targets = random.sample([k for k in range(5) if k not in controls], width)
        qubits, types = controls + targets, [type] * (len(controls) + width)
        names = [values[k] for k in controls]
        if controls[:2] == [0, 1] and not on_wires and random.random() < 0.6:
            names[:2], types[:2] = ["%pair"], ["!quake.veq<2>"]
        flags = ", ".join(random.choice(["true", "false", "false"]) for _ in names)
        text = f"[{', '.join(names)} neg [{flags}]] " * bool(names)
        text += ", ".join(values[k] for k in targets)
        if name in ("phase", "ry"):
            angle, precision = random.choice([("%angle", "f64"), ("%small", "f32")])
            text, types = f"{random.choice(['', '<adj>'])} ({angle}) {text}", [precision, *types]
        results = [f"%w{step}_{k}" for k in qubits] if on_wires else []
        signature = f"({', '.join(types)}) -> ({', '.join([WIRE] * len(results))})"
        lines.append(f"{', '.join(results)} = " * on_wires + f"quake.{name} {text} : {signature}")
        for k, result in zip(qubits, results):
            values[k] = result
    lines += [f"quake.wrap {values[k]} to %r{k} : {WIRE}, {REF}" for k in range(5) if on_wires]
    return "\n".join(["func.func @f(%q: !quake.veq<5>, %angle: f64) {", *lines, "return", "}"])


def kinds_of_gates(module):
    return {(isinstance(op, qtx.GateOp), bool(op.results)) for op in gates_in(module)}


@pytest.mark.parametrize("seed", seeds(3))
@pytest.mark.parametrize("form", ["references", "wires", "lift-to-value", "specialize"])
def test_each_pass_keeps_the_unitary_and_the_form(seed, form):
    before = module_of(random_function(seed, on_wires=form == "wires"))
    if form not in ("references", "wires"):
        before = transformed(before, form)
    args = [0.7] if form == "specialize" else [None, 0.7]
    for name, holds in HOLDS_AFTER.items():
        after = transformed(before, name)
        assert all(map(holds, gates_in(after))), name
        assert kinds_of_gates(after) == kinds_of_gates(before), name
        assert_equivalent(before, after, args)


@pytest.mark.parametrize("seed", seeds(2))
def test_the_passes_may_run_before_the_functors_are_applied(seed):
    program = random_program(seed, measured=False)
    after = transformed(program, *reversed(HOLDS_AFTER), "verify-no-phase")
    assert_equivalent(program, transformed(after, "apply-op-specialization"), exact_phase=False)


@pytest.mark.parametrize("name", ["expand-control-veqs", "multicontrol-decomposition"])
def test_a_huge_control_register_meets_a_limit(name):
    text = f"""func.func @f(%c: !quake.veq<1000000000>, %t: {REF}) {{
      quake.x [%c] %t : (!quake.veq<1000000000>, {REF}) -> ()
      return
    }}"""
    with pytest.raises(CompileError, match=r"2:7: error: .* exceeds the limit"):
        transformed(text, name)
