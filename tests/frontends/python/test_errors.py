"""What is outside the language gets an error at its line."""

import sys

import numpy as np
import pytest

import xquake
from helpers.python_kernels import cell, define, outputs, verified
from xquake import CompileError

AROUND = """
TABLE, ARRAY = [1, 2], np.ones(2)
def plain(): pass
@kernel
def fill(xs: list[float]): xs[0] = 1.0
@kernel
def number(n: int) -> int: return n
@dataclass
class Point: x: int
"""
REFUSED = {
    "try: pass  # here\nfinally: pass": "cannot use 'try'",
    "import os": "cannot use 'import'",
    "d = {}": "cannot use a dict",
    "print(n)": "cannot call 'print'",
    "plain()": "decorate it with @kernel",
    "hh(q)": "'hh' is not defined",
    "cudaq.qvectr(2)": "did you mean 'qvector'",
    "cudaq.h(q)": "write h(...)",
    "x.control(q[0], q[1])": ".ctrl or .adj",
    "rx(q[0])": "'rx' takes 1 angle, then 1 target, but gets qubit",
    "x.ctrl(q[0])": "takes controls, then 1 target",
    "h(n)": "must be a qubit or a register, not int",
    "h(~q[0])": "not a negated control",
    "swap(q)": "acts on 2 qubits, not on 3",
    "h(q[3])": "index 3 is out of range for 'q', which has 3 qubits",
    "h(q[n / 2])": "divide with //",
    "q.front(4)": "which has 3 qubits",
    "exp_pauli(1, q, 'XY')": "2 letters for 3 qubits",
    "exp_pauli(1, q, 'XYW')": "must be made of I, X, Y and Z",
    "if q[0]: pass": "measure it with mz()",
    "qvector([1, 0, 0])": "power of two above 1, not 3",
    "qvector([1, 1])": "norm 1.41421356",
    "qvector(-1)": "negative",
    "qvector(10**9)": "limit of 250,000 qubits",
    "xs = [0] * 10**12": "limit of",
    "number(2**64)": "18446744073709551616 does not fit in 64 bits",
    "number(10**10**10)": "does not fit in 64 bits",
    "number(1 // 0)": "by zero",
    "number(1j)": "the argument 'n' of 'number' must be int, not complex",
    "xs = np.zeros(2)\nys = xs[1:]  # here\nys[0] = 1": "is a view",
    "number(1, 2)": "too many positional arguments",
    "cudaq.adjoint(number, 1)": "no kernel that returns a value",
    "return n": "annotate it with -> int",
    "xs = [n]\nxs.append(1)": "the length of a list is fixed",
    "xs = [n]\nxs[0] = 0.5": "'xs' is list[int], and cannot hold float",
    "xs = [n]\nfill(xs)": "the callee may write to the list",
    "TABLE[0] = 1": "'TABLE' is a constant",
    "xs = ARRAY + ARRAY": "numpy arrays",
    "xs = ARRAY * 2": "'*' does not take list[float] and int",
    "a, b = q": "3 values cannot be unpacked into 2 names",
    "p = Point(1)\nother = p\np.x = 2": "may be shared",
    "v = 1\nif n:  # here\n  v = q\nh(v)": "'v' is qview on one path, and int on another",
    "r = q[0]\nfor i in range(n):  # here\n  r = qubit()\nh(r)": "released where their block ends",
    "if n:\n  r = q[0]\nh(r)": "'r' may be used before it has a value",
    "for i in range(n):\n  rx(v, q)  # here\n  v = 1": "'v' may be used before it has a value",
    "def f():\n  f()  # here\nf()": "cannot call itself",
}


@pytest.mark.parametrize("body", REFUSED)
def test_refusals(body):
    with pytest.raises(CompileError) as caught:
        verified(define(f"q = qvector(3)\n{body}", "(n: int)", AROUND))
    lines = body.splitlines()
    culprit = next((line for line in lines if line.endswith("# here")), lines[-1])
    assert caught.value.location.text.strip() == culprit.strip()
    assert REFUSED[body] in str(caught.value)


