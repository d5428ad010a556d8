"""Strides, trip counts and termination, against loops that Python runs."""

import operator

import pytest
from hypothesis import given
from hypothesis import strategies as st

from helpers.full_qir import read
from xquake.analysis.induction import constant_trip_count, is_known_to_end, stride_of
from xquake.dialects import cc

ORDERS = {"lt": operator.lt, "le": operator.le, "gt": operator.gt, "ge": operator.ge}
PREDICATES = st.sampled_from(["eq", "ne", *(sign + order for sign in "su" for order in ORDERS)])
SMALL = st.integers(-9, 9)
BYTES = st.integers(-128, 127)


def loop_of(step, predicate="slt", start=0, bound=9, stride=1):
    module = read(f"""func.func @f(%n: i8) {{
      %start = arith.constant {start} : i8
      %bound = arith.constant {bound} : i8
      %stride = arith.constant {stride} : i8
      %end = cc.loop while ((%i = %start) -> (i8)) {{
        %go = arith.cmpi {predicate}, %i, %bound : i8
        cc.condition %go(%i : i8)
      }} do {{ ^bb0(%i: i8):
        %next = {step} : i8
        cc.continue %next : i8
      }}
      return
    }}""")
    (loop,) = (op for op in module.walk() if isinstance(op, cc.LoopOp))
    return loop


def trip_count(predicate, start, bound, stride):
    """With a counter of 8 bits that wraps. None if the loop never ends."""
    holds = ORDERS.get(predicate[1:]) or getattr(operator, predicate)
    least = 0 if predicate[0] == "u" else -128
    values = ((start + n * stride - least) % 256 + least for n in range(257))
    bound = (bound - least) % 256 + least
    return next((n for n, value in enumerate(values) if not holds(value, bound)), None)


@given(st.sampled_from(["ne", "slt", "sle", "sgt", "sge"]), SMALL, SMALL, st.integers(-3, 3))
def test_a_signed_counter_that_does_not_wrap_has_its_trip_count(predicate, start, bound, stride):
    found = constant_trip_count(loop_of("arith.addi %i, %stride", predicate, start, bound, stride))
    expected = trip_count(predicate, start, bound, stride)
    assert found in ((expected,) if expected and expected < 30 else (None, expected))


@given(PREDICATES, BYTES, BYTES, st.integers(-3, 3) | BYTES)
def test_a_constant_trip_count_is_right(predicate, start, bound, stride):
    loop = loop_of("arith.addi %stride, %i", predicate, start, bound, stride)
    assert constant_trip_count(loop) in (None, trip_count(predicate, start, bound, stride))


@given(PREDICATES, SMALL, st.sampled_from([-128, -127, -1, 0, 5, 126, 127]), st.integers(-3, 3))
def test_a_loop_that_is_known_to_end_ends(predicate, start, bound, stride):
    if is_known_to_end(loop_of("arith.subi %i, %stride", predicate, start, bound, stride)):
        assert trip_count(predicate, start, bound, -stride) is not None


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        ("arith.addi %i, %n", [(1, "n")]),
        ("arith.addi %n, %i", [(1, "n")]),
        ("arith.subi %i, %stride", [(-1, "stride")]),
        ("arith.subi %n, %i", None),
        ("arith.addi %i, %i", None),
        ("arith.addi %n, %n", None),
        ("arith.muli %i, %n", None),
    ],
)
def test_a_stride_is_a_sum_of_values_from_outside_the_loop(step, expected):
    stride = stride_of(loop_of(step), 0)
    assert (stride and [(sign, term.name_hint) for sign, term in stride]) == expected
