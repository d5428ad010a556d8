"""The pass `remove-measurements`."""

from collections.abc import Iterator
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import FunctionType, ModuleOp
from xdsl.dialects.func import FuncOp, ReturnOp
from xdsl.ir import Block, Operation

from xquake.analysis.addresses import origin_of
from xquake.analysis.call_graph import callee_of, search
from xquake.analysis.evaluation.handlers.library import is_library_function
from xquake.analysis.forms import MEASUREMENTS
from xquake.analysis.qubit_reuse import reused_measurements
from xquake.analysis.symbols import referenced_names
from xquake.dialects import cc, qtx
from xquake.dialects.builder import Builder
from xquake.dialects.builder.registers import change_basis
from xquake.dialects.kernels import OUTPUT_LABELS, OUTPUT_NAMES, functions
from xquake.dialects.platform import forget_schedule
from xquake.ir import fast
from xquake.ir.effects import Effect, WritesOutput, effect_of
from xquake.ir.foreign import op_name
from xquake.ir.locations import error_at, note_at
from xquake.ir.traits import is_linear, is_quantum
from xquake.passes.base import Pass, replace_op
from xquake.passes.base.value_form import keeping_value_form


@dataclass(frozen=True)
class RemoveMeasurements(Pass):
    """Remove the measurements and the output, for a device that measures all qubits at the end.

    This changes the semantics: the kernel only prepares the state, and a kernel that returned
    outcomes returns nothing. `mx` and `my` leave their change of basis. The pass refuses a
    measurement that is not final: one whose qubit is used again, or whose outcome decides anything.

    ```mlir
    func.func @f(%q: !quake.ref) {
      %m = quake.mx %q : (!quake.ref) -> !cc.measure_handle
      return
    }
    // remove-measurements gives:
    quake.h %q : (!quake.ref) -> ()
    func.return
    ```
    """

    name = "remove-measurements"
    changes_semantics = True

    def run(self, context: Context, module: ModuleOp) -> None:
        for measurement, user in reused_measurements(module, resets_count=True).items():
            message = "this measurement cannot be removed, as its qubit may be used again"
            hint = "specialize and fit-base-profile make every measurement final"
            raise error_at(measurement, message, hint, [note_at(user, "it may be used here")])
        called = set(referenced_names(module))
        with keeping_value_form(context, module):
            for function in functions(module):
                _remove_from(function, function.sym_name.data in called)


def _remove_from(function: FuncOp, is_called: bool) -> None:
    measurements = [op for op in fast.walk(function) if type(op) in MEASUREMENTS]
    if not measurements:
        return
    first = [use.operation for op in measurements for use in op.results[0].uses]
    readers = []
    for op in search(first, _dependents):
        if not _only_reports(op, is_called):
            message = f"this '{op_name(op)}' needs an outcome, so its measurement cannot be removed"
            raise error_at(op, message)
        readers.append(op)
    forget_schedule(function)
    if any(isinstance(op, ReturnOp) for op in readers):
        _return_nothing(function)
    for op in readers:
        if isinstance(op, qtx.OutputOp):
            Builder.before(op).replace(op, qtx.OutputOp(qtx.Output("list")))
        elif not isinstance(op, ReturnOp):
            replace_op(op, [value for value in op.operands if is_linear(value.type)])
    for op in measurements:
        builder, basis = Builder.before(op), op.name[-1]
        targets = [change_basis(builder, target, basis) for target in op.operands]
        replace_op(op, [op.results[0], *(value for value in targets if is_linear(value.type))])


def _written(op: Operation) -> Operation | Block | None:
    """What made the memory to which `op` writes, if it writes."""
    if isinstance(op, cc.StoreOp):
        return origin_of(op.operands[1]).owner
    copies = (callee_of(op) or "").startswith(("llvm.mem", "__nvqpp_vectorCopyToStack"))
    return origin_of(op.operands[0]).owner if copies else None


def _dependents(op: Operation) -> Iterator[Operation]:
    """The ops that cannot stay without `op`. Memory that holds an outcome goes as a whole."""
    classical = (result for result in op.results if not is_quantum(result.type))
    yield from (use.operation for result in classical for use in result.uses)
    if isinstance(memory := _written(op), Operation):
        yield memory


def _only_reports(op: Operation, is_called: bool) -> bool:
    """Whether `op` does no more than compute, store or output classical values."""
    if isinstance(op, ReturnOp):
        return not is_called and not any(map(is_quantum, op.operand_types))
    if type(op).has_trait(WritesOutput):
        return True
    if (memory := _written(op)) is not None:
        is_local = isinstance(memory, cc.AllocaOp)
        return is_local or (isinstance(memory, Operation) and callee_of(memory) == "malloc")
    if op.regions or any(map(is_quantum, op.result_types)):
        return False
    return effect_of(type(op)) is not Effect.ANY or is_library_function(callee_of(op) or "")


def _return_nothing(function: FuncOp) -> None:
    for block in function.body.blocks:
        if isinstance(block.last_op, ReturnOp):
            block.last_op.operands = []
    function.function_type = FunctionType.from_lists(function.function_type.inputs.data, [])
    for key in (OUTPUT_NAMES, OUTPUT_LABELS):
        function.attributes.pop(key, None)
    function.properties.pop("res_attrs", None)
