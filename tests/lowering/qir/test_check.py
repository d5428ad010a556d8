import pytest
from llvmlite import binding

from helpers.qir_text import management, module, profile_attributes
from xquake.api.checking import check
from xquake.commands.main import run
from xquake.lowering.qir.check import check_qir
from xquake.support.diagnostics import CompileError

BASE = module(
    """
    call void @rt.initialize(ptr null)
    br label %call
    call: ; a label, and a comment, that spell an opcode: call
    call void @qis.h(#0)
    call void @qis.cx(#0, #1)
    br label %measure
    measure:
    call void @qis.mz(#0, #0)
    call void @qis.mz(#1, #1)
    br label %report
    report:
    call void @rt.array_record_output(i64 2, ptr @"all")
    call void @rt.result_record_output(#0, ptr @"a")
    call void @rt.result_record_output(#1, ptr @"b")
    ret i64 0
    """,
    profile_attributes("base"),
    management(),
)
ZERO, ONE = (f"ptr inttoptr (i64 {n} to ptr)" for n in range(2))
H = f"call void @__quantum__qis__h__body({ZERO})"
INTEGERS = 'i32 5, !"int_computations", !{!"i64"}'
FLOATS = 'i32 5, !"float_computations", !{!"double"}'


def rules(text, profile=None):
    return [violation.rule for violation in check_qir(text, profile)]


def adaptive(body, *flags, rest="", end="ret i64 0"):
    start = """call void @rt.initialize(ptr null)
        br label %start
        start:
        call void @qis.mz(#0, #0)
        %bit = call i1 @rt.read_result(#0)
    """
    flags = [*management(), *flags]
    return module(f"{start}{body}\n{end}", profile_attributes("adaptive"), flags, rest)


def loops(value):
    return f'i32 1, !"backwards_branching", i2 {value}'


def test_a_base_module_passes_as_text_as_bitcode_and_with_typed_pointers():
    assert check_qir(BASE) == check_qir(BASE, "adaptive") == []
    assert check_qir(binding.parse_assembly(BASE).as_bitcode()) == []
    typed = BASE.replace("ptr inttoptr", "%Qubit* inttoptr").replace("to ptr", "to %Qubit*")
    assert check_qir("%Qubit = type opaque\n" + typed) == []


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [
        ("ret i64 0", "ret i64 1", "exit-code"),
        ("@main()", "@main(i64 %n)", "entry-point"),
        ('"entry_point"', "", "entry-point"),
        ('"output_labeling_schema"="test"', "", "attributes"),
        ('"required_num_qubits"="2"', '"required_num_qubits"="two"', "attributes"),
        ('"required_num_qubits"="2"', '"required_num_qubits"="1"', "range"),
        ('"required_num_results"="2"', '"required_num_results"="1"', "range"),
        ("call void @__quantum__rt__initialize(ptr null)", "", "initialize"),
        (' "irreversible"', "", "instruction-set"),
        ("ptr writeonly", "ptr", "instruction-set"),
        (', ptr @"b")', ', ptr @"a")', "labels"),
        (', ptr @"b")', ", ptr null)", "labels"),
        (H, "%x = add i64 1, 2", "instructions"),
        ("br label %report", "br i1 true, label %report, label %report", "instructions"),
        ("br label %report", f"{H}\nbr label %report", "qubit-use"),
        ("br label %call", f"{H}\nbr label %call", "blocks"),
        ("br label %measure\n    measure:", "", "blocks"),
        ("rt__array_record_output", "rt__int_record_output", "runtime"),
        ('i32 7, !"qir_minor', 'i32 1, !"qir_minor', "module-flags"),
        ("qir_major_version", "other", "module-flags"),
        ('qubit_management", i1 false', 'qubit_management", i1 true', "module-flags"),
        ('qubit_management", i1 false', 'qubit_management", i32 0', "module-flags"),
    ],
)
def test_each_violation_of_the_base_profile_is_found(old, new, rule):
    assert old in BASE
    assert rule in rules(BASE.replace(old, new), "base")


def test_violations_are_located_in_text_and_quoted_from_bitcode():
    text = BASE.replace("br label %report", f"{H}\nbr label %report")
    violation = check_qir(text, name="bell.ll")[0]
    assert str(violation.location) == "bell.ll:11:5"
    assert violation.location.text.strip() == H
    assert "h__body" in check_qir(binding.parse_assembly(text).as_bitcode())[0].message


