"""Sum up the effects of nested ops and calls, from the traits that `xquake.ir.effects` describes.

`apply-op-specialization` uses the summaries to tell which ops it may run again, or run later.
"""

from math import inf
from typing import NamedTuple

from xdsl.dialects import func
from xdsl.ir import Operation, SSAValue
from xdsl.traits import MemoryReadEffect, MemoryWriteEffect

from xquake.analysis.addresses import origin_of
from xquake.analysis.branches import STRUCTURED
from xquake.analysis.call_graph import callee_of, callers_in
from xquake.analysis.evaluation.handlers.library import is_library_function
from xquake.dialects import cc, qtx, quake
from xquake.dialects.kernels import BARRIER_FUNCTION
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of
from xquake.ir.foreign import is_opaque, op_name

_UNKNOWN = ("qec.", "quake.apply_noise", "quake.init_state", "cc.device_call", "cc.call_vararg")


class Summary(NamedTuple):
    """Whether an op applies gates, and reads or writes memory that it did not allocate itself."""

    has_gates: bool = False
    reads: bool = False
    writes: bool = False


def is_gate(op: Operation) -> bool:
    return isinstance(op, quake.OperatorOp) or callee_of(op) == BARRIER_FUNCTION


def objection_to(op: Operation, symbols: dict[str, Operation]) -> str | None:
    """Why `op` cannot be made adjoint or controlled, or None. Callees are not searched."""
    if isinstance(op, quake.MeasureOp | qtx.MeasureOp):
        return "measures a qubit"
    if isinstance(op, quake.ResetOp | qtx.ResetOp):
        return "resets a qubit"
    if isinstance(op, quake.DeallocOp) and op.reference in getattr(op.parent_op(), "args", ()):
        return "releases a qubit of its caller"
    if (name := callee_of(op)) and not symbols[name].regions[0].blocks:
        known = name == BARRIER_FUNCTION or is_library_function(name)
        return None if known else f"calls '{name}', which has no body"
    unknown = op.name.startswith(_UNKNOWN) or (op.regions and not isinstance(op, STRUCTURED))
    return f"holds a '{op_name(op)}'" if unknown or is_opaque(op) else None


class Summaries(dict[Operation, Summary]):
    """The summary of each op in some structured functions, in which every call is by name."""

    def __init__(self) -> None:
        self._of_function: dict[str | None, Summary] = {}

    def add(self, functions: dict[str, func.FuncOp]) -> None:
        """Analyse functions whose callees are among them, were added before, or have no body."""
        graph = {name: filter(None, map(callee_of, fast.walk(f))) for name, f in functions.items()}
        callers, pending = callers_in(graph), set(functions)
        while pending:
            self._scan(function := functions[name := pending.pop()], 1, {})
            if self[function] != self._of_function.get(name, Summary()):
                self._of_function[name] = self[function]
                pending.update(callers.get(name, ()))

    def _scan(self, op: Operation, depth: int, depths: dict[Operation, int]) -> tuple[float, float]:
        """Return the least depths at which the memory that `op` reads and writes is allocated."""
        depths[op] = depth
        callee = self._of_function.get(callee_of(op), Summary())
        has_gates, (source, target) = callee.has_gates or is_gate(op), _accesses(op)
        read = 0 if callee.reads else _depth_of(source, depths)
        written = 0 if callee.writes else _depth_of(target, depths)
        for inner in (inner for region in op.regions for b in region.blocks for inner in b.ops):
            inner_read, inner_written = self._scan(inner, depth + 1, depths)
            read, written = min(read, inner_read), min(written, inner_written)
            has_gates |= self[inner].has_gates
        self[op] = Summary(has_gates, read <= depth, written <= depth)
        return read, written


def _accesses(op: Operation) -> tuple[SSAValue | None, SSAValue | None]:
    """The address that an op reads, and the one that it writes."""
    name = callee_of(op) or ""
    if name.startswith(("llvm.mem", "__nvqpp_vectorCopyToStack")):
        return op.operands[1], op.operands[0]
    if name in ("__nvqpp_vectorCopyCtor", "free"):
        return op.operands[0], op.operands[0] if name == "free" else None
    addresses = [v for v in op.operands if isinstance(v.type, cc.PointerType | cc.SpanType)]
    # `read_words_early` makes classical code read the Pauli word of a gate.
    if not addresses or is_gate(op):
        return None, None
    reads, writes = op.has_trait(MemoryReadEffect), op.has_trait(MemoryWriteEffect)
    return addresses[0] if reads else None, addresses[-1] if writes else None


def _depth_of(address: SSAValue | None, depths: dict[Operation, int]) -> float:
    """The depth of the op that allocates some memory, or 0 if that is unknown."""
    if address is None:
        return inf
    if not isinstance(source := origin_of(address).owner, Operation):
        return 0
    is_fresh = effect_of(type(source)) is Effect.ALLOCATES or callee_of(source) == "malloc"
    return depths[source] if is_fresh or isinstance(source, cc.StringLiteralOp) else 0
