"""An index is checked wherever its address has travelled."""

import pytest

import xquake
from helpers import qir_runner
from helpers.full_qir import kernel, lower
from xquake.support.diagnostics import CompileError, CompileWarning

DATA, PTR, BYTES = "!cc.ptr<!cc.array<i64 x ?>>", "!cc.ptr<i64>", "!cc.ptr<i8>"
LIST, THREE = "!cc.sequence<i64>", "!cc.ptr<!cc.array<i64 x 3>>"
TRIPLES = "!cc.ptr<!cc.array<!cc.struct<{i64, i64, i64}> x ?>>"
CALLABLE = "!cc.callable<(i64) -> i64>"

OTHERS = f"""
cc.global constant private @table (dense<[5, 6, 7]> : tensor<3xi64>) : !cc.array<i64 x ?>
func.func private @llvm.memcpy.p0i8.p0i8.i64({BYTES}, {BYTES}, i64, i1)
func.func private @__nvqpp_vectorCopyCtor({BYTES}, i64, i64) -> {BYTES}
func.func private @get(%p: {PTR}) -> i64 {{
  %x = cc.load %p : {PTR}
  return %x : i64
}}
func.func private @at(%d: {DATA}, %i: i64) -> {PTR} {{
  %p = cc.compute_ptr %d[%i] : ({DATA}, i64) -> {PTR}
  return %p : {PTR}
}}
func.func private @captured(%self: {CALLABLE}, %i: i64) -> i64 {{
  %d, %k = cc.callable_closure %self : ({CALLABLE}) -> ({DATA}, i64)
  %p = cc.compute_ptr %d[%i] : ({DATA}, i64) -> {PTR}
  %x = cc.load %p : {PTR}
  return %x : i64
}}"""

# `%a` holds 5, 6 and 7. The index `%i` is known only at run time, as `%no` is.
START = f"""%q = quake.alloca !quake.ref
    %m = quake.mz %q : (!quake.ref) -> !cc.measure_handle
    %no = quake.discriminate %m : (!cc.measure_handle) -> i1
    %i = arith.select %no, %c0, %index : i64
    %three = cc.alloca !cc.array<i64 x 3>
    %values = cc.const_array [5, 6, 7] : !cc.array<i64 x 3>
    cc.store %values, %three : {THREE}
    %a = cc.cast %three : ({THREE}) -> {DATA}
    %b = cc.alloca i64[%c4 : i64]
    %c8 = arith.constant 8 : i64"""
LOAD = f"%x = cc.load %p : {PTR}"
INDEX = f"%p = cc.compute_ptr %d[%i] : ({DATA}, i64) -> {PTR}\n{LOAD}"
ELEMENT = f"%e = cc.compute_ptr %a[%i] : ({DATA}, i64) -> {PTR}"
UP_TO = f"""%n = arith.addi %i, %c1 : i64
    %size = arith.muli %n, %c8 : i64
    %from = cc.cast %a : ({DATA}) -> {BYTES}"""

