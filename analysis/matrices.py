"""Find the matrix of a custom operation at compile time, from its global or its generator."""

from xdsl.dialects import func
from xdsl.dialects.builtin import DenseIntOrFPElementsAttr, ModuleOp, f64
from xdsl.ir import Operation

from xquake.analysis.constants import Constants, NotConstant
from xquake.analysis.evaluation import storage
from xquake.analysis.evaluation.values import Value
from xquake.dialects import cc, quake
from xquake.ir.locations import error_at


class Matrices:
    """Evaluates each matrix once. Its methods raise `NotConstant`."""

    def __init__(self, module: ModuleOp) -> None:
        self.constants = Constants(module)
        self._entries: dict[tuple[str, tuple[float, ...]], list[complex]] = {}

    def angles_of(self, op: quake.OperatorOp) -> tuple[float, ...]:
        values = self.constants.values_at(op, op.angles)
        return tuple(self.constants.evaluator.number(value).real for value in values)

    def entries(self, op: Operation, name: str, angles: tuple[float, ...]) -> list[complex]:
        """Give the entries of the symbol `name` for `angles`, row by row. Errors are at `op`."""
        if (name, angles) not in self._entries:
            number = self.constants.evaluator.number
            self._entries[name, angles] = [*map(complex, map(number, self._run(op, name, angles)))]
        return self._entries[name, angles]

    def _run(self, op: Operation, name: str, angles: tuple[float, ...]) -> list[Value]:
        evaluator = self.constants.evaluator
        source = evaluator.symbols.get(name)
        if isinstance(source, cc.GlobalOp) and isinstance(source.value, DenseIntOrFPElementsAttr):
            return _flattened(storage.constant(evaluator, source.value, source.global_type, op))
        if not isinstance(source, func.FuncOp) or source.body.first_block is None:
            raise NotConstant
        inputs, outputs = source.function_type.inputs.data, source.function_type.outputs.data
        result = outputs[0] if len(outputs) == 1 else None
        if not isinstance(result, cc.SequenceType) or inputs not in ((), (cc.SequenceType(f64),)):
            raise error_at(op, f"'{name}' must take a list of angles, and return a list of entries")
        arguments: list[Value] = [storage.span_of(evaluator, angles, f64, op) for _ in inputs]
        (span,) = evaluator.evaluate(source, arguments)
        rows = storage.elements_of(evaluator, span, result.element_type, op)
        return [entry for row in rows for entry in _flattened(row)]


def _flattened(value: Value) -> list[Value]:
    if isinstance(value, list):
        return [entry for part in value for entry in _flattened(part)]
    return [value]
