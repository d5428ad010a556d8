"""The memory passes keep the result of random programs that alias, escape and capture addresses."""

import random

import pytest

import xquake
from helpers.host import read, run
from helpers.seeds import seeds
from helpers.semantics import outcomes
from xquake.dialects.printing import print_module

PASSES = [
    *("cc-sroa", "dead-store-removal", "write-after-write-elimination", "variable-coalesce"),
    *("constant-propagation", "lift-array-alloc", "globalize-array-values"),
]
ARRAY, POINTER, LIST = "!cc.array<i64 x 2>", "!cc.ptr<i64>", "!cc.sequence<i64>"
PRELUDE = f"""
cc.global constant private @table (dense<[11, 13]> : tensor<2xi64>) : {ARRAY}
cc.global private @counter (dense<[17, 19]> : tensor<2xi64>) : {ARRAY}
func.func private @triple(%p: {POINTER}) -> i64 {{
  %old = cc.load %p : {POINTER}
  %three = arith.constant 3 : i64
  %new = arith.muli %old, %three : i64
  cc.store %new, %p : {POINTER}
  return %old : i64
}}
func.func @main() -> i64 attributes {{"cudaq-entrypoint"}} {{
  %c0 = arith.constant 0 : i64
  %c1 = arith.constant 1 : i64
  %c3 = arith.constant 3 : i64
  %unknown = arith.subi %c1, %c0 : i64
  %sum = cc.alloca i64
  cc.store %c1, %sum : {POINTER}
"""


