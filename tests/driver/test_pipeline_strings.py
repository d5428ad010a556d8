"""Pipeline strings and the options of passes."""

import random
from dataclasses import dataclass
from typing import Literal

import pytest
from xdsl.passes import ModulePass

from xquake.passes.registry import all_passes
from xquake.pipeline import registry
from xquake.pipeline.spec import WHOLE_MODULE_PASSES, format_pipeline, parse_pipeline
from xquake.support.diagnostics import UsageError

NVQ_PIPELINE = (
    "builtin.module(canonicalize,lambda-lifting,apply-op-specialization,kernel-execution,"
    "indirect-to-direct-calls,inline,func.func(quake-add-metadata),"
    "device-code-loader{use-quake=1},expand-measurements,func.func(lower-to-cfg),cse)"
)


@dataclass(frozen=True)
class Tuned(ModulePass):
    name = "tuned"
    size: int
    is_fast: bool = False
    scale: float = 1.0
    label: str | None = None
    gates: tuple[str, ...] = ()
    mode: Literal["up", "down"] = "up"

    def apply(self, ctx, op):
        pass


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    passes = all_passes() | {"tuned": lambda: Tuned}
    monkeypatch.setattr(registry, "all_passes", lambda: passes)


@pytest.mark.parametrize(
    "text",
    [
        "cse,symbol-dce,cse",
        " cse , symbol-dce,\n cse{} ",
        "builtin.module(cse,symbol-dce,func.func(cse))",
        "any(func.func(any(cse)),builtin.module(symbol-dce),func.func()),cse",
    ],
)
def test_nesting_keeps_the_order(text):
    assert [step.name for step in parse_pipeline(text)] == ["cse", "symbol-dce", "cse"]


def test_a_pipeline_of_cudaq_is_read_as_written():
    assert len(parse_pipeline(NVQ_PIPELINE)) == 11


@pytest.mark.parametrize("label", ["", "a b", 'say "hi" \\', "x=1,y={2}", "it's\n", "grid(4,3)"])
@pytest.mark.parametrize("gates", [(), ("x(1)", "b=c", "")])
def test_a_printed_pipeline_is_read_as_the_same_passes(label, gates):
    passes = [Tuned(-3, True, 1e-9, label, gates, "down"), Tuned(0)]
    passes += parse_pipeline("builtin.module(builtin.module(cse,optimize{basis={}}))")
    assert parse_pipeline(format_pipeline(passes)) == passes


def test_a_path_may_be_quoted_within_a_value():
    (step,) = parse_pipeline("tuned{label=file('a b/c') size=1}")
    assert step.label == "file('a b/c')"


def test_whole_module_passes_exist():
    assert registry.own_passes().keys() >= WHOLE_MODULE_PASSES


@pytest.mark.parametrize(
    ("options", "fields"),
    [
        ("is-fast", {"is_fast": True}),
        ("is_fast=1 scale=1e-9", {"is_fast": True, "scale": 1e-9}),
        ("is-fast=false, scale=2", {"scale": 2.0}),
        ("gates=cx,rz mode=down", {"gates": ("cx", "rz"), "mode": "down"}),
        ("gates=cx, rz,label=a", {"gates": ("cx", "rz"), "label": "a"}),
        ("gates={cx, rz}", {"gates": ("cx", "rz")}),
        ("label=grid(4,3)", {"label": "grid(4,3)"}),
        ("label=[3,0.5]", {"label": "[3,0.5]"}),
        ('label="a \\"b\\" }"', {"label": 'a "b" }'}),
        ("label='[\"XY\", 1]'", {"label": '["XY", 1]'}),
        ("label=../chip.json", {"label": "../chip.json"}),
    ],
)
def test_options_take_the_type_of_their_field(options, fields):
    assert parse_pipeline(f"tuned{{size=-3 {options}}}") == [Tuned(-3, **fields)]


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("cse,tunde", 5, "did you mean 'tuned'?"),
        ("tuned{size=1 scael=2}", 14, "did you mean 'scale'?"),
        ("tuned", 1, "needs the option 'size'"),
        ("tuned{size=big}", 7, "takes an integer, not 'big'"),
        ("tuned{size}", 7, "takes an integer"),
        ("tuned{size=1 mode=left}", 14, "one of up, down"),
        ("tuned{size=1 is-fast=2}", 14, "true or false"),
        ("tuned{size=1 size=2}", 14, "given twice"),
        ("tuned{size=1", 13, "or '}'"),
        ("tuned{label='open}", 13, "never closed"),
        ("tuned{gates={a b}}", 16, "closes the list"),
        ("cse,", 5, "expected the name of a pass"),
        ("cse cse", 5, "expected ','"),
        ("func.func(cse", 14, "closes func.func"),
        ("func.fun(cse)", 1, "did you mean 'func.func'?"),
        ("func.func(symbol-dce)", 11, "works on a whole module"),
        ("func.func(builtin.module(cse))", 11, "cannot nest"),
        ("any(" * 300, 1029, "limit"),
    ],
)
def test_a_fault_is_named_where_it_stands(text, column, words):
    with pytest.raises(UsageError) as caught:
        parse_pipeline(text)
    assert words in str(caught.value)
    assert caught.value.location.column == column


def damaged_pipelines(seed, rounds):
    rng = random.Random(seed)
    text = "builtin.module(cse,func.func(tuned{size=1 gates={a,b} label='x' is-fast}),symbol-dce)"
    for _ in range(rounds):
        start = rng.randrange(len(text))
        piece = rng.choice([*"(){}=,'\" \n\\é", "", "9" * 5000, text[rng.randrange(len(text)) :]])
        yield text[:start] + piece + text[start + rng.randrange(3) :]


def test_a_damaged_pipeline_is_read_or_refused():
    refused = 0
    for text in damaged_pipelines(seed=0, rounds=300):
        try:
            parse_pipeline(text)
        except UsageError as error:
            refused += error.location.file == "<pipeline>"
    assert 0 < refused < 300
