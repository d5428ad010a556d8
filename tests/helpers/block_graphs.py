"""Random control-flow graphs, each written both as Quake and as LLVM IR, and LLVM's run of them.

Nothing here imports xquake. The graphs may be irreducible. They end because a block may branch to
an earlier one only while a counter is positive.
"""

import ctypes
import random
from collections import defaultdict

import llvmlite.binding as llvm
import numpy as np

QUBITS = 2
_GATES = {
    "x": np.array([[0, 1], [1, 0]]),
    "h": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "s": np.diag([1, 1j]),
}
_CX = len(_GATES)


class Graph:
    """`quake` and `llvm` are the two texts of a function from an i64 to an i64."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.size = draw.randint(2, draw.choice([9, 9, 9, 20]))
        self.on_wires = draw.random() < 0.2
        self.in_loop = not self.on_wires and draw.random() < 0.25
        self.reach_up = draw.choice([0, 0, 0.15, 0.5])
        """How often a block uses a value of a block that dominates it."""
        self.measures = draw.choice([0, 0.15, 0.35])
        self.successors = [self._draw_successors(block) for block in range(self.size)]
        self.first = draw.choice([0, 0, draw.randrange(self.size)])
        self.num_arguments = [draw.choice([1, 1, 1, 2]) for _ in range(self.size)]
        self.dominators = _dominators(self.successors, self.first)
        self.with_memory = {block for block in range(self.size) if draw.random() < 0.15}
        self.incoming = defaultdict(list)
        self.bodies = {}
        self.count = 0
        for block in range(self.size):
            self._write_block(block)
        self._write_function()

    def _draw_successors(self, block):
        """The last successor is a later block, and is taken when the counter has run out."""
        draw = self.draw
        if block == self.size - 1 or (block > 1 and draw.random() < 0.1):
            return []
        later = draw.randint(block + 1, min(block + 3, self.size - 1))
        nearby = range(max(block - 2, 0), min(block + 3, self.size))
        others = draw.choice([0, 1, 1, 1, 1, 2, 3])
        return [
            *(draw.choice(draw.choice([nearby, range(self.size)])) for _ in range(others)),
            later,
        ]

    def _both(self, quake, llvm_ir):
        """Write an op that has a result, and give that result."""
        self.count += 1
        self.lines[0].append(f"%v{self.count} = {quake}")
        self.lines[1].append(f"%v{self.count} = {llvm_ir}")
        return f"%v{self.count}"

    def _constant(self, number):
        return self._both(f"arith.constant {number} : i64", f"add i64 0, {number}")

    def _binary(self, name, a, b):
        mlir = {"add": "addi", "sub": "subi", "mul": "muli", "urem": "remui"}[name]
        b = b if isinstance(b, str) else self._constant(b)
        return self._both(f"arith.{mlir} {a}, {b} : i64", f"{name} i64 {a}, {b}")

    def _exceeds(self, value, bound):
        bound = self._constant(bound)
        return self._both(
            f"arith.cmpi sgt, {value}, {bound} : i64", f"icmp sgt i64 {value}, {bound}"
        )

    def _store(self, value, address, allocate=True):
        if allocate:
            self.lines[0].append(f"{address} = cc.alloca i64")
            self.lines[1].append(f"{address} = alloca i64")
        self.lines[0].append(f"cc.store {value}, {address} : !cc.ptr<i64>")
        self.lines[1].append(f"store i64 {value}, ptr {address}")

    def _load(self, address):
        return self._both(f"cc.load {address} : !cc.ptr<i64>", f"load i64, ptr {address}")

    def _hash_of(self, block):
        return self._load(f"%cell{block}") if block in self.with_memory else f"%hash{block}"

    def _gate(self):
        kind, qubit = self.draw.choice([0, 0, 1, 2, _CX]), self.draw.randrange(QUBITS)
        name, wires = [*_GATES, "x"][kind], self.wires
        self.lines[1].append(f"call void @gate(i64 {kind}, i64 {qubit})")
        touched = [1 - qubit, qubit] if kind == _CX else [qubit]
        *control, target = (wires[k] for k in touched)
        operands = f"{name} {''.join(f'[{c}] ' for c in control)}{target}"
        if not self.on_wires:
            types = ", ".join(["!quake.ref"] * len(touched))
            return self.lines[0].append(f"quake.{operands} : ({types}) -> ()")
        for k in touched:
            self.count += 1
            wires[k] = f"%w{self.count}"
        self.lines[0].append(f"{', '.join(wires[k] for k in touched)} = qtx.{operands}")

    def _measure(self, qubit):
        """The outcome, as an i64."""
        self.count += 1
        n, wire = self.count, self.wires[qubit]
        if self.on_wires:
            self.wires[qubit] = f"%w{n}"
            self.lines[0].append(f"%bit{n}, %w{n} = qtx.mz {wire}")
        else:
            self.lines[0].append(f"%m{n} = quake.mz {wire} : (!quake.ref) -> !cc.measure_handle")
            self.lines[0].append(f"%bit{n} = quake.discriminate %m{n} : (!cc.measure_handle) -> i1")
        return self._both(f"arith.extui %bit{n} : i1 to i64", f"call i64 @measure(i64 {qubit})")

    def _write_block(self, block):
        draw = self.draw
        self.lines = self.bodies[block] = [], []
        self.wires = [f"%q{k}_{block}" if self.on_wires else f"%q{k}" for k in range(QUBITS)]
        values = [f"%a{k}_{block}" for k in range(self.num_arguments[block])]
        values += [
            self._hash_of(d) for d in self.dominators[block] if draw.random() < self.reach_up
        ]
        total = self._constant(block + 7)
        for value in values:
            total = self._binary("add", self._binary("mul", total, 31), value)
        for _ in range(draw.choice([0, 1, 1, 2])):
            self._gate()
        bit = self._measure(draw.randrange(QUBITS)) if draw.random() < self.measures else None
        total = self._binary("add", total, bit) if bit and draw.random() < 0.5 else total
        modulus = self._constant(1009)
        self.lines[0].append(f"%hash{block} = arith.remui {total}, {modulus} : i64")
        self.lines[1].append(f"%hash{block} = urem i64 {total}, {modulus}")
        if block in self.with_memory:
            self._store(f"%hash{block}", f"%cell{block}")
        if self.successors[block]:
            self._branch(block, bit or f"%hash{block}", [f"%hash{block}", *values])
        else:
            self._leave(block)

    def _branch(self, block, selector, values):
        targets = self.successors[block]
        if len(targets) > 1:
            left = self._binary("sub", self._load("%fuel"), 1)
            self._store(left, "%fuel", allocate=False)
            some, zero = self._exceeds(left, 0), self._constant(0)
            choice = self._binary("urem", selector, len(targets) + 1)
            choice = self._both(
                f"arith.select {some}, {choice}, {zero} : i64",
                f"select i1 {some}, i64 {choice}, i64 {zero}",
            )
        edges, labels = [], []
        for index, target in enumerate(targets):
            passed = [values[0], self.draw.choice(values)][: self.num_arguments[target]]
            edges.append(self._edge(target, passed))
            # LLVM cannot pass different values along two edges between the same blocks.
            labels.append(f"e{block}_{index}")
            self.incoming[target].append((labels[-1], passed))
        if len(targets) == 1:
            ends = f"cf.br {edges[0]}", f"br label %{labels[0]}"
        elif len(targets) == 2 and self.draw.random() < 0.5:
            test = self._exceeds(choice, 0)
            ends = (
                f"cf.cond_br {test}, {edges[0]}, {edges[1]}",
                f"br i1 {test}, label %{labels[0]}, label %{labels[1]}",
            )
        elif len(targets) == 2:
            zero = self._constant(0)
            test = self._both(f"arith.cmpi eq, {choice}, {zero} : i64", f"icmp eq i64 {choice}, 0")
            ends = (
                f"cf.cond_br {test}, {edges[1]}, {edges[0]}",
                f"br i1 {test}, label %{labels[1]}, label %{labels[0]}",
            )
        else:
            cases = "".join(f", {k}: {edge}" for k, edge in enumerate(edges[:-1], 1))
            table = " ".join(f"i64 {k}, label %{label}" for k, label in enumerate(labels[:-1], 1))
            ends = (
                f"cf.switch {choice} : i64, [default: {edges[-1]}{cases}]",
                f"switch i64 {choice}, label %{labels[-1]} [{table}]",
            )
        self.lines[0].append(ends[0])
        self.lines[1].append(ends[1])
        self.lines[1].extend(f"{label}:\nbr label %b{to}" for label, to in zip(labels, targets))

    def _edge(self, target, passed):
        wires = self.wires if self.on_wires else []
        types = ["i64"] * len(passed) + ["!qtx.wire"] * len(wires)
        return f"^b{target}({', '.join([*passed, *wires])} : {', '.join(types)})"

    def _leave(self, block):
        result = f"%hash{block}"
        if self.in_loop:
            way = self.draw.choice(["continue", "continue", "break"])
            if self.draw.random() < 0.3:
                large = self._exceeds(result, 600)
                self.lines[0].append(f"cc.if({large}) {{\ncc.unwind_return {result} : i64\n}}")
                self.lines[1].append(f"br i1 {large}, label %r{block}, label %s{block}")
                self.lines[1].append(f"r{block}:\nret i64 {result}\ns{block}:")
            self.lines[0].append(f"cc.{way} %i, {result} : i64, i64")
            self.lines[1].append(f"store i64 {result}, ptr %carried\nbr label %{way}")
        else:
            self._return(result)

    def _return(self, result):
        for qubit in range(QUBITS):
            result = self._binary("add", self._binary("mul", result, 2), self._measure(qubit))
        self.lines[0].extend(f"qtx.release {wire}" for wire in self.wires if self.on_wires)
        self.lines[0].append(f"return {result} : i64")
        self.lines[1].append(f"ret i64 {result}")

    def _write_function(self):
        self.lines = quake, llvm_ir = [], []
        quake.append('func.func @main(%start: i64) -> i64 attributes {"cudaq-entrypoint"} {')
        llvm_ir.append("declare void @gate(i64, i64)\ndeclare i64 @measure(i64)")
        llvm_ir.append("define i64 @main(i64 %start) {\nentry:")
        self.wires = [f"%q{k}" for k in range(QUBITS)]
        allocation = "qtx.alloc" if self.on_wires else "quake.alloca !quake.ref"
        quake.extend(f"{wire} = {allocation}" for wire in self.wires)
        fuel = self._constant(self.draw.randint(4, 9 if self.measures else 25))
        self._store(fuel, "%fuel")
        if self.in_loop:
            quake.append(_LOOP_HEAD[0])
            llvm_ir.append(_LOOP_HEAD[1])
        passed = ["%x" if self.in_loop else "%start"] * self.num_arguments[self.first]
        self.incoming[self.first].append(("body" if self.in_loop else "entry", passed))
        quake.append(f"cf.br {self._edge(self.first, passed)}")
        llvm_ir.append(f"br label %b{self.first}")
        for block in self.draw.sample(range(self.size), self.size):
            names = [f"%a{k}_{block}" for k in range(self.num_arguments[block])]
            wires = [f"%q{k}_{block}: !qtx.wire" for k in range(QUBITS) if self.on_wires]
            quake.append(f"^b{block}({', '.join([*(f'{n}: i64' for n in names), *wires])}):")
            llvm_ir.append(f"b{block}:")
            for k, name in enumerate(names):
                pairs = ", ".join(f"[{given[k]}, %{edge}]" for edge, given in self.incoming[block])
                llvm_ir.append(f"{name} = phi i64 {pairs}" if pairs else f"{name} = add i64 0, 0")
            quake += self.bodies[block][0]
            llvm_ir += self.bodies[block][1]
        if self.in_loop:
            quake.append(_LOOP_TAIL[0])
            llvm_ir.append(_LOOP_TAIL[1])
            self._return("%result")
        self.quake, self.llvm = ("\n".join([*lines, "}"]) for lines in self.lines)


_LOOP_HEAD = (
    """%zero = arith.constant 0 : i64
    %one = arith.constant 1 : i64
    %two = arith.constant 2 : i64
    %last, %result = cc.loop while ((%n = %zero, %y = %start) -> (i64, i64)) {
      %more = arith.cmpi slt, %n, %two : i64
      cc.condition %more(%n, %y : i64, i64)
    } do {
    ^body(%i: i64, %x: i64):""",
    """%carried = alloca i64
    store i64 %start, ptr %carried
    br label %head
    head:
    %i = phi i64 [0, %entry], [%next, %continue]
    %x = load i64, ptr %carried
    %more = icmp slt i64 %i, 2
    br i1 %more, label %body, label %break
    body:""",
)
_LOOP_TAIL = (
    """} step {
    ^step(%j: i64, %z: i64):
      %next = arith.addi %j, %one : i64
      cc.continue %next, %z : i64, i64
    }""",
    """continue:
    %next = add i64 %i, 1
    br label %head
    break:
    %result = load i64, ptr %carried""",
)


def _dominators(successors, first):
    """For each block, the others without which it cannot be reached."""

    def reached(without):
        found = [] if first == without else [first]
        for block in found:
            found += sorted(set(successors[block]) - {without, *found})
        return set(found)

    everything = reached(None)
    lost = {block: everything - reached(block) for block in sorted(everything)}
    return [[d for d in lost if d != b and b in lost[d]] for b in range(len(successors))]


class _Run:
    """A state vector whose first random outcomes are given. Later ones are 0."""

    def __init__(self, outcomes):
        self.state = np.zeros([2] * QUBITS, complex)
        self.state.flat[0] = 1
        self.outcomes, self.tosses, self.chance = list(outcomes), 0, 1.0

    def gate(self, kind, qubit):
        view = np.moveaxis(self.state, qubit, 0)
        if kind == _CX:
            view[:, 1] = view[::-1, 1].copy()
        else:
            view[:] = [*_GATES.values()][kind] @ view

    def measure(self, qubit):
        view = np.moveaxis(self.state, qubit, 0)
        chances = (abs(view) ** 2).sum(axis=1)
        bit = int(chances[1] > 0.5)
        if min(chances) > 1e-9:
            self.outcomes += [0] * (self.tosses == len(self.outcomes))
            bit, self.tosses = self.outcomes[self.tosses], self.tosses + 1
        self.chance *= chances[bit]
        view[1 - bit] = 0
        view /= np.sqrt(chances[bit])
        return bit


def distribution_by_llvm(graph, start):
    """The exact distribution of the result, from one run for each path of outcomes."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    word = ctypes.c_int64
    gate = ctypes.CFUNCTYPE(None, word, word)(lambda kind, qubit: run.gate(kind, qubit))
    measure = ctypes.CFUNCTYPE(word, word)(lambda qubit: run.measure(qubit))
    module = llvm.parse_assembly(graph.llvm)
    module.verify()
    machine = llvm.Target.from_default_triple().create_target_machine(opt=0, jit=True)
    with llvm.create_mcjit_compiler(module, machine) as engine:
        for name, callback in (("gate", gate), ("measure", measure)):
            address = ctypes.cast(callback, ctypes.c_void_p).value
            engine.add_global_mapping(module.get_function(name), address)
        main = ctypes.CFUNCTYPE(word, word)(engine.get_function_address("main"))
        chances, pending = defaultdict(float), [[]]
        while pending:
            run = _Run(given := pending.pop())
            result = main(start)
            chances[(result,)] += run.chance
            pending += [[*run.outcomes[:k], 1] for k in range(len(given), run.tosses)]
    return dict(chances)
