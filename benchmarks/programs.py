"""Generated programs of any size, for the benchmarks of compile time."""

import random
import textwrap

KERNEL = "__nvqpp__mlirgen__bench..0x1"
"""CUDA-Q compiles a module from text only if its kernel is named as its Python front end does."""

_REF = "!quake.ref"
_MIX = ["cx"] * 4 + ["rz"] * 2 + ["h", "s", "t", "x"]


def _module(body: list[str], parameters: str = "", result: str = "", before: str = "") -> str:
    names = f'quake.mangled_name_map = {{{KERNEL} = "bench"}}, quake.python_uniqued = "bench..0x1"'
    marks = 'attributes {"cudaq-entrypoint", "cudaq-kernel"}'
    head = f"module attributes {{{names}}} {{\n{before}"
    head += f"func.func @{KERNEL}({parameters}){result} {marks} {{"
    return "\n".join([head, *body, "}", "}", ""])


def _gates(count: int, width: int) -> list[tuple[str, int, int, float]]:
    draw = random.Random(0)
    return [
        (draw.choice(_MIX), *draw.sample(range(width), 2), round(draw.uniform(-3, 3), 12))
        for _ in range(count)
    ]


def flat_quake(count: int, width: int = 20) -> str:
    """Random gates on one register, which is then measured."""
    register = f"!quake.veq<{width}>"
    body = [f"%r = quake.alloca {register}"]
    body += [f"%q{k} = quake.extract_ref %r[{k}] : ({register}) -> {_REF}" for k in range(width)]
    for k, (name, a, b, angle) in enumerate(_gates(count, width)):
        if name == "rz":
            body.append(f"%a{k} = arith.constant {angle:.12f} : f64")
            body.append(f"quake.rz (%a{k}) %q{a} : (f64, {_REF}) -> ()")
        elif name == "cx":
            body.append(f"quake.x [%q{a}] %q{b} : ({_REF}, {_REF}) -> ()")
        else:
            body.append(f"quake.{name} %q{a} : ({_REF}) -> ()")
    measure = f"%m = quake.mz %r : ({register}) -> !cc.sequence<!cc.measure_handle>"
    return _module([*body, measure, "return"])


def flat_qasm(count: int, width: int = 20) -> str:
    """The circuit of `flat_quake`, in OpenQASM 2."""
    forms = {"cx": "cx q[{a}],q[{b}];", "rz": "rz({angle:.12f}) q[{a}];"}
    gates = [
        forms.get(name, name + " q[{a}];").format(a=a, b=b, angle=angle)
        for name, a, b, angle in _gates(count, width)
    ]
    head = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{width}];", f"creg c[{width}];"]
    return "\n".join([*head, *gates, "measure q -> c;", ""])


def _loop(counter: str, trip_count: str, body: list[str]) -> list[str]:
    return [
        f"%{counter}.end = cc.loop while ((%{counter} = %zero) -> (i64)) {{",
        f"%more = arith.cmpi slt, %{counter}, {trip_count} : i64",
        f"cc.condition %more(%{counter} : i64)",
        f"}} do {{\n^bb0(%{counter}: i64):",
        *body,
        f"cc.continue %{counter} : i64",
        f"}} step {{\n^bb0(%{counter}: i64):",
        f"%next = arith.addi %{counter}, %one : i64",
        "cc.continue %next : i64",
        "}",
    ]


def looped_quake() -> str:
    """Layers of rotations and a chain of CX. Its arguments are the width and the depth."""

    def qubit(name: str, index: str) -> str:
        return f"%{name} = quake.extract_ref %r[%{index}] : (!quake.veq<?>, i64) -> {_REF}"

    rotations = [
        "%sum = arith.addi %i, %layer : i64",
        "%real = cc.cast signed %sum : (i64) -> f64",
        "%angle = arith.mulf %real, %unit : f64",
        qubit("q", "i"),
        f"quake.ry (%angle) %q : (f64, {_REF}) -> ()",
    ]
    chain = ["%k = arith.addi %j, %one : i64", qubit("c", "j"), qubit("t", "k")]
    chain.append(f"quake.x [%c] %t : ({_REF}, {_REF}) -> ()")
    body = [
        "%zero = arith.constant 0 : i64",
        "%one = arith.constant 1 : i64",
        "%unit = arith.constant 0.17 : f64",
        "%links = arith.subi %width, %one : i64",
        "%r = quake.alloca !quake.veq<?>[%width : i64]",
        *_loop("layer", "%depth", _loop("i", "%width", rotations) + _loop("j", "%links", chain)),
        "%m = quake.mz %r : (!quake.veq<?>) -> !cc.sequence<!cc.measure_handle>",
    ]
    return _module([*body, "return"], "%width: i64, %depth: i64")


