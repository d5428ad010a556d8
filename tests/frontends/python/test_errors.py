"""Errors of the host and of files. `filecheck/frontends/python` has those within a kernel."""

import sys

import numpy as np
import pytest

import xquake
from helpers.python_kernels import cell, define, outputs
from xquake import CompileError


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
