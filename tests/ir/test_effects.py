"""Each op states its true effects, and passes that rely on them keep what must stay."""

import pytest
from xdsl.traits import ConditionallySpeculatable, MemoryEffect, NoMemoryEffect, Pure
from xdsl.transforms import get_all_passes

from helpers.semantics import transformed
from xquake.dialects import extensions
from xquake.dialects.context import DIALECTS, new_context
from xquake.dialects.extensions import func as func_values
from xquake.frontends.quake import read_quake
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of, may_write_memory
from xquake.support.source import Source

OPS = [
    *(op for load in DIALECTS.values() for op in load().operations),
    *map(extensions.load, extensions.OPS.values()),
    *(func_values.FunctionConstantOp, func_values.CallIndirectOp),
]

# An op belongs here only if it neither allocates, nor reads memory, nor can fail.
PURE = """
    arith.index_castui arith.remf complex.powi func.constant llvm.mlir.poison math.clampf math.erfc
    math.isfinite math.isinf math.isnan math.isnormal math.sincos
    cc.address_of cc.break cc.callable_func cc.compute_ptr cc.condition cc.const_array cc.continue
    cc.func_ptr cc.insert_value cc.instantiate_callable cc.offsetof cc.return cc.sequence_data
    cc.sequence_size cc.sizeof cc.string_literal
    quake.concat quake.get_member quake.make_struq quake.relax_size quake.veq_size
"""
MAY_FAIL = """
    cc.callable_closure cc.cast cc.extract_value cc.sequence_init
    quake.extract_ref quake.get_number_of_qubits quake.subveq
"""
ALLOCATE = """
    cc.alloca cc.create_lambda cc.poison cc.reify_span cc.undef
    quake.create_state quake.discriminate quake.materialize_state
"""
# These call unknown code, leave their region, may never end, or are declarations.
UNKNOWN = """
    cc.call_callable cc.call_indirect_callable cc.call_vararg cc.device_call cc.noinline_call
    cc.resolve_device_ptr func.call_indirect quake.apply quake.call_by_ref quake.compute_action
    cc.loop cc.unwind_break cc.unwind_continue cc.unwind_return
    cc.arg_subst cc.global llvm.mlir.global_ctors quake.wire_set
    platform.couplings platform.device platform.instruction platform.instrument
"""
WRITE_MEMORY = "cc.if cc.scope cc.store quake.custom_unitary_call quake.delete_state"


@pytest.mark.parametrize(
    ("has_property", "names"),
    [
        (lambda op: op.has_trait(Pure), PURE),
        (lambda op: op.has_trait(NoMemoryEffect), PURE + MAY_FAIL),
        (lambda op: effect_of(op) is Effect.READS, "cc.load"),
        (lambda op: effect_of(op) is Effect.ALLOCATES, ALLOCATE),
        (lambda op: not op.has_trait(MemoryEffect), UNKNOWN),
        (may_write_memory, UNKNOWN + WRITE_MEMORY),
        (
            lambda op: op.has_trait(ConditionallySpeculatable),
            PURE + "cc.cast cc.extract_value cc.poison cc.undef quake.extract_ref quake.subveq",
        ),
    ],
    ids=["pure", "no effect", "reads", "allocates", "unknown", "writes", "speculatable"],
)
def test_only_the_listed_ops_have_an_effect(has_property, names):
    assert {op.name for op in OPS if has_property(op)} == set(names.split())


PARAMETERS = """
    %n: i64, %x: f64, %c: i1, %p: !cc.ptr<f64>, %array: !cc.array<f64 x 2>, %r: !quake.ref,
    %any: !quake.veq<?>, %two: !quake.veq<2>, %state: !cc.ptr<!quake.state>,
    %outcome: !cc.measure_handle, %outcomes: !cc.sequence<!cc.measure_handle>,
    %closure: !cc.callable<() -> ()>
"""
STATE, LIST, CALLABLE = "!cc.ptr<!quake.state>", "!cc.sequence<f64>", "!cc.callable<() -> i64>"


def after(name, body):
    """The ops of a function after one of xDSL's passes, or after one of xquake's."""
    context = new_context()
    context.allow_unregistered = True
    text = f"func.func @f({PARAMETERS}) {{\n{body}\nreturn\n}}"
    module = read_quake(Source("<test>", text), context)
    if name.startswith("xquake-"):
        module = transformed(module, name.removeprefix("xquake-"))
    else:
        get_all_passes()[name]()().apply(context, module)
    return list(fast.walk(module))[2:]


