"""What QIR that is written by hand means, beside the JIT, in which LLVM runs it."""

import random
import re
from math import sin

import pytest

import xquake
from helpers import qir_runner
from helpers.qir_text import module, profile_attributes
from helpers.seeds import seeds
from helpers.semantics import outcomes
from xquake.dialects.printing import print_module
from xquake.frontends.llvm.qir import read_qir
from xquake.frontends.llvm.qir.fast_path import Runs
from xquake.support.source import Source

STATIC = profile_attributes("adaptive", qubits=3, results=3)
TOSS = """call void @qis.h(#0)
call void @qis.mz(#0, #0)
%bit = call i1 @rt.read_result(#0)
"""


def test_results_are_overwritten_read_late_and_zero_until_written():
    text = module(
        """call void @qis.x(#0)
        call void @qis.mz(#0, #0)
        %early = call i1 @rt.read_result(#0)
        call void @qis.mresetz(#0, #1)
        call void @qis.mz(#0, #0)
        call void @qis.x(#0)
        call void @rt.bool_record_output(i1 %early, ptr null)
        call void @rt.result_record_output(#0, ptr null)
        call void @rt.result_record_output(#1, ptr null)
        call void @rt.result_record_output(#2, ptr null)
        ret i64 0""",
        STATIC,
    )
    assert outcomes(text) == pytest.approx({(1, 0, 1, 0): 1})
    assert qir_runner.output(xquake.compile(text, to="qir-base")) == (1, 0, 1, 0)


@pytest.mark.parametrize("options", [{"to": "qir-adaptive"}, {}, {"basis": ["cx", "rz", "sx"]}])
def test_records_keep_their_order_nesting_and_labels(options):
    text = module(
        """call void @rt.int_record_output(i64 7, ptr @"z")
        call void @rt.array_record_output(i64 2, ptr @"rows")
        call void @rt.array_record_output(i64 2, ptr @"long")
        call void @rt.double_record_output(double 0.5, ptr @"a")
        call void @rt.double_record_output(double 1.5, ptr @odd)
        call void @rt.array_record_output(i64 0, ptr @"empty")
        call void @rt.tuple_record_output(i64 1, ptr @"one")
        call void @rt.int_record_output(i64 -1, ptr @"b")
        ret i64 0""",
        STATIC,
        rest='@odd = constant [5 x i8] c"\\22\\C3\\A9\\5C\\00"',
    )
    again = xquake.compile(text, **options)
    assert qir_runner.records(again) == qir_runner.records(text)
    assert '"output_labeling_schema"="test"' in again


def test_an_array_that_a_loop_fills_may_have_any_length():
    text = module(
        f"""entry:
        {TOSS}
        %n = select i1 %bit, i64 2, i64 0
        call void @rt.array_record_output(i64 %n, ptr @"list")
        br label %test
        test: %i = phi i64 [0, %entry], [%next, %body]
        %more = icmp slt i64 %i, %n
        br i1 %more, label %body, label %done
        body: call void @rt.int_record_output(i64 %i, ptr @"item")
        %next = add i64 %i, 1
        br label %test
        done: ret i64 0""",
        STATIC,
    )
    assert xquake.distribution(text) == pytest.approx({(): 0.5, (0, 1): 0.5})
    with pytest.raises(xquake.CompileError, match="another number of elements"):
        xquake.distribution(text.replace("slt", "sle"))


@pytest.mark.parametrize(
    "end",
    [
        "br i1 %bit, label %bad, label %good\nbad: ret i64 3\ngood: ret i64 0",
        "%code = zext i1 %bit to i64\nret i64 %code",
    ],
)
@pytest.mark.filterwarnings("ignore:.*records nothing")
def test_an_exit_code_other_than_zero_fails_the_shot(end):
    text = module(TOSS + end, STATIC)
    with pytest.raises(xquake.CompileError, match="exit code"):
        xquake.execute(text, level=2, seed=1)
    assert "ret i64 1" in xquake.compile(text, to="qir-adaptive")
    assert xquake.execute(text.replace("h__body", "z__body"), level=2, shots=5).counts