COUNTED = """br label %loop
    loop:
    %i = phi i64 [0, %start], [%next, %loop]
    %q = inttoptr i64 %i to ptr
    call void @qis.h(ptr %q)
    %next = add i64 %i, 1
    %more = icmp slt i64 %next, 2
    br i1 %more, label %loop, label %done
    done:"""
# The flag that ends this loop depends on the measurement only through a branch.
UNTIL = """br label %loop
    loop:
    %again = call i1 @rt.read_result(#0)
    br i1 %again, label %yes, label %join
    yes:
    br label %join
    join:
    %more = phi i1 [true, %yes], [false, %loop]
    br i1 %more, label %loop, label %done
    done:"""
HELPER = "define void @helper(ptr %q) {\ncall void @qis.h(ptr %q)\nret void\n}"


@pytest.mark.parametrize(
    ("body", "flags", "rest"),
    [
        ("%n = zext i1 %bit to i64\n%m = add i64 %n, 1", [INTEGERS], ""),
        ("%x = select i1 %bit, double 1.0, double 2.0\n%y = fmul double %x, %x", [FLOATS], ""),
        ('call void @rt.int_record_output(i64 1, ptr @"n")', [INTEGERS], ""),
        (COUNTED, [INTEGERS, loops(1)], ""),
        (UNTIL, [loops(2)], ""),
        ("call void @helper(#1)", ['i32 1, !"ir_functions", i1 true'], HELPER),
        (
            "switch i1 %bit, label %a [\ni1 0, label %a\n]\na:",
            ['i32 1, !"multiple_target_branching", i1 true'],
            "",
        ),
        (
            "br i1 %bit, label %a, label %b\na:\nret i64 1\nb:",
            ['i32 1, !"multiple_return_points", i1 true'],
            "",
        ),
        ("%a = alloca [2 x ptr]\n%q = load ptr, ptr %a", ['i32 1, !"arrays", i1 true'], ""),
    ],
)
def test_each_capability_needs_its_flag(body, flags, rest):
    assert check_qir(adaptive(body, *flags, rest=rest)) == []
    assert set(rules(adaptive(body, *flags[:-1], rest=rest))) == {"capability"}


def test_the_two_kinds_of_loop_are_told_apart():
    assert set(rules(adaptive(COUNTED, INTEGERS, loops(2)))) == {"capability"}
    assert rules(adaptive(UNTIL, loops(1))) == ["capability"]
    assert rules(adaptive(UNTIL, loops(3))) == []


@pytest.mark.parametrize(
    ("body", "rest", "rule"),
    [
        ("%n = add nsw i64 1, 2", "", "instructions"),
        ("%n = add i32 1, 2", "", "capability"),
        ("%x = sitofp i64 1 to double", "", "instructions"),
        ("%x = call double @llvm.sin.f64(double 1.0)", "", "instructions"),
        ("%q = select i1 %bit, ptr null, ptr null", "", "types"),
        ("%n = zext i1 %bit to i64\n%q = inttoptr i64 %n to ptr", "", "qubit-use"),
        (
            'call void @rt.bool_record_output(i1 %bit, ptr @"a")\ncall void @qis.h(#0)',
            "",
            "records",
        ),
        ("call void @rt.initialize(ptr null)", "", "initialize"),
        ("%a = call ptr @rt.array_create_1d(i32 8, i64 1)", "", "runtime"),
        ("call void @f()", "define void @f() {\ncall void @f()\nret void\n}", "recursion"),
        ("br i1 %bit, label %a, label %b\na:\nunreachable\nb:", "", "instructions"),
    ],
)
def test_what_no_flag_allows_is_found(body, rest, rule):
    flags = [INTEGERS, FLOATS, loops(3), 'i32 1, !"ir_functions", i1 true']
    assert rules(adaptive(body, *flags, rest=rest)) == [rule]


def test_exit_codes_end_at_63():
    assert rules(adaptive("", end="ret i64 63")) == []
    assert rules(adaptive("", end="ret i64 64")) == ["exit-code"]


PASS_ON = "define i64 @pass(i64 %given) {\nret i64 %given\n}"


