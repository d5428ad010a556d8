"""A compilation may stop at any stored form, and go on from that text with other options."""

import random
import warnings

import pytest

import xquake
from helpers import qir_runner
from helpers.semantics import outcomes

HEAD = """OPENQASM 3; include "stdgates.inc";
input float t; input int[32] m; input bool b;
qubit[3] q; output bit[3] c; output int[32] k; bit d; k = 0;
ry(0.5) q[0]; ry(0.9) q[1]; ry(1.3) q[2];
"""
ANGLES = ["t", "-t / 2", "2 * t + 0.3", "pi / 2", "0.4 * k", "m * t"]
STATEMENTS = [
    "h {0};",
    "rx({angle}) {0};",
    "cx {0}, {1};",
    "cp({angle}) {0}, {1};",
    "ccx {0}, {1}, {2};",
    "swap {0}, {1};",
    "reset {0};",
    "d = measure {0}; k += int[32](d);",
    "x q[k % 3];",
]
BLOCKS = ["if (d)", "if (k == 0)", "if (b)", "for int i in [1:m]"]


def statement(draw, depth):
    if depth and draw.random() < 0.3:
        return f"{draw.choice(BLOCKS)} {{ {statement(draw, depth - 1)} {statement(draw, 0)} }}"
    qubits = draw.sample(["q[0]", "q[1]", "q[2]"], 3)
    return draw.choice(STATEMENTS).format(*qubits, angle=draw.choice(ANGLES))


@pytest.mark.parametrize("seed", range(16))
def test_a_chain_of_compilations_keeps_the_semantics(seed):
    draw = random.Random(seed)
    text = HEAD + "\n".join(statement(draw, 2) for _ in range(6)) + "\nc = measure q;\n"
    args = [draw.uniform(-3, 3), draw.randrange(3), draw.random() < 0.5]
    expected = outcomes(text, args)
    targets = [{}, {"platform": "grid(3,2)"}, {"basis": "cz,phased_rx"}]
    draw.shuffle(targets)
    with warnings.catch_warnings(action="ignore"):
        for target in targets[:2]:
            given = [value if draw.random() < 0.3 else None for value in args]
            args = [value for value, bound in zip(args, given) if bound is None]
            to, level = draw.choice(["qtx", "qtx", "quake", "openqasm3"]), draw.randrange(3)
            text = xquake.compile(text, to=to, args=given, level=level, verify_each=True, **target)
        qir = xquake.compile(text, to=draw.choice(["qir", "qir-adaptive"]), args=args)
    qir_runner.assert_distribution(qir, expected, shots=500)
