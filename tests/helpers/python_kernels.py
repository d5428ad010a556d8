"""Kernels from text, and a strategy of random classical ones."""

import linecache
import textwrap
from itertools import count

from hypothesis import strategies as st

from helpers.semantics import distribution
from xquake.dialects.verifier import verify
from xquake.frontends.python import module_of, plain_arguments

PRELUDE = (
    "import math, cmath, numpy as np, xquake as cudaq; from dataclasses import dataclass;"
    " from typing import Callable; from xquake import kernel, qubit, qvector, qview\n"
)
_numbers = count()


def cell(text):
    """Run `text` as a notebook runs a cell, after one line of imports, and give its names."""
    name, text = f"<cell {next(_numbers)}>", PRELUDE + textwrap.dedent(text).lstrip("\n")
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
    names = {"__name__": "builtins"}
    exec(compile(text, name, "exec"), names)
    return names


def define(body, signature="()", before=""):
    """The kernel `k`. Without `before`, the first line of its body is line 4."""
    body = textwrap.indent(textwrap.dedent(body).strip("\n"), "    ")
    return cell(f"{textwrap.dedent(before)}@kernel\ndef k{signature}:\n{body}\n")["k"]


def verified(kernel, args=None):
    verify(module := module_of(kernel, args))
    return module


def outputs(kernel, *args):
    """The exact distribution, without what is too unlikely to be more than rounding."""
    found = distribution(verified(kernel, args), plain_arguments(args))
    return {output: chance for output, chance in found.items() if chance > 1e-12}


_VARIABLES = st.sampled_from("abc")
_ATOMS = st.one_of(_VARIABLES, st.integers(-4, 9).map("({})".format), st.just("len(xs)"))


def _compound(inner):
    operators = st.sampled_from(["+", "-", "*", "//", "%", "&", "|", "^", ">>", "<<", "and", "or"])
    relations = st.sampled_from(["<", "<=", "==", "!=", ">", ">="])
    forms = ["(-{})", "(~{})", "abs({})", "(not {})", "xs[{}]", "xs[{} % 3]", "({} ** 2)"]
    forms += ["sum(xs[{}:])", "({} in xs)", "sum([v for v in xs if v > {}])"]
    return st.one_of(
        st.builds("({} {} {})".format, inner, operators, inner),
        st.builds("({} {} {})".format, inner, operators, inner),
        st.builds("({} {} {})".format, inner, relations, inner),
        st.builds("({} {} {} {} {})".format, inner, relations, inner, relations, inner),
        st.builds("({} if {} else {})".format, inner, inner, inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds(str.format, st.sampled_from(forms), inner),
    )


expressions = st.recursive(_ATOMS, _compound, max_leaves=5)


@st.composite
def _block(draw, depth, in_loop):
    def nested(head, in_loop):
        return [head, *(f"    {line}" for line in draw(_block(depth - 1, in_loop)))]

    lines = []
    for _ in range(draw(st.integers(1, 3))):
        kinds = ["assign", "update", "store", "swap", "list"] + ["if", "if", "for", "while"] * depth
        kind, name, value = draw(st.sampled_from(kinds)), draw(_VARIABLES), draw(expressions)
        if kind == "if":
            lines += nested(f"if {value}:", in_loop)
        elif kind == "for":
            spans = [f"range({value} % 4)", "range(a % 5, b % 7, 2)", "range(3, c % 3, -1)"]
            items = draw(st.sampled_from([*spans, "xs", "reversed(xs)", "xs[::2]", "(1, 2)"]))
            lines += nested(f"for {name} in {items}:", True)
        elif kind == "while":
            lines += [f"n{depth} = 0", *nested(f"while n{depth} < 3 and {value}:", True)]
            head = max(k for k, line in enumerate(lines) if line.startswith("while"))
            lines.insert(head + 1, f"    n{depth} += 1")
        else:
            forms = {
                "assign": f"{name} = {value}",
                "update": f"{name} += {value}",
                "store": f"xs[{name} % 3 - 1] = {value}",
                "swap": f"a, b = b, {value}",
                "list": f"xs = [xs[1], {name} + 0, {value} + 0]",
            }
            lines.append(forms[kind])
        if kind in ("if", "for", "while") and draw(st.booleans()):
            lines += nested("else:", in_loop)
    jumps = ["", "", "", "return a, b, c, xs[0]"] + ["break", "continue"] * in_loop
    jump = draw(st.sampled_from(jumps)) if depth < 2 else ""
    return [*lines, jump] if jump else lines


@st.composite
def classical_bodies(draw):
    """Bodies for `(a: int, b: int) -> tuple[int, int, int, int]`, with loops that end."""
    lines = ["c = 1", "xs = [a, 2, b]", *draw(_block(2, False))]
    return "\n".join([*lines, "return a, b, c, xs[0] ^ xs[1] ^ xs[2]"])