# Each reads element `%i` of three.
WAYS = {
    "select": f"%d = arith.select %no, %b, %a : {DATA}\n{INDEX}",
    "branch": f"""%d = cc.if(%no) -> {DATA} {{ cc.continue %b : {DATA} }}
        else {{ cc.continue %a : {DATA} }}
        {INDEX}""",
    "loop": f"""%r:2 = cc.loop while ((%k = %c0, %s = %a) -> (i64, {DATA})) {{
          %go = arith.cmpi ne, %k, %i : i64
          cc.condition %go(%k, %s : i64, {DATA})
        }} do {{ ^bb0(%k: i64, %s: {DATA}):
          %next = arith.addi %k, %c1 : i64
          %t = cc.compute_ptr %s[1] : ({DATA}) -> {PTR}
          %u = cc.cast %t : ({PTR}) -> {DATA}
          cc.continue %next, %u : i64, {DATA}
        }}
        %p = cc.cast %r#1 : ({DATA}) -> {PTR}
        {LOAD}""",
    "argument": f"{ELEMENT}\n%x = cc.noinline_call @get(%e) : ({PTR}) -> i64",
    "result": f"%p = cc.noinline_call @at(%a, %i) : ({DATA}, i64) -> {PTR}\n{LOAD}",
    "closure": f"""%f = cc.instantiate_callable @captured(%a, %c1) : ({DATA}, i64) -> {CALLABLE}
        %x = cc.call_callable %f, %i : ({CALLABLE}, i64) -> i64""",
    "variable": f"""%v = cc.alloca {DATA}
        cc.store %a, %v : !cc.ptr<{DATA}>
        %d = cc.load %v : !cc.ptr<{DATA}>
        {INDEX}""",
    "struct": f"""{ELEMENT}
        %empty = cc.undef !cc.struct<{{{PTR}}}>
        %s = cc.insert_value %empty[0], %e : (!cc.struct<{{{PTR}}}>, {PTR}) -> !cc.struct<{{{PTR}}}>
        %p = cc.extract_value %s[0] : (!cc.struct<{{{PTR}}}>) -> {PTR}
        {LOAD}""",
    "function value": f"""{ELEMENT}
        %f = func.constant @get : ({PTR}) -> i64
        %x = func.call_indirect %f(%e) : ({PTR}) -> i64""",
    "global": f"%d = cc.address_of @table : {DATA}\n{INDEX}",
    "one variable": f"""%v = cc.alloca !cc.struct<{{i64, i64, i64}}>
        %w = cc.cast %v : (!cc.ptr<!cc.struct<{{i64, i64, i64}}>>) -> {THREE}
        cc.store %values, %w : {THREE}
        %d = cc.cast %v : (!cc.ptr<!cc.struct<{{i64, i64, i64}}>>) -> {DATA}
        {INDEX}""",
    "bytes": f"""%raw = cc.cast %a : ({DATA}) -> !cc.ptr<!cc.array<i8 x ?>>
        %offset = arith.muli %i, %c8 : i64
        %byte = cc.compute_ptr %raw[%offset] : (!cc.ptr<!cc.array<i8 x ?>>, i64) -> {BYTES}
        %p = cc.cast %byte : ({BYTES}) -> {PTR}
        {LOAD}""",
    "a longer type": f"""%long = cc.cast %a : ({DATA}) -> !cc.ptr<!cc.array<i64 x 9>>
        %p = cc.compute_ptr %long[%i] : (!cc.ptr<!cc.array<i64 x 9>>, i64) -> {PTR}
        {LOAD}""",
    "member": f"""%triples = cc.cast %a : ({DATA}) -> {TRIPLES}
        %second = cc.compute_ptr %triples[0, 1] : ({TRIPLES}) -> {PTR}
        %d = cc.cast %second : ({PTR}) -> {DATA}
        %j = arith.subi %i, %c1 : i64
        %p = cc.compute_ptr %d[%j] : ({DATA}, i64) -> {PTR}
        {LOAD}""",
    "list": f"""%s = arith.select %no, %b, %a : {DATA}
        %n = arith.addi %i, %c1 : i64
        %l = cc.sequence_init %s, %n : ({DATA}, i64) -> {LIST}
        %d = cc.sequence_data %l : ({LIST}) -> {DATA}
        {INDEX}""",
    "memcpy": f"""{UP_TO}
        %d = cc.alloca i64[%c8 : i64]
        %to = cc.cast %d : ({DATA}) -> {BYTES}
        call @llvm.memcpy.p0i8.p0i8.i64(%to, %from, %size, %no) : ({BYTES}, {BYTES}, i64, i1) -> ()
        {INDEX}""",
    "copy of a vector": f"""{UP_TO}
        %copy = call @__nvqpp_vectorCopyCtor(%from, %n, %c8) : ({BYTES}, i64, i64) -> {BYTES}
        %d = cc.cast %copy : ({BYTES}) -> {DATA}
        {INDEX}""",
}


def program(body, index):
    start = f"%index = arith.constant {index} : i64\n{START}"
    return kernel(f"{start}\n{body}\nreturn %x : i64", "i64", OTHERS)


@pytest.mark.parametrize("way", WAYS)
def test_the_last_element_is_read_and_the_next_is_an_error(way):
    assert qir_runner.output(lower(program(WAYS[way], 2), version=1)) == (7,)
    for level in (0, 2):
        assert xquake.run(program(WAYS[way], 2), shots_count=1, level=level) == [7]
        with pytest.raises(CompileError, match="out of range"):
            xquake.run(program(WAYS[way], 3), shots_count=1, level=level)


@pytest.mark.parametrize("index", [-1, 2**61, 2**63 - 1])
@pytest.mark.parametrize("way", ["select", "argument", "result", "closure", "global"])
def test_an_index_cannot_wrap_round_into_range(way, index):
    with pytest.raises(CompileError, match=f"index {index} is out of range for a list of length 3"):
        xquake.run(program(WAYS[way], index), shots_count=1, level=0)


def test_an_address_past_the_end_may_travel_if_it_is_not_used():
    body = f"""%end = cc.noinline_call @at(%a, %i) : ({DATA}, i64) -> {PTR}
        %d = cc.cast %end : ({PTR}) -> {DATA}
        %back = arith.subi %c0, %c2 : i64
        %p = cc.noinline_call @at(%d, %back) : ({DATA}, i64) -> {PTR}
        {LOAD}"""
    assert xquake.run(program(body, 3), shots_count=1) == [6]


def test_an_index_that_cannot_be_checked_gets_a_warning():
    body = f"""%number = cc.cast %a : ({DATA}) -> i64
        %d = cc.cast %number : (i64) -> {DATA}
        {INDEX}"""
    with pytest.warns(CompileWarning, match=r"test.qke:20:\d+: warning: .* cannot be checked"):
        assert qir_runner.output(lower(program(body, 1))) == (6,)


def test_an_index_wider_than_an_address_is_not_cut_short():
    body = f"""%wide = arith.extsi %i : i64 to i128
        %high = arith.constant {2**64} : i128
        %j = arith.addi %wide, %high : i128
        %p = cc.compute_ptr %a[%j] : ({DATA}, i128) -> {PTR}
        {LOAD}"""
    with pytest.raises(CompileError, match="out of range for 64 bits"):
        xquake.run(program(body, 1), shots_count=1)


def test_a_store_to_a_constant_is_an_error():
    body = f"%d = cc.address_of @table : {DATA}\n{INDEX}\ncc.store %c0, %p : {PTR}"
    with pytest.raises(CompileError, match="a constant cannot be changed"):
        xquake.run(program(body, 1), shots_count=1)
