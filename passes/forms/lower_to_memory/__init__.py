"""The pass `lower-to-memory`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import FunctionType, ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue

from xquake.analysis.call_graph import callees_first, named_elsewhere
from xquake.analysis.foreign_regions import refusal, require_gates_in_functions, require_structured
from xquake.analysis.forms import has_memory_form
from xquake.analysis.symbols import names_in, referenced_names
from xquake.dialects import qtx, quake
from xquake.dialects.kernels import BARRIER_FUNCTION, STATIC, symbols
from xquake.ir import fast
from xquake.ir.foreign import foreign_ops, touched_types
from xquake.passes.base import Form, Pass, expand_foreign_gates
from xquake.passes.control.structure_control_flow import structure_function
from xquake.passes.forms.base import convert_regions, terminated
from xquake.passes.forms.lower_to_memory.cables import memory_type
from xquake.passes.forms.lower_to_memory.lowerer import Lowerer
from xquake.passes.forms.lower_to_memory.quake_ops import GateWriter
from xquake.passes.forms.lower_to_memory.wire_map import Signature


@dataclass(frozen=True)
class LowerToMemory(Pass):
    """Put the gates of `qtx`, and those on CUDA-Q's wires, on references.

    A static kernel then returns its output. A gate that Quake lacks is expanded into gates that it
    has. With `keep-gates` it stays a `qtx` gate, between `qtx.unwrap` and `qtx.wrap` ops.

    ```mlir
    func.func @f(%q: !qtx.wire) -> !qtx.wire {
      %0 = qtx.h %q
      return %0 : !qtx.wire
    }
    // lower-to-memory gives:
    func.func @f(%q: !quake.ref) {
      quake.h %q : (!quake.ref) -> ()
    ```
    """

    name = "lower-to-memory"
    leaves = Form.MEMORY

    keep_gates: bool = False

    def run(self, context: Context, module: ModuleOp) -> None:
        lower_module(module, self.keep_gates)


def lower_module(module: ModuleOp, keep_gates: bool, keep_static: bool = False) -> None:
    require_gates_in_functions(module)
    if everywhere := foreign_ops(module):
        expand_foreign_gates(module, (type(op) for op in everywhere if op.results))
        convert_regions(module, everywhere, lambda type: memory_type(type) is not type)
        everywhere = [op for op in foreign_ops(module) if not isinstance(op, ModuleOp)]
    table = {name: op for name, op in symbols(module).items() if isinstance(op, FuncOp)}
    signatures = {name: Signature(f.function_type, {}) for name, f in table.items()}
    retyped = {name for name, (type, _) in signatures.items() if memory_type(type) is not type}
    for op in everywhere:
        _require_no_wires(op, retyped)
    references = {name: list(referenced_names(f)) if retyped else [] for name, f in table.items()}
    fixed = retyped & named_elsewhere(module, fast.walk(module)) if retyped else set()
    gates, has_barriers = GateWriter(keep_gates), False
    for name in callees_first(references):
        function = table[name]
        # The callers that come first, as in a recursion, expect every result.
        fixed.update(references[name])
        if function.is_declaration:
            lowered = memory_type(function.function_type)
            assert isinstance(lowered, FunctionType)
            function.function_type = lowered
        elif not (keep_static and STATIC in function.attributes) and (
            not (has_memory_form(function) or (keep_gates and _is_lowered_to_cfg(function)))
            or not retyped.isdisjoint([name, *references[name]])
        ):
            if foreign := everywhere and foreign_ops(function):
                require_structured(foreign)
            structure_function(function)
            with terminated(foreign_ops(function) if foreign else ()):
                lowerer = Lowerer(function, signatures, gates)
                returned = lowerer.run(name not in fixed)
            signatures[name] = signatures[name]._replace(returned=returned)
            has_barriers |= lowerer.has_barriers
    if has_barriers and BARRIER_FUNCTION not in table:
        fast.append(module.body.block, FuncOp.external(BARRIER_FUNCTION, [quake.veq], []))


def _is_lowered_to_cfg(function: FuncOp) -> bool:
    """Whether a function has several blocks, and wires only in the gates that `keep-gates` keeps.

    Lowering it again would gain nothing, and would change the shape of its loops.
    """
    if function.body.first_block is function.body.last_block:
        return False
    references: dict[SSAValue, SSAValue] = {}
    for op in fast.walk(function):
        if isinstance(op, qtx.UnwrapOp):
            references[op.results[0]] = op.operands[0]
        elif isinstance(op, qtx.GateOp) and all(wire in references for wire in op.wires):
            references.update(zip(op.results, [references[wire] for wire in op.wires]))
        elif isinstance(op, qtx.WrapOp) and references.get(op.operands[0]) is op.operands[1]:
            continue
        elif op.name.startswith("qtx.") or any(memory_type(t) is not t for t in touched_types(op)):
            return False
    return True


def _require_no_wires(op: Operation, retyped: set[str]) -> None:
    """Only its own dialect knows what a foreign op on wires is on references."""
    for type in touched_types(op):
        if memory_type(type) is not type:
            raise refusal(op, f"works on a {type}, and has no known form on references")
    for name in names_in(op):
        if name in retyped:
            raise refusal(op, f"refers to @{name}, whose wires must become references")
