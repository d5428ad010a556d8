"""Define the ops of `math` and `complex` that xDSL lacks."""

from typing import ClassVar

from xdsl.dialects.arith import FastMathFlagsAttr
from xdsl.dialects.builtin import AnyFloatConstr, ComplexType, IntegerType, i1
from xdsl.irdl import (
    IRDLOperation,
    VarConstraint,
    base,
    operand_def,
    prop_def,
    result_def,
    traits_def,
)
from xdsl.traits import Pure

from xquake.ir.definition import op_definition

_FLAGS = "(`fastmath` `` $fastmath^)? attr-dict `:`"


class _MathOp(IRDLOperation):
    T: ClassVar[VarConstraint] = VarConstraint("T", AnyFloatConstr)
    fastmath = prop_def(FastMathFlagsAttr, default_value=FastMathFlagsAttr("none"))
    traits = traits_def(Pure())


class _ClassifyOp(_MathOp):
    operand = operand_def(_MathOp.T)
    result = result_def(i1)
    assembly_format = f"$operand {_FLAGS} type($operand)"


@op_definition
class IsFiniteOp(_ClassifyOp):
    """Tests whether a float is neither infinite nor NaN."""

    name = "math.isfinite"


@op_definition
class IsInfOp(_ClassifyOp):
    """Tests whether a float is infinite."""

    name = "math.isinf"


@op_definition
class IsNanOp(_ClassifyOp):
    """Tests whether a float is NaN."""

    name = "math.isnan"


@op_definition
class IsNormalOp(_ClassifyOp):
    """Tests whether a float is finite, and neither zero nor subnormal."""

    name = "math.isnormal"


@op_definition
class ErfcOp(_MathOp):
    """Computes one minus the error function."""

    name = "math.erfc"
    operand = operand_def(_MathOp.T)
    result = result_def(_MathOp.T)
    assembly_format = f"$operand {_FLAGS} type($result)"


@op_definition
class SincosOp(_MathOp):
    """Computes the sine and the cosine of one angle."""

    name = "math.sincos"
    operand = operand_def(_MathOp.T)
    sine = result_def(_MathOp.T)
    cosine = result_def(_MathOp.T)
    assembly_format = f"$operand {_FLAGS} type($operand)"


@op_definition
class ClampfOp(_MathOp):
    """Clamps a float to the range between two bounds."""

    name = "math.clampf"
    value = operand_def(_MathOp.T)
    lower = operand_def(_MathOp.T)
    upper = operand_def(_MathOp.T)
    result = result_def(_MathOp.T)
    assembly_format = f"$value `to` ` ` `[` $lower `,` $upper `]` {_FLAGS} type($result)"


@op_definition
class ComplexPowiOp(_MathOp):
    """Raises a complex number to an integer power."""

    name = "complex.powi"
    C: ClassVar[VarConstraint] = VarConstraint("C", base(ComplexType))
    lhs = operand_def(C)
    rhs = operand_def(IntegerType)
    result = result_def(C)
    assembly_format = f"$lhs `,` $rhs {_FLAGS} type($result) `,` type($rhs)"
