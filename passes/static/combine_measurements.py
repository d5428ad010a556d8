"""The pass `combine-measurements`."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp, StringAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.aliases import Aliases, Span, size_of
from xquake.analysis.allocations import ALLOCATIONS
from xquake.analysis.call_aliases import CallFacts
from xquake.analysis.forms import MEASUREMENTS
from xquake.analysis.measuring import measuring_functions
from xquake.analysis.qubit_set import QubitSet
from xquake.analysis.symbols import referenced_names
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import entry_points, functions
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of
from xquake.passes.base import Pass
from xquake.passes.static.delay_measurements import delay_in
from xquake.support.limits import limits

_OUTPUT_NAMES = "output_names"


@dataclass(frozen=True)
class CombineMeasurements(Pass):
    """Join measurements whose outcomes nothing reads into one, of the same qubits in order.

    The pass first delays them as `delay-measurements` does. Neighbours in a register become a
    slice, or the register itself. CUDA-Q widens the measurement to the whole register, but that
    would change the output. Measurements of wires stay as they are.

    An entry point that is left with one register and one measurement gets CUDA-Q's attribute
    `output_names`, which gives the qubit of each bit.

    ```mlir
    func.func @f(%q: !quake.veq<2>) {
      %a = quake.extract_ref %q[0] : (!quake.veq<2>) -> !quake.ref
      %m = quake.mz %a : (!quake.ref) -> !cc.measure_handle
      %b = quake.extract_ref %q[1] : (!quake.veq<2>) -> !quake.ref
      %n = quake.mz %b : (!quake.ref) -> !cc.measure_handle
      return
    }
    // combine-measurements gives:
    quake.mz %q : (!quake.veq<2>) -> !cc.sequence<!cc.measure_handle>
    ```
    """

    name = "combine-measurements"

    def run(self, context: Context, module: ModuleOp) -> None:
        facts, measuring = CallFacts(module), measuring_functions(module)
        for function in functions(module):
            aliases = facts.aliases(function.sym_name.data)
            counts = Counter(op.parent for op in fast.walk(function) if _is_unread(op))
            for block in (block for block, count in counts.items() if block and count > 1):
                delay_in(block, aliases)
                for run in [*_runs(block, aliases)]:
                    if len(run) > 1:
                        _join(run, aliases)
        for kernel in entry_points(module):
            if measuring.isdisjoint(referenced_names(kernel)):
                _name_outputs(kernel)


def _is_unread(op: Operation) -> bool:
    return isinstance(op, quake.MeasureOp) and not op.wires and op.outcome.first_use is None


def _spans(op: Operation, aliases: Aliases) -> list[Span]:
    return [span for target in op.operands for span in aliases.spans(target)]


def _runs(block: Block, aliases: Aliases) -> Iterator[list[Operation]]:
    """The measurements in one basis, of distinct qubits, between which nothing has an effect."""
    run: list[Operation] = []
    measured = QubitSet()
    for op in fast.ops_of(block):
        if effect_of(type(op)) is Effect.NONE and not op.regions:
            continue
        spans = _spans(op, aliases) if _is_unread(op) else None
        if run and (spans is None or type(op) is not type(run[0]) or measured.may_hold(spans)):
            yield run
            run, measured = [], QubitSet()
        if spans is not None:
            run.append(op)
            measured.add(spans)
    yield run


def _join(run: list[Operation], aliases: Aliases) -> None:
    builder, type = Builder.before(run[-1]), run[0].results[0].type
    spans = [span for op in run for span in _spans(op, aliases)]
    register = _slice(builder, spans)
    share_name = all(op.properties == run[0].properties for op in run)
    joined = run[0].create(
        operands=[register] if register else [target for op in run for target in op.operands],
        result_types=[type if isinstance(type, cc.SequenceType) else cc.SequenceType(type)],
        properties=dict(run[0].properties) if share_name else {},
        location=run[0].location,
    )
    builder.insert(joined)
    for op in run:
        joined.attributes |= op.attributes
        fast.remove(op)


def _slice(builder: Builder, spans: list[Span]) -> SSAValue | None:
    """One register that holds the qubits of `spans`, if they follow each other in their root."""
    root, start = spans[0].root, spans[0].offset
    end = start
    for span in spans:
        if span.root is not root or span.symbol is not None or span.offset != end or not span.size:
            return None
        end += span.size
    if not isinstance(root.value.type, quake.VeqType) or not 0 <= start < end <= (root.size or 0):
        return None
    if end - start == root.size:
        return root.value
    return builder.value(quake.SubveqOp(root.value, start, end - 1))


def _name_outputs(function: FuncOp) -> None:
    allocations = [op for op in fast.walk(function) if isinstance(op, ALLOCATIONS)]
    measurements = [op for op in fast.walk(function) if type(op) in MEASUREMENTS]
    if len(allocations) != 1 or len(measurements) != 1 or function.function_type.outputs:
        return
    (measurement,), register = measurements, allocations[0].results[0]
    if not _is_unread(measurement) or measurement.parent is not function.body.first_block:
        return
    spans = _spans(measurement, Aliases())
    is_known = all(span.root.value is register and span.symbol is None for span in spans)
    size = size_of(spans)
    if is_known and size and size <= limits().qubits and isinstance(register.type, quake.VeqType):
        qubits = [span.offset + k for span in spans for k in range(span.size or 0)]
        names = [[bit, [qubit, str(qubit)]] for bit, qubit in enumerate(qubits)]
        function.attributes[_OUTPUT_NAMES] = StringAttr(json.dumps([names], separators=(",", ":")))
