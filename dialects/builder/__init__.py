"""Insert ops in order, each with a location. Passes and front ends build all their IR this way."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self, TypeVar

from xdsl.dialects import arith, func
from xdsl.dialects.builtin import LocationAttr, UnknownLoc, f64, i1, i64
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.algorithms.angles import Affine, Angle
from xquake.dialects import cc, quake
from xquake.dialects.scalars import attribute_of
from xquake.dialects.scalars import constant_of as constant_of
from xquake.ir import fast

_Op = TypeVar("_Op", bound=Operation)
Values = Sequence[SSAValue]
BodyBuilder = Callable[..., Values | None]
"""Fills a region through the builder: it takes the block's arguments, and gives what it yields."""


class Builder:
    """Inserts ops at the end of `block`, or before `anchor`, and gives each `location`."""

    def __init__(
        self, block: Block, location: LocationAttr | None = None, anchor: Operation | None = None
    ) -> None:
        self.block = block
        self.anchor = anchor
        self.location: LocationAttr = location or UnknownLoc()

    @classmethod
    def before(cls, op: Operation) -> Self:
        """Make a builder for the code that replaces `op`, or prepares for it."""
        assert op.parent is not None
        return cls(op.parent, op.location, op)

    @classmethod
    def after(cls, op: Operation) -> Self:
        assert op.parent is not None
        return cls(op.parent, op.location, op.next_op)

    @contextmanager
    def inside(self, block: Block) -> Iterator[None]:
        """Insert at the end of `block` until the `with` ends."""
        saved = self.block, self.anchor
        self.block, self.anchor = block, None
        try:
            yield
        finally:
            self.block, self.anchor = saved

    def insert(self, op: _Op) -> _Op:
        """Insert `op`. It keeps its location if it has one."""
        if type(op.location) is UnknownLoc:
            op.location = self.location
        if self.anchor is None:
            fast.append(self.block, op)
        else:
            fast.insert_before(self.anchor, op)
        return op

    def replace(self, old: Operation, new: Operation) -> None:
        """Insert `new`, give it the attributes and uses of `old`, and remove `old`."""
        new.attributes = old.attributes | new.attributes
        for before, after in zip(old.results, self.insert(new).results, strict=True):
            before.replace_all_uses_with(after)
        fast.remove(old)

    def value(self, op: Operation) -> SSAValue:
        """Insert `op`, and give its one result."""
        (result,) = self.insert(op).results
        return result

    def constant(self, number: float, type: Attribute = i64) -> SSAValue:
        attribute = fast.f64_attribute(float(number)) if type is f64 else attribute_of(number, type)
        properties: dict[str, Attribute] = {"value": attribute}
        return self.value(fast.create(arith.ConstantOp, (), [type], properties, self.location))

    def extract_ref(self, register: SSAValue, index: int) -> SSAValue:
        """Extract the qubit at a constant index, which must be in range."""
        properties: dict[str, Attribute] = {"rawIndex": fast.i64_attribute(index)}
        return self.value(
            fast.create(quake.ExtractRefOp, [register], [quake.ref], properties, self.location)
        )

    def operand(self, value: SSAValue | float, type: Attribute = i64) -> SSAValue:
        """Give `value` as an SSA value. A number becomes a constant of `type`."""
        return value if isinstance(value, SSAValue) else self.constant(value, type)

    def binary(
        self, op: Callable[[SSAValue, SSAValue], Operation], a: SSAValue, b: SSAValue | float
    ) -> SSAValue:
        """Insert an op with two operands, such as `arith.AddiOp`."""
        return self.value(op(a, self.operand(b, a.type)))

    def compare(self, predicate: str, a: SSAValue, b: SSAValue | int) -> SSAValue:
        """Compare integers by a predicate of `arith.cmpi`, such as "slt"."""
        return self.value(arith.CmpiOp(a, self.operand(b, a.type), predicate))

    def select(self, condition: SSAValue, a: SSAValue, b: SSAValue) -> SSAValue:
        return self.value(arith.SelectOp(condition, a, b))

    def negate(self, condition: SSAValue) -> SSAValue:
        return self.binary(arith.XOrIOp, condition, self.constant(1, i1))

    def angle(self, angle: Angle) -> SSAValue:
        """Compute an angle as an f64. The symbols of an `Affine` are SSA values of a float type."""
        if not isinstance(angle, Affine):
            return self.constant(angle, f64)
        total = None
        for term, weight in angle.terms.items():
            assert isinstance(term, SSAValue)
            part = term if term.type == f64 else self.value(arith.ExtFOp(term, f64))
            part = part if weight == 1 else self.binary(arith.MulfOp, part, weight)
            total = part if total is None else self.binary(arith.AddfOp, total, part)
        assert total is not None
        return self.binary(arith.AddfOp, total, angle.constant) if angle.constant else total

    def aggregate(self, type: Attribute, members: Values) -> SSAValue:
        """Build the array or struct of type `type` that holds `members`."""
        whole = self.value(cc.UndefOp(type))
        for index, member in enumerate(members):
            whole = self.value(cc.InsertValueOp(whole, [index], member))
        return whole

    def call(self, callee: func.FuncOp, arguments: Values) -> Values:
        outputs = callee.function_type.outputs.data
        return self.insert(func.CallOp(callee.sym_name.data, arguments, outputs)).results

    def assume(self, condition: SSAValue, message: str) -> None:
        """Stop the program with `message` unless `condition` holds."""
        from xdsl.dialects.cf import AssertOp

        self.insert(AssertOp(condition, message))

    def region(self, body: BodyBuilder, argument_types: Sequence[Attribute] = ()) -> Region:
        """Build a region of one block, which `body` fills and `cc.continue` ends."""
        block = Block(arg_types=argument_types)
        with self.inside(block):
            self.insert(cc.ContinueOp(body(*block.args) or ()))
        return Region(block)

    def branch(
        self, condition: SSAValue, then: BodyBuilder, otherwise: BodyBuilder | None = None
    ) -> Values:
        """Insert a `cc.if`, and give its results: the values that its two regions yield."""
        first, second = self.region(then), None if otherwise is None else self.region(otherwise)
        assert first.block.last_op is not None
        types = first.block.last_op.operand_types
        return self.insert(cc.IfOp(condition, first, second, types)).results

    def loop(
        self,
        initial: Values,
        test: Callable[..., SSAValue],
        body: BodyBuilder,
        step: BodyBuilder | None = None,
    ) -> Values:
        """Insert a `cc.loop`. `test`, `body` and `step` each take the loop-carried values."""
        types = [value.type for value in initial]
        head = Block(arg_types=types)
        with self.inside(head):
            self.insert(cc.ConditionOp(test(*head.args), head.args))
        regions = self.region(body, types), None if step is None else self.region(step, types)
        return self.insert(cc.LoopOp(initial, Region(head), *regions)).results

    def repeat(self, trips: SSAValue, body: BodyBuilder, initial: Values = ()) -> Values:
        """Loop over `body(i, *carried)` for 0 <= i < `trips`, and give the last carried values."""
        return self.loop(
            [self.constant(0, trips.type), *initial],
            lambda i, *_: self.compare("slt", i, trips),
            lambda i, *carried: [i, *(body(i, *carried) or ())],
            lambda i, *carried: [self.binary(arith.AddiOp, i, 1), *carried],
        )[1:]
