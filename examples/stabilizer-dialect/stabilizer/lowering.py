"""Lower `stabilizer.measure` to `quake`. The gates need no lowering, as xquake can expand them."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.rewriter import Rewriter

from stabilizer.dialect import MeasureOp
from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.passes.base import FunctionPass


@dataclass(frozen=True)
class LowerStabilizer(FunctionPass):
    """Measures each product of Paulis through a qubit of its own: the Hadamard test."""

    name = "lower-stabilizer"

    def run_on_function(self, function: FuncOp) -> None:
        for op in list(function.walk()):
            if isinstance(op, MeasureOp):
                _lower(op)


def _lower(op: MeasureOp) -> None:
    builder = Builder.before(op)
    probe = builder.value(quake.AllocaOp())
    builder.insert(quake.gate("h", [probe]))
    for letter, qubit in zip(op.word.data.lower(), op.qubits):
        builder.insert(quake.gate(letter, [qubit], controls=[probe]))
    builder.insert(quake.gate("h", [probe]))
    bit = builder.value(quake.DiscriminateOp(builder.value(quake.MzOp([probe]))))
    Rewriter.replace_op(op, [], [bit])