@pytest.mark.parametrize(
    ("signature", "message"),
    [
        ("(n)", "'n' of 'k' needs a type annotation"),
        ("(n: dict)", "cannot use the type 'dict'"),
        ("(n: list)", "must say which types"),
        ("(n: 'Missing')", "name 'Missing' is not defined"),
        ("(n: tuple[int, qubit])", "only qubits and registers, or none"),
        ("(*n: int)", "cannot have *args"),
        ("() -> qubit", "cannot return qubits"),
        ("() -> int", "ends without returning a value"),
    ],
)
def test_refused_signatures(signature, message):
    with pytest.raises(CompileError) as caught:
        verified(define("pass", signature))
    assert caught.value.location.line == 3
    assert message in caught.value.message


def test_an_error_of_a_later_pass_points_at_the_python_column():
    kernel = define("q = qvector(2)\né = 0; h(q[n + é])", "(n: int)")
    with pytest.raises(CompileError, match="index -3") as caught:
        xquake.compile(kernel, args=[-3], to="qir-base")
    assert caught.value.location[1:3] == (5, 14)


def test_a_narrowing_annotation_converts_as_in_cudaq_with_a_warning():
    kernel = define("return x, x", "(x: float) -> tuple[int, bool]")
    with pytest.warns(xquake.CompileWarning, match="converted as by"):
        assert list(outputs(kernel, -2.5)) == [(-2, 1)]


def test_a_sum_of_many_terms_compiles_or_meets_the_limit():
    kernel = define("return " + " + ".join(["n"] * 300), "(n: float) -> float")
    assert list(outputs(kernel, 1.0)) == [300]
    with pytest.raises(xquake.LimitError):
        xquake.compile(kernel, limits=xquake.Limits(nesting=50))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [([1, 0, 0], "has 3 entries"), (np.ones((2, 2)), "is not unitary"), (len, "array of numbers")],
)
def test_a_matrix_is_checked_when_it_is_registered(matrix, message):
    with pytest.raises(CompileError, match=message) as caught:
        xquake.register_operation("gate", matrix)
    assert caught.value.location.file == __file__


def test_the_language_is_refused_on_the_host():
    with pytest.raises(CompileError, match="only inside a kernel"):
        cell("qvector(2)")


def test_a_kernel_without_source_says_so():
    names = {}
    exec("def k(): pass", names)
    with pytest.raises(CompileError, match="cannot be found"):
        xquake.compile(xquake.kernel(names["k"]))


FILE = """\
from __future__ import annotations
import xquake as cudaq
from neighbour import SIZE
print("café")
@cudaq.kernel
def flip(q: cudaq.qview):
    x(q)
@cudaq.kernel
def main():
    q = cudaq.qvector(SIZE)
    flip(q)
    mz(q)
if __name__ == "__main__":
    raise SystemExit
"""


@pytest.mark.parametrize(("size", "encoding"), [(2, "utf-8-sig"), (3, "utf-16"), (4, "cp1252")])
def test_a_file_is_imported_beside_its_own_neighbours(tmp_path, capsys, size, encoding):
    (tmp_path / "neighbour.py").write_text(f"SIZE = {size}")
    (path := tmp_path / "Ünï code.PY").write_text(FILE, encoding, newline="\r\n")
    assert f'"required_num_qubits"="{size}"' in xquake.compile(path, to="qir-base")
    assert capsys.readouterr().out == ""
    assert str(tmp_path) not in sys.path


@pytest.mark.parametrize(
    ("text", "entry", "line", "message"),
    [
        ("a = 1\nb = (", None, 2, "never closed"),
        ("a = 1\n1 / 0", None, 2, "raises ZeroDivisionError"),
        ("import sys\nsys.exit(3)", None, 2, "raises SystemExit: 3"),
        ("import xquake\nxquake.qubit()", None, 2, "only inside a kernel"),
        ("def f(): pass", "f", 0, "decorate it with @kernel"),
        ("", None, 0, "no kernel to compile"),
        (
            "from xquake import kernel\n" + "@kernel\ndef f(): pass\n@kernel\ndef g(): pass",
            None,
            4,
            "f, g",
        ),
    ],
)
def test_bad_files(tmp_path, text, entry, line, message):
    (path := tmp_path / "bad.py").write_text(text)
    with pytest.raises(CompileError, match=message) as caught:
        xquake.compile(path, entry=entry)
    assert caught.value.location[:2] == (str(path), line)


def test_a_matrix_has_the_same_tolerance_as_in_quake():
    xquake.register_operation("nearly_x", [[0, 1 + 4e-6], [1, 0]])
    with pytest.raises(CompileError, match="not unitary, to within 1e-05"):
        xquake.register_operation("nearly_x", [[0, 1 + 6e-6], [1, 0]])
