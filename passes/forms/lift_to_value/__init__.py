"""The pass `lift-to-value`, which converts memory semantics to value semantics."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp

from xquake.analysis.aliases import Aliases, size_of
from xquake.analysis.call_aliases import CallFacts
from xquake.analysis.call_graph import callees_first
from xquake.analysis.foreign_regions import require_gates_in_functions, require_structured
from xquake.analysis.forms import MAX_REGISTER, needs_lowering_first, reaches_qubits
from xquake.analysis.mod_ref import ModRefAnalysis
from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import STATIC, functions
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops
from xquake.ir.traits import is_quantum
from xquake.passes.base import Form, Pass, expand_foreign_gates
from xquake.passes.cleanup.remove_dead_code import remove_dead_code
from xquake.passes.control.promote_variables import promote_variables
from xquake.passes.control.structure_control_flow import structure_function
from xquake.passes.forms.base import convert_regions, terminated
from xquake.passes.forms.lift_to_value.held_wires import HeldWires
from xquake.passes.forms.lift_to_value.lifter import Lifter
from xquake.passes.forms.lift_to_value.ownership import own_allocations, own_parameters

_BROADCASTS = {quake.ResetOp, *(op for op in quake.GATE_OPS.values() if op.GATE.num_targets == 1)}


@dataclass(frozen=True)
class LiftToValue(Pass):
    """Put gates on wires and variables in SSA values. This needs no arguments and unrolls nothing.

    Wires pass through branches, loops and calls of private functions. Around an op whose
    references may alias, the wires go back to memory. The pass also converts CUDA-Q's own wires,
    the gates of other dialects, and the `scf` and `affine` regions that hold quantum code.

    ```mlir
    func.func @f(%q: !quake.ref) {
      quake.h %q : (!quake.ref) -> ()
      return
    }
    // lift-to-value gives:
    %0 = qtx.unwrap %q
    %1 = qtx.h %0
    qtx.wrap %1 to %q
    ```
    """

    name = "lift-to-value"
    leaves = Form.VALUE

    def run(self, context: Context, module: ModuleOp) -> None:
        require_gates_in_functions(module)
        if expand_foreign_gates(module, map(type, foreign := foreign_ops(module))):
            foreign = foreign_ops(module)
        convert_regions(module, foreign, lambda type: is_quantum(type) or reaches_qubits(type))
        defined = {f.sym_name.data: f for f in functions(module) if STATIC not in f.attributes}
        if any(map(needs_lowering_first, defined.values())):
            from xquake.passes.forms.lower_to_memory import lower_module

            lower_module(module, keep_gates=True, keep_static=True)
        for function in defined.values():
            require_structured(foreign_ops(function))
            structure_function(function)
            promote_variables(function)
        facts = CallFacts(module)
        wire_parameters: dict[str, list[int]] = {}
        called: set[str] = set()
        for name in callees_first({name: facts.callees(name) for name in defined}):
            function, aliases = defined[name], facts.aliases(name)
            _split_broadcasts(function, aliases)
            lifter = Lifter(aliases, ModRefAnalysis(aliases, wire_parameters, facts.stores_qubits))
            with terminated(foreign_ops(function)):
                lifter.block(function.body.block, HeldWires())
                remove_dead_code(function)
                own_allocations(function)
            called.update(facts.callees(name))
            # A call that has been lifted already, as in a recursion, still passes references.
            may_take_wires = name in facts.distinct and name not in called
            if may_take_wires and (owned := own_parameters(function)):
                wire_parameters[name] = owned


def _split_broadcasts(function: FuncOp, aliases: Aliases) -> None:
    """Give each qubit of a register of known size its own copy of a one-qubit gate or reset."""
    for op in [op for op in fast.walk(function) if type(op) in _BROADCASTS]:
        *_, register = fast.operands_of(op)
        if type(register.type) is not quake.VeqType:
            continue
        size = size_of(aliases.spans(register))
        if size is not None and size <= MAX_REGISTER:
            builder = Builder.before(op)
            for index in range(size):
                qubit = builder.value(quake.ExtractRefOp(register, index))
                builder.insert(op.clone_without_regions()).operands = [*op.operands[:-1], qubit]
            fast.remove(op)
