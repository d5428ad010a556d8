"""Normalizing, unrolling and peeling keep what a loop does, by the interpreter and by LLVM."""

import random

import pytest

import xquake
from helpers.block_graphs import Graph
from helpers.host import read, run
from helpers.kernels import random_program
from helpers.seeds import seeds
from helpers.semantics import assert_equivalent, outcomes
from xquake.analysis.loops import loops_in
from xquake.dialects.printing import print_module
from xquake.support.diagnostics import CompileError, LimitError
from xquake.support.limits import Limits, limited

STRICT = "signal-failure-if-any-loop-cannot-be-completely-unrolled=1"
UNROLL = "cc-loop-unroll{allow-early-exit=1}"
PREDICATES = ["eq", "ne", *(sign + order for sign in "su" for order in ("lt", "le", "gt", "ge"))]


def loop(name, bound, body, start="%c0"):
    """`for name in range(start, bound): body`"""
    return f"""%end_{name} = cc.loop while ((%{name} = {start}) -> (i64)) {{
      %more_{name} = arith.cmpi slt, %{name}, {bound} : i64
      cc.condition %more_{name}(%{name} : i64)
    }} do {{ ^bb0(%{name}: i64):
      {body}
      cc.continue %{name} : i64
    }} step {{ ^bb0(%{name}: i64):
      %next_{name} = arith.addi %{name}, %c1 : i64
      cc.continue %next_{name} : i64
    }}"""


def kernel(body, parameters=""):
    constants = "\n".join(f"%c{n} = arith.constant {n} : i64" for n in (0, 1, 2, 3, 50))
    return f"""func.func @main({parameters}) attributes {{"cudaq-entrypoint"}} {{
    {constants}
    %q = quake.alloca !quake.veq<3>
    {body}
    return
    }}"""


def gate(index, name="h"):
    return f"""%r = quake.extract_ref %q[{index}] : (!quake.veq<3>, i64) -> !quake.ref
    quake.{name} %r : (!quake.ref) -> ()"""


def narrow_loop(choose):
    """A function that sums up a counter of 8 bits, and its bound. It stops after 40 iterations."""
    edge = choose.choice([0, 0, 127, -128])
    start, bound = ((edge + choose.randint(-9, 9) + 128) % 256 - 128 for _ in range(2))
    extension = choose.choice(["", "", "arith.extsi", "arith.extui"])
    wide = "i32" if extension else "i8"
    sides = ["%wide" if extension else "%i", choose.choice(["%bound", "%n"])]
    choose.shuffle(sides)
    head, body, step = (choose.choice([0, 0, 0, 1, -1, 2, -3, 100]) for _ in range(3))
    head *= choose.random() < 0.2
    text = f"""(%n: {wide}) -> i64 {{
      %start = arith.constant {start} : i8
      %bound = arith.constant {bound} : {wide}
      %head = arith.constant {head} : i8
      %body = arith.constant {body} : i8
      %step = arith.constant {step or choose.choice([1, -1])} : i8
      %one = arith.constant 1 : i64
      %factor = arith.constant 3 : i64
      %most = arith.constant 40 : i64
      %end:3 = cc.loop while ((%i = %start, %sum = %one, %k = %one) -> (i8, i64, i64)) {{
        {f"%wide = {extension} %i : i8 to i32" if extension else ""}
        %more = arith.cmpi {choose.choice(PREDICATES)}, {sides[0]}, {sides[1]} : {wide}
        %j = arith.addi %i, %head : i8
        cc.condition %more(%j, %sum, %k : i8, i64, i64)
      }} do {{ ^bb0(%i: i8, %sum: i64, %k: i64):
        %term = arith.extsi %i : i8 to i64
        %scaled = arith.muli %sum, %factor : i64
        %total = arith.addi %scaled, %term : i64
        %enough = arith.cmpi eq, %k, %most : i64
        cc.if(%enough) {{ cc.unwind_break %i, %total, %k : i8, i64, i64 }}
        %j = arith.subi %i, %body : i8
        cc.continue %j, %total, %k : i8, i64, i64
      }} step {{ ^bb0(%i: i8, %sum: i64, %k: i64):
        %j = arith.addi %step, %i : i8
        %l = arith.addi %k, %one : i64
        cc.continue %j, %sum, %l : i8, i64, i64
      }}
      %last = arith.extsi %end#0 : i8 to i64
      %result = arith.addi %end#1, %last : i64
      return %result : i64
    }}"""
    return text, f"{bound} : {wide}"


