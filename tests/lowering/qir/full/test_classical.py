"""Control flow, memory, callables and output in full QIR, as qir-runner executes them."""

import math

import pytest

from helpers import qir_runner
from helpers.full_qir import kernel, lower, read
from xquake.dialects.printing import print_module
from xquake.lowering.qir.binary import to_bitcode
from xquake.lowering.qir.check import check_qir

LIST, DATA, PTR = "!cc.sequence<i64>", "!cc.ptr<!cc.array<i64 x ?>>", "!cc.ptr<i64>"
CALLABLE = "!cc.callable<(i64) -> i64>"
VEQ, REF, HANDLE = "!quake.veq<?>", "!quake.ref", "!cc.measure_handle"
ROOT = "_ZSt4sqrtIlEN9__gnu_cxx11__enable_ifIXsr12__is_integerIT_EE7__valueEdE6__typeES2_"

SQUARES = f"""
func.func private @squares(%n: i64) -> {LIST} {{
  %zero = arith.constant 0 : i64
  %one = arith.constant 1 : i64
  %data = cc.alloca i64[%n : i64]
  %end = cc.loop while ((%i = %zero) -> (i64)) {{
    %go = arith.cmpi slt, %i, %n : i64
    cc.condition %go(%i : i64)
  }} do {{
  ^bb0(%i: i64):
    %square = arith.muli %i, %i : i64
    %p = cc.compute_ptr %data[%i] : ({DATA}, i64) -> {PTR}
    cc.store %square, %p : {PTR}
    %next = arith.addi %i, %one : i64
    cc.continue %next : i64
  }}
  %list = cc.sequence_init %data, %n : ({DATA}, i64) -> {LIST}
  return %list : {LIST}
}}"""

ADDER = f"""
func.func private @add(%self: {CALLABLE}, %x: i64) -> i64 {{
  %flag, %amount = cc.callable_closure %self : ({CALLABLE}) -> (i1, i64)
  %sum = arith.addi %x, %amount : i64
  %r = arith.select %flag, %sum, %x : i64
  return %r : i64
}}
func.func private @adder(%amount: i64) -> {CALLABLE} {{
  %true = arith.constant true
  %f = cc.instantiate_callable @add(%true, %amount) : (i1, i64) -> {CALLABLE}
  return %f : {CALLABLE}
}}
func.func private @twice(%x: i64) -> i64 {{
  %r = arith.addi %x, %x : i64
  return %r : i64
}}"""


def counting(body, carried="%c0", type="i64", bound="%c4", tail=""):
    """A loop over `%i` that carries `%x`. The body gives `%y`, and the result is `%r#1`."""
    return f"""
    %r:2 = cc.loop while ((%i = %c0, %x = {carried}) -> (i64, {type})) {{
      %go = arith.cmpi slt, %i, {bound} : i64
      cc.condition %go(%i, %x : i64, {type})
    }} do {{
    ^bb0(%i: i64, %x: {type}):
      {body}
      cc.continue %i, %y : i64, {type}
    }} step {{
    ^bb0(%i: i64, %x: {type}):
      %next = arith.addi %i, %c1 : i64
      cc.continue %next, %x : i64, {type}
    }} {tail}
    """


def leaving_at(stop):
    body = f"""%stop = arith.cmpi eq, %i, {stop} : i64
        cc.if(%stop) {{ cc.unwind_break %i, %x : i64, i64 }}
        %y = arith.addi %x, %c3 : i64"""
    otherwise = """else { ^bb0(%i: i64, %x: i64):
        %negated = arith.subi %c0, %x : i64
        cc.continue %i, %negated : i64, i64 }"""
    return kernel(counting(body, tail=otherwise) + "return %r#1 : i64", "i64")


