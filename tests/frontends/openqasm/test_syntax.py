"""The parser agrees with the reference, the fast path with the parser, and neither breaks."""

import os
import random
import re
import warnings
from io import StringIO

import openqasm3
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openqasm3 import ast
from xdsl.printer import Printer

import xquake
from helpers.openqasm import HEADERS, random_version_2, random_version_3
from xquake.dialects.kernels import METADATA, functions
from xquake.dialects.verifier import verify
from xquake.frontends.openqasm import read_openqasm
from xquake.frontends.openqasm.syntax import tree
from xquake.frontends.openqasm.syntax.lexer import version_of
from xquake.frontends.openqasm.syntax.parser import Parser
from xquake.support.diagnostics import CompileError, InternalError
from xquake.support.limits import Limits, limited
from xquake.support.source import Source

OPERATORS = "** * / % + - << >> < <= > >= == != & ^ | && ||"
FUZZ_RUNS = int(os.environ.get("XQUAKE_FUZZ_RUNS", "120"))

TOUR = """OPENQASM 3.1;
include "stdgates.inc";
const uint n = 0b11; input float[32] theta; output bit[n] c; output int[8] total;
qubit[n] q; qreg r[2]; creg d[2];
array[float, 2, 2] table = {{1.5e-1, .5}, {2., τ},};
complex[float[64]] z = 1 + 2.5 im; angle[4] a = π / 2;
@origin.note any words
gate twist(t) a, b { for int k in [0:1] { ry(t * k) a; } cx a, b; gphase(t / 2); }
def probe(qubit[2] p, readonly array[float, #dim = 1] v) -> bit[2] {
  rx(v[sizeof(v) - 1]) p; /* both */ return measure p;
}
let ends = q[0] ++ q[{2}];
ctrl @ inv @ pow(2) @ twist(theta) q[1], ends[0], ends[-1];
negctrl(2) @ pow(0.5) @ U(real(z), a, 1) q[0], q[1], r[0];
d = probe(r, table[1]);
for uint i in [n - 1:-1:0] { if (d == "01" || i % 2 == 0) continue; else h q[i]; }
switch (int(d)) { case 0, 1 { total += popcount(d) << 1; } default { reset q[0:1]; } }
while (total < 2 && !c[0]) { total += 1; c[0] = measure q[0]; if (c[1]) break; }
barrier q, r; box { x $1; }
stretch s; duration pause = 2 * (10ns + 3dt); delay[s + pause / 2] q[0], r; box[pause] { nop q; }
#pragma braket unitary([[0, -1.0im], [1.0im, 0]]) q[0]
measure q -> c;
"""


def ours(node):
    match node:
        case tree.Chain():
            text = ours(node.first)
            for link in node.links:
                text = f"({text} {link.operator} {ours(link.operand)})"
            return text
        case tree.Unary():
            return f"({node.operator}{ours(node.operand)})"
        case tree.Index():
            return f"{ours(node.base)}[{ours(node.indices[0])}]"
    return str(node[1])


def theirs(node):
    match node:
        case ast.BinaryExpression():
            return f"({theirs(node.lhs)} {node.op.name} {theirs(node.rhs)})"
        case ast.UnaryExpression():
            return f"({node.op.name}{theirs(node.expression)})"
        case ast.IndexExpression():
            return f"{theirs(node.collection)}[{theirs(node.index[0])}]"
    return str(getattr(node, "name", None) or node.value)


@given(st.randoms(use_true_random=False))
def test_expressions_group_as_in_the_reference_parser(draw):
    atoms = ["a", "b[1]", "0x1F", "1_0", "2.5e-3", ".5", "(a + 1)", "true"]
    operands = [draw.choice(["", "", "-", "!", "~", "- -"]) + draw.choice(atoms) for _ in range(7)]
    text = "".join(f"{operand} {draw.choice(OPERATORS.split())} " for operand in operands) + "a;"
    (statement,) = openqasm3.parse(text).statements
    assert ours(Parser(Source("test", text), 3).expression()) == theirs(statement.expression)


def test_a_tour_of_the_language_is_valid_for_both_parsers():
    openqasm3.parse(TOUR)
    module = read_openqasm(Source("tour.qasm", TOUR))
    verify(module)
    twist, probe, _ = functions(module)
    assert twist.sym_visibility.data == probe.sym_visibility.data == "private"
    assert [text.data for text in twist.attributes[METADATA].data["origin.note"]] == ["any words"]


@pytest.mark.parametrize(
    ("text", "version"),
    [
        ("// OPENQASM 3\n/* */ OPENQASM 2.0;", 2),
        ('include "qelib1.inc"; // one qubit; bit by bit\nqreg qubit[1];', 2),
        ('include "stdgates.inc"; qreg q[1];', 3),
        ("qreg q[1]; bit c;", 3),
        ("gate g a {}", 3),
    ],
)
def test_the_version_is_stated_or_inferred(text, version):
    assert version_of(text) == version