@pytest.mark.parametrize("seed", seeds(2))
def test_random_counters_that_wrap_give_what_llvm_gives(seed):
    choose, functions, calls = random.Random(seed), [], []
    for k in range(12):
        text, bound = narrow_loop(choose)
        functions.append(f"func.func private @f{k}{text}")
        calls.append(f"%b{k} = arith.constant {bound}")
        calls.append(f"%r{k} = func.call @f{k}(%b{k}) : ({bound.split()[-1]}) -> i64")
        calls.append(f"%s{k + 1} = arith.xori %s{k}, %r{k} : i64")
    head = (
        'func.func @main() -> i64 attributes {"cudaq-entrypoint"} {\n%s0 = arith.constant 0 : i64'
    )
    text = "\n".join([*functions, head, *calls, "return %s12 : i64\n}"])
    (expected,) = xquake.run(text, shots_count=1)
    normalized = run("cc-loop-normalize", read(text))
    assert outcomes(normalized) == {(expected,): 1}
    unrolled = run(UNROLL, normalized if seed % 2 else read(text))
    assert outcomes(unrolled) == {(expected,): 1}
    assert not loops_in(unrolled)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_graphs_keep_their_distribution(seed):
    text, start = Graph(seed).quake, [seed % 101]
    pipeline = ["cc-loop-peeling,cc-loop-normalize", f"promote-variables,{UNROLL}", UNROLL][
        seed % 3
    ]
    after = outcomes(run(pipeline, read(text)), start)
    assert after == pytest.approx(outcomes(text, start), abs=1e-7)


@pytest.mark.parametrize("seed", seeds(6))
def test_random_kernels_keep_their_semantics(seed):
    text = random_program(seed, measured=seed % 2, feedback=seed % 2)
    first = ["cc-loop-normalize", "cc-loop-peeling", "inline,lift-to-value"][seed % 3]
    after = run(f"{first},{UNROLL}", read(text))
    assert_equivalent(text, after)


@pytest.mark.parametrize("first", ["canonicalize", "promote-variables", "lift-to-value"])
def test_a_break_on_a_measurement_leaves_guarded_iterations_that_do_not_nest(first):
    measure = """%m = quake.mz %r : (!quake.ref) -> !cc.measure_handle
    %bit = quake.discriminate %m : (!cc.measure_handle) -> i1
    cc.if(%bit) { cc.unwind_break %i : i64 }"""
    text = kernel(loop("i", "%c50", f"{gate('%c1')}\n{measure}"))
    assert loops_in(run(f"{first},cc-loop-unroll", read(text)))
    module = run(f"{first},cc-loop-unroll{{allow-early-exit=1 maximum-iterations=60}}", read(text))
    printed = print_module(module)
    assert not loops_in(module) and printed.count(".mz") == 50 and " " * 12 not in printed
    assert_equivalent(text, module)


def test_a_loop_in_a_function_that_has_been_inlined_gets_a_hint_that_works():
    callee = kernel(loop("i", "%n", gate("%i")), "%n: i64").replace("@main", "@callee")
    caller = kernel("func.call @callee(%c2) : (i64) -> ()")
    text = callee.replace('"cudaq-entrypoint"', "") + caller
    with pytest.raises(CompileError, match="symbol-privatize,symbol-dce"):
        run("aggressive-inlining,unrolling-pipeline", read(text))
    module = run("aggressive-inlining,symbol-privatize,symbol-dce,unrolling-pipeline", read(text))
    assert not loops_in(module)


def test_a_loop_over_the_member_of_a_struq_unrolls():
    struq = "!quake.struq<!quake.veq<?>>"
    size = f"""%all = quake.make_struq %q : (!quake.veq<3>) -> {struq}
    %member = quake.get_member %all[0] : ({struq}) -> !quake.veq<?>
    %size = quake.veq_size %member : (!quake.veq<?>) -> i64"""
    text = kernel(f"{size}\n{loop('i', '%size', gate('%i'))}")
    assert_equivalent(text, run(f"cc-loop-unroll{{{STRICT}}}", read(text)))


