"""Kernels in `scf`, `affine`, `memref` and `tensor` do what the same programs do in Python."""

import subprocess
import sys

import numpy as np
import pytest

import xquake
from helpers.host import read, run
from helpers.qir_runner import assert_distribution
from helpers.scf_programs import ARGUMENTS, Program
from helpers.seeds import seeds
from helpers.semantics import outcomes, unitary
from xquake.dialects.printing import print_module
from xquake.pipeline.options import FORMATS
from xquake.support.diagnostics import CompileError, InternalError

pytestmark = pytest.mark.filterwarnings("ignore::xquake.CompileWarning")


def kernel(body, signature="()", others=""):
    text = f"""func.func @main{signature} attributes {{"cudaq-entrypoint"}} {{
      %c0 = arith.constant 0 : index; %c1 = arith.constant 1 : index; %c2 = arith.constant 2 : index
      %true = arith.constant true; %q = quake.alloca ref
      {body}; {"" if "->" in signature else "return"}
    }}; {others}"""
    return text.replace(";", "\n").replace(" ref", " !quake.ref").replace("(ref", "(!quake.ref")


def rotated(load):
    return f"%angle = {load}; quake.rx (%angle) %q : (f64, ref) -> (); {MEASURE}"


THUNK = "!cc.callable<() -> ()>"
FLIP = "quake.x %q : (ref) -> ()"
MEASURE = "%m = quake.mz %q : (ref) -> !cc.measure_handle"


@pytest.mark.parametrize("seed", seeds(2))
def test_a_random_kernel_has_the_unitary_that_python_gives(seed):
    program = Program(seed, functor=["adj ctrl", "ctrl", "adj", ""][seed % 4], size=3)
    text = "\n".join(line for line in program.text.splitlines() if "quake.mz" not in line)
    module, expected = read(text), program.unitary()
    assert np.allclose(unitary(module, ARGUMENTS), expected)
    run("apply-op-specialization,optimize{keep-phase=true},lower-to-memory", module)
    assert np.allclose(unitary(module, ARGUMENTS), expected)
    assert np.allclose(unitary(read(xquake.compile(text, to="qtx", args=ARGUMENTS))), expected)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_random_kernel_with_feedback_has_the_distribution_that_python_gives(seed):
    program = Program(seed, measures=True, size=3)
    try:
        expected = program.distribution()
    except OverflowError:
        pytest.skip("too many paths")
    module = read(program.text)
    assert outcomes(module, ARGUMENTS) == pytest.approx(expected, abs=1e-7)
    text = xquake.compile(module, to="openqasm3", args=ARGUMENTS)
    assert outcomes(text) == pytest.approx(expected, abs=1e-7)
    for to in ("qir", "qir-adaptive"):
        assert_distribution(xquake.compile(module, to=to, args=ARGUMENTS), expected, shots=400)


LOOP = kernel(
    "%n = memref.dim %a, %c0 : memref<?xf64>; scf.for %i = %c0 to %n step %c1 {"
    "; %angle = memref.load %a[%i] : memref<?xf64>; quake.rx (%angle) %q : (f64, ref) -> (); }"
    f"; {MEASURE}",
    "(%a: memref<?xf64>)",
)
UNROLLED = (
    "OPENQASM 2.0; qreg q[1]; creg c[1]; U(1, -pi/2, pi/2) q; U(2, -pi/2, pi/2) q; measure q -> c;"
)


@pytest.mark.parametrize("to", FORMATS)
def test_every_format_takes_a_loop_over_a_memref(to):
    platform = "path(2)" if to == "cqasm1" else None
    output = xquake.compile(LOOP, to=to, args=[[1, 2]], platform=platform)
    assert "scf." not in str(output) and "memref" not in str(output)
    if to in ("quake", "qtx", "openqasm2", "openqasm3"):
        assert xquake.difference(output, UNROLLED) is None


def test_the_commands_that_inspect_or_run_take_it_too():
    assert xquake.difference(LOOP, UNROLLED, args=[[1, 2]]) is None
    assert xquake.difference(LOOP, UNROLLED, args=[[1, 1]]) is not None
    assert xquake.draw(LOOP, [1, 2]).count("rx") == 2
    assert xquake.stats(LOOP, [1, 2]).qubits == 1
    assert xquake.run(LOOP, [1, np.pi - 1], shots_count=3) == [[True]] * 3


