"""Nested code is right, and nesting does not multiply the times that the front end reads it."""

import pytest

from helpers.python_kernels import define, outputs, verified
from xquake.frontends.python.visitors.expressions import Expressions

# Each form puts the code of one level, `{0}`, within the next, whose number is `{1}`.
EXPRESSIONS = [
    "[{0} + 1 for i{1} in range(n)][0]",
    "[{0} + i{1} for i{1} in range(2)][1]",
    "[{0} + i{1} for i{1} in (1, 2)][1]",
    "[{0} + j for i in range(n) for j in range(2) if j][0]",
    "sum({0} + 1 for i{1} in range(n))",
    "max({0} + i{1} for i{1} in range(2))",
    "any({0} > i{1} for i{1} in range(2))",
    "len([q[{0} % 2] for i{1} in range(2)])",
    "len([q[0] for i{1} in range(n) if {0}])",
    "(lambda v: {0} + v)(n)",
    "({0} + 1 if n > 0 else 0)",
]
STATEMENTS = [
    "t{1} = 0\nfor i{1} in range(n):\n{0}\n  t{1} += 0.5\nr += t{1}",
    "for i{1} in range(n):\n{0}\nr += i{1}",
    "for i{1} in (1, 2):\n{0}\n  r += i{1}",
    "if n > {1} - 9:\n{0}\nelse:\n  r += 0.5",
]


def nested(form, depth):
    is_expression = form in EXPRESSIONS
    code = "n" if is_expression else "r += 1"
    for level in range(depth):
        code = form.format(code if is_expression else "  " + code.replace("\n", "\n  "), level)
    body = f"r = {code}" if is_expression else code
    return define(f"q, r = qvector(2), 0\n{body}\nreturn r", "(n: int) -> float")


@pytest.mark.parametrize("form", EXPRESSIONS + STATEMENTS)
def test_nested_code_gives_what_cpython_gives(form):
    kernel = nested(form, 5)
    found = list(outputs(kernel, 1))
    kernel.function.__globals__["qvector"] = range
    assert found == [kernel.function(1)]


@pytest.mark.parametrize("form", EXPRESSIONS + STATEMENTS)
def test_equal_steps_in_depth_add_equal_work(form, monkeypatch):
    visits, visit = [], Expressions.value
    monkeypatch.setattr(Expressions, "value", lambda *args: visits.append(1) or visit(*args))
    counts = []
    for depth in (5, 7, 9):
        visits.clear()
        verified(nested(form, depth))
        counts.append(len(visits))
    assert counts[2] - counts[1] <= counts[1] - counts[0]


def test_a_type_widens_through_a_chain_of_variables_in_a_deep_loop():
    body = """
        a = b = c = 0
        for i in range(n):
            for j in range(n):
                for k in range(n):
                    for m in range(n):
                        a, b, c = b, c, c + 0.5
                        last = a
                    total = last + k
        return total"""
    kernel = define(body, "(n: int) -> float")
    assert list(outputs(kernel, 2)) == [kernel.function(2)]
