import operator
import random

import pytest

from xquake.analysis.integer_ranges import decide, exact_interval


def truncating(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


OPS = {
    "addi": operator.add,
    "subi": operator.sub,
    "muli": operator.mul,
    "minsi": min,
    "maxsi": max,
    "shli": operator.lshift,
    "shrsi": operator.rshift,
    "andi": operator.and_,
    "ori": operator.or_,
    "xori": operator.xor,
    "divsi": truncating,
    "remsi": lambda a, b: a - b * truncating(a, b),
    "remui": lambda a, b: a % 2**64 % (b % 2**64),
}


def interval_pairs():
    draw = random.Random(0)
    for _ in range(150):
        a, b = (tuple(sorted(draw.choices(range(-9, 14), k=2))) for _ in range(2))
        yield a, b, [(x, y) for x in range(a[0], a[1] + 1) for y in range(b[0], b[1] + 1)]


@pytest.mark.parametrize("name", OPS)
def test_an_interval_holds_every_result(name):
    bounded = 0
    for a, b, operands in interval_pairs():
        if (found := exact_interval(f"arith.{name}", a, b)) is not None:
            bounded += 1
            results = [OPS[name](x, y) for x, y in operands if y or name[:3] not in ("div", "rem")]
            assert all(found[0] <= result <= found[1] for result in results), (a, b)
    assert bounded > 10


@pytest.mark.parametrize("predicate", ["eq", "ne", "slt", "sle", "sgt", "sge"])
def test_a_comparison_is_decided_exactly_when_all_operands_agree(predicate):
    compare = getattr(operator, predicate.removeprefix("s"))
    for a, b, operands in interval_pairs():
        answers = {compare(x, y) for x, y in operands}
        assert decide(predicate, a, b) == (answers.pop() if len(answers) == 1 else None)