@pytest.mark.parametrize(
    ("text", "args", "output"),
    [
        (kernel("return %n : index", "(%n: index) -> index"), [7], 7),
        (kernel(rotated("tensor.extract %a[] : tensor<f64>"), "(%a: tensor<f64>)"), [np.pi], 1),
        (
            kernel(
                rotated("tensor.extract %a[%c1, %c0] : tensor<?x2xf64>"), "(%a: tensor<?x2xf64>)"
            ),
            [[[0, 0], [np.pi, 0]]],
            1,
        ),
        (
            kernel(
                "%a = arith.constant dense<[false, true]> : tensor<2xi1>"
                "; %b = tensor.extract %a[%c1] : tensor<2xi1>; %n = arith.extui %b : i1 to i64"
                "; return %n : i64",
                "() -> i64",
            ),
            None,
            1,
        ),
        (
            kernel(
                "%g = memref.get_global @g : memref<2xf64>; %a = memref.alloc(%c2) : memref<?xf64>"
                "; %b = memref.cast %a : memref<?xf64> to memref<2xf64>"
                "; memref.copy %g, %b : memref<2xf64> to memref<2xf64>"
                f"; {rotated('memref.load %a[%c1] : memref<?xf64>')}"
                "; memref.dealloc %a : memref<?xf64>",
                others=f"memref.global constant @g : memref<2xf64> = dense<[0.0, {np.pi}]>",
            ),
            None,
            1,
        ),
        (
            kernel(
                f"%r = scf.if %true -> ref {{; %n = quake.alloca ref; {FLIP.replace('%q', '%n')}"
                f"; scf.yield %n : ref; }} else {{; scf.yield %q : ref; }}"
                f"; {MEASURE.replace('%q', '%r')}"
            ),
            None,
            1,
        ),
        (
            kernel(
                f"%a = memref.alloca() : memref<1xf64>; %half = arith.constant {np.pi / 2} : f64"
                "; memref.store %half, %a[%c0] : memref<1xf64>"
                f"; %f = scf.execute_region -> {THUNK} {{; %made = cc.create_lambda {{"
                "; %t = memref.load %a[%c0] : memref<1xf64>; quake.ry (%t) %q : (f64, ref) -> ()"
                f"; cc.return; }} : {THUNK}; scf.yield %made : {THUNK}; }}"
                f"; quake.apply<adj> %f () : () -> (); quake.h %q : (ref) -> (); {MEASURE}"
            ),
            None,
            1,
        ),
    ],
    ids=[
        "index",
        "rank 0",
        "rank 2",
        "bits",
        "global, cast and copy",
        "qubit out of a branch",
        "lambda",
    ],
)
def test_the_interpreter_and_both_pipelines_give_the_output(text, args, output):
    assert outcomes(read(text), args or ()) == pytest.approx({(output,): 1})
    for to in ("qir", "qir-adaptive"):
        qir = xquake.compile(text, to=to, args=args, verify_each=True)
        assert_distribution(qir, {(output,): 1}, shots=5)


@pytest.mark.parametrize(
    ("type", "indices"), [("memref<2xf64>", "%c2"), ("memref<2x2xf64>", "%c0, %c2")]
)
def test_an_index_out_of_range_is_an_error_at_its_op(type, indices):
    text = kernel(
        f"%a = memref.alloca() : {type}; " + rotated(f"memref.load %a[{indices}] : {type}")
    )
    for use in (xquake.distribution, xquake.execute, xquake.draw):
        with pytest.raises(CompileError, match="out of range") as caught:
            use(text)
        assert "memref.load" in text.splitlines()[caught.value.location.line - 1]


def test_an_argument_must_have_the_shape_of_its_memref():
    with pytest.raises(CompileError, match=r"nested lists in the shape of memref<\?x\?xf64>"):
        xquake.compile(kernel("", "(%a: memref<?x?xf64>)"), args=[[[1, 2], [3]]])


