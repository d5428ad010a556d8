"""Every pass is right with the ops of another dialect, or refuses them."""

from functools import cache

import pytest
from xdsl.dialects.builtin import i1

import xquake
from helpers.host import EVERY_PASS, lowered_by_host, open_context, read, run
from helpers.host_kernels import KERNELS, kernel
from helpers.semantics import transformed
from xquake.dialects import qtx, quake
from xquake.dialects.kernels import find_entry
from xquake.frontends.platform import attach_platform
from xquake.pipeline.emit import emit
from xquake.pipeline.options import FORMATS, Options
from xquake.pipeline.spec import parse_pipeline
from xquake.runtime.interpreter import difference, interpret
from xquake.support.diagnostics import CompileError, InternalError


@cache
def source(name):
    module = read(KERNELS[name])
    if "xquake.static" in KERNELS[name]:
        attach_platform(module, "path(2)")
    return module, interpret(lowered_by_host(module))


def refusal(pipeline, text):
    with pytest.raises(CompileError) as caught:
        run(pipeline, read(text))
    assert not isinstance(caught.value, InternalError)
    return caught.value


def line_of(words, text):
    return text[: text.index(words)].count("\n") + 1


@pytest.mark.parametrize(
    "pipeline",
    [*EVERY_PASS, "lift-to-value,canonicalize,cse,lower-to-memory", "inline,cancel-gates"],
)
def test_lowering_a_foreign_op_commutes_with_each_pass(pipeline):
    for name in KERNELS:
        module, expected = source(name)
        try:
            module = run(pipeline, module.clone())
        except CompileError as error:
            assert not isinstance(error, InternalError), (name, error)
            assert error.location is not None, name
            assert "builtin.unregistered" not in str(error), name
        else:
            if getattr(parse_pipeline(pipeline)[0], "changes_semantics", False):
                expected = interpret(run(pipeline, lowered_by_host(source(name)[0])))
            assert difference(expected, interpret(lowered_by_host(module))) is None, name


@pytest.mark.parametrize("pipeline", ["lift-to-value", "cancel-gates", "inline", "lower-to-cfg"])
def test_a_pass_that_can_work_round_foreign_ops_does_not_refuse_them(pipeline):
    for name in KERNELS.keys() - {"region with a jump"}:
        module = run(pipeline, source(name)[0].clone())
        assert ('"host.' in str(module)) == ('"host.' in KERNELS[name]), name


@pytest.mark.parametrize(
    ("pipeline", "name", "op"),
    [
        ("apply-op-specialization", "gate under a control", "host.gate"),
        ("apply-op-specialization", "gate in an adjoint", "host.gate"),
        ("apply-op-specialization", "store in an adjoint", "host.store"),
        ("apply-op-specialization", "callable made by the host", "host.lambda"),
        ("lower-to-memory", "gate on a wire", "host.gate"),
        ("lower-to-memory", "function on wires", "host.call"),
        ("lift-to-value", "region with a jump", "host.twice"),
        ("make-output-explicit", "measurement in the output", "host.measure"),
        ("specialize", "store", "host.store"),
    ],
)
def test_a_refusal_names_the_op_and_points_at_it(pipeline, name, op):
    error = refusal(pipeline, KERNELS[name])
    assert f"'{op}'" in error.message
    lines = [place.location.line for place in (error, *error.notes)]
    assert line_of(op, KERNELS[name]) in lines


def test_a_registered_op_on_wires_is_refused_too():
    text = """func.func @f() {
      %w = "test.op"() : () -> !quake.wire
      %v = quake.h %w : (!quake.wire) -> !quake.wire
      "test.op"(%v) : (!quake.wire) -> ()
      return
    }"""
    assert "'test.op' works on a !quake.wire" in refusal("lower-to-memory", text).message


def test_an_op_that_is_declared_pure_may_stand_in_an_adjoint():
    angle = '%t = "test.pureop"() : () -> f64; quake.rx (%t) %q : (f64, ref) -> ()'
    callee = f"func.func private @f(%q: ref) {{; {angle}; return; }}"
    module = run(
        "apply-op-specialization", read(kernel("quake.apply<adj> @f (%a) : (ref) -> ()", callee))
    )
    assert "quake.rx<adj>" in str(module)


def test_gates_do_not_cancel_across_an_op_that_reads_their_qubit():
    text = kernel('h %a; %r = "test.op_with_memread"(%a) : (ref) -> i1; h %a', result="%r")
    assert str(run("cancel-gates", read(text))).count("qtx.h") == 2


def test_decompose_reaches_the_last_gate_of_a_region_without_a_terminator():
    module = run("decompose{basis=cx,rz,sx}", source("region between inverses")[0].clone())
    gates = {op.name for op in module.walk() if isinstance(op, quake.GateOp | qtx.GateOp)}
    assert gates <= {"qtx.rz", "qtx.sx", "qtx.phase"}


