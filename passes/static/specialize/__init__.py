"""The pass `specialize`."""

from dataclasses import dataclass
from itertools import chain

from xdsl.context import Context
from xdsl.dialects import func
from xdsl.dialects.builtin import ArrayAttr, FunctionType, ModuleOp, StringAttr
from xdsl.ir import Block, Operation

from xquake.analysis.circuits.program_writer import write_program
from xquake.analysis.foreign_regions import needs_conversion, refusal
from xquake.dialects import cc
from xquake.dialects.kernels import (
    EXPLICIT_OUTPUT,
    FUNCTOR_OPS,
    MAIN,
    MATRIX_OPS,
    OUTPUT_NAMES,
    PARAMETER_NAMES,
    PLATFORM,
    STATIC,
    find_entry,
    functions,
    is_flattened_static,
    short_name,
    symbols,
)
from xquake.ir import fast
from xquake.ir.foreign import is_foreign, is_opaque
from xquake.ir.locations import error_at
from xquake.ir.traits import is_quantum
from xquake.passes.base import Form, Pass, expand_foreign_gates
from xquake.passes.registry import load_pass
from xquake.passes.static.select_entry import SelectEntry
from xquake.passes.static.specialize.control_flow import StaysDynamic
from xquake.passes.static.specialize.residualizer import Residualizer
from xquake.support.diagnostics import MappingError, count, warn

_WORTH_FREEING = 200_000
"""From this many gates on, memory matters more than the time that it takes to free it."""
_CONTROL_FLOW = {cc.IfOp, cc.LoopOp, cc.ScopeOp, cc.CreateLambdaOp}


@dataclass(frozen=True)
class Specialize(Pass):
    """Run the classical part of the entry point once, and leave a static kernel in `qtx`.

    Only what depends on a measurement or on an unbound argument stays as code. Branches join
    again. A qubit that is chosen at run time becomes a tree of branches. A loop that is sure to
    end within 64 iterations that depend on measurements becomes forward branches.

    ```mlir
    func.func @f(%n: i64) {
      %q = quake.alloca !quake.veq<?>[%n : i64]
      quake.h %q : (!quake.veq<?>) -> ()
      return
    }
    // specialize{args="[2]"} gives:
    %0 = qtx.alloc[0]
    %1 = qtx.alloc[1]
    %2 = qtx.h %0
    %3 = qtx.h %1
    ```
    """

    name = "specialize"
    leaves = Form.VALUE

    entry: str = ""
    """The kernel, as for `select-entry`."""
    args: str = ""
    """Its arguments, as for `bind-arguments`."""
    reuse_qubits: bool = False
    """Whether a released qubit is reset and used again. One that is known to be |0> always is."""
    allow_unbound: bool = True
    """Whether parameters may stay unbound."""
    or_stay_dynamic: bool = False
    """Whether a kernel that cannot be made static is lifted to value form, and not refused."""

    def run(self, context: Context, module: ModuleOp) -> None:
        if self.entry or self.args:
            SelectEntry(self.entry).run(context, module)
        if is_flattened_static(find_entry(module)):
            load_pass("lower-to-memory")().apply(context, module)
        if self.args:
            from xquake.passes.static.base import add_caller

            add_caller(module, find_entry(module), self.args)
        function = find_entry(module)
        if STATIC in function.attributes:
            expand_foreign_gates(module, set(map(type, fast.walk(function))))
            return
        if not self.allow_unbound:
            _require_bound(function)
        _prepare(context, module, function)
        _require_only_symbols(module)
        is_numbered = _calls_static_kernel(function, module)
        residualizer = Residualizer(module, self.reuse_qubits, is_numbered)
        try:
            program = residualizer.program_of(function)
        except StaysDynamic:
            if not self.or_stay_dynamic:
                raise
            return load_pass("lift-to-value")().apply(context, module)
        for failure in residualizer.control_flow.deferred_faults:
            warn(f"{failure.message}; the program fails if it takes this branch", failure.location)
        old = function.body.block
        write_program(program)
        if len(program.items) > _WORTH_FREEING:
            program.items.clear()
            fast.dismantle(old)
        _leave_only(function, module)
        if residualizer.recorder.has_classical_code:
            from xquake.passes.cleanup.remove_dead_code import remove_dead_code

            remove_dead_code(function)
        if PLATFORM in function.attributes:
            _forget_broken_schedule(function, module)


