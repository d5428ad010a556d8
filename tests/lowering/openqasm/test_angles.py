"""Angles and narrow floats stay inputs of OpenQASM 3, and wrap or round where they did."""

import math
import re

import openqasm3
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qasm3
from qiskit.quantum_info import Operator

import xquake
from helpers.openqasm import HEADERS
from helpers.semantics import assert_equivalent

pytestmark = pytest.mark.filterwarnings("ignore:.*this modifier shows the phase")

TYPES = ["angle", "angle[3]", "angle[32]", "angle[63]", "angle[64]"]


def expressions(*leaves):
    def grown(inner):
        constants = st.sampled_from(["pi / 2", "0.3", "-5.0"])
        return (
            st.builds("(-{})".format, inner)
            | st.builds("({} {} {})".format, inner, st.sampled_from("+-"), inner | constants)
            | st.builds("({} - {})".format, constants, inner)
            | st.builds("({} * {})".format, st.sampled_from([-3, 1, 2, 7, 0.5]), inner)
            | st.builds("({} / {})".format, inner, st.sampled_from([2, 3]))
        )

    return st.recursive(st.sampled_from(leaves), grown, max_leaves=4)


@given(
    st.lists(st.sampled_from([*TYPES, "float", "float[32]", "float[16]"]), min_size=2, max_size=2),
    st.lists(expressions("a", "b"), min_size=3, max_size=3),
    st.sampled_from([{"level": 0}, {"level": 1}, {"level": 2}, {"basis": "cx,rz,sx,x"}]),
    st.sampled_from([[0.71, 4.13], [-8.27, 29.9], [5.91, -1.03]]),
)
def test_angles_keep_their_semantics(types, angles, options, args):
    source = HEADERS[3] + (
        "input {} a; input {} b; qubit[2] q; h q; crz({}) q[0], q[1]; crz({}) q[0], q[1];"
        "ctrl @ U({}, a, 0.5) q[1], q[0];"
    ).format(*types, *angles)
    text = xquake.compile(source, to="openqasm3", **options)
    openqasm3.parse(text)
    assert_equivalent(source, text, args, exact_phase=False)


@pytest.mark.parametrize("options", [{}, {"level": 2}, {"basis": "cz,rz,sx,x"}], ids=str)
@pytest.mark.parametrize("type", [*TYPES[:1], *TYPES[2:], "float[32]"])
def test_qiskit_loads_and_binds_angles(type, options):
    source = HEADERS[3] + (
        f"input {type} a; input {type} b; input float f; qubit[2] q;"
        "rx(a * 1) q[0]; rz(2 * b) q[0]; rz(-a) q[0]; rz(f) q[0]; cry(a / 2 + b) q[0], q[1];"
        "U(a + pi / 2, b, f) q[1];"
    )
    text = xquake.compile(source, to="openqasm3", **options)
    assert f"input {type} a;" in text
    bound = [qasm3.loads(t).assign_parameters([0.5, 1.25, -3]) for t in (source, text)]
    assert Operator(bound[0]).equiv(bound[1])


@pytest.mark.parametrize("type", ["angle", "angle[8]"])
def test_an_angle_that_is_also_tested_becomes_a_float_by_itself(type):
    source = HEADERS[3] + (
        f"input {type} a; input {type} b; qubit[2] q; bit c; h q[0]; c = measure q[0];"
        "if (a > pi) x q[0]; if (c) { rx(-b) q[1]; } rx(a) q[1]; c = measure q[1];"
    )
    text = xquake.compile(source, to="openqasm3")
    assert "input float[64] a;" in text and f"input {type} b;" in text and "rx(-b)" in text
    assert_equivalent(source, text, [-1.0, 2 * math.pi + 1])


WRAPPING = HEADERS[3] + (
    "input angle a; input angle[8] b; input angle[64] c; qubit[3] q; h q;"
    "for int i in [1:2] { crz(i * a + 0.3) q[0], q[1]; crx(i * b / 2) q[1], q[2]; }"
    "cry(-c) q[2], q[0];"
)


@pytest.mark.parametrize("form", ["quake", "qtx"])
def test_stored_text_says_which_inputs_are_angles(form):
    text = xquake.compile(xquake.compile(WRAPPING, to=form), to="openqasm3", level=2)
    assert "input angle a;\ninput angle[8] b;\ninput angle[64] c;" in text
    assert_equivalent(WRAPPING, text, [-8.27, 29.9, 4.13], exact_phase=False)


def test_any_op_may_lose_its_attribute():
    stored = xquake.compile(WRAPPING, to="quake")
    marks = list(re.finditer(r" \{xquake\.angle = \d+ : i64\}", stored))
    texts = [stored[: mark.start()] + stored[mark.end() :] for mark in marks]
    assert len(texts) > 10
    for text in [*texts, re.sub(marks[0].re, "", stored)]:
        written = xquake.compile(text, to="openqasm3")
        assert_equivalent(WRAPPING, written, [-8.27, 29.9, 4.13])
    assert "input angle" not in written