def test_a_loop_carries_the_wires_of_quake_through_guarded_iterations():
    text = kernel("""%w = quake.null_wire
    %true = arith.constant true
    %end:3 = cc.loop while ((%i = %c0, %go = %true, %v = %w) -> (i64, i1, !quake.wire)) {
      %below = arith.cmpi slt, %i, %c3 : i64
      %more = arith.andi %below, %go : i1
      cc.condition %more(%i, %go, %v : i64, i1, !quake.wire)
    } do { ^bb0(%i: i64, %go: i1, %v: !quake.wire):
      %m, %u = quake.mx %v : (!quake.wire) -> (!cc.measure_handle, !quake.wire)
      %bit = quake.discriminate %m : (!cc.measure_handle) -> i1
      %next = arith.addi %i, %c1 : i64
      cc.continue %next, %bit, %u : i64, i1, !quake.wire
    }
    quake.sink %end#2 : !quake.wire""")
    module = run(UNROLL, read(text))
    assert not loops_in(module)
    assert_equivalent(text, print_module(module))
    assert_equivalent(text, run("lower-to-memory", module))


def test_a_loop_over_a_slice_unrolls_once_the_slice_has_a_size():
    inner = """%part = quake.subveq %q, %c0, %i : (!quake.veq<3>, i64, i64) -> !quake.veq<?>
    %size = quake.veq_size %part : (!quake.veq<?>) -> i64"""
    text = kernel(loop("i", "%c3", f"{inner}\n{loop('j', '%size', gate('%j', 't'))}"))
    module = run(f"cc-loop-unroll{{{STRICT}}}", read(text))
    assert print_module(module).count("quake.t ") == 6
    assert_equivalent(text, module)


@pytest.mark.parametrize(
    ("body", "left"),
    [
        (loop("i", "%c2", loop("j", "%c3", gate("%j"))), 1),
        (loop("i", "%c2", loop("j", "%c3", gate("%i"))), 2),
        (loop("i", "%c2", loop("j", "%c3", gate("%j"), start="%i")), 0),
        (loop("i", "%c3", loop("j", "%i", gate("%j"))), 0),
        (loop("i", "%n", gate("%c1")), 1),
    ],
    ids=["inner", "outer", "inner start", "inner bound", "neither"],
)
def test_only_the_loops_that_choose_qubits_block_wires(body, left):
    text = kernel(body, "%n: i64")
    module = run("cc-loop-unroll{unroll-only-wire-blocking-loops=1}", read(text))
    assert len(loops_in(module)) == left
    assert_equivalent(text, module, [3])


@pytest.mark.parametrize(
    ("options", "bound", "more", "message"),
    [
        (STRICT, "%n", "", "its trip count is no constant"),
        (f"{STRICT} maximum-iterations=2", "%c3", "", "it has 3 iterations, and the most is 2"),
        (STRICT, "%c3", "cc.if(%stop) { cc.unwind_return }", "it may exit early"),
        ("unroll-only-wire-blocking-loops=1", "%n", "", "chooses its qubits"),
    ],
)
def test_a_loop_that_must_go_and_cannot_is_an_error(options, bound, more, message):
    text = kernel(loop("i", bound, f"{gate('%i')}\n{more}"), "%n: i64, %stop: i1")
    with pytest.raises(CompileError, match=message) as caught:
        run(f"cc-loop-unroll{{{options}}}", read(text))
    assert "cc.loop" in text.splitlines()[caught.value.location.line - 1]


def test_a_huge_nest_is_refused_before_it_is_copied():
    body = gate("%c0")
    for name in "ijklmn":
        body = loop(name, "%c50", body)
    with pytest.raises(LimitError, match="unrolling this loop exceeds the limit of 1,500,000"):
        run("cc-loop-unroll", read(kernel(body)))


def test_a_nest_whose_size_shows_only_as_it_unrolls_obeys_the_limit():
    text = kernel(loop("i", "%c50", loop("j", "%i", gate("%c0"))))
    with limited(Limits(gates=100)), pytest.raises(LimitError, match="100 gates"):
        run("cc-loop-unroll", read(text))


def test_peeling_a_deep_nest_is_refused():
    body = gate("%c0")
    for _ in range(30):
        body = f"cc.loop do {{\n{body}\ncc.continue\n}} while {{ cc.condition %again }}"
    with pytest.raises(LimitError, match="peeling this loop exceeds"):
        run("cc-loop-peeling", read(kernel(body, "%again: i1")))