PROGRAMS = {
    "break skips else": (leaving_at("%c2"), (6,)),
    "else runs without break": (leaving_at("%c4"), (-12,)),
    "a post-condition runs the body once": (
        kernel(
            """%r = cc.loop do ((%i = %c3) -> (i64)) {
                 %j = arith.addi %i, %c1 : i64
                 cc.continue %j : i64
               } while { ^bb0(%i: i64):
                 %go = arith.cmpi slt, %i, %c0 : i64
                 cc.condition %go(%i : i64)
               }
               return %r : i64""",
            "i64",
        ),
        (4,),
    ),
    "two edges lead to one block": (
        kernel(
            """%no = arith.cmpi eq, %c1, %c2 : i64
               cf.cond_br %no, ^a(%c1 : i64), ^a(%c2 : i64)
             ^a(%x: i64):
               cf.switch %x : i64, [default: ^b(%c0 : i64), 1: ^b(%c3 : i64), 2: ^b(%c4 : i64)]
             ^b(%y: i64):
               return %y : i64""",
            "i64",
        ),
        (4,),
    ),
    "lists outlive their function": (
        kernel(
            f"""%a = call @squares(%c4) : (i64) -> {LIST}
                %b = call @squares(%c0) : (i64) -> {LIST}
                %c = call @squares(%c2) : (i64) -> {LIST}
                return %a, %b, %c : {LIST}, {LIST}, {LIST}""",
            f"{LIST}, {LIST}, {LIST}",
            SQUARES,
        ),
        (0, 1, 4, 9, 0, 1),
    ),
    "memory outlives the iteration that made it": (
        kernel(
            f"%first = cc.alloca i64\ncc.store %c1, %first : {PTR}"
            + counting(
                f"""%y = cc.alloca i64
                    %old = cc.load %x : {PTR}
                    %new = arith.muli %old, %c3 : i64
                    cc.store %new, %y : {PTR}""",
                "%first",
                PTR,
            )
            + f"%last = cc.load %r#1 : {PTR}\nreturn %last : i64",
            "i64",
        ),
        (81,),
    ),
    "constant lists are nested, ragged and fresh in each shot": (
        kernel(
            f"""%k = cc.const_array [[1, 2], [], [3]] : !cc.array<!cc.array<i64 x ?> x 3>
            %l = cc.reify_span %k : (!cc.array<!cc.array<i64 x ?> x 3>) -> !cc.sequence<{LIST}>
            %rows = cc.sequence_data %l : (!cc.sequence<{LIST}>) -> !cc.ptr<{LIST}>
            %row = cc.load %rows : !cc.ptr<{LIST}>
            %p = cc.sequence_data %row : ({LIST}) -> {PTR}
            %old = cc.load %p : {PTR}
            %new = arith.addi %old, %c4 : i64
            cc.store %new, %p : {PTR}
            return %l : !cc.sequence<{LIST}>""",
            f"!cc.sequence<{LIST}>",
        ),
        (5, 2, 3),
    ),
    "a global starts afresh in each shot": (
        kernel(
            f"""%g = cc.address_of @g : !cc.ptr<!cc.array<i64 x 2>>
            %p = cc.compute_ptr %g[%c1] : (!cc.ptr<!cc.array<i64 x 2>>, i64) -> {PTR}
            %old = cc.load %p : {PTR}
            %new = arith.addi %old, %c1 : i64
            cc.store %new, %p : {PTR}
            %all = cc.load %g : !cc.ptr<!cc.array<i64 x 2>>
            %one = cc.extract_value %all[%c1] : (!cc.array<i64 x 2>, i64) -> i64
            return %all, %one : !cc.array<i64 x 2>, i64""",
            "!cc.array<i64 x 2>, i64",
            "cc.global private @g (dense<[7, 8]> : tensor<2xi64>) : !cc.array<i64 x 2>",
        ),
        (7, 9, 9),
    ),
    "structs lie as in C, and undefined numbers are zero": (
        kernel(
            """%p = cc.alloca !cc.struct<{i1, i64, f32}>
            %u = cc.undef !cc.struct<{i1, i64, f32}>
            %s = cc.insert_value %u[1], %c3 : (!cc.struct<{i1, i64, f32}>, i64)
                   -> !cc.struct<{i1, i64, f32}>
            cc.store %s, %p : !cc.ptr<!cc.struct<{i1, i64, f32}>>
            %m = cc.compute_ptr %p[1] : (!cc.ptr<!cc.struct<{i1, i64, f32}>>) -> !cc.ptr<i64>
            %x = cc.load %m : !cc.ptr<i64>
            %o = cc.offsetof !cc.struct<{i1, i64, f32}> [2] : i64
            return %s, %x, %o : !cc.struct<{i1, i64, f32}>, i64, i64""",
            "!cc.struct<{i1, i64, f32}>, i64, i64",
        ),
        (0, 3, 0.0, 3, 16),
    ),
    "closures outlive their function": (
        kernel(
            f"""%f = call @adder(%c1) : (i64) -> {CALLABLE}
            %g = call @adder(%c4) : (i64) -> {CALLABLE}
            %h = cc.instantiate_callable @twice() nocapture : () -> {CALLABLE}
            %x = cc.call_callable %f, %c2 : ({CALLABLE}, i64) -> i64
            %y = cc.call_callable %g, %x : ({CALLABLE}, i64) -> i64
            %z = cc.call_callable %h, %y : ({CALLABLE}, i64) -> i64
            %k = func.constant @twice : (i64) -> i64
            %w = func.call_indirect %k(%z) : (i64) -> i64
            %j = cc.callable_func %h : ({CALLABLE}) -> ((i64) -> i64)
            %pj = cc.func_ptr %j : ((i64) -> i64) -> !cc.ptr<i8>
            %pk = cc.func_ptr %k : ((i64) -> i64) -> !cc.ptr<i8>
            %ij = cc.cast %pj : (!cc.ptr<i8>) -> i64
            %ik = cc.cast %pk : (!cc.ptr<i8>) -> i64
            %same = arith.cmpi eq, %ij, %ik : i64
            return %w, %same : i64, i1""",
            "i64, i1",
            ADDER,
        ),
        (28, 1),
    ),
    "a slice outlives its function, and outcomes keep their order": (
        kernel(
            f"""%q = quake.alloca {VEQ}[%c3 : i64]
            %a = quake.alloca {REF}
            %tail = call @tail(%q) : ({VEQ}) -> {VEQ}
            quake.x %tail : ({VEQ}) -> ()
            quake.h %a : ({REF}) -> ()
            %m = quake.mz %q : ({VEQ}) -> !cc.sequence<{HANDLE}>
            %n = quake.mx %a : ({REF}) -> {HANDLE}
            quake.reset %tail : ({VEQ}) -> ()
            quake.x %a : ({REF}) -> ()
            %o = quake.mz %tail, %a : ({VEQ}, {REF}) -> !cc.sequence<{HANDLE}>
            %bits = quake.discriminate %o : (!cc.sequence<{HANDLE}>) -> !cc.sequence<i1>
            return %m, %n, %bits : !cc.sequence<{HANDLE}>, {HANDLE}, !cc.sequence<i1>""",
            f"!cc.sequence<{HANDLE}>, {HANDLE}, !cc.sequence<i1>",
            f"""func.func private @tail(%q: {VEQ}) -> {VEQ} {{
              %s = quake.subveq %q, 1, 2 : ({VEQ}) -> {VEQ}
              return %s : {VEQ}
            }}""",
        ),
        (0, 1, 1, 0, 0, 0, 1),
    ),
    "a released qubit comes back in its ground state": (
        kernel(
            counting(
                """%q = quake.alloca !quake.veq<2>
                quake.x %q : (!quake.veq<2>) -> ()
                %m = quake.mz %q : (!quake.veq<2>) -> !cc.sequence<!quake.measure>
                %bits = quake.discriminate %m : (!cc.sequence<!quake.measure>) -> !cc.sequence<i1>
                %n = func.call @__nvqpp_cudaqConvertToInteger(%bits) : (!cc.sequence<i1>) -> i64
                %y = arith.addi %x, %n : i64"""
            )
            + f"%root = call @{ROOT}(%c4) : (i64) -> f64\nreturn %r#1, %root : i64, f64",
            "i64, f64",
            f"""func.func private @__nvqpp_cudaqConvertToInteger(!cc.sequence<i1>) -> i64
            func.func private @{ROOT}(i64) -> f64""",
        ),
        (12, 2.0),
    ),
    "wires are qubits": (
        kernel(
            f"""%a = quake.null_wire
            %b = quake.null_wire
            %pi = arith.constant {math.pi} : f64
            %r:2 = quake.u3 (%pi, %pi, %pi) [%a neg [true]] %b
                : (f64, f64, f64, !quake.wire, !quake.wire) -> (!quake.wire, !quake.wire)
            %m, %w:2 = quake.mz %r#0, %r#1
                : (!quake.wire, !quake.wire) -> (!cc.sequence<{HANDLE}>, !quake.wire, !quake.wire)
            quake.sink %w#0 : !quake.wire
            quake.sink %w#1 : !quake.wire
            return"""
        ),
        (0, 1),
    ),
}