def many_functions(count: int, nested: bool) -> str:
    """Functions of a few gates, which the kernel calls in turn, or each of which calls the next."""
    call = f"func.call @f{{}}(%q) : ({_REF}) -> ()\n"
    gates = "".join(f"quake.{name} %q : ({_REF}) -> ()\n" for name in "ht")
    bodies = [gates + call.format(k - 1) * (nested and k > 0) for k in range(count)]
    functions = "".join(
        f"func.func private @f{k}(%q: {_REF}) {{\n{body}return\n}}\n"
        for k, body in enumerate(bodies)
    )
    calls = [call.format(k) for k in range(count)][-1 if nested else 0 :]
    measure = f"%m = quake.mz %q : ({_REF}) -> !cc.measure_handle"
    return _module([f"%q = quake.alloca {_REF}", *calls, measure, "return"], before=functions)


def measured_branches(count: int) -> str:
    """OpenQASM 3 in which each measurement decides on a gate."""
    steps = [
        f"h q[{k % 8}]; c[{k % 8}] = measure q[{k % 8}];\nif (c[{k % 8}]) x q[{(k + 1) % 8}];"
        for k in range(count)
    ]
    return "\n".join(['OPENQASM 3;\ninclude "stdgates.inc";\nqubit[8] q;\nbit[8] c;', *steps, ""])


_LEVELS = 720
"""A program repeats its nest until it has this many levels, so that time can be measured."""
_PYTHON_EXPRESSIONS = {
    "comprehensions": "[{0} for i{1} in range(n)][0]",
    "generators": "max({0} for i{1} in range(n))",
    "conditional expressions": "({0} if m > {1} else n)",
    "lambdas": "(lambda v{1}: {0} ^ v{1})(n)",
}
_PYTHON_STATEMENTS = {
    "loops": "for i{1} in range(n):\n{0}\n h(q)",
    "loops that widen": "t{1} = 0\nfor i{1} in range(n):\n{0}\n t{1} += 0.5\nrx(t{1}, q)",
    "branches": "if mz(q):\n h(q)\n{0}",
}


def copies_of_nest(depth: int) -> int:
    return depth and _LEVELS // depth


def nested_python(kind: str, depth: int) -> str:
    """A Python kernel in which one kind of construct nests. Each loop runs once."""
    head, copies = ["import xquake"], copies_of_nest(depth)
    if kind == "calls":
        for number in range(copies * depth):
            inner = f" f{number - 1}(q)" if number % depth else " t(q)"
            head += ["@xquake.kernel", f"def f{number}(q: xquake.qubit):", " h(q)", inner]
        nests = [f"f{(copy + 1) * depth - 1}(q)" for copy in range(copies)]
    elif kind in _PYTHON_EXPRESSIONS:
        code = "n"
        for level in range(depth):
            code = _PYTHON_EXPRESSIONS[kind].format(code, level)
        nests = [f"rx({code}, q)"] * copies
    else:
        code = "t(q)"
        for level in range(depth):
            code = _PYTHON_STATEMENTS[kind].format(textwrap.indent(code, " "), level)
        nests = [code] * copies
    body = ["q = xquake.qubit()", "n = sum([1])", "m = 999 * n"]
    body = [*body, *nests, "return mz(q)"]
    lines = [*head, "@xquake.kernel", "def bench() -> bool:", textwrap.indent("\n".join(body), " ")]
    return "\n".join([*lines, ""])


def nested_qasm(kind: str, depth: int) -> str:
    """OpenQASM 3 with nested loops that run once, or nested branches on measurements."""
    form = "for int i{} in [0:0] {{ h q;" if kind == "loops" else "c = measure q; if (c) {{ h q;"
    nest = [*map(form.format, range(depth)), "t q;", "}" * depth]
    head = 'OPENQASM 3;\ninclude "stdgates.inc";\nqubit q;\nbit c;'
    return "\n".join([head, *nest * copies_of_nest(depth), "c = measure q;", ""])


def nested_quake(kind: str, depth: int) -> str:
    """The programs of `nested_qasm`, in Quake."""
    gate = f"quake.h %q : ({_REF}) -> ()"
    measure = f"%m{{}} = quake.mz %q : ({_REF}) -> !cc.measure_handle"
    read = "%{0} = quake.discriminate %m{0} : (!cc.measure_handle) -> i1"
    body = ["%zero = arith.constant 0 : i64", "%one = arith.constant 1 : i64"]
    body.append(f"%q = quake.alloca {_REF}")
    for copy in range(copies_of_nest(depth)):
        nest = [f"quake.t %q : ({_REF}) -> ()"]
        for name in (f"v{copy}_{level}" for level in range(depth)):
            branch = [
                measure.format(name),
                read.format(name),
                f"cc.if(%{name}) {{",
                gate,
                *nest,
                "}",
            ]
            nest = _loop(name, "%one", [gate, *nest]) if kind == "loops" else branch
        body += nest
    return _module(
        [*body, measure.format("last"), read.format("last"), "return %last : i1"], "", " -> i1"
    )
