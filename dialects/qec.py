"""CUDA-Q's annotations for error correction: parities of measurements that a decoder reads."""

from xdsl.dialects.builtin import I64, IntegerAttr
from xdsl.ir import Dialect
from xdsl.irdl import (
    IRDLOperation,
    base,
    eq,
    irdl_op_definition,
    operand_def,
    opt_prop_def,
    var_operand_def,
)

from xquake.dialects.cc.types import MeasureHandleType, SequenceType, measure_handle

_OUTCOMES = SequenceType(measure_handle)
_OUTCOME_OR_LIST = base(MeasureHandleType) | eq(_OUTCOMES)


@irdl_op_definition
class DetectorOp(IRDLOperation):
    """Declares that the parity of some outcomes is fixed unless an error has occurred."""

    name = "qec.detector"
    measurements = var_operand_def(_OUTCOME_OR_LIST)
    assembly_format = "$measurements `:` type($measurements) attr-dict"


@irdl_op_definition
class PairDetectorsOp(IRDLOperation):
    """A detector for each pair of outcomes at the same place in two rounds."""

    name = "qec.pair_detectors"
    previous = operand_def(_OUTCOMES)
    current = operand_def(_OUTCOMES)
    assembly_format = "$previous `,` $current `:` type($previous) `,` type($current) attr-dict"


@irdl_op_definition
class ObservableOp(IRDLOperation):
    """Adds the parity of some outcomes to a logical observable, by default number 0."""

    name = "qec.observable"
    measurements = var_operand_def(_OUTCOME_OR_LIST)
    index = opt_prop_def(IntegerAttr[I64], prop_name="observableIndex")
    assembly_format = "$measurements (`index` $observableIndex^)? `:` type($measurements) attr-dict"


Qec = Dialect("qec", [DetectorOp, PairDetectorsOp, ObservableOp])