@pytest.mark.parametrize("options", [{}, {"version": 1, "debug": True}, {"level": 2}], ids=str)
@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_its_output(name, options):
    text, expected = PROGRAMS[name]
    qir = lower(text, **options)
    assert qir_runner.output(qir) == expected
    assert not check_qir(qir)
    if options.get("level"):
        assert qir_runner.output(to_bitcode(qir)) == expected


@pytest.mark.parametrize("name", PROGRAMS)
def test_preparation_is_idempotent(name):
    module = read(PROGRAMS[name][0])
    assert lower(module) == lower(print_module(module))


@pytest.mark.parametrize("level", [1, 2])
def test_qir_runner_links_each_function_of_mathematics(level):
    names = "sin cos tan asin acos atan sinh cosh tanh asinh atanh exp exp2 expm1 log log2 log10"
    names = [*names.split(), "log1p", "erf", "cbrt", "sqrt", "floor", "ceil", "trunc"]
    types = ", ".join(["f64"] * (len(names) + 3))
    body = f"""%q = quake.alloca {REF}
        %m = quake.mz %q : ({REF}) -> {HANDLE}
        %b = quake.discriminate %m : ({HANDLE}) -> i1
        %other = arith.constant 0.3 : f64
        %wanted = arith.constant 0.7 : f64
        %x = arith.select %b, %other, %wanted : f64
        {" ".join(f"%{name} = math.{name} %x : f64" for name in names)}
        %fma = math.fma %x, %x, %x : f64
        %even = math.roundeven %x : f64
        %pow = call @pow(%x, %x) : (f64, f64) -> f64
        return {", ".join(f"%{name}" for name in names)}, %fma, %even, %pow : {types}"""
    qir = lower(kernel(body, types, "func.func private @pow(f64, f64) -> f64"), level=level)
    expected = [*(getattr(math, name)(0.7) for name in names), 1.19, 1, 0.7**0.7]
    assert qir_runner.output(qir) == pytest.approx(expected)
    assert qir_runner.output(to_bitcode(qir)) == pytest.approx(expected)


