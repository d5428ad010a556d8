"""Lifting and lowering keep the semantics, and convert only when they must."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.aliasing import aliasing_programs
from helpers.kernels import programs
from helpers.semantics import assert_equivalent, module_of, outcomes, transformed
from xquake.algorithms.gates import GATES
from xquake.dialects import qtx, quake
from xquake.ir import fast
from xquake.ir.locations import location_of
from xquake.passes.base import Form, conversion_to
from xquake.passes.forms.lower_to_memory import LowerToMemory


def assert_round_trip_keeps_the_semantics(program, args=()):
    module = module_of(program)
    lifted = transformed(module, "lift-to-value")
    assert conversion_to(Form.VALUE, lifted) is None
    assert_equivalent(module, lifted, args)
    lowered = transformed(lifted, "canonicalize", "lower-to-memory")
    assert conversion_to(Form.MEMORY, lowered) is None
    assert_equivalent(module, lowered, args)


@settings(max_examples=settings().max_examples // 6)
@given(st.one_of(programs(measured=False), programs(feedback=True)))
def test_a_round_trip_keeps_the_semantics(program):
    assert_round_trip_keeps_the_semantics(program)


@given(aliasing_programs(), st.integers(0, 1))
def test_gates_cancel_only_round_other_qubits(program, number):
    assert_round_trip_keeps_the_semantics(program, [number])


LACKING = [n for n, cls in qtx.GATE_OPS.items() if not quake.has_gate(n)]


@pytest.mark.parametrize("name", LACKING)
@pytest.mark.parametrize("modifier", ["", "<adj>"])
def test_a_gate_that_quake_lacks_is_expanded_or_kept_exactly(name, modifier):
    gate = GATES[name]
    before, after = ([f"%{p}{k}" for k in range(gate.num_targets + 1)] for p in "ab")
    angles = f"({', '.join(['%x'] * gate.num_angles)})" * bool(gate.num_angles)
    lines = [
        "func.func @main(%x: f64) {",
        *(f"{wire} = qtx.alloc" for wire in before),
        f"{', '.join(after)} = qtx.{name}{modifier}{angles} [%a0 neg [true]]",
        ", ".join(before[1:]),
        *(f"qtx.release {wire}" for wire in after),
        "return }",
    ]
    program = "\n".join(lines)
    assert_equivalent(program, transformed(program, "lower-to-memory"), [0.7])
    kept = transformed(program, LowerToMemory(keep_gates=True))
    assert_equivalent(program, kept, [0.7])
    relifted = transformed(kept, "lift-to-value")
    assert {op.name for op in fast.walk(relifted) if op.name.startswith(("qtx", "quake"))} == {
        "qtx.alloc", f"qtx.{name}", "qtx.release"
    }  # fmt: skip


def test_a_static_kernel_keeps_the_order_of_its_output():
    program = """
    func.func @main() attributes {xquake.static} {
      %a = qtx.alloc [0]
      %b = qtx.alloc [1]
      %a1 = qtx.x %a
      %one, %a2 = qtx.mz %a1
      %zero, %b1 = qtx.mz %b
      %seven = arith.constant 7 : i64
      qtx.output ([[%zero], [%one, %one]], %seven : i64)
      qtx.release %a2
      qtx.release %b1
      return
    }"""
    assert outcomes(transformed(program, "lower-to-memory")) == {(0, 1, 1, 7): pytest.approx(1)}


@pytest.mark.parametrize("trip_count", [0, 1, 2, 3])
def test_wires_that_change_places_in_a_loop_keep_their_states(trip_count):
    program = """
    func.func private @exchange(%a: !quake.wire, %b: !quake.wire) -> (!quake.wire, !quake.wire) {
      return %b, %a : !quake.wire, !quake.wire
    }
    func.func @main(%n: i64) attributes {"cudaq-entrypoint"} {
      %zero = arith.constant 0 : i64
      %one = arith.constant 1 : i64
      %a = quake.null_wire
      %b = quake.null_wire
      %r:3 = cc.loop while ((%i = %zero, %x = %a, %y = %b) -> (i64, !quake.wire, !quake.wire)) {
        %go = arith.cmpi slt, %i, %n : i64
        cc.condition %go (%i, %x, %y : i64, !quake.wire, !quake.wire)
      } do {
      ^bb0(%i: i64, %x: !quake.wire, %y: !quake.wire):
        %flipped = quake.x %x : (!quake.wire) -> !quake.wire
        %s:2 = func.call @exchange(%flipped, %y)
            : (!quake.wire, !quake.wire) -> (!quake.wire, !quake.wire)
        %j = arith.addi %i, %one : i64
        cc.continue %j, %s#0, %s#1 : i64, !quake.wire, !quake.wire
      }
      %m:3 = quake.mz %r#1, %r#2
          : (!quake.wire, !quake.wire) -> (!cc.sequence<!quake.measure>, !quake.wire, !quake.wire)
      quake.sink %m#1 : !quake.wire
      quake.sink %m#2 : !quake.wire
      return
    }"""
    expected = [(0, 0), (0, 1), (1, 1), (1, 0)][trip_count]
    for step in ("lower-to-memory", "lift-to-value"):
        assert outcomes(transformed(program, step), [trip_count]) == {expected: pytest.approx(1)}


@settings(max_examples=5)
@given(aliasing_programs())
def test_each_gate_keeps_its_line(program):
    def lines(module):
        gates = [op for op in fast.walk(module) if isinstance(op, quake.GateOp | qtx.GateOp)]
        return {(op.GATE.name, location_of(op).line) for op in gates}

    lifted = transformed(program, "lift-to-value")
    assert lines(module_of(program)) == lines(lifted)
    assert lines(transformed(lifted, "lower-to-memory")) == lines(lifted)


REF = "!quake.ref"


def gate_on(name, qubit):
    return f"quake.{name} {qubit} : ({REF}) -> ()"


HIDDEN_ALIASES = {
    "an index that a cast cuts short": f"""
    func.func @main() {{
      %q = quake.alloca !quake.veq<3>
      %large = arith.constant {2**32 + 1} : i64
      %one = arith.constant 1 : i64
      %sum = arith.addi %large, %one : i64
      %two = arith.trunci %sum : i64 to i32
      %a = quake.extract_ref %q[2] : (!quake.veq<3>) -> {REF}
      %b = quake.extract_ref %q[%two] : (!quake.veq<3>, i32) -> {REF}
      {gate_on("h", "%a")} {gate_on("s", "%b")} {gate_on("h", "%a")}
      return
    }}""",
    "a reference that a callee loads": f"""
    func.func private @flip(%address: !cc.ptr<{REF}>) {{
      %q = cc.load %address : !cc.ptr<{REF}>
      {gate_on("z", "%q")}
      return
    }}
    func.func @main() attributes {{"cudaq-entrypoint"}} {{
      %a = quake.alloca {REF}
      %cell = cc.alloca i64
      %address = cc.cast %cell : (!cc.ptr<i64>) -> !cc.ptr<{REF}>
      cc.store %a, %address : !cc.ptr<{REF}>
      {gate_on("h", "%a")}
      call @flip(%address) : (!cc.ptr<{REF}>) -> ()
      {gate_on("h", "%a")}
      return
    }}""",
    "a chosen qubit beside a local one": f"""
    func.func @main(%c: i1) {{
      %a = quake.alloca {REF}
      %b = quake.alloca {REF}
      %chosen = arith.select %c, %a, %b : {REF}
      cc.if(%c) {{
        {gate_on("h", "%chosen")}
        %local = quake.alloca {REF}
        {gate_on("z", "%local")}
      }}
      return
    }}""",
}


@pytest.mark.parametrize("program", HIDDEN_ALIASES.values(), ids=HIDDEN_ALIASES)
def test_a_hidden_alias_is_respected(program):
    assert_round_trip_keeps_the_semantics(program, [True])


def test_a_call_that_is_never_inlined_may_pass_wires():
    program = """func.func private @flip(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.x %q
      return %0 : !qtx.wire
    }
    func.func @main() -> i1 attributes {"cudaq-entrypoint"} {
      %0 = qtx.alloc
      %1 = cc.noinline_call @flip(%0) : (!qtx.wire) -> !qtx.wire
      %bit, %2 = qtx.mz %1
      qtx.release %2
      return %bit : i1
    }"""
    assert outcomes(transformed(program, "lower-to-memory")) == {(1,): pytest.approx(1)}


def test_a_gate_on_a_very_large_register_stays_one_op():
    register = "!quake.veq<100000>"
    lifted = transformed(
        f"""func.func @main(%a: {REF}) {{
          %q = quake.alloca {register}
          quake.h %q : ({register}) -> ()
          quake.x [%q] %a : ({register}, {REF}) -> ()
          return
        }}""",
        "lift-to-value",
    )
    names = [op.name for op in lifted.body.block.first_op.body.ops]
    assert names == ["quake.alloca", "quake.h", "quake.x", "func.return"]
    assert conversion_to(Form.VALUE, lifted) is None


@pytest.mark.parametrize("step", ["lower-to-memory", "lift-to-value"])
def test_a_fresh_qubit_outlives_its_function_through_a_branch(step):
    program = f"""
    func.func private @choose(%c: i1, %old: {REF}) -> {REF} {{
      %wire = quake.null_wire
      %flipped = quake.x %wire : (!quake.wire) -> !quake.wire
      %new = quake.wrap_new %flipped : (!quake.wire) -> {REF}
      %r = cc.if(%c) -> {REF} {{ cc.continue %new : {REF} }} else {{ cc.continue %old : {REF} }}
      return %r : {REF}
    }}
    func.func @main(%c: i1) attributes {{"cudaq-entrypoint"}} {{
      %a = quake.alloca {REF}
      %q = call @choose(%c, %a) : (i1, {REF}) -> {REF}
      %m = quake.mz %q : ({REF}) -> !quake.measure
      return
    }}"""
    assert outcomes(transformed(program, step), [True]) == {(1,): pytest.approx(1)}
