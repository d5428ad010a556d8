"""Random functions on integers stop at the same check, and give the same result, as in Python.

Their variables lie in memory, and their numbers are narrow and near the edges, so that sums wrap.
"""

import ctypes
import operator
import random
import re

from llvmlite import binding

from helpers.full_qir import lower
from helpers.seeds import seeds

ORDERS = {"eq": "eq", "ne": "ne"} | {s + o: o for s in "su" for o in ("lt", "le", "gt", "ge")}
OPERATORS = {
    "addi": operator.add,
    "subi": operator.sub,
    "muli": operator.mul,
    "andi": operator.and_,
    "ori": operator.or_,
    "maxsi": max,
    "minsi": min,
}
VARIABLES = 4


class Stop(Exception):
    """A check has failed, or with None, the loops have run for too long."""


class Break(Exception):
    pass


def wrap(number, width):
    return (number + 2 ** (width - 1)) % 2**width - 2 ** (width - 1)


def evaluate(name, a, b, width):
    if name in OPERATORS:
        return wrap(OPERATORS[name](a, b), width)
    if name.endswith("ui"):
        a, b = a % 2**width, b % 2**width
    if name.startswith("shr"):
        if not 0 <= b < width:
            raise Stop("a shift")
        return wrap(a >> b, width)
    if b == 0 or (name == "divsi" and (a, b) == (-(2 ** (width - 1)), -1)):
        raise Stop("division" if b == 0 else "divided")
    quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return wrap(quotient if name.startswith("div") else a - quotient * b, width)


