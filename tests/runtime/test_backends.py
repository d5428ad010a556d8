"""The built-in runtime beside qir-runner and NVQIR, which share no code with it."""

import ctypes
from functools import partial

import pytest
from llvmlite import binding

import xquake
from helpers.qir_text import management, module, profile_attributes
from xquake.runtime.backends import nvqir
from xquake.support.isolation import CrashError, isolated

needs_nvqir = pytest.mark.skipif(not nvqir.library_folder(), reason="CUDA-Q is not installed")
NVQIR = pytest.param("nvqir", marks=needs_nvqir)


def chances(text, backend, shots=2000):
    counts = xquake.execute(text, shots=shots, seed=1, backend=backend).counts
    return {value: number / shots for value, number in counts.items()}


def assert_agree(text, backend):
    ours, theirs = chances(text, "builtin", 50_000), chances(text, backend)
    assert max(abs(ours.get(k, 0) - theirs.get(k, 0)) for k in {*ours, *theirs}) < 0.05


def array(name, type, size, *members):
    lines = [f"%{name} = call ptr @rt.array_create_1d(i32 {size}, i64 {len(members)})"]
    for i, member in enumerate(members):
        lines.append(f"%{name}{i} = call ptr @rt.array_get_element_ptr_1d(ptr %{name}, i64 {i})")
        lines.append(f"store {type} {member}, ptr %{name}{i}")
    return "\n".join(lines) + "\n"


def pack(name, type, *members):
    lines = [f"%{name} = call ptr @rt.tuple_create(i64 {8 * len(members)})"]
    for i, member in enumerate(members):
        lines.append(f"%{name}{i} = getelementptr {type}, ptr %{name}, i32 0, i32 {i}")
        lines.append(f"store {member}, ptr %{name}{i}")
    return "\n".join(lines) + "\n"


def between_rotations(gates, rest=""):
    """Three qubits in a general state, measured in a general basis, so that phases show."""
    body = ""
    for i, q in enumerate("abc"):
        body += f"%{q} = call ptr @rt.qubit_allocate()\n"
        body += f"call void @qis.ry(double {1.2 + 0.4 * i}, ptr %{q})\n"
        body += f"call void @qis.rz(double {0.5 + i}, ptr %{q})\n"
    body += array("cs", "ptr", 8, "%a") + gates + "\n"
    for i, q in enumerate("abc"):
        body += f"call void @qis.rx(double 1.1, ptr %{q})\ncall void @qis.mz(ptr %{q}, #{i})\n"
        body += f'call void @rt.result_record_output(#{i}, ptr @"mz")\n'
    body += "".join(f"call void @rt.qubit_release(ptr %{q})\n" for q in "abc")
    return module(body + "ret i64 0", rest=rest)


PAULIS = array("ps", "i2", 1, "1", "-1") + array("qs", "ptr", 8, "%b", "%c")
ROTATION = partial(pack, "t", "{i2, double, ptr}")
TABLE = """@table = constant [4 x ptr] [ptr @plain, ptr null, ptr null, ptr @both]
define void @plain(ptr %capture, ptr %arguments, ptr %results) {
%q = load ptr, ptr %arguments
call void @qis.s(ptr %q)
ret void
}
define void @both(ptr %capture, ptr %arguments, ptr %results) {
%cs = load ptr, ptr %arguments
%at = getelementptr ptr, ptr %arguments, i64 1
%q = load ptr, ptr %at
call void @qis.y__ctl(ptr %cs, ptr %q)
ret void
}"""
CALLS = f"""%f = call ptr @rt.callable_create(ptr @table, ptr null, ptr null)
    %g = call ptr @rt.callable_copy(ptr %f, i1 true)
    call void @rt.callable_make_adjoint(ptr %g)
    call void @rt.callable_make_controlled(ptr %g)
    call void @rt.callable_make_controlled(ptr %g)
    {array("ds", "ptr", 8, "%b")}{pack("inner", "{ptr, ptr}", "ptr %ds", "ptr %c")}
    {pack("outer", "{ptr, ptr}", "ptr %cs", "ptr %inner")}{pack("one", "{ptr}", "ptr %c")}
    call void @rt.callable_invoke(ptr %g, ptr %outer, ptr null)
    call void @rt.callable_invoke(ptr %f, ptr %one, ptr null)"""


@pytest.mark.parametrize(
    "gates",
    [
        "call void @qis.sx(ptr %a)\ncall void @qis.cy(ptr %a, ptr %b)",
        "call void @qis.rxx(double 1.0, ptr %a, ptr %b)\n"
        "call void @qis.ccx(ptr %b, ptr %a, ptr %c)",
        "call void @qis.ryy(double 1.0, ptr %a, ptr %b)\ncall void @qis.swap(ptr %a, ptr %c)",
        "call void @qis.rzz(double 2.0, ptr %a, ptr %b)\ncall void @qis.mresetz(ptr %b, #3)",
        "call void @qis.rx(double 3.141592653589793, ptr %a)\n"
        "call void @qis.ry(double 1.0, ptr %a)",
        "call void @qis.s__ctladj(ptr %cs, ptr %b)\n"
        "call void @qis.r__adj(i2 -1, double 1.0, ptr %c)",
        "call void @qis.ry__ctl(double 2.0, ptr %cs, ptr %b)",
        pack("t", "{double, ptr}", "double 2.0", "ptr %b")
        + "call void @qis.rx__ctl(ptr %cs, ptr %t)",
        ROTATION("i2 0", "double 3.0", "ptr %b") + "call void @qis.r__ctl(ptr %cs, ptr %t)",
        ROTATION("i2 -2", "double 2.0", "ptr %b") + "call void @qis.r__ctladj(ptr %cs, ptr %t)",
        PAULIS + "call void @qis.exp(ptr %ps, double 0.7, ptr %qs)",
        PAULIS
        + pack("t", "{ptr, double, ptr}", "ptr %ps", "double 0.9", "ptr %qs")
        + "call void @qis.exp__ctladj(ptr %cs, ptr %t)",
        PAULIS + "%r = call ptr @qis.measure(ptr %ps, ptr %qs)",
        CALLS,
    ],
    ids=lambda gates: gates.rpartition("@")[2].partition("(")[0],
)
def test_each_function_means_what_it_does_on_qir_runner(gates):
    assert_agree(between_rotations(gates, TABLE * (gates is CALLS)), "qir-runner")


