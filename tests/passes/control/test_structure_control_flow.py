import pytest
from hypothesis import given, settings

from helpers.kernels import programs
from helpers.semantics import assert_equivalent, outcomes, transformed
from xquake.support.diagnostics import CompileError


@settings(max_examples=settings().max_examples // 3)
@given(programs(measured=False))
def test_structuring_and_promotion_keep_the_semantics(text):
    assert_equivalent(text, transformed(text, "unwind-lowering"))
    promoted = transformed(text, "promote-variables")
    assert_equivalent(text, promoted)
    assert "cc.alloca i64" not in str(promoted)


def test_an_allocation_outlives_the_branch_that_its_block_becomes():
    text = """
    func.func @main(%flag: i1) {
      %first = quake.alloca !quake.ref
      cf.cond_br %flag, ^fresh, ^use(%first : !quake.ref)
    ^fresh:
      %second = quake.alloca !quake.ref
      quake.x %second : (!quake.ref) -> ()
      cf.br ^use(%second : !quake.ref)
    ^use(%qubit: !quake.ref):
      %m = quake.mz %qubit : (!quake.ref) -> !cc.measure_handle
      return
    }"""
    structured = transformed(text, "structure-control-flow")
    assert [outcomes(structured, [flag]) for flag in (False, True)] == [{(0,): 1}, {(1,): 1}]


COUNT_TO = """
^{name}(%{name}: i64):
  %{name}_more = arith.cmpi slt, %{name}, %n : i64
  %{name}_next = arith.addi %{name}, %one : i64
  cf.cond_br %{name}_more, ^{name}(%{name}_next : i64), ^{then}(%{name}_next : i64)
"""


def test_the_code_after_a_chain_of_loops_is_kept():
    loops = [COUNT_TO.format(name=name, then=then) for name, then in ("ab", "bc", "cd")]
    text = f"""
    func.func @main(%n: i64) -> i64 {{
      %one = arith.constant 1 : i64
      cf.br ^a(%one : i64)
    {"".join(loops)}
    ^d(%total: i64):
      return %total : i64
    }}"""
    assert outcomes(transformed(text, "structure-control-flow"), [5]) == {(8,): 1}


def test_a_loop_without_an_exit_is_structured():
    text = """
    func.func @main(%hang: i1) -> i64 {
      %one = arith.constant 1 : i64
      cf.cond_br %hang, ^spin, ^end
    ^spin:
      cf.br ^spin
    ^end:
      return %one : i64
    }"""
    assert outcomes(transformed(text, "structure-control-flow"), [False]) == {(1,): 1}


def test_memory_that_is_allocated_after_a_loop_outlives_its_branch():
    text = """
    func.func @main(%n: i64) -> i64 {
      %one = arith.constant 1 : i64
      %spare = cc.alloca i64
      %chosen = cc.alloca !cc.ptr<i64>
      cc.store %one, %spare : !cc.ptr<i64>
      cc.store %spare, %chosen : !cc.ptr<!cc.ptr<i64>>
      cf.br ^loop(%one : i64)
    ^loop(%i: i64):
      %next = arith.addi %i, %one : i64
      %more = arith.cmpi slt, %i, %n : i64
      cf.cond_br %more, ^loop(%next : i64), ^after
    ^after:
      %large = arith.cmpi sgt, %i, %one : i64
      cf.cond_br %large, ^fresh, ^end
    ^fresh:
      %cell = cc.alloca i64
      cc.store %i, %cell : !cc.ptr<i64>
      cc.store %cell, %chosen : !cc.ptr<!cc.ptr<i64>>
      cf.br ^end
    ^end:
      %address = cc.load %chosen : !cc.ptr<!cc.ptr<i64>>
      %result = cc.load %address : !cc.ptr<i64>
      return %result : i64
    }"""
    structured = transformed(text, "structure-control-flow")
    assert [outcomes(structured, [n]) for n in (0, 4)] == [{(1,): 1}, {(4,): 1}]


@pytest.mark.parametrize("name", ["structure-control-flow", "promote-variables", "unwind-lowering"])
def test_a_jump_out_of_another_dialects_region_is_refused(name):
    text = """
    func.func @main(%flag: i1) {
      scf.if %flag {
        cc.if(%flag) {
          cc.unwind_return
        }
      }
      return
    }"""
    with pytest.raises(CompileError, match=r"3:7: error: 'scf.if' holds control flow"):
        transformed(text, name)
