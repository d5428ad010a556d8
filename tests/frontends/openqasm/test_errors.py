"""Limits and includes. `filecheck/frontends/openqasm` has the other errors."""

import pytest

from helpers.openqasm import HEADERS, read
from xquake.frontends.openqasm import read_openqasm
from xquake.support.diagnostics import CompileError, LimitError
from xquake.support.files import read_source
from xquake.support.limits import Limits, limited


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
