"""The short cuts round xDSL give what its public functions give."""

from hypothesis import given
from xdsl.dialects import arith
from xdsl.dialects.builtin import (
    FileLineColLoc,
    FloatAttr,
    IntAttr,
    IntegerAttr,
    StringAttr,
    f64,
    i64,
)
from xdsl.ir import Block

from helpers.kernels import programs
from helpers.semantics import module_of
from xquake.dialects import cc, qtx
from xquake.ir import fast
from xquake.ir.locations import Locator
from xquake.support.source import Source


def test_ops_are_made_and_linked_as_by_xdsl():
    place = Locator(Source("f", "one\n two")).at_offset(5)
    assert place == FileLineColLoc(StringAttr("f"), IntAttr(2), IntAttr(2))
    ours, theirs = Block(arg_types=[i64]), Block(arg_types=[i64])
    properties = arith.AddiOp(
        Block(arg_types=[i64]).args[0], Block(arg_types=[i64]).args[0]
    ).properties
    fast.append(
        ours, last := fast.create(arith.AddiOp, ours.args * 2, [i64], dict(properties), place)
    )
    fast.insert_before(
        last, fast.create(arith.MuliOp, ours.args * 2, [i64], dict(properties), place)
    )
    theirs.add_ops([cls(*theirs.args * 2) for cls in (arith.MuliOp, arith.AddiOp)])
    assert ours.is_structurally_equivalent(theirs)
    assert [op.name for op in reversed(ours.ops)] == ["arith.addi", "arith.muli"]
    assert (ours.args[0].uses.get_length(), last.result.index, last.result.op) == (4, 0, last)
    fast.remove(last)
    assert (ours.args[0].uses.get_length(), ours.last_op.name) == (2, "arith.muli")


def test_attributes_are_made_as_by_xdsl():
    assert fast.i64_attribute(-5) == IntegerAttr(-5, i64)
    assert fast.f64_attribute(0.1) == FloatAttr(0.1, f64)
    assert fast.data_attribute(qtx.FormAttr, qtx.Form(1)) == qtx.FormAttr(qtx.Form(1))


@given(programs())
def test_walks_agree_with_xdsl(text):
    module = module_of(text)
    assert list(fast.walk(module)) == list(module.walk())
    for op in (op for op in module.walk() if isinstance(op, cc.CreateLambdaOp)):
        used = {value for inner in op.walk() for value in inner.operands}
        assert set(fast.free_values(op)) == {v for v in used if not op.is_ancestor(v.owner)}
