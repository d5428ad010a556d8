"""Passes, pipelines and output formats treat a nested module as they treat the outermost one."""

from dataclasses import dataclass

import pytest
from xdsl.dialects.builtin import ModuleOp

import xquake
from helpers.host import EVERY_PASS, open_context, read, run
from helpers.host_kernels import kernel
from xquake.dialects import quake
from xquake.dialects.kernels import nested_modules
from xquake.dialects.printing import print_module
from xquake.frontends.platform import attach_platform
from xquake.ir import fast
from xquake.passes.base import FunctionPass
from xquake.passes.registry import load_pass
from xquake.pipeline.manager import PassManager
from xquake.pipeline.options import FORMATS
from xquake.support.diagnostics import CompileError, InternalError

DYNAMIC = kernel(
    """%p = cc.alloca i1; %no = arith.constant false; cc.store %no, %p : !cc.ptr<i1>
    %c = cc.create_lambda {; t %b; cc.return; } : !cc.callable<() -> ()>
    h %a; h %b; h %b; quake.apply<adj> @f [%a] (%b) : (ref, ref) -> ()
    func.call @f(%a) : (ref) -> (); cc.call_callable %c : (!cc.callable<() -> ()>) -> ()
    %m = measure %a; cc.if(%m) {; x %b; cc.store %m, %p : !cc.ptr<i1>; }
    %n = quake.mx %b : (ref) -> !cc.measure_handle""",
    "func.func private @f(%q: ref) {; s %q; h %q; return; }; func.func private @unused()",
)
NAMESAKES = "func.func private @f(i64)\nfunc.func private @main()"
"""The names of `DYNAMIC` with other types, for the module around it."""


def nested(inner, outer=""):
    return f"builtin.module {{\n{outer}\nbuiltin.module @device {{\n{inner}\n}}\n}}"


def text_of(module):
    return print_module(ModuleOp([op.clone() for op in module.ops]))


def gates_in(module):
    functions = [op for op in module.ops if not isinstance(op, ModuleOp)]
    return {inner.name for op in functions for inner in op.walk()} & {"quake.h", "qtx.sx"}


def outcome(pipeline, root, module):
    try:
        run(pipeline, root)
    except CompileError as error:
        assert not isinstance(error, InternalError), error
        return error.message
    return text_of(module)


@pytest.fixture(scope="module")
def stages():
    """One kernel in memory form, in value form, static and mapped."""
    static = run("specialize,decompose{basis=cx,rz,sx}", read(DYNAMIC))
    attach_platform(static, "path(2)")
    lifted, mapped = run("lift-to-value", read(DYNAMIC)), run("place-and-route", static.clone())
    return [read(DYNAMIC), lifted, static, mapped]


@pytest.mark.parametrize("pipeline", EVERY_PASS)
def test_each_pass_does_to_a_nested_module_what_it_does_to_the_outermost(pipeline, stages):
    for stage in stages:
        alone, inner, root = stage.clone(), stage.clone(), read(NAMESAKES)
        root.body.block.add_op(ModuleOp([inner]))
        assert outcome(pipeline, root, inner) == outcome(pipeline, alone, alone)


def test_a_pass_converts_nested_modules_under_xdsl_too():
    root = read(nested(DYNAMIC))
    load_pass("decompose")(basis=("cx", "rz", "sx")).apply(open_context(), root)
    assert gates_in(*nested_modules(root)) == {"qtx.sx"}


@pytest.mark.parametrize(
    ("pipeline", "changed"),
    [
        ("{}", [True, True, True]),
        ("builtin.module(func.func({}))", [True, True, True]),
        ("builtin.module(builtin.module(func.func({})))", [False, True, True]),
        ("builtin.module(builtin.module(builtin.module({})))", [False, False, True]),
        ("builtin.module(builtin.module({0}),{0})", [True, True, True]),
    ],
)
def test_a_nested_pipeline_starts_at_its_depth(pipeline, changed):
    one = kernel("h %a")
    root = run(
        pipeline.format("decompose{basis=cx,rz,sx}"), read(nested(nested(one, one)[17:-1], one))
    )
    modules = [op for op in root.walk() if isinstance(op, ModuleOp)]
    assert [gates_in(module) for module in modules] == [
        {"qtx.sx" if flag else "quake.h"} for flag in changed
    ]