@needs_nvqir
def test_each_function_means_what_it_does_on_nvqir(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    gates = f"""call void @qis.r1__ctl(double 2.0, ptr %cs, ptr %b)
        call void @qis.u3__ctl(double 1.0, double 2.0, double 3.0, ptr %cs, ptr %c)
        call void @qis.swap__ctl(ptr %cs, ptr %b, ptr %c)
        call void @qis.sdg__ctl(ptr %cs, ptr %b)
        call void @__quantum__qis__u3(double 0.5, double 1.0, double 2.0, ptr %a)
        call void (i64, i64, i64, i64, ptr, ...) @{WRAPPER}(i64 1, i64 1, i64 1, i64 1,
            ptr @__quantum__qis__r1__ctl, double 2.5, i64 1, ptr %cs, ptr %c, ptr %b)"""
    declaration = f"declare void @{WRAPPER}(i64, i64, i64, i64, ptr, ...)"
    assert_agree(between_rotations(gates, declaration), "nvqir")


WRAPPER = "generalizedInvokeWithRotationsControlsTargets"


def test_classical_functions_give_what_they_do_on_qir_runner():
    body = f"""{array("a", "i64", 8, 3, 4)}
        %b = call ptr @rt.array_concatenate(ptr %a, ptr %a)
        %c = call ptr @rt.array_copy(ptr %b, i1 true)
        %at = call ptr @rt.array_get_element_ptr_1d(ptr %c, i64 3)
        %four = load i64, ptr %at
        %big = call ptr @rt.bigint_create_i64(i64 -7)
        %power = call ptr @rt.bigint_power(ptr %big, i32 41)
        %third = call ptr @rt.bigint_divide(ptr %power, ptr %big)
        %digits = call ptr @rt.bigint_to_string(ptr %third)
        %word = call ptr @rt.int_to_string(i64 %four)
        %text = call ptr @rt.string_concatenate(ptr %digits, ptr %word)
        %short = call i32 @rt.string_get_length(ptr %text)
        %length = zext i32 %short to i64
        %x = call double @qis.arctan2(double 1.0, double 2.0)
        %y = call double @llvm.exp.f64(double %x)
        call void @rt.int_record_output(i64 %four, ptr null)
        call void @rt.int_record_output(i64 %length, ptr null)
        call void @rt.double_record_output(double %y, ptr null)
        ret i64 0"""
    (ours,), (theirs,) = (chances(module(body), name, 2) for name in ("builtin", "qir-runner"))
    assert ours == pytest.approx(theirs) and ours[:2] == (4, 35)


def test_each_shot_draws_its_own_random_numbers():
    body = "%n = call i64 @qis.drawrandomint(i64 1, i64 3)\n"
    body += "call void @rt.int_record_output(i64 %n, ptr null)\nret i64 0"
    assert set(chances(module(body), "builtin", 60)) == {1, 2, 3}


BELL = module(
    """call void @rt.initialize(ptr null)
    call void @qis.h(#0)
    call void @qis.cx(#0, #1)
    call void @qis.mz(#0, #0)
    call void @qis.mz(#1, #1)
    call void @rt.tuple_record_output(i64 3, ptr @"out")
    call void @rt.result_record_output(#0, ptr @"a")
    call void @rt.result_record_output(#1, ptr @"b")
    call void @rt.double_record_output(double 0.123456789, ptr @"c")
    ret i64 0""",
    profile_attributes("adaptive"),
    management(),
)


@pytest.mark.parametrize("backend", ["builtin", "qir-runner", NVQIR])
def test_static_bitcode_runs_on_each_back_end(backend):
    found = chances(binding.parse_assembly(BELL).as_bitcode(), backend, 50)
    assert set(found) == {(bit, bit, 0.123456789) for bit in (False, True)}


@pytest.mark.parametrize("backend", ["builtin", "qir-runner"])
def test_a_failure_is_an_error_on_each_back_end(backend):
    with pytest.raises(xquake.CompileError, match="exit code 3"):
        chances(BELL.replace("ret i64 0", "ret i64 3"), backend, 2)
    with pytest.raises(xquake.CompileError, match="nonsense"):
        chances(BELL.replace("__h__", "__nonsense__"), backend, 2)
    fails = '%s = call ptr @rt.string_create(ptr @"oops")\ncall void @rt.fail(ptr %s)\nret i64 0'
    with pytest.raises(xquake.CompileError, match="error: oops"):
        chances(module(fails), backend, 2)


def test_a_wild_pointer_ends_only_a_child_process():
    with pytest.raises(CrashError, match="touched memory that is not its own"):
        chances(module("store volatile i64 1, ptr inttoptr (i64 8 to ptr)\nret i64 0"), "builtin")
    with pytest.raises(CrashError, match="SIGABRT"):
        isolated(ctypes.CDLL(None).abort, "the test")


def test_an_unknown_back_end_is_a_usage_error():
    with pytest.raises(xquake.UsageError, match="did you mean 'qir-runner'"):
        chances(BELL, "qirrunner")
