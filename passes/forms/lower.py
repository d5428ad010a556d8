"""From value semantics to memory semantics."""

from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

from xdsl.context import Context
from xdsl.dialects.builtin import FunctionType, ModuleOp, SymbolRefAttr
from xdsl.dialects.func import FuncOp

from xquake.dialects import fast
from xquake.dialects.kernels import BARRIER_FUNCTION, STATIC, symbol_name, symbols
from xquake.passes.analysis.calls import callees_first
from xquake.passes.analysis.symbols import referenced_names
from xquake.passes.base import Form, Pass
from xquake.passes.control.structure import structure_function
from xquake.passes.forms.cables import memory_type
from xquake.passes.forms.detection import has_memory_form
from xquake.passes.forms.homes import CALLS, Signature
from xquake.passes.forms.lowerer import Lowerer
from xquake.passes.forms.steps import GateWriter, barrier_declaration


@dataclass(frozen=True)
class LowerToMemory(Pass):
    """Puts the gates of `qtx`, and those on CUDA-Q's wires, on references.

    A static kernel returns its output. A gate that Quake lacks is expanded into gates that it has,
    or with `keep-gates` stays a `qtx` gate between `qtx.unwrap`s and `qtx.wrap`s.
    """

    name = "lower-to-memory"
    leaves: ClassVar[Form | None] = Form.MEMORY

    keep_gates: bool = False

    def run(self, context: Context, module: ModuleOp) -> None:
        lower_module(module, self.keep_gates)


def lower_module(module: ModuleOp, keep_gates: bool, keep_static: bool = False) -> None:
    table = {name: op for name, op in symbols(module).items() if isinstance(op, FuncOp)}
    signatures = {name: Signature(f.function_type, {}) for name, f in table.items()}
    retyped = {name for name, (type, _) in signatures.items() if memory_type(type) is not type}
    references = {name: list(referenced_names(f)) if retyped else [] for name, f in table.items()}
    fixed = _with_other_uses(module, retyped) if retyped else set()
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
            not has_memory_form(function) or not retyped.isdisjoint([name, *references[name]])
        ):
            structure_function(function)
            lowerer = Lowerer(function, signatures, gates)
            signatures[name] = signatures[name]._replace(returned=lowerer.run(name not in fixed))
            has_barriers |= lowerer.has_barriers
    if has_barriers and BARRIER_FUNCTION not in table:
        fast.append(module.body.block, barrier_declaration())


def _with_other_uses(module: ModuleOp, names: set[str]) -> set[str]:
    """The functions among `names` that are not only called."""
    callees = [op.callee for op in fast.walk(module) if isinstance(op, CALLS)]
    calls = Counter(symbol_name(callee) for callee in callees if isinstance(callee, SymbolRefAttr))
    references = Counter(referenced_names(module))
    return {name for name in names if references[name] != calls[name]}
