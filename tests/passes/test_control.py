import random

from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.kernels import programs
from helpers.meaning import assert_same_meaning, outcomes, transformed
from xquake.dialects.kernels import functions
from xquake.passes.control.structure import is_structured


def random_graph(seed):
    """A function of blocks with any branches between them, which hashes the path that it takes."""
    draw = random.Random(seed)
    size = draw.randint(2, 7)
    lines = ["func.func @main(%start: i64) -> i64 {"]
    lines += [f"%c{k} = arith.constant {k} : i64" for k in (0, 1, 2, 3, 12, 31)]
    lines.append("cf.br ^b0(%start, %c12 : i64, i64)")
    for k in range(size):
        targets = [f"^b{draw.randrange(size)}(%h{k}, %f{k} : i64, i64)" for _ in range(3)]
        cases = f"0: {targets[1]}, 2: {targets[2]}"
        lines += [
            f"^b{k}(%hash{k}: i64, %fuel{k}: i64):",
            f"%m{k} = arith.muli %hash{k}, %c31 : i64",
            f"%k{k} = arith.constant {k} : i64",
            f"%h{k} = arith.addi %m{k}, %k{k} : i64",
            f"%f{k} = arith.subi %fuel{k}, %c1 : i64",
            f"%go{k} = arith.cmpi sgt, %f{k}, %c0 : i64",
            f"cf.cond_br %go{k}, ^n{k}, " + draw.choice([f"^end(%h{k} : i64)", f"^r{k}"]),
            f"^r{k}:",
            f"return %m{k} : i64",
            f"^n{k}:",
            f"%w{k} = arith.remui %h{k}, %c3 : i64",
            f"%t{k} = arith.cmpi eq, %w{k}, %c1 : i64",
            draw.choice(
                [
                    f"cf.br {targets[0]}",
                    f"cf.cond_br %t{k}, {targets[0]}, {targets[1]}",
                    f"cf.switch %w{k} : i64, [default: {targets[0]}, {cases}]",
                ]
            ),
        ]
    return "\n".join([*lines, "^end(%result: i64):", "return %result : i64", "}"])


@given(st.integers(0, 2**32).map(random_graph))
def test_any_graph_of_blocks_is_structured(text):
    structured = transformed(text, "structure-control-flow")
    assert all(map(is_structured, functions(structured)))
    for start in range(4):
        assert outcomes(structured, [start]) == outcomes(text, [start])


@settings(max_examples=settings().max_examples // 3)
@given(programs(measured=False))
def test_structuring_and_promotion_keep_the_meaning(text):
    assert_same_meaning(text, transformed(text, "unwind-lowering"))
    promoted = transformed(text, "promote-variables")
    assert_same_meaning(text, promoted)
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
