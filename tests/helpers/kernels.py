"""Random Quake kernels, with nested control flow, carried values, aliasing slices and functors.

Every program is valid, ends, and has at most five qubits besides scratch. Its entry point is
`@main`, without parameters.
"""

import random
from typing import NamedTuple

from hypothesis import strategies as st

from xquake.algorithms.gates import GATES

REF, VEQ, LIST = "!quake.ref", "!quake.veq<?>", "!cc.sequence<f64>"
ARRAY = "!cc.ptr<!cc.array<f64 x ?>>"
SIGNATURE = f"({VEQ}, i64, f64, {LIST}) -> i64"
THUNK = "!cc.callable<() -> ()>"
KERNEL = f"!cc.callable<{SIGNATURE}>"
QUAKE_GATES = [gate for gate in GATES.values() if gate.in_quake]
LEVELS = 3
MARK = "{xquake.scratch}"


class Kernels(NamedTuple):
    """Unitary functions, of which `@f2` is the top one and takes four qubits."""

    text: str
    seed: int

    def main(self, functor="", controlled=False):
        """The whole program that applies `@f2`, under the first of five qubits if `controlled`."""
        writer = Writer(random.Random(self.seed), 4)
        writer.line('func.func @main() attributes {"cudaq-entrypoint", "cudaq-kernel"} {')
        control = writer.value(f"quake.alloca {REF}") if controlled else None
        writer.open_register()
        writer.apply("@f2", "%q", functor, [(control, REF)] if controlled else [])
        return self.text + "\n".join([*writer.lines, "return", "}", ""])


def unitary_kernels(functors=True):
    return st.integers(0, 2**32).map(lambda seed: random_kernels(seed, functors))


def programs(measured=True, feedback=False, functors=True):
    """The text of a program. Unless `measured`, it stands for its unitary."""
    return st.integers(0, 2**32).map(lambda s: random_program(s, measured, feedback, functors))


def random_kernels(seed, functors=True):
    draw, lines = random.Random(seed), []
    for level in range(LEVELS):
        writer = Writer(draw, level + 2, level, functors)
        writer.function()
        lines += writer.lines
    return Kernels("\n".join(lines) + "\n", seed)


def random_program(seed, measured=True, feedback=False, functors=True):
    draw = random.Random(seed)
    writer = Writer(draw, 4, LEVELS, functors, feedback)
    result = " -> !cc.struct<{i64, i1, i1, i1, i1}>" if feedback else ""
    writer.line(f'func.func @main(){result} attributes {{"cudaq-entrypoint", "cudaq-kernel"}} {{')
    writer.open_register()
    for index in range(4):
        qubit = writer.extract("%q", writer.constant(index))
        writer.gate_on("u3", [qubit], [writer.constant(draw.uniform(0.5, 2.5)) for _ in range(3)])
    writer.statements(depth=2, count=4)
    if feedback:
        writer.statements(depth=2, count=3)
        values = [writer.integer(), *(writer.measure(writer.constant(k)) for k in range(4))]
        type_ = result.removeprefix(" -> ")
        struct = writer.value(f"cc.undef {type_}")
        for index, value in enumerate(values):
            member = "i1" if index else "i64"
            struct = writer.value(
                f"cc.insert_value {struct}[{index}], {value} : ({type_}, {member}) -> {type_}"
            )
        writer.line(f"return {struct} : {type_}")
    else:
        if measured:
            basis = draw.choice("xyzz")
            writer.value(f"quake.m{basis} %q : ({VEQ}) -> !cc.sequence<!cc.measure_handle>")
        writer.line("return")
    text = random_kernels(seed, functors).text + "\n".join([*writer.lines, "}", ""])
    return text.replace(MARK, "") if measured and not feedback else text


