"""Random programs that reach a few qubits under many names, with pairs of gates that may cancel.

Whether a pair may cancel depends on whether the qubits in between are its own, so a wrong claim
about aliases changes the semantics once `canonicalize` has run. The entry point takes an integer.
"""

import random
from itertools import count

from hypothesis import strategies as st

REF, THUNK = "!quake.ref", "!cc.callable<() -> ()>"
PAIR, REGISTER = "!quake.veq<2>", "!quake.veq<3>"
STRUCT = f"!quake.struq<{REF}, {PAIR}>"


def aliasing_programs():
    return st.integers(0, 2**32).map(random_aliasing_program)


def random_aliasing_program(seed):
    return _Writer(random.Random(seed)).program()


class _Writer:
    def __init__(self, draw):
        self.draw, self.lines, self.numbers = draw, [], count()
        self.functions, self.references, self.registers, self.indices = [], [], [], []
        self.wildness = draw.choice([0.05, 0.2, 0.6])

    def value(self, text):
        self.lines.append(f"%v{(number := next(self.numbers))} = {text}")
        return f"%v{number}"

    def constant(self, number):
        return self.value(f"arith.constant {number} : i64")

    def is_wild(self):
        return self.draw.random() < self.wildness

    def program(self):
        for number in range(self.draw.randint(0, 3)):
            types = self.draw.choices([REF, REF, REF, PAIR], k=self.draw.randint(1, 2))
            self.references = [f"%p{k}" for k, type_ in enumerate(types) if type_ == REF]
            self.registers = [(f"%p{k}", 2) for k, type_ in enumerate(types) if type_ == PAIR]
            parameters = "".join(f"%p{k}: {type_}, " for k, type_ in enumerate(types))
            self.body(f"{'' if self.is_wild() else 'private '}@f{number}({parameters}%n: i64) {{")
            self.functions.append((f"@f{number}", types))
        self.references, self.registers = ["%a", "%b"], [("%q", 3)]
        self.body(
            '@main(%n: i64) attributes {"cudaq-entrypoint"} {',
            f"%a = quake.alloca {REF}",
            f"%q = quake.alloca {REGISTER}",
            f"%b = quake.alloca {REF}",
            f"quake.x [%a] %b : ({REF}, {REF}) -> ()",
        )
        return "\n".join(self.lines) + "\n"

    def body(self, header, *prologue):
        self.lines += [f"func.func {header}", *prologue]
        self.indices = [self.value(f"arith.remui %n, {self.constant(2)} : i64")]
        for _ in range(3):
            self.statement(2)
        self.lines += ["return", "}"]

    def index(self, size):
        """Each of `indices` is 0 or 1."""
        if not self.is_wild():
            return self.constant(self.draw.randrange(size))
        shift = self.constant(self.draw.randrange(size - 1))
        return self.value(f"arith.addi {self.draw.choice(self.indices)}, {shift} : i64")

    def condition(self):
        return self.value(f"arith.cmpi eq, {self.draw.choice(self.indices)}, {self.index(2)} : i64")

    def pair(self):
        if not self.registers or self.is_wild():
            parts = f"{self.reference()}, {self.reference()}"
            return self.value(f"quake.concat {parts} : ({REF}, {REF}) -> {PAIR}")
        register, size = self.draw.choice(self.registers)
        if size == 2:
            return register
        lower = self.index(2)
        upper = self.value(f"arith.addi {lower}, {self.constant(1)} : i64")
        bounds = f"{lower}, {upper} : ({REGISTER}, i64, i64)"
        return self.value(f"quake.subveq {register}, {bounds} -> {PAIR}")

    def reference(self):
        kind = self.draw.randrange(8) if self.is_wild() else None
        if kind == 0:
            choices = f"{self.condition()}, {self.reference()}, {self.reference()}"
            return self.value(f"arith.select {choices} : {REF}")
        if kind == 1:
            members = f"{self.reference()}, {self.pair()} : ({REF}, {PAIR})"
            struct = self.value(f"quake.make_struq {members} -> {STRUCT}")
            return self.value(f"quake.get_member {struct}[0] : ({STRUCT}) -> {REF}")
        if kind == 2:
            register, size = self.pair(), 2
        elif self.references and (not self.registers or self.draw.random() < 0.5):
            return self.draw.choice(self.references)
        else:
            register, size = self.draw.choice(self.registers)
        types = f"(!quake.veq<{size}>, i64) -> {REF}"
        return self.value(f"quake.extract_ref {register}[{self.index(size)}] : {types}")

    def gate(self, name, qubit):
        self.lines.append(f"quake.{name} {qubit} : ({REF}) -> ()")

    def statement(self, depth):
        qubit, outer = self.reference(), self.draw.choice("hhxy")
        self.gate(outer, qubit)
        kinds = [self.simple] * 2 + [self.call] * 2 * bool(self.functions)
        kinds += [self.branch, self.loop, self.scope] * bool(depth)
        kinds += [self.closure] * (depth > 0 and self.is_wild())
        self.draw.choice(kinds)(depth - 1)
        self.gate(outer, qubit)

    def simple(self, _):
        is_main = ("%q", 3) in self.registers
        if is_main and self.is_wild():
            self.lines.append(f"quake.t %q : ({REGISTER}) -> ()")
        elif is_main and self.draw.random() < 0.5:
            target = self.value(
                f"quake.extract_ref %q[{self.index(3)}] : ({REGISTER}, i64) -> {REF}"
            )
            self.lines.append(f"quake.h [%a] {target} : ({REF}, {REF}) -> ()")
        else:
            self.gate(self.draw.choice("st"), self.reference())

    def call(self, _):
        name, types = self.draw.choice(self.functions)
        arguments = [self.reference() if type_ == REF else self.pair() for type_ in types]
        signature = f"({', '.join(types)}, i64) -> ()"
        self.lines.append(
            f"func.call {name}({', '.join(arguments)}, {self.index(2)}) : {signature}"
        )

    def branch(self, depth):
        self.lines.append(f"cc.if({self.condition()}) {{")
        self.statement(depth)
        if self.draw.random() < 0.5:
            self.lines.append("} else {")
            self.statement(depth)
        self.lines.append("}")

    def scope(self, depth):
        self.lines.append("cc.scope {")
        self.statement(depth)
        self.lines.append("}")

    def loop(self, depth):
        i, end = f"%i{next(self.numbers)}", self.index(3)
        self.value(f"cc.loop while (({i} = {self.constant(0)}) -> (i64)) {{")
        test = self.value(f"arith.cmpi slt, {i}, {end} : i64")
        self.lines += [f"cc.condition {test} ({i} : i64)", "} do {", f"^bb0({i}: i64):"]
        self.indices.append(i)
        self.statement(depth)
        self.indices.pop()
        following = self.value(f"arith.addi {i}, {self.constant(1)} : i64")
        self.lines += [f"cc.continue {following} : i64", "}"]

    def closure(self, depth):
        closure = self.value("cc.create_lambda {")
        self.statement(depth)
        self.lines += ["cc.return", f"}} : {THUNK}"]
        self.lines.append(f"cc.call_callable {closure} : ({THUNK}) -> ()")