def random_arithmetic(draw):
    """Instructions on edge cases, none of which is undefined, and a record of each result."""
    width = draw.choice([1, 5, 8, 32, 64])
    type, lines = f"i{width}", []
    edges = [0, 1, -1, 2, 3, 1 << (width - 1), (1 << (width - 1)) - 1, draw.getrandbits(width)]
    for k in range(40):
        a, b = (draw.choice(edges) % (1 << width) for _ in range(2))
        binary = draw.choice(["add", "sub", "mul", "and", "or", "xor"])
        test = draw.choice(["eq", "ne", "slt", "sle", "sgt", "sge", "ult", "ule", "ugt", "uge"])
        name = draw.choice(["smax", "umin", "uadd.sat", "ssub.sat", "fshl", "fshr"])
        third = f", {type} {draw.choice(edges) % (1 << width)}" * name.startswith("fsh")
        divides = b and not (b == (1 << width) - 1 and a == 1 << (width - 1))
        choices = [
            (type, f"{binary} {type} %a{k}, {b}"),
            ("i1", f"icmp {test} {type} %a{k}, {b}"),
            (type, f"{draw.choice(['shl', 'lshr', 'ashr'])} {type} %a{k}, {b % width}"),
            (type, f"call {type} @llvm.{name}.{type}({type} %a{k}, {type} {b}{third})"),
            *[(type, f"{draw.choice('su')}{draw.choice(['div', 'rem'])} {type} %a{k}, {b}")]
            * bool(divides),
        ]
        result, instruction = draw.choice(choices)
        widen = "bitcast" if result == "i64" else draw.choice(["sext", "zext"])
        lines += [
            f"%a{k} = select i1 {draw.choice(['%bit', 'false'])}, {type} 0, {type} {a}",
            f"%r{k} = {instruction}",
            f"%w{k} = {widen} {result} %r{k} to i64",
            f"call void @rt.int_record_output(i64 %w{k}, ptr null)",
        ]
    return module("\n".join([TOSS.replace("qis.h", "qis.z"), *lines, "ret i64 0"]), STATIC)


@pytest.mark.parametrize("seed", seeds(8))
def test_random_integer_arithmetic_gives_what_llvm_gives(seed):
    text = random_arithmetic(random.Random(seed))
    assert list(xquake.distribution(text)) == list(xquake.execute(text, shots=1).counts)


def test_poison_that_is_not_used_is_no_failure():
    body = """%far = select i1 %bit, i64 70, i64 2
        %shifted = shl i64 1, %far
        %huge = select i1 %bit, double 1.0e30, double -2.5
        %whole = fptosi double %huge to i64
        %sum = add i64 %shifted, %whole
        %result = select i1 %bit, i64 9, i64 %sum
        call void @rt.int_record_output(i64 %result, ptr null)
        ret i64 0"""
    assert xquake.distribution(module(TOSS + body, STATIC)) == pytest.approx({9: 0.5, 2: 0.5})


def test_qubits_can_be_kept_in_memory_and_passed_through_a_function_pointer():
    text = module(
        f"""{TOSS}
        %index = zext i1 %bit to i64
        %slot = getelementptr [2 x ptr], ptr @qubits, i64 0, i64 %index
        %qubit = load ptr, ptr %slot
        %gate = load ptr, ptr @gate
        %twin = alloca [1 x ptr]
        %copied = load ptr, ptr %slot
        store ptr %copied, ptr %twin
        %same = load ptr, ptr %twin
        %unused = load ptr, ptr %slot
        call void @ignore(ptr %unused, ptr %qubit)
        call void %gate(ptr %same)
        call void @qis.mz(#1, #1)
        call void @qis.mz(#2, #2)
        call void @rt.result_record_output(#0, ptr null)
        call void @rt.result_record_output(#1, ptr null)
        call void @rt.result_record_output(#2, ptr null)
        ret i64 0""",
        rest="""@qubits = constant [2 x ptr]
          [ptr inttoptr (i64 2 to ptr), ptr inttoptr (i64 1 to ptr)]
        @gate = global ptr @flip
        define void @ignore(ptr %other, ptr %q) {
          call void @qis.z(ptr %q)
          ret void
        }
        define void @flip(ptr %q) {
          call void @qis.x(ptr %q)
          ret void
        }""",
    )
    for program in (text, xquake.compile(text, to="qir-adaptive")):
        assert outcomes(program) == pytest.approx({(0, 0, 1): 0.5, (1, 1, 0): 0.5})


def test_a_static_qubit_is_not_an_allocated_one():
    text = module(
        """%q = call ptr @rt.qubit_allocate()
        call void @flip(ptr null)
        %r = call ptr @qis.m(ptr %q)
        call void @rt.result_record_output(ptr %r, ptr null)
        ret i64 0""",
        rest="define void @flip(ptr %q) {\ncall void @qis.x(ptr %q)\nret void\n}",
    )
    assert xquake.distribution(text) == pytest.approx({0: 1})


def test_qubits_may_be_released_on_the_way_out_of_a_loop():
    text = module(
        """entry: %q = call ptr @rt.qubit_allocate()
        br label %test
        test: %go = phi i1 [true, %entry], [true, %again], [false, %leave]
        br i1 %go, label %body, label %done
        body: call void @qis.h(ptr %q)
        call void @qis.mz(ptr %q, #0)
        %one = call i1 @rt.read_result(#0)
        br i1 %one, label %leave, label %again
        again: br label %test
        leave: call void @rt.qubit_release(ptr %q)
        br label %test
        done: call void @rt.result_record_output(#0, ptr null)
        ret i64 0"""
    )
    assert qir_runner.output(xquake.compile(text, to="qir-adaptive")) == (1,)