def _forget_broken_schedule(function: func.FuncOp, module: ModuleOp) -> None:
    """Evaluating a scheduled kernel again may add, drop or reorder its steps."""
    from xquake.dialects.platform import CYCLES, forget_schedule, verify_platform_links

    if CYCLES in function.attributes:
        try:
            verify_platform_links(module)
        except MappingError:
            forget_schedule(function)


def _require_bound(function: func.FuncOp) -> None:
    if unbound := [argument for argument in function.args if not is_quantum(argument.type)]:
        types = ", ".join(str(argument.type) for argument in unbound)
        needed = count(len(unbound), "more argument" if MAIN in function.attributes else "argument")
        message = f"'{short_name(function)}' needs {needed} ({types}) for this output"
        raise error_at(function, message, "give a value for each parameter, as in --args '[3]'")


def _require_only_symbols(module: ModuleOp) -> None:
    """Only the kernel is kept. A symbol that it does not use may go, but no other foreign op."""
    named = set(symbols(module).values())
    for op in module.ops:
        if op not in named and is_opaque(op) and not isinstance(op, ModuleOp):
            raise refusal(op, "stands beside the kernels, and a static kernel cannot keep it")


def _bound_kernel(function: func.FuncOp, module: ModuleOp) -> func.FuncOp:
    """The kernel whose arguments `function` was made to bind, or else `function` itself."""
    name = function.attributes.get(MAIN)
    kernel = symbols(module).get(name.data) if isinstance(name, StringAttr) else None
    return kernel if isinstance(kernel, func.FuncOp) else function


def _calls_static_kernel(function: func.FuncOp, module: ModuleOp) -> bool:
    if STATIC not in (kernel := _bound_kernel(function, module)).attributes:
        return False
    from xquake.analysis.circuits.program_reader import read_program

    # Reading refuses a kernel that is marked as static and is not.
    read_program(kernel)
    return True


def _prepare(context: Context, module: ModuleOp, kernel: func.FuncOp) -> None:
    """Remove what the evaluator leaves to other passes."""
    kinds = _kinds(module)
    if expand_foreign_gates(module, chain(*kinds.values())):
        kinds = _kinds(module)
    if needs_conversion(module, chain(*kinds.values())):
        from xquake.passes.control.convert_to_cc import convert_symbols

        convert_symbols(module, [kernel.sym_name.data])
        kinds = _kinds(module)
    removers = {"synthesize-unitaries": MATRIX_OPS, "apply-op-specialization": FUNCTOR_OPS}
    for name, ops in removers.items():
        if any(kind.name in ops for found in kinds.values() for kind in found):
            load_pass(name)().apply(context, module)
    for function in functions(module):
        found = kinds.get(function, _CONTROL_FLOW)
        if found & _CONTROL_FLOW or len(function.body.blocks) > 1:
            from xquake.passes.control.structure_control_flow import structure_function

            structure_function(function)


def _kinds(module: ModuleOp) -> dict[func.FuncOp, set[type[Operation]]]:
    return {function: set(map(type, fast.walk(function))) for function in functions(module)}


def _leave_only(function: func.FuncOp, module: ModuleOp) -> None:
    """Give the static kernel its signature and name, and drop all else but a platform."""
    block: Block = function.body.block
    kept = [k for k, argument in enumerate(block.args) if not is_quantum(argument.type)]
    if isinstance(names := function.attributes.get(PARAMETER_NAMES), ArrayAttr):
        function.attributes[PARAMETER_NAMES] = ArrayAttr(names.data[k] for k in kept)
    for argument in [argument for argument in block.args if is_quantum(argument.type)]:
        block.erase_arg(argument)
    function.function_type = FunctionType.from_lists(block.arg_types, [])
    function.arg_attrs = function.res_attrs = None
    if (kernel := _bound_kernel(function, module)) is not function:
        others = {k: v for k, v in kernel.attributes.items() if k != PARAMETER_NAMES}
        function.attributes = others | function.attributes
    if isinstance(name := function.attributes.pop(MAIN, None), StringAttr):
        function.sym_name = name
    for key in (EXPLICIT_OUTPUT, OUTPUT_NAMES):
        function.attributes.pop(key, None)
    for op in fast.ops_of(module.body.block):
        if op is not function and (is_foreign(type(op)) or op.dialect_name() != "platform"):
            module.body.block.detach_op(op)
