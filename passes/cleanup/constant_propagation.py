"""The pass `constant-propagation`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ArrayAttr, ModuleOp, StringAttr
from xdsl.ir import Operation

from xquake.analysis.constant_arrays import ConstantArray, constant_arrays, number_in
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.folding import FoldingBuilder
from xquake.dialects.quake.types import total_qubits
from xquake.ir.assembly import SEGMENTS, segments
from xquake.passes.base import Pass, replace_op
from xquake.passes.cleanup.remove_dead_code import remove_dead_code


@dataclass(frozen=True)
class ConstantPropagation(Pass):
    """Replace each load from a constant array, at a constant index, by the element.

    The array is a constant `cc.global`, or a copy of a `cc.const_array` that nothing writes and no
    call receives. Lists may be nested, and a Pauli word becomes the literal of its `exp_pauli`.

    ```mlir
    cc.global constant private @angles (dense<[0.5, 0.25]> : tensor<2xf64>) : !cc.array<f64 x 2>
    func.func @f() -> f64 {
      %angles = cc.address_of @angles : !cc.ptr<!cc.array<f64 x 2>>
      %second = cc.compute_ptr %angles[1] : (!cc.ptr<!cc.array<f64 x 2>>) -> !cc.ptr<f64>
      %angle = cc.load %second : !cc.ptr<f64>
      return %angle : f64
    }
    // constant-propagation gives:
    func.func @f() -> f64 { ... = arith.constant 2.500000e-01 : f64
    ```
    """

    name = "constant-propagation"

    def run(self, context: Context, module: ModuleOp) -> None:
        if arrays := constant_arrays(module):
            for array in arrays:
                _forward(array)
            remove_dead_code(module)


def _forward(array: ConstantArray) -> None:
    type = array.element_type
    for load, element in list(array.loads()):
        users = [use.operation for use in load.result.uses]
        if (number := number_in(element, type)) is not None:
            replace_op(load, [FoldingBuilder.before(load).operand(number, type)])
        elif isinstance(type, cc.SequenceType) and isinstance(element, ArrayAttr):
            _forward(ConstantArray(load.result, type.element_type, element.data))
            for size in (op for op in users if isinstance(op, cc.SequenceSizeOp)):
                replace_op(size, [Builder.before(size).constant(len(element), size.result.type)])
        elif isinstance(type, cc.CharspanType) and isinstance(element, StringAttr):
            for user in users:
                _spell_word(user, element)


def _spell_word(op: Operation, word: StringAttr) -> None:
    """A word that does not fit stays in memory: it may be in code that never runs."""
    if not isinstance(op, quake.ExpPauliOp) or not set(word.data) <= set("IXYZ"):
        return
    if total_qubits([target.type for target in op.targets]) in (None, len(word.data)):
        sizes = segments(len(op.angles), len(op.controls), len(op.targets), 0)
        op.operands = op.operands[:-1]
        op.properties |= {SEGMENTS: sizes, "pauliLiteral": word}