def test_the_pauli_functions_do_what_the_jit_does():
    text = module(
        """%qs = call ptr @rt.qubit_allocate_array(i64 2)
        %at = call ptr @rt.array_get_element_ptr_1d(ptr %qs, i64 0)
        %q = load ptr, ptr %at
        %word = call ptr @rt.array_create_1d(i32 1, i64 2)
        %first = call ptr @rt.array_get_element_ptr_1d(ptr %word, i64 0)
        store i2 -1, ptr %first
        %second = call ptr @rt.array_get_element_ptr_1d(ptr %word, i64 1)
        store i2 1, ptr %second
        call void @qis.r(i2 -1, double 0.9, ptr %q)
        call void @qis.exp__adj(ptr %word, double 0.4, ptr %qs)
        store i2 1, ptr %first
        %r = call ptr @qis.measure(ptr %word, ptr %qs)
        call void @rt.result_record_output(ptr %r, ptr null)
        ret i64 0"""
    )
    found = xquake.execute(text, shots=20_000, seed=1).counts[True] / 20_000
    assert xquake.distribution(text)[1] == pytest.approx(found, abs=0.02)


def test_the_gates_of_pytket_equal_their_definitions():
    text = module(
        """call void @qis.phasedx(double 0.3, double 0.7, #0)
        call void @qis.zzmax(#0, #1)
        call void @qis.barrier2(#0, #1)
        call void @qis.rxxyyzz(double 0.2, double 0.0, double 0.5, #0, #1)
        ret i64 0"""
    )
    expected = """OPENQASM 2.0; include "qelib1.inc"; qreg q[2];
        rz(-0.7) q[0]; rx(0.3) q[0]; rz(0.7) q[0];
        rzz(pi/2) q[0], q[1]; rxx(0.2) q[0], q[1]; rzz(0.5) q[0], q[1];"""
    assert xquake.difference(text, expected) is None


CUDAQ = """
@word = constant [3 x i8] c"XY\\00"
define void @__nvqpp__mlirgen__k..0x1(i64 %unused) {
  %span = alloca { ptr, i64 }
  store { ptr, i64 } { ptr @word, i64 2 }, ptr %span
  %pair = call ptr @__quantum__rt__qubit_allocate_array(i64 2)
  %q = call ptr @__quantum__rt__qubit_allocate()
  call void @__quantum__qis__exp_pauli(double 0.5, ptr %pair, ptr %span)
  call void (i64, i64, i64, i64, ptr, ...) @generalizedInvokeWithRotationsControlsTargets(i64 1,
    i64 1, i64 0, i64 1, ptr @__quantum__qis__ry__ctl, double 1.0, i64 2, ptr %pair, ptr %q)
  %m = call i64 @__quantum__qis__mz_handle__to__register(ptr %q, ptr null)
  call void @__quantum__rt__qubit_release_array(ptr %pair)
  call void @__quantum__rt__qubit_release(ptr %q)
  ret void
}
declare ptr @__quantum__rt__qubit_allocate_array(i64)
declare ptr @__quantum__rt__qubit_allocate()
declare void @__quantum__qis__exp_pauli(double, ptr, ptr)
declare void @generalizedInvokeWithRotationsControlsTargets(i64, i64, i64, i64, ptr, ...)
declare void @__quantum__qis__ry__ctl(double, ptr, ptr)
declare i64 @__quantum__qis__mz_handle__to__register(ptr, ptr)
declare void @__quantum__rt__qubit_release_array(ptr)
declare void @__quantum__rt__qubit_release(ptr)
"""


def test_a_kernel_of_cudaq_outputs_its_measurements():
    one = sin(0.5) ** 4
    for program in (CUDAQ, *(xquake.compile(CUDAQ, to=to) for to in ("qir", "qir-base"))):
        assert outcomes(program) == pytest.approx({(0,): 1 - one, (1,): one})


def test_a_program_that_measures_and_records_nothing_gets_a_warning():
    with pytest.warns(xquake.CompileWarning, match="records nothing"):
        assert xquake.distribution(module(TOSS + "ret i64 0")) == pytest.approx({(): 1})


def test_bitcode_and_any_file_name_work_wherever_a_source_does(tmp_path):
    bitcode = xquake.compile("examples/ghz.qke", args=[2], to="bitcode")
    (path := tmp_path / "program").write_bytes(bitcode)
    for source in (bitcode, path):
        assert xquake.stats(source).qubits == 2
        assert len(xquake.execute(source, platform="path(3)", seed=1).counts) == 2


