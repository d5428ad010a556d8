"""Random kernels that tempt a pass to merge, hoist or drop what must stay.

They repeat ops with writes between them, guard indices and divisions by branches and by loops that
may not run, and nest `scf` with `cc`. Every kernel is valid and ends. Its entry point takes two
integers from 0 to 4, and returns a checksum of its integers and the bits of its three qubits.
"""

from helpers.kernels import ARRAY, LIST, REF, VEQ, Writer

WIRE, STATE, SIZE = "!qtx.wire", "!cc.ptr<!quake.state>", 3
NUMBERS, BITS, HANDLES = (
    "!cc.array<f64 x 3>",
    "!cc.sequence<i1>",
    "!cc.sequence<!cc.measure_handle>",
)
RESULT = "!cc.struct<{i64, i1, i1, i1}>"


def guarded_kernel(draw, on_wires):
    writer = _GuardedWriter(draw, on_wires)
    writer.main()
    return "\n".join(writer.lines)


class _GuardedWriter(Writer):
    def __init__(self, draw, on_wires):
        super().__init__(draw, SIZE)
        self.on_wires, self.wires, self.lists = on_wires, [], []
        self.measurements_left = 2
        self.is_classical = False
        """Whether the region at hand only computes, so that a pass may hoist all of it."""

    def main(self):
        self.line(f"func.func @main(%n: i64, %m: i64) -> {RESULT} {{")
        self.line(f"%numbers = cc.const_array [0.0, 1.0, 2.0] : {NUMBERS}")
        self.integers = ["%n", "%m"]
        self.allocate()
        self.new_list()
        self.new_list()
        checksum = self.body(depth=2, count=4)
        result = self.value(f"cc.undef {RESULT}")
        for index, value in enumerate([checksum, *map(self.measure_qubit, range(SIZE))]):
            types = f"({RESULT}, {'i1' if index else 'i64'}) -> {RESULT}"
            result = self.value(f"cc.insert_value {result}[{index}], {value} : {types}")
        self.lines += [f"qtx.release {wire}" for wire in self.wires]
        self.lines += [f"return {result} : {RESULT}", "}"]

    def allocate(self):
        if self.on_wires:
            self.wires = [self.value("qtx.alloc") for _ in range(SIZE)]
            return
        qubits = [self.value(f"quake.alloca {REF}") for _ in range(SIZE)]
        if self.draw.random() < 0.15:
            self.prepare_states(qubits[:2])
        types = ", ".join([REF] * SIZE)
        self.line(f"%sized = quake.concat {', '.join(qubits)} : ({types}) -> !quake.veq<{SIZE}>")
        self.line(f"%q = quake.relax_size %sized : (!quake.veq<{SIZE}>) -> {VEQ}")

    def prepare_states(self, qubits):
        """Each qubit starts in a state of its own, made from one buffer."""
        pair = "!cc.ptr<!cc.array<f64 x 2>>"
        buffer, length = self.value("cc.alloca !cc.array<f64 x 2>"), self.constant(2)
        for qubit in qubits:
            for index, amplitude in enumerate(self.draw.sample([0.6, 0.8], 2)):
                place = self.value(f"cc.compute_ptr {buffer}[{index}] : ({pair}) -> !cc.ptr<f64>")
                self.line(f"cc.store {self.constant(amplitude)}, {place} : !cc.ptr<f64>")
            state = self.value(f"quake.create_state {buffer}, {length} : ({pair}, i64) -> {STATE}")
            self.value(f"quake.init_state {qubit}, {state} : ({REF}, {STATE}) -> !quake.veq<1>")
            self.line(f"quake.delete_state {state} : {STATE}")

    # Statements. Each adds what it computes to `integers`.

    def body(self, depth, count=None, first=None):
        """Some statements, and the checksum of most of what they compute."""
        known = len(self.integers)
        simple = [self.arithmetic, self.read]
        if not self.is_classical:
            simple += [self.gate] * 3 + [self.write, self.write, self.assignment, self.new_list]
            simple += [self.measurement, self.lambdas]
        nested = [self.branch, self.counted_loop, self.guard, self.guard, self.twins, self.scope]
        nested += [self.loop_nest] * (not self.loops)
        if first:
            first()
        for _ in range(self.draw.randint(not first, 2) if count is None else count):
            if depth and self.draw.random() < 0.55:
                self.draw.choice(nested)(depth - 1)
            else:
                self.draw.choice(simple)()
        checksum = self.integers[known - 1]
        for value in self.integers[known:]:
            if self.draw.random() < 0.9:
                checksum = self.binary("addi", self.binary("addi", checksum, checksum), value)
        return checksum

    def arithmetic(self):
        op = self.draw.choice(["addi", "muli", "subi"])
        self.integers.append(self.binary(op, self.draw.choice(self.integers), self.integer()))

    def new_list(self):
        self.lists.append(self.value(f"cc.reify_span %numbers : ({NUMBERS}) -> {LIST}"))

    def element(self, index=None):
        data = self.value(f"cc.sequence_data {self.draw.choice(self.lists)} : ({LIST}) -> {ARRAY}")
        index = index or self.constant(self.draw.randrange(2))
        return self.value(f"cc.compute_ptr {data}[{index}] : ({ARRAY}, i64) -> !cc.ptr<f64>")

    def keep(self, number):
        self.integers.append(self.value(f"cc.cast signed {number} : (f64) -> i64"))

    def read(self, index=None):
        self.keep(self.value(f"cc.load {self.element(index)} : !cc.ptr<f64>"))

    def write(self):
        """A store, with a load of the same address on each side, and one of another address."""
        address, number = self.element(), self.constant(float(self.draw.randrange(3, 99)))
        self.keep(self.value(f"cc.load {address} : !cc.ptr<f64>"))
        is_guarded = self.draw.random() < 0.4
        self.lines += [f"cc.if({self.condition()}) {{"] if is_guarded else []
        self.lines += [f"cc.store {number}, {address} : !cc.ptr<f64>", *"}" * is_guarded]
        self.keep(self.value(f"cc.load {address} : !cc.ptr<f64>"))
        self.read()

    def assignment(self):
        self.writes = False
        super().assignment()

    def lambdas(self):
        """Two lambdas that differ only in the type of a value within them."""
        captured, type_ = self.large(), "!cc.callable<() -> i64>"
        for width in (8, 16):
            self.line(f"{(name := self.name())} = cc.create_lambda {{")
            self.lines += [f"cc.return {self.truncated(captured, width)} : i64", f"}} : {type_}"]
            self.integers.append(self.value(f"cc.call_callable {name} : ({type_}) -> i64"))

    def twins(self, depth):
        """Two branches that differ only in the type of a value within them."""
        value, condition = self.large(), self.condition()
        for width in (8, 16):
            self.line(f"{(name := self.name())} = cc.if({condition}) -> i64 {{")
            self.line(f"cc.continue {self.truncated(value, width)} : i64")
            self.lines += ["} else {", f"cc.continue {value} : i64", "}"]
            self.integers.append(name)

    def large(self):
        return self.binary("addi", self.integer(), self.constant(1000))

    def truncated(self, value, width):
        narrow = self.value(f"cc.cast {value} : (i64) -> i{width}")
        return self.value(f"cc.cast signed {narrow} : (i{width}) -> i64")

    # Qubits

    def qubit(self, index):
        if self.draw.random() < 0.5:
            return self.extract("%q", self.constant(index))
        return self.value(f"quake.extract_ref %sized[{index}] : (!quake.veq<{SIZE}>) -> {REF}")

    def gate(self):
        name = self.draw.choice(["h", "x", "s", "ry", "ry", "rz"])
        angles = [self.constant(self.draw.choice([0.5, 1.3]))] if name[0] == "r" else []
        if angles and self.draw.random() < 0.5:
            angles = [self.value(f"cc.load {self.element()} : !cc.ptr<f64>")]
        indices = self.draw.sample(range(SIZE), self.draw.choice([1, 1, 2]))
        for _ in range(self.draw.choice([1, 1, 2])):
            if not self.on_wires:
                *controls, target = map(self.qubit, indices)
                self.gate_on(name, [target], angles, controls)
                continue
            *controls, target = (self.wires[index] for index in indices)
            for index in indices:
                self.wires[index] = self.name()
            head = name + "".join(f"({a})" for a in angles) + "".join(f" [{c}]" for c in controls)
            self.line(f"{', '.join(self.wires[k] for k in indices)} = qtx.{head} {target}")

    def measure_qubit(self, index):
        if not self.on_wires:
            return super().measure(self.constant(index))
        bit, wire, self.wires[index] = self.name(), self.wires[index], self.name()
        self.line(f"{bit}, {self.wires[index]} = qtx.mz {wire}")
        return bit

    def measurement(self):
        if not self.may_measure():
            return self.gate()
        if self.on_wires or self.draw.random() < 0.4:
            bit = self.measure_qubit(self.draw.randrange(SIZE))
            return self.integers.append(self.value(f"arith.extui {bit} : i1 to i64"))
        # The outcomes become two lists, of which one is overwritten.
        handles = self.value(f"quake.mz {self.slice(1, 1)} : ({VEQ}) -> {HANDLES}")
        lists = [self.value(f"quake.discriminate {handles} : ({HANDLES}) -> {BITS}") for _ in "ab"]
        first, second = (
            self.value(f"cc.sequence_data {x} : ({BITS}) -> !cc.ptr<i1>") for x in lists
        )
        self.line(f"cc.store {self.value('arith.constant true')}, {first} : !cc.ptr<i1>")
        bit = self.value(f"cc.load {second} : !cc.ptr<i1>")
        self.integers.append(self.value(f"arith.extui {bit} : i1 to i64"))

    def condition(self):
        if not self.is_classical and self.may_measure():
            return self.measure_qubit(self.draw.randrange(SIZE))
        predicate = self.draw.choice(["eq", "ne", "slt", "sge"])
        return self.compare(predicate, self.below(self.integer(), 3), self.constant(1))

    # Regions. Each hands on an integer and, unless it is classical, the wires.

    def carried(self, integer):
        """The values to hand on, and their types."""
        wires = [] if self.is_classical else self.wires
        return [integer, *wires], ", ".join(["i64"] + [WIRE] * len(wires))

    def receive(self):
        """New names for the values that are handed on."""
        if not self.is_classical:
            self.wires = [self.name() for _ in self.wires]
        return self.carried(self.name())[0]

    def region(self, exit, depth, first=None, integers=(), before=(), count=None):
        def statements():
            values, types = self.carried(self.body(depth, count, first))
            self.line(f"{exit} {', '.join([*before, *values])} : {'i64, ' * len(before)}{types}")

        lists, wires = list(self.lists), list(self.wires)
        self.nested(statements, integers)
        self.lists, self.wires = lists, wires

    def finish(self, head, before=()):
        """Close the op that starts at the line `head`, and name its results."""
        results = self.receive()
        self.lines[head] = f"{', '.join([*before, *results])} = {self.lines[head]}"
        self.line("}")
        self.integers.append(results[0])

    def scope(self, depth):
        head = len(self.lines)
        self.line(f"cc.scope -> ({self.carried('')[1]}) {{")
        self.region("cc.continue", depth)
        self.finish(head)

    def branch(self, depth, condition=None, first=None, count=None):
        condition, types = condition or self.condition(), self.carried("")[1]
        is_scf, head = self.draw.random() < 0.7, len(self.lines)
        self.line(f"{'scf.if ' + condition if is_scf else f'cc.if({condition})'} -> ({types}) {{")
        exit = "scf.yield" if is_scf else "cc.continue"
        self.region(exit, depth, first, count=count)
        self.line("} else {")
        self.region(exit, depth, count=count)
        self.finish(head)

    def counted_loop(self, depth, trip_count=None, first=None):
        if trip_count is None and self.draw.random() < 0.5:
            trip_count = self.constant(self.draw.randrange(3))
        trip_count = trip_count or self.below(self.integer(), 3)
        self.loops += 1
        (self.scf_loop if self.draw.random() < 0.75 else self.cc_loop)(depth, trip_count, first)
        self.loops -= 1

    def header(self):
        """The names of the carried values within a loop, their first values, and their types."""
        initial, types = self.carried(self.integer())
        names = self.receive()
        return names, ", ".join(map("{} = {}".format, names, initial)), types

    def scf_loop(self, depth, trip_count, first):
        zero, one, counter = self.constant(0), self.constant(1), self.name()
        names, pairs, types = self.header()
        head = len(self.lines)
        bounds = f"{counter} = {zero} to {trip_count} step {one}"
        self.line(f"scf.for {bounds} iter_args({pairs}) -> ({types}) : i64 {{")
        self.region("scf.yield", depth, first, [counter, names[0]])
        self.finish(head)

    def loop_nest(self, depth):
        """Two loops with nothing between them, whose counters are used only in their sum."""
        zero, one, two, four = (self.value(f"arith.constant {k} : index") for k in (0, 1, 2, 4))
        outer, inner = self.name(), self.name()
        names, pairs, types = self.header()
        head = len(self.lines)
        loop = "scf.for {} = {} to {} step {} iter_args({}) -> ({}) {{"
        self.line(loop.format(outer, zero, four, two, pairs, types))
        initial, names = names, self.receive()
        pairs = ", ".join(map("{} = {}".format, names, initial))
        self.line(loop.format(inner, zero, two, one, pairs, types))
        total = self.binary("addi", outer, inner, "index")
        counter = self.value(f"arith.index_cast {total} : index to i64")
        self.loops += 2
        self.region("scf.yield", depth, integers=[counter, names[0]])
        self.loops -= 2
        self.finish(head + 1)
        self.line(f"scf.yield {', '.join(self.carried(self.integers.pop())[0])} : {types}")
        self.finish(head)

    def cc_loop(self, depth, trip_count, first):
        zero, one, counter = self.constant(0), self.constant(1), self.name()
        names, pairs, types = self.header()
        head = len(self.lines)
        self.line(f"cc.loop while (({counter} = {zero}, {pairs}) -> (i64, {types})) {{")
        test = self.compare("slt", counter, trip_count)
        self.line(f"cc.condition {test}({', '.join([counter, *names])} : i64, {types})")
        names = [self.name(), *self.receive()]
        arguments = map("{}: {}".format, names, ["i64", *types.split(", ")])
        self.lines += ["} do {", f"^bb0({', '.join(arguments)}):"]
        self.region("cc.continue", depth, first, names[:2], [self.binary("addi", names[0], one)])
        self.finish(head, [self.name()])

    # Ops that fail unless `index` is below 3

    def guard(self, depth):
        index = self.draw.choice(["%n", "%m", self.constant(SIZE + 1)])
        hazards = [self.division, self.conversion, self.member, self.sublist, self.read]
        hazards += [] if self.on_wires else [self.reference, self.subregister]
        hazard, was_classical = self.draw.choice(hazards), self.is_classical
        condition = self.compare("slt", index, self.constant(SIZE))
        if self.draw.random() < 0.5:
            self.is_classical = True
            self.branch(depth, condition, lambda: hazard(index), count=0)
        else:
            trip_count = self.value(f"arith.extui {condition} : i1 to i64")
            self.counted_loop(depth, trip_count, lambda: hazard(index))
        self.is_classical = was_classical

    def divisor(self, index):
        return self.binary(
            "maxsi", self.binary("subi", self.constant(SIZE), index), self.constant(0)
        )

    def division(self, index):
        # xDSL takes `remsi`, `floordivsi` and `ceildivsi` for speculatable, which they are not.
        op = self.draw.choice(["divsi", "divui", "remui", "ceildivui"])
        self.integers.append(self.binary(op, self.constant(17), self.divisor(index)))

    def conversion(self, index):
        divisor = self.value(f"cc.cast signed {self.divisor(index)} : (i64) -> f64")
        self.keep(self.binary("divf", self.constant(7.0), divisor, "f64"))

    def member(self, index):
        number = self.value(f"cc.extract_value %numbers[{index}] : ({NUMBERS}, i64) -> f64")
        self.integers.append(self.value(f"arith.bitcast {number} : f64 to i64"))

    def sublist(self, index):
        start = self.element(index)
        one = self.constant(1)
        part = self.value(f"cc.sequence_init {start}, {one} : (!cc.ptr<f64>, i64) -> {LIST}")
        self.integers.append(self.value(f"cc.sequence_size {part} : ({LIST}) -> i64"))

    def reference(self, index):
        qubit = self.extract("%q", index)
        if not self.is_classical:
            self.gate_on("h", [qubit])
        self.size_of(self.value(f"quake.concat {qubit} : ({REF}) -> {VEQ}"))

    def subregister(self, index):
        self.size_of(self.value(f"quake.subveq %q, 0, {index} : ({VEQ}, i64) -> {VEQ}"))

    def size_of(self, register):
        self.integers.append(self.value(f"quake.veq_size {register} : ({VEQ}) -> i64"))
