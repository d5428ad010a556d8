"""`xquake-opt`: its flags, and what `--verify-diagnostics` holds a file to."""

import pytest

from xquake.commands import opt
from xquake.commands.common import run_guarded

VALID = "func.func @f(%q: !quake.ref) {\n  quake.h %q : (!quake.ref) -> ()\n  return\n}\n"
FAULT = "func.func @f(%q: !quake.ref) {\n  ABOVE\n  quake.hh %q // BESIDE\n  BELOW\n}\n"


def with_comment(above="", beside="", below=""):
    text = FAULT.replace("ABOVE", f"// {above}").replace("BELOW", f"// {below}")
    return text.replace("BESIDE", beside)


@pytest.fixture
def xquake_opt(tmp_path, capsys):
    def run(text, *flags):
        (path := tmp_path / "input.qke").write_text(text)
        status = run_guarded(lambda: opt.run([str(path), *flags]))
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "comment",
    [
        {"beside": "expected-error {{unknown op}}"},
        {"above": "expected-error@+1 {{'quake.hh'}}"},
        {"below": "expected-error @-1 {{unknown op}}"},
        {"above": "expected-error @below {{unknown}}", "beside": ""},
        {"below": "expected-error @above {{unknown op}}"},
        {"beside": "expected-error-re {{unknown {{o.}} 'quake.{{h+}}'}}"},
        {"above": "expected-hint@+1 {{'quake.h'}}", "beside": "expected-error {{unknown}}"},
    ],
)
def test_an_expected_error_is_a_success(xquake_opt, comment):
    assert xquake_opt(with_comment(**comment), "--verify-diagnostics") == (0, "", "")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (with_comment(), "3:3: error: unexpected error: unknown op"),
        (with_comment(beside="expected-error {{other}}"), "error 'other' was not produced"),
        (with_comment(above="expected-error {{unknown}}"), "2:6: error: expected error"),
        (with_comment(beside="expected-warning {{unknown}}"), "expected warning"),
        (VALID + "// expected-error {{anything}}\n", "was not produced"),
        (with_comment(beside="expected-error-re {{{{(}}}}"), "invalid regular expression"),
        (VALID + "// expected-remark @above {{anything}}\n", "remark 'anything' was not produced"),
        (VALID + "// expected-eror {{anything}}\n", "5:4: error: this expectation is malformed"),
        (VALID + "// expected-error @next {{anything}}\n", "is malformed"),
        (VALID + "// expected-error {{anything}} and more\n", "is malformed"),
        (VALID + "// expected-warning {anything}\n", "is malformed"),
    ],
)
def test_any_other_diagnostic_is_a_failure(xquake_opt, text, complaint):
    status, _, errors = xquake_opt(text, "--verify-diagnostics")
    assert status == 1
    assert complaint in errors


def test_a_note_is_checked_if_it_is_expected(xquake_opt):
    text = "func.func private @f() // expected-note {{WORD}}\n"
    text += "func.func private @f() // expected-error {{twice}}\n"
    assert xquake_opt(text.replace("WORD", "first"), "--verify-diagnostics")[0] == 0
    assert xquake_opt(text.replace("WORD", "second"), "--verify-diagnostics")[0] == 1


def test_parts_keep_their_lines_and_one_fault_does_not_hide_the_others(xquake_opt):
    text = "// -----\n".join([with_comment(), "", VALID, with_comment()])
    status, output, errors = xquake_opt(text, "-split-input-file")
    assert status == 1
    assert output.count("// -----") == 3 and output.count("quake.h ") == 1
    assert "input.qke:3:3" in errors and "input.qke:15:3" in errors


def test_a_failure_leaves_the_output_file_alone(xquake_opt, tmp_path):
    (output := tmp_path / "out.qke").write_text("before")
    assert xquake_opt(with_comment(), "-o", str(output))[0] == 1
    assert output.read_text() == "before"
    assert xquake_opt(VALID, "-o", str(output))[0] == 0
    assert "quake.h" in output.read_text()


@pytest.mark.parametrize(
    ("flag", "hint"),
    [
        ("--symbol-dec", "did you mean 'symbol-dce'?"),
        ("-split-input", "did you mean 'split-input-file'?"),
        ("--cse=fast", "it has no options"),
        ("--pass-pipeline=symbol-dec", "did you mean 'symbol-dce'?"),
    ],
)
def test_wrong_usage_gets_a_hint(xquake_opt, flag, hint):
    status, _, errors = xquake_opt(VALID, flag)
    assert status == 2
    assert hint in errors


def test_a_pass_of_xdsl_runs(xquake_opt):
    text = "func.func @f() {\n  %0 = arith.constant 1 : i8\n  return\n}\n"
    status, output, _ = xquake_opt(text, "--dce")
    assert status == 0
    assert "arith.constant" not in output


def test_unknown_ops_are_read_only_on_request(xquake_opt):
    text = '"elsewhere.op"() {kept} : () -> ()\n'
    assert xquake_opt(text)[0] == 1
    assert text in xquake_opt(text, "--allow-unregistered-dialect")[1]


def test_mlir_spellings_of_flags_work(xquake_opt):
    assert '"quake.h"(%q)' in xquake_opt(VALID, "-mlir-print-op-generic")[1]
    assert '"quake.h"(%q)' not in xquake_opt(VALID, "--print-op-generic=false")[1]


def test_the_listing_has_own_and_other_passes(xquake_opt):
    own, _, others = xquake_opt("", "--list-passes")[1].partition("From xDSL")
    assert "\nsymbol-dce\n" in own and "also called convert-to-cfg" in own
    assert "convert-scf-to-cf" in others