def test_memory_in_a_long_loop_is_given_back():
    """Kept on the stack, these 80 MB would overflow it."""
    body = f"""%small = cc.alloca !cc.array<i64 x 100>
        %large = cc.alloca i64[%size : i64]
        %p = cc.compute_ptr %large[%c4] : ({DATA}, i64) -> {PTR}
        %old = cc.load %p : {PTR}
        cc.store %c4, %p : {PTR}
        %step = arith.addi %old, %c1 : i64
        %y = arith.addi %x, %step : i64"""
    sizes = "%iterations = arith.constant 50000 : i64 %size = arith.constant 200 : i64"
    qir = lower(kernel(sizes + counting(body, bound="%iterations") + "return %r#1 : i64", "i64"))
    assert qir_runner.output(qir) == (50000,)
    assert "tuple_update_reference_count" in qir


def test_records_have_the_shape_of_the_result():
    text, _ = PROGRAMS["lists outlive their function"]
    (shot,) = qir_runner.records(lower(text))
    assert [row for row in shot if row[0] != "INT"] == [
        ["TUPLE", "3", "out"],
        ["ARRAY", "4", "out.0"],
        ["ARRAY", "0", "out.1"],
        ["ARRAY", "2", "out.2"],
    ]


LIST_OF_TWO = f"""%l = call @squares(%c2) : (i64) -> {LIST}
    %d = cc.sequence_data %l : ({LIST}) -> {DATA}"""
FAILURES = {
    "main: division by zero": "%x = arith.remsi %c1, %c0 : i64",
    'a "quoted" {} text': '%no = arith.constant false cf.assert %no, "a \\"quoted\\" {} text"',
    "index 2 is out of range for a list of length 2": f"""{LIST_OF_TWO}
        %p = cc.compute_ptr %d[%c2] : ({DATA}, i64) -> {PTR}
        %x = cc.load %p : {PTR}""",
    "a slice of length 2 from index 1 is out of range": f"""{LIST_OF_TWO}
        %p = cc.compute_ptr %d[1] : ({DATA}) -> {PTR}
        %s = cc.sequence_init %p, %c2 : ({PTR}, i64) -> {LIST}""",
    "index -1 is out of range for a list of length 3": f"""%a = cc.alloca !cc.array<i64 x 3>
        %i = arith.subi %c0, %c1 : i64
        %p = cc.compute_ptr %a[%i] : (!cc.ptr<!cc.array<i64 x 3>>, i64) -> {PTR}
        cc.store %c0, %p : {PTR}""",
    "index 3 is out of range for a register of size 3": f"""%q = quake.alloca {VEQ}[%c3 : i64]
        %r = quake.extract_ref %q[3] : ({VEQ}) -> {REF}""",
    "the slice from 1 to 3 is out of range": f"""%q = quake.alloca {VEQ}[%c3 : i64]
        %r = quake.subveq %q, %c1, %c3 : ({VEQ}, i64, i64) -> {VEQ}""",
    "cannot allocate -2 qubits": f"""%n = arith.subi %c0, %c2 : i64
        %q = quake.alloca {VEQ}[%n : i64]""",
    "cannot allocate -2 elements": "%n = arith.subi %c0, %c2 : i64 %a = cc.alloca i64[%n : i64]",
}


@pytest.mark.parametrize("message", FAILURES)
def test_a_fault_stops_the_program_with_a_message(message):
    qir = lower(kernel(FAILURES[message] + "\nreturn", others=SQUARES))
    assert message in qir_runner.failure(qir)
