"""The reader on damaged text: a module that prints and reads back, or a located error."""

import random
import re
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from helpers.mutation import TOKEN, mutate
from xquake.dialects.printing import print_module
from xquake.frontends.quake import read_quake
from xquake.ir import fast
from xquake.support.diagnostics import CompileError
from xquake.support.source import Source

FILECHECK = Path(__file__).parents[3] / "filecheck" / "dialects"


def samples():
    """Each function of the files that show every op, after the declarations of its file."""
    found = []
    for name in ("quake/ops.qke", "cc/ops.qke"):
        body = (FILECHECK / name).read_text().partition("builtin.module {\n")[2].rpartition("}")[0]
        head, *functions = re.split(r"(?m)^(?=  func\.func @)", body)
        found += [head + function for function in functions]
    return found


def outcome(text, fast_path=True):
    """The printed module with its locations, or the error."""
    try:
        module = read_quake(Source("input.qke", text), fast_path=fast_path)
    except CompileError as error:
        assert error.location is not None and error.location.line > 0, text
        return str(error)
    printed = print_module(module)
    assert print_module(read_quake(Source("printed.qke", printed))) == printed, text
    return printed, [op.location for op in fast.walk(module)]


def fuzz(seed, rounds):
    rng, texts = random.Random(seed), samples()
    texts += [print_module(read_quake(Source("sample", text)), generic=True) for text in texts]
    vocabulary = sorted({token for text in texts for token in TOKEN.findall(text)})
    for _ in range(rounds):
        yield mutate(rng.choice(texts), rng, vocabulary)


def test_damaged_text_is_read_or_refused_at_a_line():
    outcomes = [outcome(text) for text in fuzz(seed=0, rounds=200)]
    assert {type(result) for result in outcomes} == {str, tuple}


LINES = [
    "quake.h %A : (!quake.ref) -> ()",
    "quake.x [%A] %B : (!quake.ref, !quake.ref) -> ()",
    "quake.rz (%T) %A : (f64, !quake.ref) -> ()",
    "%N = arith.constant F : f64",
    "%N = arith.addf %T, %T : f64",
    "%N = quake.extract_ref %v[I] : (!quake.veq<3>) -> !quake.ref",
    "%N = quake.mz %A : (!quake.ref) -> !cc.measure_handle",
    "%N = quake.mz %A : (!quake.ref) -> i1",
    "func.call @g(%A) : (!quake.ref) -> ()",
    "cc.scope {\n%N = quake.alloca !quake.ref\nquake.h %A : (!quake.ref) -> ()\n}",
]
ENDINGS = ["\n"] * 8 + [" // remark\n", "\n\n", " ", "\n {note}\n", '\n loc("elsewhere":1:1)\n']


@st.composite
def similar_lines(draw):
    """A function whose lines repeat a few shapes, as the fast path needs, some with a fault."""
    shapes = draw(st.lists(st.sampled_from(LINES), min_size=1, max_size=3))
    body = ""
    for number in range(draw(st.integers(2, 12))):
        holes = {
            "A": ["a", "b"] * 12 + ["t", "x1", "a#0"],
            "B": ["a", "b"],
            "T": ["t"] * 12 + ["x0", "a"],
            "N": [f"x{number}"] * 12 + [str(number), "x0"],
            "F": ["0.5", "-0.0", "1.", "2.5e-3", "1.0e999", "3"],
            "I": ["0", "1", "2"] * 4 + ["3", "02"],
        }
        parts = re.split(r"\b([ABTNFI])\b", draw(st.sampled_from(shapes)))
        parts[1::2] = [draw(st.sampled_from(holes[hole])) for hole in parts[1::2]]
        body += "".join(parts) + draw(st.sampled_from(ENDINGS))
    parameters = "%a: !quake.ref, %b: !quake.ref, %v: !quake.veq<3>, %t: f64"
    return f"func.func private @g(!quake.ref)\nfunc.func @f({parameters}) {{\n{body}return\n}}\n"


@given(similar_lines())
def test_fast_path_gives_the_same_module_or_error(text):
    assert outcome(text, fast_path=True) == outcome(text, fast_path=False)
