"""Bad programs get an error at the right place. In each case, § marks that place."""

import pytest

from helpers.openqasm import HEADERS, read
from xquake.frontends.openqasm import read_openqasm
from xquake.support.diagnostics import CompileError, LimitError
from xquake.support.files import read_source
from xquake.support.limits import Limits, limited
from xquake.support.source import Source

IN_BOTH = [
    ("h §r[0];", "'r' is not declared"),
    ("h §q[2];", "index 2 is out of range for 'q', which has 2 qubits"),
    ("§hh q[0];", "no gate named 'hh'.*did you mean 'h'"),
    ("§rx q[0];", "'rx' takes 1 angle, not 0"),
    ("§cx q[0];", "'cx' acts on 2 qubits, not 1"),
    ("cx q[0], §q[0];", "same qubit of 'q' twice"),
    ("cx q[1], §q;", "same qubit of 'q' twice"),
    ("qreg r[3]; §cx q, r;", "'q' and 'r' differ in size: 2 qubits against 3"),
    ("h §c[0];", "'c' is classical"),
    ("§measure q -> c[0];", "2 qubits into 1 bit"),
    ("qreg §q[1];", "'q' is already declared"),
    ("rx(1.0§/0) q[0];", "division by zero"),
    ("rx(§1.0e999) q[0];", "not a finite number"),
    ("h q[0]§\nh q[1];", "expected ';', but found 'h'"),
    ("gate g a §{ h a;", "never closed"),
    ("§/* h q;", "comment is never closed"),
    ("gate g a { §g a; }", "no gate named 'g'"),
    ("gate g a { h §q[0]; }", "cannot be seen in a gate"),
    ("gate g a { h §a[0]; }", "single qubit"),
    ("gate g a { §reset a; }", "body of a gate"),
    ("gate g a {} gate §g a {}", "already defined"),
    ("gate §U a {}", "built-in"),
    ("include §“x”;", "U\\+201C"),
    ('include §"absent.inc";', "cannot find the included file 'absent.inc'"),
    ("§OPENQASM 3;", "before any other statement"),
]
IN_2 = [
    ("§qubit[2] r;", "not part of OpenQASM 2"),
    ("opaque magic a; §magic q[0];", "opaque gate 'magic'"),
    ("if (c §> 1) x q[0];", "expected '=='"),
]
IN_3 = [
    ("§delay[10ns] q;", "'delay' is not supported"),
    ("§stretch s;", "'stretch' is not supported"),
    ("x[§10 ns] q;", "'10 ns' is not supported"),
    ("§defcal x $0 {}", "'defcal' is not supported"),
    ("§box[1dt] {}", "'box' with a duration"),
    ("§pow(0.5) @ swap q[0], q[1];", "fractional power of 'swap'"),
    ("§ctrl(2) @ x q[0], q[1];", "2 more controls acts on 3 qubits"),
    ("int n = 2; qubit[§n] r;", "must be a constant"),
    ("const int n = 1; §n = 2;", "'n' is a constant"),
    ("int §pi;", "built-in constant"),
    ("int §end;", "keyword of OpenQASM 3"),
    ("int[§65] n;", "limited to 64 bits"),
    ("int n = §2 ** 64;", "does not fit in 64 bits"),
    ("c = §4;", "4 does not fit in bit\\[2\\]"),
    ("c = §-3;", "-3 does not fit in bit\\[2\\]"),
    ("§pow(4) @ rx(1e308) q;", "not a finite number"),
    ("def f(qubit[2] r) {} f(§q[{0, 0}]);", "passed twice"),
    ('c = §"101";', "cannot convert bit\\[3\\] to bit\\[2\\]"),
    ("float f = 2.0 §^ 2;", "a power is written"),
    ("h q[§0.5];", "expected an integer"),
    ("h §q[1:0];", "slice of 'q' is empty"),
    ("let r = §q ++ q[0];", "part of itself"),
    ("§break;", "not inside a loop"),
    ("if (c[0]) { qubit §r; }", "only at the top level"),
    ("def f() { gate §g a {} }", "only at the top level"),
    ("def f(qubit a, qubit b) {} f(q[0], §q[0]);", "passed twice"),
    ("def f(qubit[3] r) {} f(§q);", "qubit\\[3\\] cannot take 2 qubits"),
    ("def f() {} int n = §f();", "returns no value"),
    ("def f(qubit a) {} §inv @ f q[0];", "subroutine, not a gate"),
    ("def f(readonly array[int, 1] v) { §v[0] = 1; }", "readonly"),
    ("array[int, 2] v = §{1, 2, 3};", "cannot take 3 values"),
    ("switch (int(c)) { case 1 {} case §1 {} }", "not repeat 1"),
    ("gate g a { x §$0; }", "physical qubit"),
]
CASES = [(2, *case) for case in IN_BOTH + IN_2] + [(3, *case) for case in IN_BOTH + IN_3]


