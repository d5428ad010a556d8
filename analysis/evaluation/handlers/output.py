"""Run an entry point for its output, and handle the ops that state that output."""

from collections.abc import Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import i1
from xdsl.ir import Attribute, Operation

from xquake.algorithms.instruction import MEASURE
from xquake.analysis.evaluation.evaluator import Evaluator, evaluates, handles
from xquake.analysis.evaluation.handlers.references import wires_among
from xquake.analysis.evaluation.storage import elements_of, members_of
from xquake.analysis.evaluation.values import Environment, Span, Value
from xquake.dialects import cc, qtx, quake
from xquake.dialects.kernels import EXPLICIT_OUTPUT, OUTPUT, OUTPUT_NAMES, short_name
from xquake.dialects.scalars import is_real
from xquake.ir.locations import error_at
from xquake.ir.traits import is_quantum


def output_of(evaluator: Evaluator, function: func.FuncOp, arguments: list[Value]) -> qtx.Output:
    """Run an entry point. Each scalar of the output is a pair of a value and its type."""
    types = function.function_type.outputs.data
    classical = [k for k, type in enumerate(types) if not is_quantum(type)]
    if not classical:
        evaluator.collects = OUTPUT if EXPLICIT_OUTPUT in function.attributes else MEASURE
    results = evaluator.evaluate(function, arguments)
    if evaluator.stated_output is not None:
        return evaluator.stated_output
    if not classical:
        return qtx.Output("list", tuple([qtx.Output(value=(b, i1)) for b in evaluator.collected]))
    trees = [_tree(evaluator, results[k], types[k], function) for k in classical]
    tree = trees[0] if len(trees) == 1 else qtx.Output("tuple", tuple(trees))
    names = [name.data for name in getattr(function.attributes.get(OUTPUT_NAMES), "data", ())]
    if tree.kind == "tuple" and len(names) == len(tree.members):
        return tree._replace(members=tuple(m._replace(name=n) for m, n in zip(tree.members, names)))
    return tree._replace(name=names[0]) if len(names) == 1 else tree


def _tree(evaluator: Evaluator, value: Value, type: Attribute, kernel: func.FuncOp) -> qtx.Output:
    if is_real(type):
        return qtx.Output(value=(value, type))
    if isinstance(type, cc.MeasureHandleType | quake.MeasureType):
        return qtx.Output(value=(value, i1))
    if not isinstance(type, cc.SequenceType | cc.ArrayType | cc.StructType):
        raise error_at(kernel, f"'{short_name(kernel)}' returns {type}, which no output holds")
    members = _members(evaluator, value, type, kernel)
    types = type.members if isinstance(type, cc.StructType) else [type.element_type] * len(members)
    trees = tuple([_tree(evaluator, member, t, kernel) for member, t in zip(members, types)])
    return qtx.Output("tuple" if isinstance(type, cc.StructType) else "list", trees)


def _members(evaluator: Evaluator, value: Value, type: Attribute, op: Operation) -> Sequence[Value]:
    if not isinstance(type, cc.SequenceType):
        return members_of(evaluator, value, type)
    element = type.element_type
    symbolic = (
        evaluator.domain.symbolic_elements(value, element, op) if isinstance(value, Span) else None
    )
    return elements_of(evaluator, value, element, op) if symbolic is None else symbolic


@evaluates("quake.log_output")
def _log(evaluator: Evaluator, op: quake.LogOutputOp, *values: Value) -> list[Value]:
    if evaluator.collects == OUTPUT and OUTPUT in op.attributes:
        bits: list[Value] = []
        for type, value in zip(op.operand_types, values):
            several = isinstance(type, cc.SequenceType | cc.ArrayType)
            bits += _members(evaluator, value, type, op) if several else [value]
        evaluator.collected += bits
    return wires_among(op.operands, values)


@handles("qtx.output")
def _output(evaluator: Evaluator, op: qtx.OutputOp, env: Environment) -> None:
    evaluator.stated_output = op.tree.map(lambda value: (env[id(value)], value.type))