def random_lines(draw):
    qubit, zero = draw.choice([("ptr", "null"), ("%Qubit*", "inttoptr (i64 0 to %Qubit*)")])
    gates = [("h__body", 0, 1), ("cnot__body", 0, 2), ("s__adj", 0, 1), ("rz__body", 1, 1)]
    gates += [("rzz__body", 1, 2), ("u3", 3, 1), ("ccx__body", 0, 3), ("reset__body", 0, 1)]
    lines = ["%Qubit = type opaque", "define void @main() #0 {"]
    for k in range(40):
        name, angles, size = draw.choice(gates)
        numbers = ["0.5", "-1.0e-03", "2.", "0x3FE41B2F769CF0E0", "+0.25"]
        arguments = [f"double {draw.choice(numbers)}" for _ in range(angles)]
        for n in draw.sample(range(4), size):
            arguments.append(f"{qubit} {f'inttoptr (i64 {n} to {qubit})' if n else zero}")
        start = draw.choice(["  ", "  ", "\t", "  tail ", "; ", f"br label %b{k}\nb{k}:\n"])
        end = draw.choice(["", "", "", " ; why", "\n"])
        lines.append(f"{start}call void @__quantum__qis__{name}({', '.join(arguments)}){end}")
    lines += ["ret void", "}", f'attributes #0 = {{ "entry_point" {STATIC.replace("3", "5")} }}']
    for name, angles, size in gates:
        types = ", ".join(["double"] * angles + [qubit] * size)
        lines.append(f"declare void @__quantum__qis__{name}({types})")
    return "\n".join(lines).replace(draw.choice(["required_num_qubits", "nothing"]), "other")


@pytest.mark.parametrize("seed", seeds(8))
def test_the_fast_path_equals_the_general_path_on_random_lines(seed):
    source = Source("t.ll", random_lines(random.Random(seed)))
    fast, general = (print_module(read_qir(source, None, on), False, True) for on in (True, False))
    assert fast == general
    assert Runs(source).rest != source.text


def test_the_fast_path_leaves_strings_and_defined_gates_alone():
    call = "call void @__quantum__qis__x__body(ptr null)\n"
    text = f"""define void @main() "entry_point" {{\n{call}{call}{call}ret void\n}}
        define void @__quantum__qis__x__body(ptr %q) {{
          call void @__quantum__qis__t__body(ptr %q)
          ret void
        }}
        declare void @__quantum__qis__t__body(ptr)"""
    assert (
        len(
            re.findall("call void @__quantum__qis__t", xquake.compile(text, to="qir-base", level=0))
        )
        == 3
    )
    label = f"\n{call}{call}"
    text = module(
        "call void @rt.int_record_output(i64 1, ptr @text)\nret i64 0",
        rest=f'@text = constant [{len(label) + 1} x i8] c"{label}\\00"',
    )
    assert xquake.compile(text).count("x__body") == 2


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        (["i64, ptr %p0, i64 2", "i64, ptr %p1, i1 %bit"], {5, 6}),
        (["i64, ptr %p0, i64 1", "[2 x i64], ptr %p1, i64 %number"], {5, 7}),
        (["[4 x i64], ptr %p0, i64 %number", "i64, ptr %p1, i1 %bit"], {4, 7}),
        (["[99 x i64], ptr %p0, i64 %number", "[98 x i64], ptr %p1, i1 %bit"], {4, 5}),
    ],
    ids=["backwards", "from within an element", "back from the end", "back from outside"],
)
def test_a_measured_index_reaches_all_of_an_allocation(steps, expected):
    text = module(
        f"""{TOSS}%number = zext i1 %bit to i64
        %p0 = getelementptr i8, ptr @table, i64 0
        %p1 = getelementptr {steps[0]}
        %p2 = getelementptr {steps[1]}
        %value = load i64, ptr %p2
        call void @rt.int_record_output(i64 %value, ptr null)
        ret i64 0""",
        STATIC,
        rest="@table = constant [4 x i64] [i64 4, i64 5, i64 6, i64 7]",
    )
    assert set(xquake.distribution(xquake.compile(text, to="qir-adaptive"))) == expected


@pytest.mark.parametrize(
    ("lines", "line"),
    [
        ("br label %b\nb:\n%n = phi i64 [1,%b] ; not from entry\nret i64 %n", 5),
        ("br i1 true, label %a, label %b\na:\n%n = add i64 1, 1\nbr label %b\nb:\nret i64 %n", 8),
    ],
    ids=["phi", "dominance"],
)
def test_a_fault_that_llvms_verifier_finds_has_its_line(lines, line):
    with pytest.raises(xquake.CompileError, match="not valid LLVM IR") as caught:
        xquake.compile(module(f"entry:\n{lines}"))
    assert caught.value.location.line == line
