"""Random kernels that allocate, measure and release qubits in scopes, branches, loops and calls."""

import random
from itertools import count

REF, HANDLE = "!quake.ref", "!cc.measure_handle"
_CALLEES = """
func.func private @borrow(%q: !quake.ref) {
  %t = quake.alloca !quake.ref
  quake.x [%q] %t : (!quake.ref, !quake.ref) -> ()
  return
}
func.func private @peek(%q: !quake.ref) {
  %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
  return
}
"""


def random_allocating_program(seed, measured=True):
    """Without `measured`, the program stands for its unitary."""
    writer = _Writer(random.Random(seed), measured)
    writer.allocate()
    writer.statements(2, 12)
    head = 'func.func @main() attributes {"cudaq-entrypoint", "cudaq-kernel"} {'
    return "\n".join([_CALLEES, head, *writer.lines, "return", "}"])


class _Writer:
    def __init__(self, draw, measured):
        self.draw, self.lines, self.numbers = draw, [], count()
        self.qubits_left, self.measurements_left = 7, 6 * measured
        self.allocations, self.own, self.bits, self.counters, self.repeats = [], [], [], [], 1
        self.variable = self.value("cc.alloca i1")
        self.lines.append(f"cc.store {self.bit()}, {self.variable} : !cc.ptr<i1>")

    def value(self, text):
        self.lines.append(f"{(name := f'%v{next(self.numbers)}')} = {text}")
        return name

    def bit(self):
        if self.bits and self.draw.random() < 0.8:
            return self.draw.choice(self.bits)
        return self.value(f"arith.constant {self.draw.choice(['true', 'false'])}")

    def statements(self, depth, number):
        simple = [self.gate] * 4 + [self.measure] * 3 + [self.allocate] * 2
        simple += [self.release, self.call, self.reset, self.store, self.load]
        for _ in range(number):
            if depth and self.draw.random() < 0.2:
                self.draw.choice([self.branch, self.scope, self.loop])(depth - 1)
            else:
                self.draw.choice(simple)()

    def allocate(self):
        size = self.draw.choice([1, 1, 2, 2, 3])
        if size * self.repeats > self.qubits_left:
            return
        self.qubits_left -= size * self.repeats
        type, operand = REF if size == 1 else f"!quake.veq<{size}>", ""
        if size > 1 and self.draw.random() < 0.2:
            type, operand = "!quake.veq<?>", f"[{self.value(f'arith.constant {size} : i64')} : i64]"
        allocation = self.value(f"quake.alloca {type}{operand}"), type, size
        self.allocations.append(allocation)
        self.own.append(allocation)

    def release(self):
        if self.own and len(self.allocations) > 1:
            allocation = self.own.pop(self.draw.randrange(len(self.own)))
            self.allocations.remove(allocation)
            self.lines.append(f"quake.dealloc {allocation[0]} : {allocation[1]}")

    def qubit(self, allocation=None):
        name, type, size = allocation or self.draw.choice(self.allocations)
        if type == REF:
            return name
        if self.counters and self.draw.random() < 0.5:
            index = self.draw.choice(self.counters)
            return self.value(f"quake.extract_ref {name}[{index}] : ({type}, i64) -> {REF}")
        if self.draw.random() < 0.3:
            size, whole, type = size - 1, type, f"!quake.veq<{size - 1}>"
            name = self.value(f"quake.subveq {name}, 1, {size} : ({whole}) -> {type}")
        index = self.draw.randrange(size)
        return self.value(f"quake.extract_ref {name}[{index}] : ({type}) -> {REF}")

    def gate(self):
        first, *others = self.draw.sample(self.allocations, min(2, len(self.allocations)))
        target, angle = self.qubit(first), self.draw.uniform(0.5, 2.5)
        angle = self.value(f"arith.constant {angle:.3f} : f64")
        if others and self.draw.random() < 0.5:
            control, type = (
                others[0][:2] if self.draw.random() < 0.3 else (self.qubit(*others), REF)
            )
            self.lines.append(
                f"quake.ry ({angle}) [{control}] {target} : (f64, {type}, {REF}) -> ()"
            )
        else:
            self.lines.append(f"quake.ry ({angle}) {target} : (f64, {REF}) -> ()")

    def may_measure(self, size=1):
        allowed = self.measurements_left >= size * self.repeats
        self.measurements_left -= allowed * size * self.repeats
        return allowed

    def measure(self):
        name, type, size = self.draw.choice(self.allocations)
        basis = self.draw.choice("xyzzzzzz")
        if type != REF and self.draw.random() < 0.3 and self.may_measure(size):
            self.value(f"quake.m{basis} {name} : ({type}) -> !cc.sequence<{HANDLE}>")
        elif self.may_measure():
            handle = self.value(f"quake.m{basis} {self.qubit()} : ({REF}) -> {HANDLE}")
            if self.draw.random() < 0.4:
                self.bits.append(self.value(f"quake.discriminate {handle} : ({HANDLE}) -> i1"))

    def reset(self):
        if self.draw.random() < 0.5 and self.may_measure():
            self.lines.append(f"quake.reset {self.qubit()} : ({REF}) -> ()")

    def call(self):
        if self.draw.random() < 0.5 and self.may_measure():
            self.lines.append(f"func.call @peek({self.qubit()}) : ({REF}) -> ()")
        elif self.qubits_left >= self.repeats:
            self.qubits_left -= self.repeats
            self.lines.append(f"func.call @borrow({self.qubit()}) : ({REF}) -> ()")

    def store(self):
        self.lines.append(f"cc.store {self.bit()}, {self.variable} : !cc.ptr<i1>")

    def load(self):
        self.bits.append(self.value(f"cc.load {self.variable} : !cc.ptr<i1>"))

    def region(self, depth):
        saved = self.allocations, self.own, self.bits
        self.allocations, self.own, self.bits = [*self.allocations], [], [*self.bits]
        self.statements(depth, 3)
        self.allocations, self.own, self.bits = saved

    def scope(self, depth, head="cc.scope"):
        self.lines.append(head + " {")
        self.region(depth)
        self.lines.append("}")

    def branch(self, depth):
        self.scope(depth, f"cc.if({self.bit()})")

    def loop(self, depth):
        zero, one, two = (self.value(f"arith.constant {k} : i64") for k in range(3))
        i = f"%i{next(self.numbers)}"
        self.value(f"cc.loop while (({i} = {zero}) -> (i64)) {{")
        more = self.value(f"arith.cmpi slt, {i}, {two} : i64")
        self.lines += [f"cc.condition {more}({i} : i64)", "} do {", f"^bb0({i}: i64):"]
        self.counters.append(i)
        self.repeats *= 2
        self.region(depth)
        self.repeats //= 2
        self.counters.pop()
        self.lines += [f"cc.continue {i} : i64", "} step {", f"^bb0({i}: i64):"]
        following = self.value(f"arith.addi {i}, {one} : i64")
        self.lines += [f"cc.continue {following} : i64", "}"]