def used(value, op, type):
    return f'{value} = {op.format(type)}\n"user.use"({value}) : ({type}) -> ()\n'


def count(ops, op):
    return sum(each.name == op.split()[0] for each in ops)


@pytest.mark.parametrize("name", ["cse", "xquake-cse"])
@pytest.mark.parametrize(
    ("op", "type", "merges"),
    [
        ("cc.reify_span %array : (!cc.array<f64 x 2>) -> {}", LIST, False),
        ("quake.create_state %p, %n : (!cc.ptr<f64>, i64) -> {}", STATE, False),
        ("quake.materialize_state @size, @prepare : {}", STATE, False),
        (
            "quake.discriminate %outcomes : (!cc.sequence<!cc.measure_handle>) -> {}",
            "!cc.sequence<i1>",
            False,
        ),
        ("cc.poison {}", "!qtx.wire", False),
        ("cc.undef {}", "!quake.wire", False),
        ("cc.undef {}", "i64", True),
        ("quake.discriminate %outcome : (!cc.measure_handle) -> {}", "i1", True),
        ("quake.extract_ref %any[%n] : (!quake.veq<?>, i64) -> {}", "!quake.ref", True),
        ("arith.remui %n, %n : {}", "i64", True),
        ("arith.extsi %c : i1 to {}", "i64", True),
    ],
)
def test_equal_ops_merge_unless_each_makes_something_new(name, op, type, merges):
    pair = f"%a = {op.format(type)}\n%b = {op.format(type)}\n"
    ops = after(name, pair + f'"user.use"(%a, %b) : ({type}, {type}) -> ()')
    assert count(ops, op) == 2 - merges


@pytest.mark.parametrize("name", ["cse", "xquake-cse"])
@pytest.mark.parametrize(
    "between",
    [
        "cc.store %x, %p : !cc.ptr<f64>",
        "cc.if(%c) { cc.store %x, %p : !cc.ptr<f64> }",
        "scf.if %c { cc.store %x, %p : !cc.ptr<f64> }",
        "cc.call_callable %closure : (!cc.callable<() -> ()>) -> ()",
        '"user.anything"() : () -> ()',
    ],
)
def test_loads_stay_apart_round_what_may_write(name, between):
    load = "cc.load %p : !cc.ptr<{}>"
    body = f"%a = {load.format('f64')}\n{between}\n{used('%b', load, 'f64')}"
    assert count(after(name, body + '"user.use"(%a) : (f64) -> ()'), load) == 2


def test_loads_merge_round_ops_on_qubits():
    body = """%a = cc.load %p : !cc.ptr<f64>
        quake.rx (%a) %r : (f64, !quake.ref) -> ()
        %m = quake.mz %r : (!quake.ref) -> !cc.measure_handle
        %b = cc.load %p : !cc.ptr<f64>
        quake.ry (%b) %r : (f64, !quake.ref) -> ()"""
    assert count(after("xquake-cse", body), "cc.load") == 1


@pytest.mark.parametrize(
    ("region", "exit", "type"),
    [
        ("cc.scope -> i64 {{ {} }}", "cc.continue", "i64"),
        ("cc.if(%c) -> i64 {{ {} }} else {{ cc.continue %n : i64 }}", "cc.continue", "i64"),
        ("cc.create_lambda {{ {} }} : " + CALLABLE, "cc.return", CALLABLE),
    ],
)
def test_regions_that_differ_only_in_a_type_stay_apart(region, exit, type):
    def twin(narrow):
        casts = f"%t = cc.cast %n : (i64) -> {narrow}\n%w = cc.cast signed %t : ({narrow}) -> i64"
        return region.format(f"{casts}\n{exit} %w : i64")

    body = f'%a = {twin("i8")}\n%b = {twin("i16")}\n"user.use"(%a, %b) : ({type}, {type}) -> ()'
    assert count(after("cse", body), "cc.cast") == 4


