"""The passes that tidy a module keep its semantics, and `check-qubits` takes every valid one."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xdsl.transforms.canonicalize import CanonicalizePass

from helpers.aliasing import aliasing_programs
from helpers.kernels import programs
from helpers.semantics import assert_equivalent, module_of, transformed
from xquake.ir import fast

_PROGRAMS = st.one_of(programs(measured=False), programs(feedback=True))


@settings(max_examples=settings().max_examples // 6)
@given(_PROGRAMS)
def test_tidying_keeps_the_semantics(program):
    module = module_of(program)
    tidy = transformed(module, "check-qubits", "cse", "canonicalize", "cse", "symbol-dce")
    assert_equivalent(module, tidy)


@settings(max_examples=settings().max_examples // 3)
@given(aliasing_programs(), st.integers(0, 1), st.booleans())
def test_the_pass_of_xdsl_keeps_the_semantics(program, number, on_wires):
    steps = ["check-qubits", *["lift-to-value"] * on_wires, CanonicalizePass()]
    assert_equivalent(program, transformed(program, *steps), [number])


_GATES = st.sampled_from(["h", "x", "s", "t", "rz({})", "r1({})", "phase({})", "u2({}, 0.5)"])
_ANGLES = st.sampled_from(["%x", "%minus", "0.5", "-0.5", "3.141592653589793", "6.283185307179586"])
_CONTROLS = st.sampled_from(["[%c{}]", "[%c{} neg [true]]"])


@given(_GATES, st.lists(st.tuples(_ANGLES, _CONTROLS, st.booleans()), min_size=2, max_size=6))
def test_the_identities_hold_under_a_control(gate, steps):
    lines = ["func.func @main(%x: f64) {", "%minus = arith.negf %x : f64"]
    lines += ["%c0 = qtx.alloc", "%t0 = qtx.alloc"]
    for k, (angle, control, adjoint) in enumerate(steps):
        name, bracket, angles = gate.format(angle).partition("(")
        head = name + "<adj>" * adjoint + bracket + angles
        lines.append(f"%c{k + 1}, %t{k + 1} = qtx.{head} {control.format(k)} %t{k}")
    lines += [f"qtx.release %c{len(steps)}", f"qtx.release %t{len(steps)}", "return }"]
    program = "\n".join(lines)
    assert_equivalent(program, transformed(program, "canonicalize"), [0.3])


def test_a_cycle_of_empty_blocks_stays_a_cycle():
    program = "func.func @spin() {\n cf.br ^a\n ^a: cf.br ^b\n ^b: cf.br ^a\n}"
    *_, last = fast.walk(transformed(program, "canonicalize"))
    assert list(last.successors) == [last.parent]


@pytest.mark.parametrize(
    ("predicate", "bound", "stride", "ends"),
    [
        ("slt", "%n", 1, True),
        ("sgt", "%n", -1, True),
        ("ne", "%n", -1, True),
        ("sle", "%ten", 3, True),
        ("slt", "%n", 2, False),
        ("ne", "%ten", 4, False),
        ("sle", "%most", 1, False),
        ("slt", "%ten", 0, False),
        ("sle", "%i", 1, False),
    ],
)
def test_an_idle_loop_goes_only_if_it_is_certain_to_end(predicate, bound, stride, ends):
    program = f"""
    func.func @main(%n: i8, %start: i8) {{
      %ten = arith.constant 10 : i8
      %most = arith.constant 127 : i8
      %stride = arith.constant {stride} : i8
      %last = cc.loop while ((%i = %start) -> (i8)) {{
        %go = arith.cmpi {predicate}, %i, {bound} : i8
        cc.condition %go (%i : i8)
      }} do {{
      ^bb0(%i: i8):
        %next = arith.addi %i, %stride : i8
        cc.continue %next : i8
      }}
      return
    }}"""
    assert any(op.name == "cc.loop" for op in fast.walk(transformed(program, "cse"))) != ends