class Generator:
    """Each method writes Quake, and returns a function that does the same to a list of numbers."""

    def __init__(self, seed):
        self.draw, self.lines = random.Random(seed), []
        self.width = self.draw.choice([8, 8, 64])
        self.type = f"i{self.width}"

    def number(self):
        edge = self.draw.choice([0, 0, 0, 0, 3, 2 ** (self.width - 1)])
        return wrap(edge + self.draw.randint(-2, 2), self.width)

    def value(self, op):
        self.lines.append(f"%v{len(self.lines)} = {op}")
        return f"%v{len(self.lines) - 1}"

    def load(self, index):
        return self.value(f"cc.load %p{index} : !cc.ptr<{self.type}>"), lambda s: s[index]

    def constant(self, number):
        return self.value(f"arith.constant {number} : {self.type}"), lambda _: number

    def binary(self, name, left, right):
        (a, f), (b, g) = left, right
        result = self.value(f"arith.{name} {a}, {b} : {self.type}")
        return result, lambda s: evaluate(name, f(s), g(s), self.width)

    def expression(self, depth=2):
        draw, kind = self.draw, self.draw.randrange(12 if depth else 6)
        if kind < 5:
            return self.load(draw.randrange(VARIABLES))
        if kind < 7:
            return self.constant(self.number())
        if kind < 9:
            step = self.constant(draw.randint(-2, 2))
            return self.binary(draw.choice(["addi", "subi"]), self.expression(depth - 1), step)
        if kind < 11:
            names = [*OPERATORS, "subi", "maxsi", "divsi", "divui", "remsi", "remui", "shrui"]
            return self.binary(draw.choice(names), *[self.expression(depth - 1) for _ in "ab"])
        (a, f), sign = self.expression(depth - 1), draw.choice("su")
        short = self.value(f"arith.trunci {a} : {self.type} to i4")
        result = self.value(f"arith.ext{sign}i {short} : i4 to {self.type}")
        return result, lambda s: wrap(f(s), 4) if sign == "s" else f(s) % 16

    def condition(self, left=None):
        (a, f), (b, g) = left or self.expression(), self.expression(1)
        name = self.draw.choice([*ORDERS])
        order, view = getattr(operator, ORDERS[name]), lambda x: x % 2**64 if name[0] == "u" else x
        result = self.value(f"arith.cmpi {name}, {a}, {b} : {self.type}")
        if self.draw.random() < 0.85:
            return result, lambda s: order(view(f(s)), view(g(s)))
        (other, h), joint = self.condition(), self.draw.choice(["andi", "ori"])
        both = self.value(f"arith.{joint} {result}, {other} : i1")
        return both, lambda s: evaluate(joint, order(view(f(s)), view(g(s))), h(s), 8)

    def store(self, index, expression):
        self.lines.append(f"cc.store {expression[0]}, %p{index} : !cc.ptr<{self.type}>")
        return lambda s: s.__setitem__(index, expression[1](s))

    def check(self):
        (condition, holds), message = self.condition(), f"check {len(self.lines)}."
        self.lines.append(f'cf.assert {condition}, "{message}"')

        def run(s):
            if not holds(s):
                raise Stop(message)

        return run

    def branch(self, depth, in_loop):
        condition, holds = self.condition()
        self.lines.append(f"cc.if({condition}) {{")
        then, leaves = self.block(depth, in_loop), in_loop and self.draw.random() < 0.3
        self.lines.append("cc.unwind_break\n} else {" if leaves else "} else {")
        otherwise = self.block(depth, in_loop)
        self.lines.append("}")

        def run(s):
            if not holds(s):
                return otherwise(s)
            then(s)
            if leaves:
                raise Break

        return run

    def loop(self, depth):
        index = self.draw.randrange(VARIABLES)
        start = self.store(index, self.expression(0))
        self.lines.append("cc.loop while {")
        condition, holds = self.condition(self.load(index))
        self.lines.append(f"cc.condition {condition}\n}} do {{")
        body = self.block(depth, True)
        self.lines.append("cc.continue\n} step {")
        stride = self.constant(self.draw.choice([1, 1, -1, -1, 2, 100]))
        stride = stride if self.draw.random() < 0.8 else self.expression(0)
        step = self.store(index, self.binary("addi", self.load(index), stride))
        self.lines.append("}")

        def run(s):
            start(s)
            try:
                while holds(s):
                    s[-1] -= 1
                    if not s[-1]:
                        raise Stop(None)
                    body(s)
                    step(s)
            except Break:
                pass

        return run

    def block(self, depth, in_loop=False):
        makers = [self.check, lambda: self.store(self.draw.randrange(VARIABLES), self.expression())]
        if depth:
            makers += [lambda: self.branch(depth - 1, in_loop), lambda: self.loop(depth - 1)] * 2
        steps = [self.draw.choice(makers)() for _ in range(self.draw.randint(depth // 2, 3))]
        return lambda s: [step(s) for step in steps]

    def function(self):
        for index in range(VARIABLES):
            self.lines.append(f"%p{index} = cc.alloca {self.type}")
            self.store(index, (f"%a{index}", None))
        body, (result, compute) = self.block(3), self.expression()
        parameters = ", ".join(f"%a{index}: {self.type}" for index in range(VARIABLES))
        head = f"func.func @f({parameters}) -> {self.type} {{"
        text = "\n".join([head, *self.lines, f"return {result} : {self.type}", "}"])
        return text, lambda s: (body(s), compute(s))[1]


def compiled(qir, type):
    """A failed check stores the start of its message, and returns."""
    qir = re.sub(r"\ndefine internal void @xquake.fail.*?\n}", "", qir, flags=re.S)
    stop = rf"store ptr \1, ptr @message\n  ret {type} 0"
    qir = re.sub(r"call void @xquake.fail\S*\(ptr (@[\w.]+).*\n  unreachable", stop, qir)
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    module = binding.parse_assembly(qir + "@message = global ptr null")
    module.verify()
    machine = binding.Target.from_default_triple().create_target_machine(opt=0)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine


def test_random_functions_agree_with_python():
    for seed in seeds(30):
        generator = Generator(seed)
        text, expected = generator.function()
        qir = lower(text, level=0)
        assert not re.search(r"alloca|load|store", qir)
        engine = compiled(qir, generator.type)
        type = getattr(ctypes, f"c_int{generator.width}")
        function = ctypes.CFUNCTYPE(*[type] * (1 + VARIABLES))(engine.get_function_address("f"))
        message = ctypes.c_char_p.from_address(engine.get_global_value_address("message"))
        for _ in range(60):
            arguments, message.value = [generator.number() for _ in range(VARIABLES)], None
            try:
                result = expected([*arguments, 150])
            except Stop as stop:
                # As everywhere, a division whose result is not used need not stop the program.
                if (stop.args[0] or "").startswith("check"):
                    function(*arguments)
                    assert message.value == f"f: {stop.args[0]}".encode(), (seed, arguments)
            else:
                assert (function(*arguments), message.value) == (result, None), (seed, arguments)
