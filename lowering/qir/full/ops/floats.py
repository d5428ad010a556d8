"""Lower the comparisons and mathematical functions of floats."""

from llvmlite import ir
from xdsl.dialects import arith
from xdsl.ir import Operation

from xquake.lowering.qir.full.elementary import FUNCTIONS, in_double
from xquake.lowering.qir.full.frame import Frame, lowers
from xquake.lowering.qir.full.types import DOUBLE, I1

_RELATIONS = ("==", ">", ">=", "<", "<=", "!=")


@lowers("arith.cmpf")
def _compare(frame: Frame, op: arith.CmpfOp) -> ir.Value:
    """The predicates are false, six ordered ones, ord, six unordered ones, uno, and true."""
    predicate, writer = op.predicate.value.data, frame.writer
    if predicate in (0, 15):
        return I1(predicate // 15)
    compare = writer.fcmp_ordered if predicate < 8 else writer.fcmp_unordered
    return compare((*_RELATIONS, "ord", *_RELATIONS, "uno")[predicate - 1], *frame.operands(op))


@lowers("arith.minimumf", "arith.maximumf", "arith.minnumf", "arith.maxnumf")
def _extreme(frame: Frame, op: Operation) -> ir.Value:
    writer, (a, b) = frame.writer, frame.operands(op)
    result = writer.intrinsic("minimum" if ".min" in op.name else "maximum", a, b)
    if op.name.endswith("numf"):
        # LLVM's own minnum may give either of two zeros.
        for one, other in ((a, b), (b, a)):
            result = writer.select(writer.fcmp_unordered("uno", one, one), other, result)
    return result


@lowers(*(f"math.{name}" for name in FUNCTIONS))
def _function(frame: Frame, op: Operation) -> ir.Value:
    return in_double(op.name.removeprefix("math."), frame.writer, frame.operands(op))


@lowers("math.fpowi")
def _integer_power(frame: Frame, op: Operation) -> ir.Value:
    base, exponent = frame.operands(op)
    convert = frame.writer.uitofp if exponent.type == I1 else frame.writer.sitofp
    return in_double("powf", frame.writer, [base, convert(exponent, DOUBLE)])
