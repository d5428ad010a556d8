"""The whole compiler on damaged programs: an output that LLVM takes, or a located error."""

import random
import warnings
from functools import cache
from pathlib import Path

import llvmlite.binding as llvm
from hypothesis import given, settings
from hypothesis import strategies as st

import xquake
from helpers.mutation import TOKEN, mutate

ROOT = Path(__file__).parents[2]
SAMPLES = [
    ("examples/ghz.qke", "ghz", [3]),
    ("examples/kernels.py", "estimate", [2, 0.3]),
    ("examples/kernels.py", "teleport", [1.0]),
    ("filecheck/passes/static/specialize.qke", "steer", [0.5]),
    (
        "filecheck/passes/control/structure-control-flow.qke",
        "a_diamond_needs_no_flag",
        [None, True, 0.5],
    ),
    ("filecheck/passes/functors/apply-op-specialization.qke", "main", [None, None, None, 0.5]),
    ("filecheck/passes/functors/lambda-lifting.qke", "main", [None, 0.5, True]),
]
LIMITS = xquake.Limits(gates=2000, steps=10_000, qubits=100, calls=100)


@cache
def text_of(number, static):
    path, entry, args = SAMPLES[number]
    if static:
        return xquake.compile(ROOT / path, entry=entry, args=args, to="qtx")
    if path.endswith(".py"):
        return xquake.compile(ROOT / path, entry=entry, to="quake", level=0)
    return (ROOT / path).read_text()


def compile_damaged(seed):
    draw = random.Random(seed)
    number, static = draw.randrange(len(SAMPLES)), draw.random() < 0.2
    text, (_, entry, args) = text_of(number, static), SAMPLES[number]
    text = "\n".join(line for line in text.splitlines() if not line.startswith("//"))
    text = mutate(text, draw, sorted({token for token in TOKEN.findall(text) if token.strip()}))
    to = draw.choice(["qir", "qir-base", "qir-adaptive", "openqasm3", "quake"])
    options = {"entry": entry, "args": [] if static else args, "level": draw.randrange(3)}
    try:
        with warnings.catch_warnings(action="ignore"):
            output = xquake.compile(text + "\n", to=to, limits=LIMITS, **options)
    except xquake.CompileError as error:
        assert error.location and not isinstance(error, xquake.InternalError), f"{error}\n{text}"
        return False
    if to.startswith("qir"):
        llvm.parse_assembly(output).verify()
    return True


@settings(max_examples=4 * settings().max_examples)
@given(st.integers(0, 2**32))
def test_a_damaged_program_compiles_or_gets_a_located_error(seed):
    compile_damaged(seed)
