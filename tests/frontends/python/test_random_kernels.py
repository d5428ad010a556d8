"""Random kernels give what CPython gives for the same text, in machine code and specialized."""

import random
import textwrap
from collections import Counter

import pytest

import xquake
from helpers.python_kernels import PRELUDE, define, verified
from helpers.random_python import AROUND, SIGNATURE, random_kernel
from helpers.seeds import seeds
from helpers.semantics import distribution
from xquake.frontends.quake import read_quake
from xquake.support.source import Source

SEEDS = seeds(20)
CLASSICAL = """
kernel, qubit, mz = lambda function: function, lambda: [False], lambda q: q[0]
def x(q): q[0] = not q[0]
"""
"""A qubit that meets only `x` is a bit."""


def cpython(body, arguments):
    names = {}
    function = f"def k{SIGNATURE}:\n{textwrap.indent(body, '    ')}"
    exec(PRELUDE + CLASSICAL + AROUND + function, names)
    return names["k"](*arguments)


def refusal(kernel):
    try:
        verified(kernel)
    except xquake.CompileError as error:
        assert error.location and not isinstance(error, xquake.InternalError), error
        return error.message
    return None


@pytest.fixture(scope="module")
def refusals():
    """A refusal is not wrong, but a front end that refuses much would pass without this count."""
    yield (found := Counter())
    assert found.total() <= max(1, len(SEEDS) // 10), found


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_kernel_gives_what_cpython_gives(seed, refusals):
    body, arguments = random_kernel(random.Random(seed))
    expected, kernel = cpython(body, arguments), define(body, SIGNATURE, AROUND)
    try:
        text = xquake.compile(kernel, args=arguments, to="qtx")
    except xquake.CompileError as error:
        # CPython has raised nothing, so only the front end may refuse, whatever the arguments.
        assert error.message == refusal(kernel), body
        refusals[error.message] += 1
        pytest.skip(error.message)
    found = distribution(read_quake(Source("qtx", text)), [])
    assert list(found) == [tuple(map(tuple, expected))], body
    assert kernel(*arguments) == expected, body