@pytest.mark.parametrize(
    "body",
    [
        "%code = select i1 %bit, i64 0, i64 CODE",
        "%inner = select i1 %bit, i64 CODE, i64 1\n%code = select i1 %bit, i64 2, i64 %inner",
        "%small = select i1 %bit, i8 CODE, i8 0\n%code = zext i8 %small to i64",
        "%code = call i64 @pass(i64 CODE)",
        "%other = call i64 @pass(i64 1000)\n%code = call i64 @pass(i64 CODE)",
        "br label %loop\nloop:\n%code = phi i64 [0, %start], [%next, %loop]\n"
        "%next = select i1 %bit, i64 %code, i64 CODE\nbr i1 %bit, label %loop, label %end\nend:",
    ],
)
def test_an_exit_code_is_followed_to_its_constants(body):
    flags = 'i32 5, !"int_computations", !{!"i8", !"i64"}', 'i32 1, !"ir_functions", i1 1', loops(3)
    for code, expected in (("63", []), ("64", ["exit-code"]), ("-1", ["exit-code"])):
        text = adaptive(body.replace("CODE", code), *flags, rest=PASS_ON, end="ret i64 %code")
        assert rules(text) == expected


def test_a_bit_is_an_exit_code_only_without_its_sign():
    for cast, expected in (("zext", []), ("sext", ["exit-code"])):
        text = adaptive(f"%code = {cast} i1 %bit to i64", INTEGERS, end="ret i64 %code")
        assert rules(text) == expected


@pytest.mark.parametrize(
    ("flag", "good", "bad"),
    [("float", "half", "f64"), ("float", "double", "i64"), ("int", "i7", "float")],
)
def test_a_flag_lists_only_precisions_of_its_kind(flag, good, bad):
    start = f'i32 5, !"{flag}_computations", !{{!"{good}"'
    assert rules(adaptive("", start + "}")) == []
    assert rules(adaptive("", f'{start}, !"{bad}"}}')) == ["module-flags"]


ALLOCATE = "%q = call ptr @rt.qubit_allocate()\n"
PEEK = "define void @peek(ptr %p) {\n%f = getelementptr i8, ptr %p, i64 1\nstore i8 0, ptr %f\n"


@pytest.mark.parametrize(
    ("body", "rest", "dynamic", "expected"),
    [
        (
            f"{ALLOCATE}%s = alloca ptr\nstore ptr %q, ptr %s\ncall void @qis.h(ptr %q)",
            "",
            True,
            [],
        ),
        (f"{ALLOCATE}%x = load i8, ptr %q", "", True, ["dereference"]),
        (f"{ALLOCATE}call void @peek(ptr %q)", PEEK + "ret void\n}", True, ["dereference"]),
        ("%x = load i8, ptr inttoptr (i64 1 to ptr)", "", False, ["dereference"]),
        (ALLOCATE, "", False, ["management"]),
        ("call void @qis.h(#0)", "", True, ["management"]),
        (f"{ALLOCATE}%r = call ptr @qis.m(ptr %q)", "", True, ["management"]),
        (
            "call void @between()",
            "define void @between() {\ncall void @other()\nret void\n}\n"
            'define void @other() "entry_point" {\nret void\n}',
            False,
            ["entry-calls-entry"],
        ),
    ],
)
def test_the_rules_of_execution_hold_for_full_qir(body, rest, dynamic, expected):
    assert rules(module(f"{body}\nret i64 0", "", management(dynamic), rest)) == expected


def test_what_is_not_qir_is_an_error():
    with pytest.raises(CompileError, match=r"<qir>:2:3: error: this is not LLVM IR"):
        check("define void @f() {\n  nonsense\n}\n")
    with pytest.raises(CompileError):
        check(binding.parse_assembly(BASE).as_bitcode()[:200])


def test_the_command_exits_with_1_on_a_violation(tmp_path, capsys):
    good, bad = tmp_path / "good.ll", tmp_path / "bad.ll"
    good.write_text(BASE)
    bad.write_text(BASE.replace("ret i64 0", "ret i64 1"))
    assert run(["check", str(good)]) == 0
    assert run(["check", str(good), str(bad)]) == 1
    assert "bad.ll:16:5: error: the exit code must be 0" in capsys.readouterr().out