class Writer:
    """Writes one function, with a register `%q` of `size` qubits and a list `%l` of 3 floats."""

    def __init__(self, draw, size, level=0, functors=True, feedback=False):
        self.draw, self.size, self.level = draw, size, level
        self.functors, self.feedback = functors, feedback
        self.lines, self.integers, self.floats, self.variables = [], [], [], []
        self.exits = []
        """The ways in which the statement at hand may leave early."""
        self.measurements_left = 4 if feedback else 0
        self.loops = 0
        self.names = 0
        self.writes = draw.random() < 0.5

    def line(self, text):
        self.lines.append(text)

    def name(self):
        self.names += 1
        return f"%v{self.names}"

    def value(self, text):
        self.line(f"{(name := self.name())} = {text}")
        return name

    def constant(self, number):
        text = f"{number:.4f} : f64" if isinstance(number, float) else f"{number} : i64"
        return self.value(f"arith.constant {text}")

    def nested(self, body, integers=(), floats=(), exits=None):
        saved = self.integers, self.floats, self.variables, self.exits
        self.integers, self.floats = [*self.integers, *integers], [*self.floats, *floats]
        self.variables, self.exits = list(self.variables), self.exits if exits is None else exits
        body()
        self.integers, self.floats, self.variables, self.exits = saved

    # Functions

    def open_register(self):
        register = self.value(f"quake.alloca !quake.veq<{self.size}>")
        self.line(f"%q = quake.relax_size {register} : (!quake.veq<{self.size}>) -> {VEQ}")
        type_ = "!cc.array<f64 x 3>"
        numbers = self.value(f"cc.const_array [0.3, 1.1, -0.8] : {type_}")
        self.line(f"%l = cc.reify_span {numbers} : ({type_}) -> {LIST}")

    def function(self):
        name = f"@f{self.level}"
        self.line(f"func.func private {name}(%q: {VEQ}, %n: i64, %a: f64, %l: {LIST}) -> i64 {{")
        self.integers, self.floats, self.exits = ["%n"], ["%a"], ["return"]
        self.statements(depth=2, count=3)
        if self.draw.random() < 0.2:
            self.line(f"cc.if({self.compare('sgt', self.below('%n', 3), self.constant(0))}) {{")
            less = self.binary("subi", self.below("%n", 3), self.constant(1))
            self.value(f"func.call {name}(%q, {less}, %a, %l) : {SIGNATURE}")
            self.line("}")
            self.gate()
        if self.draw.random() < 0.25:
            self.line(f"cf.cond_br {self.condition()}, ^early, ^late({self.integer()} : i64)")
            self.line("^early:")
            self.nested(lambda: self.statements(depth=1, count=1))
            self.line(f"cf.cond_br {self.condition()}, ^out, ^late({self.integer()} : i64)")
            self.line("^out:")
            self.line(f"return {self.integer()} : i64")
            self.line("^late(%late: i64):")
            self.integers.append("%late")
            self.gate()
        self.line(f"return {self.integer()} : i64")
        self.line("}")

    # Expressions

    def binary(self, op, a, b, type_="i64"):
        return self.value(f"arith.{op} {a}, {b} : {type_}")

    def compare(self, predicate, a, b):
        return self.value(f"arith.cmpi {predicate}, {a}, {b} : i64")

    def below(self, value, bound):
        return self.binary("remui", value, self.constant(bound))

    def integer(self):
        kind = self.draw.random()
        if kind < 0.2 or not self.integers:
            return self.constant(self.draw.randrange(6))
        if kind < 0.35 and self.variables:
            return self.value(f"cc.load {self.draw.choice(self.variables)} : !cc.ptr<i64>")
        value = self.draw.choice(self.integers[-4:])
        if kind < 0.7:
            return value
        op = self.draw.choice(["addi", "muli", "xori"])
        return self.below(self.binary(op, value, self.integer()), 7)

    def element(self):
        data = self.value(f"cc.sequence_data %l : ({LIST}) -> {ARRAY}")
        index = self.below(self.integer(), 3)
        return self.value(f"cc.compute_ptr {data}[{index}] : ({ARRAY}, i64) -> !cc.ptr<f64>")

    def real(self):
        kind = self.draw.random()
        if kind < 0.2:
            return self.value(f"cc.load {self.element()} : !cc.ptr<f64>")
        if kind < 0.35:
            return self.value(f"cc.cast signed {self.below(self.integer(), 5)} : (i64) -> f64")
        if kind < 0.55 or not self.floats:
            return self.constant(self.draw.uniform(-3, 3))
        value = self.draw.choice(self.floats[-3:])
        if kind < 0.8:
            return value
        return self.binary(
            "addf", self.binary("mulf", value, self.constant(0.5), "f64"), self.real(), "f64"
        )

    def measure(self, index):
        handle = self.value(f"quake.mz {self.extract('%q', index)} : ({REF}) -> !cc.measure_handle")
        return self.value(f"quake.discriminate {handle} : (!cc.measure_handle) -> i1")

    def may_measure(self):
        """Each measurement in a loop counts thrice, since the paths must stay few."""
        cost = 3**self.loops
        allowed = self.measurements_left >= cost and self.draw.random() < 0.7
        self.measurements_left -= cost * allowed
        return allowed

    def condition(self):
        if self.may_measure():
            return self.measure(self.below(self.integer(), self.size))
        predicate = self.draw.choice(["eq", "ne", "slt", "sge"])
        return self.compare(predicate, self.below(self.integer(), 3), self.constant(1))

    def extract(self, register, index):
        return self.value(f"quake.extract_ref {register}[{index}] : ({VEQ}, i64) -> {REF}")

    def slice(self, lower, upper):
        sized = f"!quake.veq<{upper - lower + 1}>"
        part = self.value(f"quake.subveq %q, {lower}, {upper} : ({VEQ}) -> {sized}")
        return self.value(f"quake.relax_size {part} : ({sized}) -> {VEQ}")

    def qubits(self, count):
        """Distinct qubits, reached by constant or computed indices, or through slices."""
        offsets = self.draw.sample(range(self.size), count)
        if self.draw.random() < 0.5:
            start = self.integer()
            sums = (
                self.binary("addi", self.below(start, self.size), self.constant(k)) for k in offsets
            )
            return [self.extract("%q", self.below(total, self.size)) for total in sums]
        lowers = [self.draw.randint(0, offset) for offset in offsets]
        return [
            self.extract(
                self.slice(lower, self.size - 1) if lower else "%q", self.constant(k - lower)
            )
            for lower, k in zip(lowers, offsets)
        ]

    # Statements

    def statements(self, depth, count=None):
        simple = (
            [self.gate] * 4 + [self.assignment, self.scratch] + [self.call] * 2 * bool(self.level)
        )
        nested = [self.branch, self.branch, self.counted_loop, self.counted_loop, self.while_loop]
        nested += [self.conjugation] * self.functors
        for _ in range(count or self.draw.randint(1, 2)):
            if depth and self.draw.random() < 0.45:
                self.draw.choice(nested)(depth - 1)
            else:
                self.draw.choice(simple)()

    def gate_on(self, name, targets, angles=(), controls=(), modifier="", word=None):
        flags = ", ".join(self.draw.choice(["true", "false", "false"]) for _ in controls)
        text = f"quake.{name}{modifier}" + f" ({', '.join(angles)})" * bool(angles)
        negations = f" neg [{flags}]" if "true" in flags else ""
        text += f" [{', '.join(controls)}{negations}]" * bool(controls) + f" {', '.join(targets)}"
        types = ["f64"] * len(angles) + [REF] * (len(controls) + len(targets))
        self.line(text + f' to "{word}"' * bool(word) + f" : ({', '.join(types)}) -> ()")

    def gate(self):
        if self.feedback and self.may_measure() and self.draw.random() < 0.3:
            return self.line(f"quake.reset {self.qubits(1)[0]} : ({REF}) -> ()")
        gate = self.draw.choice(QUAKE_GATES)
        word = None if gate.num_targets else "".join(self.draw.choices("IXYZ", k=2))
        width = gate.num_targets or 2
        qubits = self.qubits(min(self.size, width + self.draw.choice([0, 0, 1, 1, 2])))
        has_adjoint = gate.num_angles or gate.adjoint
        modifier = "<adj>" if has_adjoint and self.draw.random() < 0.3 else ""
        angles = [self.real() for _ in range(gate.num_angles)]
        for _ in range(self.draw.choice([1, 1, 1, 2])):
            self.gate_on(gate.name, qubits[:width], angles, qubits[width:], modifier, word)

    def assignment(self):
        if self.writes and self.draw.random() < 0.6:
            return self.line(f"cc.store {self.real()}, {self.element()} : !cc.ptr<f64>")
        value = self.integer()
        if not self.variables or self.draw.random() < 0.3:
            self.variables.append(self.value("cc.alloca i64"))
            return self.line(f"cc.store {value}, {self.variables[-1]} : !cc.ptr<i64>")
        self.line(f"cc.store {value}, {self.draw.choice(self.variables)} : !cc.ptr<i64>")

    def scratch(self):
        if self.level or self.loops:
            return self.gate()
        control, target = self.qubits(2)
        # Without its mark, it would count among the qubits of a unitary where no functor is.
        scratch = self.value(f"quake.alloca {REF} {MARK}")
        copy = f"quake.x [{control}] {scratch} : ({REF}, {REF}) -> ()"
        self.line(copy)
        self.gate_on("ry", [target], [self.real()], [scratch])
        self.line(copy)
        if self.draw.random() < 0.5:
            self.line(f"quake.dealloc {scratch} : {REF}")

    def apply(self, callee, register, functor, controls):
        arguments = f"{register}, {self.integer()}, {self.real()}, %l"
        listed = f" [{', '.join(name for name, _ in controls)}]" * bool(controls)
        types = "".join(f"{type_}, " for _, type_ in controls)
        negated = " {negated_qubit_controls = array<i1: true>}"
        suffix = negated if self.level and controls and self.draw.random() < 0.3 else ""
        return self.value(
            f"quake.apply{functor} {callee}{listed} ({arguments}) : ({types}{SIGNATURE[1:]}{suffix}"
        )

    def callable(self, level):
        """A lambda that calls a function, with a value that it has captured."""
        names = [self.name() for _ in range(4)]
        captured, result = self.real(), self.name()
        self.line(f"{result} = cc.create_lambda {{")
        self.line(f"^bb0({names[0]}: {VEQ}, {names[1]}: i64, {names[2]}: f64, {names[3]}: {LIST}):")
        angle = self.binary("addf", names[2], captured, "f64")
        value = self.value(
            f"func.call @f{level}({names[0]}, {names[1]}, {angle}, {names[3]}) : {SIGNATURE}"
        )
        self.line(f"cc.return {value} : i64")
        self.line(f"}} : {KERNEL}")
        return result

    def call(self):
        level = self.draw.randrange(self.level)
        lower = self.size - level - 2
        register, callee = self.slice(lower, self.size - 1), f"@f{level}"
        if self.draw.random() < 0.25:
            callee = self.callable(level)
            if self.draw.random() < 0.5:
                options = f"{callee}, {self.callable(level)}"
                callee = self.value(f"arith.select {self.condition()}, {options} : {KERNEL}")
        if self.functors and self.draw.random() < 0.7:
            controls = []
            if lower and self.draw.random() < 0.5:
                one = self.draw.random() < 0.5
                controls = [
                    (self.extract("%q", self.constant(0)), REF)
                    if one
                    else (self.slice(0, lower - 1), VEQ)
                ]
            result = self.apply(
                callee, register, self.draw.choice(["<adj>", "<adj>", ""]), controls
            )
        else:
            arguments = f"{register}, {self.integer()}, {self.real()}, %l"
            if callee.startswith("@"):
                result = self.value(f"func.call {callee}({arguments}) : {SIGNATURE}")
            else:
                result = self.value(
                    f"cc.call_callable {callee}, {arguments} : ({KERNEL}, {SIGNATURE[1:]}"
                )
        self.integers.append(result)

    def conjugation(self, depth):
        """The outer part must do the same both times, so it looks at no memory."""

        def thunk(body):
            self.line(f"{(name := self.name())} = cc.create_lambda {{")
            left, feedback = self.measurements_left, self.feedback
            self.measurements_left, self.feedback = 0, False
            self.nested(body, exits=[])
            self.measurements_left, self.feedback = left, feedback
            self.line("cc.return")
            self.line(f"}} : {THUNK}")
            return name

        (control, target), angle = self.qubits(2), self.real()
        compute = thunk(lambda: self.gate_on("rx", [target], [angle], [control]))
        action = thunk(lambda: self.statements(depth))
        dagger = "<dag>" * (self.draw.random() < 0.3)
        self.line(f"quake.compute_action{dagger} {compute}, {action} : {THUNK}, {THUNK}")

    def branch(self, depth):
        def region():
            self.statements(depth)
            if self.exits and self.draw.random() < 0.3:
                self.leave(self.draw.choice(self.exits))
            self.line(f"cc.continue {self.integer()}, {self.real()} : i64, f64")

        results = self.name(), self.name()
        self.line(f"{', '.join(results)} = cc.if({self.condition()}) -> (i64, f64) {{")
        self.nested(region)
        self.line("} else {")
        self.nested(region)
        self.line("}")
        self.integers.append(results[0])
        self.floats.append(results[1])

    def leave(self, way):
        if way == "return":
            return self.line(f"cc.unwind_return {self.integer()} : i64")
        kind, counter = way
        self.line(f"cc.unwind_{kind} {counter}, {self.integer()}, {self.real()} : i64, i64, f64")

    def loop(self, depth, start, test, advance, post_condition=False):
        """A loop that carries a counter, an integer and a float, which it may leave unchanged."""
        types, carries = "i64, i64, f64", self.draw.random() < 0.5

        def header():
            names = self.name(), self.name(), self.name()
            return names, f"^bb0({names[0]}: i64, {names[1]}: i64, {names[2]}: f64):"

        def condition(names):
            self.line(f"cc.condition {test(names[0])}({', '.join(names)} : {types})")

        def body(names):
            def statements():
                self.statements(depth)
                counter = advance(names[0]) if post_condition else names[0]
                rest = (self.integer(), self.real()) if carries else names[1:]
                self.line(f"cc.continue {counter}, {', '.join(rest)} : {types}")

            ways = [("break", names[0]), *[("continue", names[0])] * (not post_condition)]
            outer = [way for way in self.exits if way == "return"]
            self.loops += 1
            self.nested(statements, names[:2], names[2:], outer + ways * carries)
            self.loops -= 1

        (first, _), (second, label), results = header(), header(), header()[0]
        pairs = ", ".join(f"{a} = {b}" for a, b in zip(first, [start, self.integer(), self.real()]))
        keywords = ("do", "while") if post_condition else ("while", "do")
        self.line(f"{', '.join(results)} = cc.loop {keywords[0]} (({pairs}) -> ({types})) {{")
        (body if post_condition else condition)(first)
        self.lines += [f"}} {keywords[1]} {{", label]
        (condition if post_condition else body)(second)
        if not post_condition:
            names, label = header()
            self.lines += ["} step {", label]
            self.line(f"cc.continue {advance(names[0])}, {names[1]}, {names[2]} : {types}")
            if self.draw.random() < 0.15:
                names, label = header()
                self.lines += ["} else {", label]
                self.nested(self.gate, names[:2], names[2:], [])
                self.line(f"cc.continue {', '.join(names)} : {types}")
        self.line("}")
        self.integers += results[:2]
        self.floats.append(results[2])

    def counted_loop(self, depth):
        stride = self.draw.choice([1, 1, 2, 3, -1, -2])
        predicate = self.draw.choice(["slt", "sle", "ne"] if stride > 0 else ["sgt", "sge", "ne"])
        start = self.binary("subi", self.below(self.integer(), 4), self.constant(1))
        span = self.binary("muli", self.below(self.integer(), 3), self.constant(stride))
        slack = 0 if predicate == "ne" else self.draw.randint(-1, 1)
        stop = self.binary("addi", self.binary("addi", start, span), self.constant(slack))
        self.loop(
            depth,
            start,
            lambda i: self.compare(predicate, i, stop),
            lambda i: self.binary("addi", i, self.constant(stride)),
        )

    def while_loop(self, depth):
        self.loop(
            depth,
            self.below(self.integer(), 7),
            lambda i: self.compare("sgt", i, self.constant(0)),
            lambda i: self.binary("shrsi", i, self.constant(1)),
            post_condition=self.draw.random() < 0.3,
        )