def test_a_nested_pipeline_runs_a_pass_of_xdsl_on_the_nested_module_alone():
    dead = "func.func @f() {\n%c = arith.constant 1 : i64\nreturn\n}"
    root = run("builtin.module(builtin.module(dce))", read(nested(dead, dead)))
    assert ["arith.constant" in str(op) for op in root.ops] == [True, False]


def test_check_each_watches_nested_kernels():
    @dataclass(frozen=True)
    class DropHadamards(FunctionPass):
        name = "drop-hadamards"

        def run_on_function(self, function):
            for op in [op for op in function.walk() if type(op) is quake.GATE_OPS["h"]]:
                fast.remove(op)

    run("inline,specialize", read(nested(DYNAMIC, NAMESAKES)), check_each=True)
    with pytest.raises(InternalError, match="'drop-hadamards' changed the semantics of 'main'"):
        PassManager(open_context(), check_each=True).run([DropHadamards()], read(nested(DYNAMIC)))


def test_specializing_the_outer_module_keeps_the_nested_one():
    root = run("specialize", read(nested(kernel("h %a"), kernel("x %b"))))
    assert [str(op).count("qtx.h") for op in root.ops] == [0, 1]


def test_a_symbol_that_is_named_from_outside_is_kept():
    root = run(
        "symbol-dce", read(nested(DYNAMIC, '"host.use"() {f = @device::@unused} : () -> ()'))
    )
    assert "private @unused" in str(root) and "outer_uses" not in str(root)
    assert "@unused" not in str(run("symbol-dce", read(nested(DYNAMIC))))


def test_a_pass_may_not_change_the_type_of_a_function_that_is_named_from_outside():
    inner = "func.func @f(%w: !qtx.wire) -> !qtx.wire {\nreturn %w : !qtx.wire\n}"
    with pytest.raises(CompileError, match=r"'host\.use' refers to @f in a nested module"):
        run("lower-to-memory", read(nested(inner, '"host.use"() {f = @device::@f} : () -> ()')))


def test_a_functor_of_a_function_in_another_module_is_refused():
    outer = kernel(
        '"quake.apply"(%a) <{callee = @device::@g, is_adj,'
        " operandSegmentSizes = array<i32: 0, 0, 1>}>"
        " : (ref) -> ()"
    )
    inner = "func.func @g(%q: !quake.ref) {\nreturn\n}"
    with pytest.raises(CompileError, match="@device::@g is a symbol of a nested module") as caught:
        run("apply-op-specialization", read(nested(inner, outer)))
    assert "quake.apply" in str(caught.value)


@pytest.mark.parametrize("to", sorted(set(FORMATS) - {"bitcode", "object"}))
def test_each_format_compiles_the_entry_point_of_a_nested_module(to):
    inner = kernel("h %a; x [%a] %b; %r = measure %b", result="%r")
    host = "func.func @host() {\nreturn\n}"
    options = {"to": to, "platform": "path(2)" if to == "cqasm1" else None}
    expected = xquake.compile(read(inner), **options)
    assert xquake.compile(read(nested(inner, host)), **options) == expected
    assert xquake.compile(read(nested(inner, host)), entry="main", **options) == expected
    assert xquake.compile(read(nested(host, inner)), **options) == expected


def test_entry_points_in_two_modules_need_a_choice():
    text = nested(kernel("x %a"), kernel("h %a").replace("@main", "@outer"))
    with pytest.raises(CompileError, match="2 kernels could be the entry point"):
        xquake.compile(read(text), to="openqasm3")


def test_a_library_in_full_qir_cannot_hold_a_nested_module():
    functions = "func.func @f() {\nreturn\n}\nfunc.func @g() {\nreturn\n}"
    with pytest.raises(CompileError, match=r"'builtin\.module' cannot be lowered to QIR"):
        xquake.compile(read(nested(functions)))


def test_the_interpreter_does_not_take_a_host_function_for_the_nested_entry_point():
    with pytest.raises(CompileError, match="'main' is in a nested module"):
        xquake.distribution(read(nested(DYNAMIC, "func.func @host() {\nreturn\n}")))
