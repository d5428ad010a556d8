"""Random kernels in `scf`, `affine`, `memref` and `tensor`, each with the same program in Python.

The Python program runs on numpy and Qiskit's matrices, and shares no code with xquake.
"""

import random
from collections import defaultdict
from contextlib import contextmanager, suppress

import numpy as np
from qiskit.circuit import library

WIDTH = 3
ARGUMENTS = [2, [[0.3, 1.1, -0.7], [2.0, 0.4, 1.6]]]
_PARAMETERS = "%n: index, %table: memref<?x?xf64>"
_TYPES = "index, memref<?x?xf64>"
_SHAPES = ["", "3x", "?x", "2x3x", "?x2x", "2x?x?x"]
_GATES = {"h": library.HGate, "t": library.TGate, "ry": library.RYGate, "rz": library.RZGate}
_GLOBALS = """"memref.global"() <{sym_name = "state", sym_visibility = "private",
  type = memref<2x3xf64>,
  initial_value = dense<[[0.5, 1.5, 2.5], [0.1, 0.2, 0.3]]> : tensor<2x3xf64>
}> : () -> ()
"""


class Program:
    """`@body` acts on a register. `@main` calls it, or applies it with `functor`, and measures.

    With `measures`, outcomes feed conditions and indices. With `is_tame`, every memref and tensor
    has sizes that do not depend on an outcome, and no region yields one.
    """

    def __init__(self, seed, measures=False, functor="", is_tame=False, size=4):
        self.draw, self.measures, self.is_tame = random.Random(seed), measures, is_tame
        self.functor, self.lines, self.python, self.depth, self.count = functor, [], [], 0, 0
        self.pool = {"index": ["n"], "memref<?x?xf64>": ["table"]}
        self.statements(size)
        adjoint, control = "<adj>" * ("adj" in functor), "ctrl" in functor
        types = f"({'!quake.ref, ' * control}!quake.veq<3>, {_TYPES}) -> ()"
        call = f"quake.apply{adjoint} @body {'[%c]' * control} " if functor else "func.call @body"
        body = "\n".join(self.lines)
        self.text = f"""{_GLOBALS}
func.func private @body(%q: !quake.veq<3>, {_PARAMETERS}) {{\n{body}\nreturn\n}}
func.func @main({_PARAMETERS}) attributes {{"cudaq-entrypoint"}} {{
  %c = quake.alloca !quake.ref
  %q = quake.alloca !quake.veq<3>
  quake.h %c : (!quake.ref) -> ()
  {call}(%q, %n, %table) : {types}
  quake.h %c : (!quake.ref) -> ()
  %all = quake.mz %c, %q : (!quake.ref, !quake.veq<3>) -> !cc.sequence<!cc.measure_handle>
  return
}}
"""
        if measures:
            self.text = self.text.replace(
                "  return\n}\n",
                """%bits = quake.discriminate %all
                : (!cc.sequence<!cc.measure_handle>) -> !cc.sequence<i1>
                return %bits : !cc.sequence<i1>\n}\n""",
            ).replace(") attributes {", ") -> !cc.sequence<i1> attributes {")

    def unitary(self):
        """That of the kernel without its last measurement. `%c` is the most significant bit."""
        inner = self._run(np.eye(2**WIDTH, dtype=complex), None)
        inner = inner.conj().T if "adj" in self.functor else inner
        idle = np.eye(2**WIDTH) if "ctrl" in self.functor else inner
        hadamard = np.kron(library.HGate().to_matrix(), np.eye(2**WIDTH))
        return hadamard @ np.block([[idle, 0 * idle], [0 * idle, inner]]) @ hadamard

    def distribution(self):
        """Raises `OverflowError` if the measurements fork too often."""
        found, paths = defaultdict(float), [[]]
        for number, decisions in enumerate(paths):
            if number > 300:
                raise OverflowError
            with suppress(_Impossible):
                start = np.eye(2**WIDTH, 1, dtype=complex)
                try:
                    state = self._run(start, iter(decisions)) if self.measures else self.unitary()
                except StopIteration:
                    paths += [[*decisions, 0], [*decisions, 1]]
                    continue
                for index, amplitude in enumerate(state[:, 0]):
                    found[tuple(map(int, f"{index:04b}"))] += abs(amplitude) ** 2
        return {bits: chance for bits, chance in found.items() if chance > 1e-12}

    def _run(self, state, decisions):
        def apply(matrix, target, control=None):
            nonlocal state
            factors = [np.eye(2)] * WIDTH
            factors[target] = matrix if control is None else matrix - np.eye(2)
            if control is not None:
                factors[control] = np.diag([0, 1])
            whole = np.kron(np.kron(*factors[:2]), factors[2])
            state = whole @ state + (0 if control is None else state)

        def measure(qubit):
            apply(np.diag([1 - (bit := next(decisions)), bit]), qubit)
            if np.linalg.norm(state) < 1e-9:
                raise _Impossible
            return bit

        names = _GATES | {"np": np, "x": library.XGate}
        names |= {"apply": apply, "measure": measure, "n": ARGUMENTS[0]}
        names |= {"table": np.array(ARGUMENTS[1])}
        names |= {"state": np.array([[0.5, 1.5, 2.5], [0.1, 0.2, 0.3]])}
        exec("\n".join(self.python), names)
        return state

    # Values

    def line(self, mlir, python=None):
        self.lines.append("  " * self.depth + mlir)
        self.python += ["  " * self.depth + python] if python else []

    def fresh(self):
        self.count += 1
        return f"v{self.count}"

    def define(self, type, mlir, python, is_shared=True):
        self.line(f"%{(name := self.fresh())} = {mlir}", f"{name} = {python}")
        if is_shared:
            self.pool[type] = [*self.pool.get(type, ()), name]
        return name

    def constant(self, number, type="index"):
        return self.define(type, f"arith.constant {number} : {type}", number, is_shared=False)

    def value(self, type):
        if self.pool.get(type) and self.draw.random() < 0.6:
            return self.draw.choice(self.pool[type][-4:])
        if type == "!quake.ref":
            index = self.below(self.constant(WIDTH))
            extract = f"quake.extract_ref %q[%{index}] : (!quake.veq<3>, index) -> !quake.ref"
            return self.define(type, extract, index)
        if "<" not in type:
            return {"index": self.index, "f64": self.angle, "i1": self.condition}[type]()
        return self.new_shaped(type)

    def below(self, bound):
        a = self.value("index")
        return self.define("index", f"arith.remui %{a}, %{bound} : index", f"{a} % {bound}")

    def index(self):
        a, b, k = self.value("index"), self.draw.choice(self.pool["index"]), self.draw.randint(1, 3)
        match self.draw.randrange(4):
            case 0:
                return self.constant(k)
            case 1:
                return self.define("index", f"arith.addi %{a}, %{b} : index", f"{a} + {b}")
            case 2 if self.measures:
                bit = self.value("i1")
                wide = self.define("i64", f"arith.extui %{bit} : i1 to i64", f"int({bit})")
                return self.define("index", f"arith.index_cast %{wide} : i64 to index", wide)
        mlir = f"((d0 - 7) floordiv {k} + (d0 * -1 + s0) ceildiv 2) mod 5"
        python = f"(({a} - 7) // {k} - ({a} - {b}) // 2) % 5"
        return self.define(
            "index", f"affine.apply affine_map<(d0)[s0] -> ({mlir})> (%{a})[%{b}]", python
        )

    def angle(self):
        if self.draw.random() < 0.3:
            return self.constant(round(self.draw.uniform(-3, 3), 2), "f64")
        type, source, indices = self.element()
        op = "memref.load" if type.startswith("memref") else "tensor.extract"
        mlir = f"{op} %{source}[{_operands(indices)}] : {type}"
        return self.define("f64", mlir, f"float({source}[{_tuple(indices)}])")

    def condition(self):
        if self.measures and self.draw.random() < 0.5:
            qubit, handle = self.value("!quake.ref"), self.fresh()
            self.line(f"%{handle} = quake.mz %{qubit} : (!quake.ref) -> !cc.measure_handle")
            mlir = f"quake.discriminate %{handle} : (!cc.measure_handle) -> i1"
            return self.define("i1", mlir, f"measure({qubit})")
        a, b = self.value("index"), self.value("index")
        return self.define("i1", f"arith.cmpi sle, %{a}, %{b} : index", f"{a} <= {b}")

    def shaped_type(self, kinds=("memref", "tensor")):
        kind = self.draw.choice(kinds)
        known = [type for type in self.pool if type.startswith(kind)]
        if known and self.draw.random() < 0.6:
            return self.draw.choice(known)
        return f"{kind}<{self.draw.choice(_SHAPES)}f64>"

    def element(self, kinds=("memref", "tensor")):
        source = self.value(type := self.shaped_type(kinds))
        indices = []
        for k in range(type.count("x")):
            dim = f"{type[:6]}.dim %{source}, %{self.constant(k)} : {type}"
            indices.append(self.below(self.define("index", dim, f"{source}.shape[{k}]")))
        return type, source, indices

    def new_shaped(self, type):
        *shape, _ = type[7:].split("x")
        if type == "memref<2x3xf64>" and self.draw.random() < 0.5:
            return self.define(type, f"memref.get_global @state : {type}", "state")
        if type.startswith("tensor") and "?" not in type:
            sizes = [*map(int, shape)]
            numbers = np.round(np.random.default_rng(self.count).uniform(-3, 3, sizes), 2).tolist()
            if self.draw.random() < 0.6:
                dense = f"arith.constant dense<{numbers}> : {type}"
                return self.define(type, dense, f"np.array({numbers})")
            items = [self.constant(0.25 * k, "f64") for k in range(1, np.size(numbers))]
            items.append(self.value("f64"))
            mlir = f"tensor.from_elements {_operands(items)} : {type}"
            return self.define(type, mlir, f"np.reshape({_tuple(items)}, {sizes})")
        sizes = [self.size() if size == "?" else size for size in shape]
        dynamic = _operands(size for size in sizes if not size.isdigit())
        fill = self.constant(round(self.draw.uniform(-3, 3), 2), "f64")
        python = f"np.full({_tuple(sizes)}, {fill})"
        if type.startswith("tensor"):
            return self.define(type, f"tensor.splat %{fill}[{dynamic}] : {type}", python)
        op = self.draw.choice(["alloc", "alloca"])
        name = self.define(type, f"memref.{op}({dynamic}) : {type}", python)
        counters = [self.fresh() for _ in sizes]
        for counter, size in zip(counters, sizes):
            self.line(f"affine.for %{counter} = 0 to {size if size.isdigit() else '%' + size} {{")
        self.line(f"affine.store %{fill}, %{name}[{_operands(counters)}] : {type}")
        self.lines += ["affine.yield }"] * len(sizes)
        return name

    def size(self):
        a = "n" if self.is_tame else self.below(self.constant(3))
        return self.define("index", f"arith.addi %{a}, %{self.constant(1)} : index", f"{a} + 1")

    # Statements

    def statements(self, number):
        simple = [self.gate, self.gate, self.gate, self.cx, self.store, self.insert]
        nested = [self.branch, self.switch, self.counted, self.counted, self.loop, self.scope]
        for _ in range(number):
            self.draw.choice(simple + nested * (self.depth < 2) * (2 - min(self.depth, 1)))()

    def gate(self):
        name, qubit = self.draw.choice(list(_GATES)), self.value("!quake.ref")
        angle = self.value("f64") if name[0] == "r" else ""
        head = f"(%{angle}) %{qubit} : (f64, " if angle else f"%{qubit} : ("
        self.line(
            f"quake.{name} {head}!quake.ref) -> ()", f"apply({name}({angle}).to_matrix(), {qubit})"
        )

    def cx(self):
        a, b, names = *self.draw.sample(range(WIDTH), 2), (self.fresh(), self.fresh())
        for name, k in zip(names, (a, b)):
            self.line(f"%{name} = quake.extract_ref %q[{k}] : (!quake.veq<3>) -> !quake.ref")
        mlir = f"quake.x [%{names[0]}] %{names[1]} : (!quake.ref, !quake.ref) -> ()"
        self.line(mlir, f"apply(x().to_matrix(), {b}, {a})")

    def store(self):
        value, (type, target, indices) = self.value("f64"), self.element(["memref"])
        mlir = f"memref.store %{value}, %{target}[{_operands(indices)}] : {type}"
        self.line(mlir, f"{target}[{_tuple(indices)}] = {value}")

    def insert(self):
        value, (type, source, indices) = self.value("f64"), self.element(["tensor"])
        mlir = f"tensor.insert %{value} into %{source}[{_operands(indices)}] : {type}"
        name = self.define(type, mlir, f"{source}.copy()")
        self.python.append("  " * self.depth + f"{name}[{_tuple(indices)}] = {value}")

    def carried_types(self):
        choices = ["index", "f64", "i1", "!quake.ref"] + [self.shaped_type()] * (not self.is_tame)
        return self.draw.choices(choices, k=self.draw.randrange(3))

    @contextmanager
    def region(self, mlir, python, names=(), types=()):
        self.line(mlir, python)
        outer, self.depth = dict(self.pool), self.depth + 1
        self.share(names, types)
        self.statements(self.draw.randint(1, 2))
        yield
        self.pool, self.depth = outer, self.depth - 1

    def share(self, names, types):
        for name, type in zip(names, types):
            self.pool[type] = [*self.pool.get(type, ()), name]

    def leave(self, op, names, types, values=None):
        values = values or [self.value(type) for type in types]
        operands = f" {_operands(values)} : {', '.join(types)}" if types else ""
        self.line(op + operands, f"{_tuple(names)} = {_tuple(values)}")

    def results(self, types):
        names = [self.fresh() for _ in types]
        return (
            names,
            f"{_operands(names)} = " * bool(names),
            f" -> ({', '.join(types)})" * bool(names),
        )

    def branch(self):
        names, head, arrow = self.results(types := self.carried_types())
        if is_affine := self.draw.random() < 0.3:
            a, b = self.value("index"), self.value("index")
            test = "affine_set<(d0)[s0] : (d0 - s0 + 1 >= 0, d0 mod 2 == 0)>"
            mlir = f'"affine.if"(%{a}, %{b}) <{{condition = {test}}}> ({{'
            python, exit, between = f"{a} + 1 >= {b} and {a} % 2 == 0", "affine.yield", "}, {"
        else:
            python, exit, between = self.value("i1"), "scf.yield", "} else {"
            mlir = f"scf.if %{python}{arrow} {{"
        with self.region(head + mlir, f"if {python}:"):
            self.leave(exit, names, types)
        if types or is_affine or self.draw.random() < 0.5:
            with self.region(between, "else:"):
                self.leave(exit, names, types)
        self.line(f"}}) : (index, index) -> ({', '.join(types)})" if is_affine else "}")
        self.share(names, types)

    def switch(self):
        names, head, _ = self.results(types := self.carried_types())
        index = self.value("index")
        self.line(
            f"{head}scf.index_switch %{index}" + f" -> {', '.join(types)}" * bool(types),
            "if 0: pass",
        )
        for case in [*self.draw.sample(range(5), self.draw.randrange(4)), None]:
            heads = (
                ("default {", "else:")
                if case is None
                else (f"case {case} {{", f"elif {index} == {case}:")
            )
            with self.region(*heads):
                self.leave("scf.yield", names, types)
            self.line("}")
        self.share(names, types)

    def scope(self):
        names, head, arrow = self.results(types := self.carried_types())
        with self.region(f"{head}scf.execute_region{arrow} {{", "if 1:"):
            if self.draw.random() < 0.5:
                test, early, late = self.value("i1"), self.fresh(), self.fresh()
                self.line(f"cf.cond_br %{test}, ^{early}, ^{late}")
                with self.region(f"^{early}:", f"if {test}:"):
                    self.leave("scf.yield", names, types)
                with self.region(f"^{late}:", "else:"):
                    self.leave("scf.yield", names, types)
            else:
                self.leave("scf.yield", names, types)
        self.line("}")
        self.share(names, types)

    def entering(self, types, values):
        inner = [self.fresh() for _ in types]
        self.python.append("  " * self.depth + f"{_tuple(inner)} = {_tuple(values)}")
        return inner, ", ".join(f"%{a} = %{b}" for a, b in zip(inner, values))

    def counted(self):
        names, head, arrow = self.results(types := self.carried_types())
        start, stop = self.below(self.constant(2)), self.below(self.constant(5))
        step, counter = self.draw.randint(1, 2), self.fresh()
        if is_affine := self.draw.random() < 0.4:
            upper = f"min affine_map<()[s0] -> (s0 + 1, 3)>()[%{stop}]"
            mlir = f"affine.for %{counter} = %{start} to {upper} step {step}"
            stop = f"min({stop} + 1, 3)"
        else:
            mlir = f"scf.for %{counter} = %{start} to %{stop} step %{self.constant(step)}"
        inner, pairs = self.entering(types, [self.value(type) for type in types])
        mlir += f" iter_args({pairs}){arrow}" * bool(types)
        python = f"for {counter} in range({start}, {stop}, {step}):"
        with self.region(f"{head}{mlir} {{", python, [counter, *inner], ["index", *types]):
            self.leave("affine.yield" if is_affine else "scf.yield", inner, types)
        self.line("}", f"{_tuple(names)} = {_tuple(inner)}")
        self.share(names, types)

    def loop(self):
        """The two regions take values of unrelated types, after a counter that ends the loop."""
        first, second = ["index", *self.carried_types()], [*self.carried_types(), "index"]
        names, head, arrow = self.results(second)
        bound, one = self.constant(2), self.constant(1)
        inner, pairs = self.entering(first, [self.constant(0), *map(self.value, first[1:])])
        mlir = f"{head}scf.while ({pairs}) : ({', '.join(first)}){arrow} {{"
        later = [self.fresh() for _ in second]
        with self.region(mlir, "while True:", inner, first):
            a = self.define(
                "i1", f"arith.cmpi slt, %{inner[0]}, %{bound} : index", f"{inner[0]} < 2"
            )
            b = self.value("i1")
            test = self.define("i1", f"arith.andi %{a}, %{b} : i1", f"{a} and {b}")
            self.leave(
                f"scf.condition(%{test})", later, second, [*map(self.value, second[:-1]), inner[0]]
            )
        arguments = ", ".join(f"%{name}: {type}" for name, type in zip(later, second))
        with self.region(f"}} do {{ ^body({arguments}):", f"  if not {test}: break", later, second):
            count = self.define(
                "index", f"arith.addi %{later[-1]}, %{one} : index", f"{later[-1]} + 1"
            )
            self.leave("scf.yield", inner, first, [count, *map(self.value, first[1:])])
        self.line("}", f"{_tuple(names)} = {_tuple(later)}")
        self.share(names, second)


class _Impossible(Exception):
    pass


def _operands(names):
    return ", ".join(f"%{name}" for name in names)


def _tuple(names):
    return f"({''.join(f'{name}, ' for name in names)})"