def outcome(text, fast_path):
    """The IR with its locations, or the error, and the warnings."""
    stream = StringIO()
    with (
        warnings.catch_warnings(record=True) as caught,
        limited(Limits(steps=20_000, gates=20_000)),
    ):
        warnings.simplefilter("always")
        try:
            module = read_openqasm(Source("test.qasm", text), fast_path)
        except CompileError as error:
            assert error.location is not None and error.location.line
            return str(error)
    verify(module)
    Printer(stream, print_debuginfo=True).print_op(module)
    return stream.getvalue(), [str(warning.message) for warning in caught]


LINES = """
h q[0];|cx q[0],q[1];|cx q[1] , q[1];|h q[3];|h q;|x a;|x $1;|cx $1,$01;|h c[0];|sdg q[02];|id q[0];
rz(0.5) q[1];|rz(-0.0)q[1];|rz (1) q[0];|rx(pi/2) q[0];|rx(1/2) q[0];|rx(3*pi/4) q[2];
rx(p) q[0];
rx(1e3) q[0];|rx(1.e999) q[0];|rx(e) q[0];|rx(2**3) q[0];|rx(1/0) q[0];|rx() q[0];|h() q[0];
rx(pi/*pi*/) q[0];|rx(1//2) q[0];|rx(2*1/3) q[0];|rx(-1/2) q[0];|rx(2*-1/2) q[0];|rx(0.5,) q[0];
U(0.1,0.2,0.3) q[1];|u3(pi,0,-pi) q[2];|sx q[1];|g(0.25) q[0], q[2];|gate h b { x b; }|// h q[0];
measure q[0] -> c[1];|measure q[1]->c[2];|c[0] = measure q[2];|measure c[0] -> c[0];|/* x */ t q[0];
if (c == 1) rz(0.5) q[0];|reset q[0];|barrier q[0],q[1];|gphase(0.5) q[0];|rx(1.0)  q[0]  ;
h  q [1];|h q[0];;|;|sxdg q[0];|cs q[0],q[1];|cnot q[0],q[1];|ms(0.1,0.2,0.3) q[2],q[0];|i q[1];
gate v b { x b; }|v q[0];|U1q(0.5*pi,1.5*pi) q[0];|ZZ q[0],q[1];|c[0] = 1;|if(c>=2) x q[1];
delay(8.0) q[1];|delay(0.5) q[1];|delay[8dt] q[1];|ctrl @ U(1,2,3) q[0],q[1];
"""


@pytest.mark.parametrize(
    "header", [*HEADERS.values(), 'OPENQASM 2.0; include "hqslib1.inc";', "OPENQASM 3.0;"]
)
def test_the_fast_path_gives_what_the_parser_gives(header):
    start = header + "qreg q[3]; creg c[2]; gate g(t) a, b { rx(t) b; }\n"
    start += "qubit a; input float p;\n" if "3.0" in header else "opaque delay(t) a;\n"
    valid = []
    for line in re.split(r"[|\n]", LINES.strip()):
        expected = outcome(start + line, fast_path=False)
        assert outcome(start + line, fast_path=True) == expected, line
        valid += [] if isinstance(expected, str) else [line]
    # Together and repeated, the lines also meet what the fast path remembers.
    lines = valid + [line for line in valid if not line.startswith("gate")]
    for seed in range(4):
        random.Random(seed).shuffle(lines)
        text = start + ["\n", "\n\n\t"][seed % 2].join(lines)
        assert outcome(text, fast_path=True) == outcome(text, fast_path=False)


def mutated(draw):
    text = draw.choice([lambda _: TOUR] * 2 + [random_version_2, random_version_3])(draw.random())
    pieces = re.findall(r"\w+|\s+|.", text)
    words = [*re.findall(r"\w+|\S", TOUR), "0", "-1", "64", "9" * 19, "1e308", "end;", "\x7f"]
    for _ in range(draw.choice([1, 1, 2, 3])):
        at = draw.randrange(len(pieces))
        alike = [w for w in words if w[0].isalnum() == pieces[at][0].isalnum()]
        pieces[at : at + draw.choice([0, 1, 1, 1, 3])] = draw.choice(
            [[], [draw.choice(alike)], [draw.choice(alike)], pieces[at : at + 6]]
        )
    return "".join(pieces)


@pytest.mark.filterwarnings("ignore::xquake.support.diagnostics.CompileWarning")
def test_a_mutated_program_compiles_or_gets_a_located_error():
    for seed in range(FUZZ_RUNS):
        draw = random.Random(seed)
        text = mutated(draw)
        expected = outcome(text, fast_path=False)
        assert outcome(text, fast_path=True) == expected, text
        if not isinstance(expected, str):
            try:
                to = draw.choice(["openqasm2", "openqasm3"])
                xquake.compile(text, to=to, limits=Limits(steps=20_000))
            except CompileError as error:
                assert not isinstance(error, InternalError) and error.location, f"{error}\n{text}"