def test_a_function_that_ends_in_a_foreign_terminator_is_not_inlined():
    callee = 'func.func private @f(%q: ref) {; h %q; "test.termop"() : () -> (); }'
    text = kernel("func.call @f(%a) : (ref) -> ()", callee)
    for pipeline in ("inline", "lift-to-value,lower-to-memory"):
        printed = str(run(pipeline, read(text)))
        assert "call @f" in printed and '"test.termop"() : () -> ()' in printed


@pytest.mark.parametrize("pipeline", ["cancel-gates", "expand-gates", "quake-add-metadata"])
def test_gates_outside_any_function_are_refused(pipeline):
    text = """"host.kernel"() ({
      %q = quake.alloca !quake.ref
      %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
    }) : () -> ()"""
    assert "'host.kernel' holds quantum code" in refusal(pipeline, text).message


def test_an_entry_point_that_a_foreign_op_names_keeps_its_phase():
    text = kernel("x %a; z %a; x %a; z %a") + '\n"host.export"() {f = @main} : () -> ()'
    after = interpret(run("resynthesize-blocks", read(text)))
    assert difference(interpret(read(text)), after, exact_phase=True) is None


def test_a_lambda_in_an_entry_point_keeps_its_phase():
    text = kernel(
        "%c = cc.create_lambda {; x %a; z %a; x %a; z %a; cc.return; } : !cc.callable<() -> ()>"
        "; quake.apply %c [%b] () : (ref) -> ()"
    )
    assert (
        difference(interpret(read(text)), interpret(run("resynthesize-blocks", read(text)))) is None
    )


_COUNTED = """%zero = arith.constant 0 : index; %one = arith.constant 1 : index
%two = arith.constant 2 : index; scf.for %i = %zero to %two step %one"""
_STORED = (
    "%m = measure %a; %cell = memref.alloca() : memref<i1>; memref.store %m, %cell[] : memref<i1>"
)


@pytest.mark.parametrize(
    ("body", "has_feedback"),
    [
        ("h %a; %m = measure %a; scf.if %m {; x %b; }", True),
        (f"{_COUNTED} {{; h %a; %m = measure %a; }}", True),
        (f"{_STORED}; %n = memref.load %cell[] : memref<i1>; cc.if(%n) {{; x %b; }}", True),
        ("%m = measure %a; H %a", True),
        ('%m = "host.measure"(%a) : (ref) -> i1; cc.if(%m) {; x %b; }', True),
        ('%m = measure %a; %n = "test.pureop"(%m) : (i1) -> i1; cc.if(%n) {; x %b; }', True),
        (f"{_COUNTED} {{; h %a; }}; %m = measure %a", False),
        ('%m = measure %a; %n = "test.pureop"(%m) : (i1) -> i1', False),
    ],
)
def test_feedback_is_found_through_foreign_ops(body, has_feedback):
    module = run("quake-add-metadata", read(kernel(body)))
    assert ("qubitMeasurementFeedback" in str(module)) == has_feedback


@pytest.mark.parametrize("to", sorted(set(FORMATS) - {"quake", "qtx", "cqasm1"}))
@pytest.mark.parametrize("is_static", [False, True])
def test_no_output_format_drops_an_op_whose_result_is_unused(to, is_static):
    module = read(kernel("h %a; %r = measure %a", result="%r"))
    if is_static:
        run("specialize", module)
    body = find_entry(module).body.block
    op = open_context().get_op("host.log").create(result_types=[i1])
    body.insert_op_before(op, body.first_op)
    with pytest.raises(CompileError, match=r"'host\.log'") as caught:
        emit(module, Options(to=to)) if is_static else xquake.compile(module, to=to)
    assert not isinstance(caught.value, InternalError)


def test_full_qir_refuses_a_foreign_op_beside_the_functions():
    text = kernel("h %a") + '\n"host.run_at_start"() {f = @main} : () -> ()'
    with pytest.raises(CompileError, match=r"'host\.run_at_start' cannot be lowered"):
        xquake.compile(read(text))


def test_specialize_does_not_drop_a_foreign_op_beside_the_kernel():
    text = 'func.func @main() {\n  return\n}\n"test.op"() : () -> ()'
    with pytest.raises(CompileError, match=r"4:1: error: 'test.op' stands beside the kernels"):
        xquake.compile(text, to="qtx")


@pytest.mark.parametrize("name", ["fit-base-profile", "fit-adaptive-profile"])
@pytest.mark.parametrize(
    ("body", "message"),
    [('"test.op"() : () -> ()', "'test.op' has no counterpart"), ("cf.br ^b\n^b:", "has branches")],
)
def test_fitting_a_profile_refuses_what_no_static_kernel_has(name, body, message):
    with pytest.raises(CompileError, match=message):
        transformed(f"func.func @main() {{\n{body}\nreturn\n}}", name)