@pytest.mark.parametrize(
    ("op", "type", "is_hoisted"),
    [
        ("quake.extract_ref %two[%n] : (!quake.veq<2>, i64) -> {}", "!quake.ref", False),
        ("quake.extract_ref %any[1] : (!quake.veq<?>) -> {}", "!quake.ref", False),
        ("quake.extract_ref %two[1] : (!quake.veq<2>) -> {}", "!quake.ref", True),
        ("quake.subveq %two, 0, %n : (!quake.veq<2>, i64) -> {}", "!quake.veq<?>", False),
        ("quake.subveq %any, 0, 1 : (!quake.veq<?>) -> {}", "!quake.veq<2>", False),
        ("quake.subveq %two, 1, 1 : (!quake.veq<2>) -> {}", "!quake.veq<1>", True),
        ("cc.extract_value %array[%n] : (!cc.array<f64 x 2>, i64) -> {}", "f64", False),
        ("cc.extract_value %array[1] : (!cc.array<f64 x 2>) -> {}", "f64", True),
        ("cc.cast signed %x : (f64) -> {}", "i64", False),
        ("cc.cast %x : (f64) -> {}", "i64", True),
        ("cc.cast signed %n : (i64) -> {}", "f64", True),
        ("cc.sequence_init %p, %n : (!cc.ptr<f64>, i64) -> {}", LIST, False),
        ("cc.reify_span %array : (!cc.array<f64 x 2>) -> {}", LIST, False),
        ("cc.callable_closure %closure : (!cc.callable<() -> ()>) -> {}", "i64", False),
        ("quake.get_number_of_qubits %state : (!cc.ptr<!quake.state>) -> {}", "i64", False),
        ("cc.poison {}", "!quake.wire", False),
        ("cc.poison {}", "i64", True),
    ],
)
def test_an_op_leaves_its_guard_only_if_it_cannot_fail_or_allocate(op, type, is_hoisted):
    loop = f"scf.for %i = %n to %n step %n : i64 {{\n{used('%a', op, type)}}}"
    assert (after("licm", loop)[0].name != "scf.for") == is_hoisted
    regions = f"%a = {op.format(type)}\nscf.yield %a : {type}", f"scf.yield %other : {type}"
    branch = f"""%other = "user.make"() : () -> {type}
        %b = scf.if %c -> ({type}) {{ {regions[0]} }} else {{ {regions[1]} }}
        "user.use"(%b) : ({type}) -> ()"""
    assert (after("control-flow-hoist", branch)[1].name != "scf.if") == is_hoisted


@pytest.mark.parametrize("name", ["dce", "cse", "canonicalize", "xquake-canonicalize"])
@pytest.mark.parametrize(
    ("body", "stays"),
    [
        ("%a = cc.reify_span %array : (!cc.array<f64 x 2>) -> !cc.sequence<f64>", False),
        (f"%a = quake.create_state %p, %n : (!cc.ptr<f64>, i64) -> {STATE}", False),
        ("%a = cc.if(%c) -> i64 { cc.continue %n : i64 } else { cc.continue %n : i64 }", False),
        ("cc.loop while { cc.condition %c } do { cc.continue }", True),
        ("cc.if(%c) { cc.unwind_return }", True),
        ('cc.if(%c) { "user.anything"() : () -> () }', True),
        ("%a = quake.alloca !quake.ref", True),
        ("%a = quake.null_wire", True),
        (f"quake.delete_state %state : {STATE}", True),
        ("qec.detector %outcome : !cc.measure_handle", True),
    ],
)
def test_an_unused_op_goes_only_if_nothing_can_tell(name, body, stays):
    assert (after(name, body)[0].name != "func.return") == stays


@pytest.mark.parametrize(
    ("inner", "stays"),
    [
        ("scf.if %c { %a = quake.alloca !quake.ref }", True),
        ('%a = "user.allocate"() : () -> !quake.ref', True),
        ("quake.h %r : (!quake.ref) -> ()", False),
    ],
)
def test_a_scope_stays_round_what_may_allocate(inner, stays):
    assert count(after("xquake-canonicalize", f"cc.scope {{ {inner} }}"), "cc.scope") == stays


def test_an_unknown_op_at_the_end_of_a_branch_is_not_its_terminator():
    ops = after("xquake-cse", 'cc.if(%c) { "user.anything"() : () -> () }')
    assert [op.name for op in ops[1:3]] == ["builtin.unregistered", "cc.continue"]
