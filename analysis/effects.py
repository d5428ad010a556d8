"""What an op does that matters for running it again, or at another time."""

from enum import Flag, auto
from math import inf

from xdsl.dialects import func
from xdsl.ir import Operation, SSAValue

from xquake.analysis.addresses import origin_of
from xquake.analysis.evaluation.handlers.library import is_library_function
from xquake.dialects import cc, qtx, quake
from xquake.dialects.kernels import BARRIER_FUNCTION, symbol_name
from xquake.ir import fast
from xquake.ir.foreign import is_opaque, op_name

CALLS = (func.CallOp, cc.NoInlineCallOp, quake.ApplyOp)
STRUCTURED = (cc.IfOp, cc.LoopOp, cc.ScopeOp)
_MAKES_MEMORY = (cc.AllocaOp, cc.ReifySpanOp, cc.StringLiteralOp)


class Effect(Flag):
    NONE = 0
    GATES = auto()
    READS = auto()
    """Of memory that the op did not allocate itself, as is `WRITES`."""
    WRITES = auto()


_NOTHING = Effect.NONE, inf, inf


def callee_of(op: Operation) -> str | None:
    """The function that `op` calls or applies by name."""
    return symbol_name(op.callee) if isinstance(op, CALLS) and op.callee is not None else None


def is_gate(op: Operation) -> bool:
    return isinstance(op, quake.OperatorOp) or callee_of(op) == BARRIER_FUNCTION


def objection_to(op: Operation, symbols: dict[str, Operation]) -> str | None:
    """Why `op` cannot stand under a functor, apart from what the functions that it calls do."""
    if isinstance(op, quake.MeasureOp | qtx.MeasureOp):
        return "measures a qubit"
    if isinstance(op, quake.ResetOp | qtx.ResetOp):
        return "resets a qubit"
    if isinstance(op, quake.DeallocOp) and op.reference in getattr(op.parent_op(), "args", ()):
        return "releases a qubit of its caller"
    if (name := callee_of(op)) and not symbols[name].regions[0].blocks:
        known = name == BARRIER_FUNCTION or is_library_function(name)
        return None if known else f"calls '{name}', which has no body"
    unknown = op.name.startswith(
        ("qec.", "quake.apply_noise", "quake.init_state", "cc.device_call")
    )
    unknown |= op.name == "cc.call_vararg" or bool(op.regions and not isinstance(op, STRUCTURED))
    return f"holds a '{op_name(op)}'" if unknown or is_opaque(op) else None


class Effects:
    """For structured functions in which every call is by name."""

    def __init__(self) -> None:
        self._of_function: dict[str, Effect] = {}
        self._of_op: dict[Operation, Effect] = {}

    def add(self, functions: dict[str, func.FuncOp]) -> None:
        """Their callees are among them, were added before, or have no body."""
        callers: dict[str, set[str]] = {name: set() for name in functions}
        for name, function in functions.items():
            self._of_function[name] = Effect.NONE
            for callee in filter(None, map(callee_of, fast.walk(function))):
                callers.get(callee, set()).add(name)
        pending = set(functions)
        while pending:
            name = pending.pop()
            effect = self._scan(functions[name])
            if effect != self._of_function[name]:
                self._of_function[name] = effect
                pending |= callers[name]

    def of(self, op: Operation) -> Effect:
        """For a function that was added, or an op in it."""
        return self._of_op[op]

    def _scan(self, function: func.FuncOp) -> Effect:
        """Each op hands its parent the least depth at which what it reads or writes is made."""
        depths: dict[Operation | None, int] = {function.parent_op(): 0}
        ops = list(fast.walk(function))
        for op in ops:
            depths[op] = depths[op.parent_op()] + 1
        inner: dict[Operation | None, tuple[Effect, float, float]] = {}
        for op in reversed(ops):
            effect, *levels = inner.get(op, _NOTHING)
            read, written = (
                level if address is None else _depth_of(address, depths)
                for level, address in zip(levels, _accesses(op))
            )
            if is_gate(op):
                effect |= Effect.GATES
            if name := callee_of(op):
                effect |= self._of_function.get(name, Effect.NONE)
            others = inner.get(parent := op.parent_op(), _NOTHING)
            inner[parent] = effect | others[0], min(read, others[1]), min(written, others[2])
            if read <= depths[op]:
                effect |= Effect.READS
            if written <= depths[op]:
                effect |= Effect.WRITES
            self._of_op[op] = effect
        return self._of_op[function]


def _accesses(op: Operation) -> tuple[SSAValue | None, SSAValue | None]:
    """What an op reads and what it writes. `read_words_early` sees to Pauli words."""
    if isinstance(op, cc.LoadOp):
        return op.address, None
    if isinstance(op, cc.StoreOp):
        return None, op.address
    if isinstance(op, quake.DiscriminateOp) and isinstance(op.outcome.type, cc.SequenceType):
        return op.outcome, None
    name = callee_of(op) or ""
    if name.startswith(("llvm.mem", "__nvqpp_vectorCopyToStack")):
        return op.operands[1], op.operands[0]
    if name in ("__nvqpp_vectorCopyCtor", "free"):
        return op.operands[0], op.operands[0] if name == "free" else None
    return None, None


def _depth_of(address: SSAValue, depths: dict[Operation | None, int]) -> int:
    """The depth of the op that allocates some memory, or 0 if that is unknown."""
    source = origin_of(address).owner
    if not isinstance(source, Operation):
        return 0
    allocates = isinstance(source, _MAKES_MEMORY) or callee_of(source) == "malloc"
    return depths[source] if allocates else 0
