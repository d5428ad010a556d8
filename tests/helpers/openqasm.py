"""Reading OpenQASM in tests, and random programs with feedback."""

import random

from xdsl.dialects.builtin import ModuleOp, UnknownLoc
from xdsl.dialects.func import FuncOp

from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Program
from xquake.analysis.circuits.program_writer import write_program
from xquake.dialects import qtx
from xquake.dialects.verifier import verify
from xquake.frontends.openqasm import read_openqasm
from xquake.support.source import Source

HEADERS = {
    2: 'OPENQASM 2.0; include "qelib1.inc";\n',
    3: 'OPENQASM 3.0; include "stdgates.inc";\n',
}


def read(body, version=3, fast_path=True):
    """The verified module. The body starts on line 2."""
    module = read_openqasm(Source("test.qasm", HEADERS[version] + body), fast_path)
    verify(module)
    return module


def static_kernel(gate, size):
    """A module that applies one instruction to `size` qubits."""
    function = FuncOp("kernel", ((), ()))
    qubits = dict.fromkeys(range(size), Origin(UnknownLoc()))
    write_program(Program(function, qubits, [gate, qtx.OutputOp(qtx.Output("list"))]))
    return ModuleOp([function])


def random_version_2(seed):
    """Measurements that overwrite each other, and conditions on two registers."""
    draw = random.Random(seed)
    lines = ["qreg q[3];", "creg c[2];", "creg d[1];", "gate g(t) a, b { ry(t/2) a; cx a, b; }"]
    for _ in range(draw.randrange(4, 14)):
        a, b = (f"q[{index}]" for index in draw.sample(range(3), 2))
        angle = draw.choice([f"{draw.uniform(-3, 3):.4f}", "pi/3", "-2*pi/5", "1", "2^-1", "1e-1"])
        bit = draw.choice(["c[0]", "c[1]", "d[0]"])
        gates = [f"h {a};", f"ry({angle}) {a};", f"cx {a},{b};", f"sx {a};", f"reset {a};"]
        gates += [f"u3({angle}, 0.5, .25) {a};", f"rzz({angle}) {a}, {b};", f"g({angle}) {a},{b};"]
        gates += [f"measure {a} -> {bit};"] * 4
        test = draw.choice(["", "", f"if (c == {draw.randrange(4)}) ", "if(d==1) "])
        lines.append(test + draw.choice(gates))
    return HEADERS[2] + "\n".join(lines) + "\n"


def random_version_3(seed):
    """Branches and bounded loops on measurements, which move bits and integers about."""
    draw = random.Random(seed)
    counters = iter(range(100))

    def bit():
        return draw.choice(["c[0]", "c[1]", "b", "w"])

    def test():
        return draw.choice(
            [
                *(bit(), f"!{bit()}", f"c == {draw.randrange(4)}", f"c != {draw.randrange(4)}"),
                *(f"{bit()} && !{bit()}", f"{bit()} != {bit()}", f"n > {draw.randrange(3)}"),
            ]
        )

    def block(depth, in_loop):
        return " ".join(statement(depth, in_loop) for _ in range(draw.randrange(1, 4)))

    def statement(depth, in_loop):
        kind, qubit = draw.randrange(11 if depth else 8), f"q[{draw.randrange(2)}]"
        if kind < 2:
            return f"ry({draw.uniform(0.5, 2.5):.3f}) {qubit}; {bit()} = measure {qubit};"
        if kind < 7:
            x, y = bit(), bit()
            return draw.choice(
                [
                    *(f"{x} = {y};", f"{x} = !{y};", f"{{ bit t = {x}; {x} = {y}; {y} = t; }}"),
                    *(f"n += {x};", "n = uint[2](c) - n;", "c = rotl(c, 1);", f"{x} = 1;"),
                    *(f"rx(0.4 * n) {qubit};", "cx q[0], q[1];", f"x {qubit};"),
                ]
            )
        if kind == 7:
            return f"if ({test()}) " + draw.choice(["break;", "continue;"] if in_loop else ["h q;"])
        if kind < 10:
            otherwise = draw.choice(["", f" else {{ {block(depth - 1, in_loop)} }}"])
            return f"if ({test()}) {{ {block(depth - 1, in_loop)} }}{otherwise}"
        k = f"k{next(counters)}"
        return (
            f"int {k} = 0; while (({test()}) && {k} < 2) {{ {k} += 1; {block(depth - 1, True)} }}"
        )

    declarations = "qubit[2] q; output bit[2] c; output bit b; bit w;"
    declarations += draw.choice([" int n;", " output int n;"])
    start = "h q; c[0] = measure q[0]; w = measure q[1];"
    lines = [declarations, start, *(statement(2, False) for _ in range(draw.randrange(2, 6)))]
    return HEADERS[3] + "\n".join(lines) + "\n"