class Program:
    """Random statements on arrays of two integers. Each value that is read goes into a hash."""

    def __init__(self, seed):
        self.choose, self.lines = random.Random(seed), [PRELUDE]
        self.block([], [], depth=2, count=14)
        result = self.value(f"cc.load %sum : {POINTER}")
        self.text = "\n".join([*self.lines, f"return {result} : i64", "}"])

    def value(self, text):
        self.lines.append(f"%v{len(self.lines)} = {text}")
        return f"%v{len(self.lines) - 1}"

    def number(self):
        return self.value(f"arith.constant {self.choose.randint(2, 2**40)} : i64")

    def observe(self, value):
        old = self.value(f"cc.load %sum : {POINTER}")
        new = self.value(f"arith.addi {self.value(f'arith.muli {old}, %c3 : i64')}, {value} : i64")
        self.lines.append(f"cc.store {new}, %sum : {POINTER}")

    def element(self, array, index=None):
        index = (
            self.choose.choice(["0", "0", "1", "1", "1", "%unknown"]) if index is None else index
        )
        if index == "0" and self.choose.random() < 0.5:
            return self.value(f"cc.cast {array} : (!cc.ptr<{ARRAY}>) -> {POINTER}")
        types = f"!cc.ptr<{ARRAY}>" + ", i64" * (index == "%unknown")
        return self.value(f"cc.compute_ptr {array}[{index}] : ({types}) -> {POINTER}")

    def new_array(self):
        kind = self.choose.randrange(6)
        if kind == 0:
            return self.value(f"cc.address_of @counter : !cc.ptr<{ARRAY}>")
        constant = self.value(f"cc.const_array [{self.choose.randint(2, 9)}, 23] : {ARRAY}")
        if kind == 1:
            span = self.value(f"cc.reify_span {constant} : ({ARRAY}) -> {LIST}")
            return self.value(f"cc.sequence_data {span} : ({LIST}) -> !cc.ptr<{ARRAY}>")
        array = self.value(f"cc.alloca {ARRAY}")
        if self.choose.random() < 0.2:
            self.observe(self.value(f"cc.load {self.element(array)} : {POINTER}"))
        if kind == 2:
            self.lines.append(f"cc.store {constant}, {array} : !cc.ptr<{ARRAY}>")
        for index in "01"[: 2 * (kind > 2) - (kind == 5)]:
            self.lines.append(f"cc.store {self.number()}, {self.element(array, index)} : {POINTER}")
        return array

    def block(self, arrays, closures, depth, count):
        arrays, closures = [*arrays, self.new_array()], [*closures]
        scalar = self.value("cc.alloca i64")
        if self.choose.random() < 0.7:
            self.lines.append(f"cc.store {self.number()}, {scalar} : {POINTER}")
        for _ in range(count):
            self.statement(arrays, closures, depth)
        self.observe(self.value(f"cc.load {scalar} : {POINTER}"))
        self.lines.append(f"cc.store {self.number()}, {scalar} : {POINTER}")

    def statement(self, arrays, closures, depth):
        kinds = ["load"] * 6 + ["store"] * 3 + ["new"] * 2 + ["table", "copy", "half", "alias"]
        kinds += ["call", "invoke", *["scope", "loop", "closure"] * (depth > 0)]
        array, other = self.choose.choice(arrays), self.choose.choice(arrays)
        match self.choose.choice(kinds):
            case "new":
                arrays.append(self.new_array())
            case "load":
                self.observe(self.value(f"cc.load {self.element(array)} : {POINTER}"))
            case "store":
                self.overwrite(array, arrays, closures)
            case "table":
                table = self.value(f"cc.address_of @table : !cc.ptr<{ARRAY}>")
                self.observe(self.value(f"cc.load {self.element(table)} : {POINTER}"))
            case "copy":
                whole = self.value(f"cc.load {array} : !cc.ptr<{ARRAY}>")
                self.lines.append(f"cc.store {whole}, {other} : !cc.ptr<{ARRAY}>")
            case "half":
                half = self.value(f"cc.cast {self.element(array)} : ({POINTER}) -> !cc.ptr<i32>")
                low = self.value(f"cc.load {half} : !cc.ptr<i32>")
                self.observe(self.value(f"arith.extsi {low} : i32 to i64"))
            case "alias":
                cell = self.value(f"cc.alloca !cc.ptr<{ARRAY}>")
                self.lines.append(f"cc.store {array}, {cell} : !cc.ptr<!cc.ptr<{ARRAY}>>")
                arrays.append(self.value(f"cc.load {cell} : !cc.ptr<!cc.ptr<{ARRAY}>>"))
            case "call":
                call = f"func.call @triple({self.element(array)}) : ({POINTER}) -> i64"
                self.observe(self.value(call))
            case "invoke" if closures:
                closure = self.choose.choice(closures)
                self.lines.append(f"cc.call_callable {closure} : (!cc.callable<() -> ()>) -> ()")
            case "scope":
                self.lines.append("cc.scope {")
                self.block(arrays, closures, depth - 1, 3)
                self.lines.append("}")
            case "loop":
                self.loop(arrays, closures, depth)
            case "closure":
                closures.append(self.value("cc.create_lambda {"))
                self.block(arrays, [], 0, 2)
                self.lines.append("cc.return } : !cc.callable<() -> ()>")

    def overwrite(self, array, arrays, closures):
        """Two stores to one place, with anything between them."""
        address = self.element(array)
        self.lines.append(f"cc.store {self.number()}, {address} : {POINTER}")
        self.statement(arrays, closures, 0)
        self.lines.append(f"cc.store {self.number()}, {address} : {POINTER}")

    def loop(self, arrays, closures, depth):
        i = f"%i{len(self.lines)}"
        self.value(f"cc.loop while (({i} = %c0) -> (i64)) {{")
        more = self.value(f"arith.cmpi sle, {i}, %c1 : i64")
        self.lines.append(f"cc.condition {more}({i} : i64) }} do {{ ^bb0({i}: i64):")
        self.block(arrays, closures, depth - 1, 3)
        self.lines.append(f"cc.continue {self.value(f'arith.addi {i}, %c1 : i64')} : i64 }}")


@pytest.mark.parametrize("seed", seeds(12))
def test_random_programs_keep_their_result(seed):
    program = Program(seed)
    module, expected = read(program.text), outcomes(program.text)
    for name in program.choose.sample(PASSES, len(PASSES)):
        assert outcomes(run(name, module)) == expected, name
    if seed % 6 == 0:
        assert {tuple(xquake.run(print_module(module), shots_count=1))} == expected.keys()


@pytest.mark.parametrize("name", PASSES)
def test_the_random_programs_give_each_pass_work(name):
    modules = (run("remove-dead-code", read(Program(seed).text)) for seed in range(12))
    assert any(print_module(module) != print_module(run(name, module)) for module in modules)
