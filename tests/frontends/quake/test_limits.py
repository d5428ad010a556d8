"""Text that is too deep or too large gets an error, and real depths are read."""

import pytest

from xquake.dialects.printing import print_module
from xquake.frontends.quake import read_quake
from xquake.support.diagnostics import CompileError
from xquake.support.limits import Limits, limited
from xquake.support.source import Source


def with_attribute(text):
    return f"module attributes {{a.b = {text}}} {{}}"


def chain(depth, definition):
    lines = [f"#a{n + 1} = {definition.replace('#', f'#a{n}')}" for n in range(depth)]
    return "\n".join(["#a0 = 1", *lines, with_attribute(f"#a{depth}")])


NESTINGS = {
    "regions": lambda n: "func.func @f() {" + "cc.scope {\n" * n + "}" * n + "return }",
    "types": lambda n: with_attribute("!cc.sequence<" * n + "i1" + ">" * n),
    "lists": lambda n: with_attribute("[" * n + "]" * n),
    "locations": lambda n: "module {} loc(" + "fused[" * n + "unknown" + "]" * n + ")",
    "aliases": lambda n: chain(n, "[#]"),
}


def read(text):
    with limited():
        return print_module(read_quake(Source("input.qke", text)))


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
def test_nesting_is_bounded_by_its_limit(nest):
    printed = read(nest(200))
    assert read(printed) == printed
    with pytest.raises(CompileError, match=r"input\.qke:\d+:\d+: .* limit of 256 levels"):
        read(nest(5_000))
    with limited(Limits(nesting=400)):
        assert read(nest(300))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (chain(40, "[#, #]"), "the text with its aliases exceeds the limit"),
        (with_attribute("9" * 5_000), "limit of 1,000 digits"),
        (with_attribute("dense<" + "[" * 5_000 + "> : tensor<1xi8>"), "levels of nesting"),
        (with_attribute("affine_map<(d) -> " + "(" * 50_000), "levels of nesting"),
        (with_attribute('"' + "never closed " * 1_000), "not closed"),
    ],
    ids=["aliases", "digits", "elements", "affine", "string"],
)
def test_runaway_text_gets_an_error(text, words):
    with pytest.raises(CompileError, match=words):
        read(text)
