"""Compute the maps and sets of `affine` ops with `arith`."""

from collections.abc import Sequence
from functools import partial, reduce

from xdsl.dialects.builtin import AffineMapAttr, AffineSetAttr, IndexType, i1
from xdsl.ir import Operation, SSAValue
from xdsl.ir.affine import (
    AffineBinaryOpExpr,
    AffineConstantExpr,
    AffineDimExpr,
    AffineExpr,
    AffineMap,
    AffineSet,
    AffineSymExpr,
)

from xquake.dialects.builder.folding import FoldingBuilder, Integer

INDEX = IndexType()
_OPERATIONS = {"Add": "addi", "Mul": "muli", "FloorDiv": "floordivsi"}
_PREDICATES = {">=": "sge", "<=": "sle", "==": "eq"}


def map_of(op: Operation, name: str = "map") -> AffineMap:
    attribute = op.properties[name]
    assert isinstance(attribute, AffineMapAttr)
    return attribute.data


def set_of(op: Operation) -> AffineSet:
    attribute = op.properties["condition"]
    assert isinstance(attribute, AffineSetAttr)
    return attribute.data


def num_inputs(function: AffineMap | AffineSet) -> int:
    return function.num_dims + function.num_symbols


class AffineBuilder(FoldingBuilder):
    """The operands of a map or a set are its dimensions, and then its symbols."""

    is_certain = False

    def results(self, map: AffineMap, operands: Sequence[SSAValue]) -> list[SSAValue]:
        values = [self._compute(result, operands, map.num_dims) for result in map.results]
        return [self.operand(value, INDEX) for value in values]

    def extreme(self, name: str, map: AffineMap, operands: Sequence[SSAValue]) -> SSAValue:
        """The least result of a map for "minsi", and the greatest for "maxsi"."""
        return reduce(partial(self.apply, name, INDEX), self.results(map, operands))

    def contains(self, set: AffineSet, operands: Sequence[SSAValue]) -> SSAValue:
        tests = []
        for constraint in set.constraints:
            sides = constraint.lhs, constraint.rhs
            values = [self._compute(side, operands, set.num_dims) for side in sides]
            predicate = _PREDICATES[constraint.kind.value]
            tests.append(self.apply(f"cmpi {predicate}", INDEX, *values, to=i1))
        return self.operand(self.reduce("andi", tests), i1)

    def _compute(self, expression: AffineExpr, operands: Sequence[SSAValue], dims: int) -> Integer:
        if isinstance(expression, AffineConstantExpr):
            return expression.value
        if isinstance(expression, AffineDimExpr | AffineSymExpr):
            return operands[expression.position + dims * isinstance(expression, AffineSymExpr)]
        assert isinstance(expression, AffineBinaryOpExpr)
        a, b = (self._compute(side, operands, dims) for side in (expression.lhs, expression.rhs))
        name = _OPERATIONS.get(expression.kind.name)
        if expression.kind.name == "CeilDiv":
            # Not every output format has `arith.ceildivsi`.
            quotient = self.apply("floordivsi", INDEX, self.apply("subi", INDEX, 0, a), b)
            name, a, b = "subi", 0, quotient
        elif name is None:
            # The result of `mod` has the sign of the divisor, unlike that of `arith.remsi`.
            quotient = self.apply("floordivsi", INDEX, a, b)
            name, b = "subi", self.apply("muli", INDEX, quotient, b)
        result: Integer = self.apply(name, INDEX, a, b)
        return result