SUBVIEW = (
    "%a = memref.alloca() : memref<4xf64>"
    "; %b = memref.subview %a[0][2][1] : memref<4xf64> to memref<2xf64, strided<[1]>>"
    '; "test.op"(%b) : (memref<2xf64, strided<[1]>>) -> ()'
)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (SUBVIEW, "'memref.subview' has no 'cc' form"),
        ("%a = memref.alloca() : memref<2x!quake.ref>", "'memref.alloca' .* are not numbers"),
        (
            "%a = arith.constant dense<1> : tensor<2xi8>; %b = arith.addi %a, %a : tensor<2xi8>"
            "; %c = tensor.extract %b[%c0] : tensor<2xi8>",
            "'arith.addi' works on a tensor<2xi8>",
        ),
        (f"scf.for %i = %c0 to %c2 step %c0 {{; {FLIP}; }}", "'scf.for' has the step 0"),
        (
            "%r = scf.for %i = %c0 to %c2 step %c1 iter_args(%old = %q) -> (ref) {"
            "; %new = quake.alloca ref; scf.yield %new : ref; }",
            "'scf.for' yields qubits that it allocates",
        ),
        (
            "cc.loop while {; cc.condition %true; } do {; scf.for %i = %c0 to %c2 step %c1 {"
            "; cc.if(%true) {; cc.unwind_break; }; }; cc.continue; }",
            "'scf.for' holds a jump to a 'cc.loop'",
        ),
        (
            "%r = scf.if %true -> f64 {; scf.yield %c0 : index; } else {; scf.yield %c0 : index; }",
            r"'scf.if' must yield \(f64\)",
        ),
        (
            "scf.while (%i = %c0) : (index) -> index {; scf.condition(%true) %i : index"
            "; } do {; scf.yield %c0 : index; }",
            "'scf.while' is malformed",
        ),
    ],
)
def test_what_has_no_cc_form_is_refused_at_its_op(body, message):
    text = kernel(body)
    with pytest.raises(CompileError, match=message) as caught:
        xquake.compile(text)
    assert not isinstance(caught.value, InternalError)
    assert message.split("'")[1] in caught.value.location.text


def test_a_pass_leaves_the_code_that_it_does_not_need():
    loop = "scf.for %i = %c0 to %c2 step %c1 {{; {}; }}".format
    parameters = "%q: ref, %c0: index, %c1: index, %c2: index"
    callee = f"func.func private @f({parameters}) {{; {loop(FLIP)}; return; }}"
    apply = "quake.apply<adj> @f (%q, %c0, %c1, %c2) : (ref, index, index, index) -> ()"
    text = kernel(f"{loop(SUBVIEW)}; {apply}", others=callee)
    for pipeline, loops in [("cse", 2), ("apply-op-specialization", 1), ("cancel-gates", 1)]:
        printed = str(run(pipeline, read(text)))
        assert printed.count("scf.for") == loops and "memref.subview" in printed
    assert "memref.subview" in xquake.compile(text, to="quake")


def test_a_region_that_stays_is_printed_so_that_it_can_be_read():
    module = read(kernel("scf.execute_region {; scf.yield; }"))
    assert read(print_module(module)).is_structurally_equivalent(module)


def test_a_switch_of_many_cases_does_not_nest_deeply():
    cases = "".join(f"case {k} {{; {FLIP * (k == 290)}; scf.yield; }}; " for k in range(300))
    text = kernel(
        f"scf.index_switch %n; {cases} default {{; scf.yield; }}; {MEASURE}", "(%n: index)"
    )
    module = read(str(run("convert-to-cc", read(text))))
    assert [max(outcomes(module, [n])) for n in (289, 290, 300)] == [(0,), (1,), (0,)]


def test_a_module_without_such_ops_loads_nothing_for_them():
    script = "import sys, xquake; xquake.compile(sys.argv[1], to='qir-base'); print(*sys.modules)"
    command = [sys.executable, "-c", script, kernel(f"{FLIP}; {MEASURE}")]
    loaded = subprocess.check_output(command, text=True)
    assert not [
        name for name in ("convert_to_cc", "foreign_gates", ".scf", ".memref") if name in loaded
    ]