@pytest.mark.parametrize(("version", "body", "pattern"), CASES)
def test_the_error_names_the_cause_and_the_place(version, body, pattern):
    with pytest.raises(CompileError, match=f"(?s){pattern}") as caught:
        read(f"qreg q[2]; creg c[2];\n{body.replace('§', '')}", version)
    assert caught.value.location[:3] == ("test.qasm", 3, body.index("§") + 1)


def doubling(levels):
    gates = [f"gate g{k + 1} a {{ g{k} a; g{k} a; }}" for k in range(levels)]
    return "\n".join(["gate g0 a { h a; }", *gates, f"g{levels} q[0];"])


@pytest.mark.parametrize(
    ("body", "limit"),
    [
        (doubling(200), "gates"),
        ("pow(1000000000000) @ h q[0];", "gates"),
        ("qubit[4000000000] r;", "qubits"),
        ("x $4000000000;", "qubits"),
        ("bit[4000000000] r;", "bytes"),
        ("array[int, 100000, 100000] v;", "bytes"),
        ("bit[100000000] r; r = ~r;", "steps"),
        ("def f() -> bit[1000000000000] { end; }", "bytes"),
        ("bit b = bit[1000000000000](1)[0];", "bytes"),
        (f"rx({'(' * 9999}1{')' * 9999}) q[0];", "nesting"),
        (f"rx({'-' * 9999}1) q[0];", "nesting"),
        (f"rx({'1 ** ' * 9999}1) q[0];", "nesting"),
        (f"h q{'[0:0]' * 9999};", "nesting"),
        ("if (true) " * 9999 + "h q;", "nesting"),
        ("{" * 9999, "nesting"),
        ("int[" * 9999, "nesting"),
    ],
    ids=lambda value: value[:30],
)
def test_a_runaway_program_meets_a_limit(body, limit):
    with pytest.raises(LimitError, match=f"--max-{limit}") as caught:
        read(f"qubit[1] q; {body}")
    assert caught.value.location.line >= 2


def test_the_module_is_located_at_the_start_of_its_file():
    location = read("qubit[2] q; h q[0]; cx q[0], q[1];").location
    assert (location.line.data, location.column.data) == (1, 1)


def test_programs_just_within_the_limits_are_read():
    read(f"qubit q; rx({'(' * 200}1{')' * 200} + {'1 + ' * 3000}1) q;")
    read("qubit q; bit b = measure q;" + "if (b) {" * 200 + "h q;" + "}" * 200)
    with limited(Limits(gates=3, qubits=2)):
        read("qubit[2] q; h q; x q[0];")
        with pytest.raises(LimitError):
            read("qubit[2] q; h q; x q[0]; x q[1];")


def test_includes_are_relative_to_the_file_that_names_them(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/outer.inc").write_text('include "inner.inc"; gate outer a { inner a; }')
    (tmp_path / "lib/inner.inc").write_text("gate inner a { h a; }", encoding="utf-16")
    main = tmp_path / "main.qasm"
    main.write_text(HEADERS[2] + 'include "lib/outer.inc"; qreg q[1]; outer q;')
    assert len(read_openqasm(read_source(main)).ops) == 3
    (tmp_path / "lib/inner.inc").write_text('\ninclude "../lib/outer.inc";')
    with pytest.raises(CompileError, match="includes itself") as caught:
        read_openqasm(read_source(main))
    assert caught.value.location.file.endswith("inner.inc")
    assert caught.value.notes[-1].location[:2] == (str(main), 2)


def test_includes_that_multiply_meet_a_limit(tmp_path):
    for level in range(40):
        (tmp_path / f"{level}.inc").write_text(f'include "{level + 1}.inc";' * 2)
    (tmp_path / "40.inc").write_text("")
    with limited(Limits(steps=50_000)), pytest.raises(LimitError, match="again and again"):
        read_openqasm(read_source(tmp_path / "0.inc"))


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("// nothing\n", "no program"),
        ("OPENQASM 4.0;", "4.0 is not supported"),
        ("qubit q; h q;", "stdgates"),
    ],
)
def test_a_bad_start_is_explained(text, pattern):
    with pytest.raises(CompileError, match=pattern):
        read_openqasm(Source("test.qasm", text))
