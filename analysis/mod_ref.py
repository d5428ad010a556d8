"""Mod/ref analysis for `lift-to-value`: the qubits that each op takes as wires or by reference."""

from collections.abc import Hashable, Mapping, Sequence

from xdsl.dialects.func import CallOp
from xdsl.ir import Operation, SSAValue

from xquake.analysis.aliases import Aliases, Qubit, Root, Shared, are_disjoint, size_of
from xquake.analysis.call_graph import is_barrier
from xquake.analysis.forms import MAX_REGISTER, has_counterpart, holds_closure
from xquake.dialects import cc, qtx, quake
from xquake.dialects.cc.iter_args import plain_exits
from xquake.dialects.kernels import symbol_name
from xquake.ir import fast
from xquake.ir.effects import Effect, effect_of
from xquake.ir.foreign import is_opaque
from xquake.ir.traits import ReferenceType

_REACH_OPERANDS_ONLY = frozenset(
    {cc.StoreOp, cc.ContinueOp, cc.ConditionOp, quake.AllocaOp, *qtx.Qtx.operations}
)

Source = tuple[SSAValue, int]
"""Where an op finds a qubit: an operand, and a position within that."""


class ModRef:
    def __init__(self) -> None:
        self.wires: dict[Qubit, Source] = {}
        """The qubits that the op takes as wires, in order; for a region, those that it could."""
        self.qubits: dict[Qubit, None] = {}
        """The qubits that must be in memory."""
        self.groups: dict[Hashable, None] = {}
        """The groups of which every qubit must be in memory. `Shared.UNKNOWN` stands for all."""


class ModRefAnalysis:
    """Finds the mod/ref sets in one structured function. Ask before rewriting the op."""

    def __init__(
        self, aliases: Aliases, wire_parameters: Mapping[str, Sequence[int]], stores_qubits: bool
    ) -> None:
        self._aliases, self._stores_qubits = aliases, stores_qubits
        self._wire_parameters = wire_parameters
        self._regions: dict[Operation, ModRef] = {}

    def of(self, op: Operation) -> ModRef:
        if op.regions:
            if op not in self._regions:
                self._regions[op] = self._of_regions(op)
            return self._regions[op]
        mod_ref = ModRef()
        operands = fast.operands_of(op)
        references = [value for value in operands if isinstance(value.type, ReferenceType)]
        # The qubits of a gate must differ, but a barrier may name one twice.
        is_plain_barrier = is_barrier(op) and are_disjoint(self._aliases.spans(operands[0]))
        if is_plain_barrier or has_counterpart(op):
            if (wires := self._sources(references)) is not None and _fits(op, wires):
                mod_ref.wires = wires
                return mod_ref
        elif isinstance(op, CallOp) and symbol_name(op.callee) in self._wire_parameters:
            passed = [operands[index] for index in self._wire_parameters[symbol_name(op.callee)]]
            mod_ref.wires = {self._aliases.qubit(value): (value, 0) for value in passed}
            as_wires = set(passed)
            references = [v for v in references if v not in as_wires]
        for value in references:
            if type(value.type) is quake.RefType:
                mod_ref.qubits[self._aliases.qubit(value)] = None
            else:
                mod_ref.groups |= {span.root.group: None for span in self._aliases.spans(value)}
        if type(op) not in _REACH_OPERANDS_ONLY and (
            self._stores_qubits or any(holds_closure(value.type) for value in operands)
        ):
            mod_ref.groups[Shared.UNKNOWN] = None
        return mod_ref

    def _sources(self, references: list[SSAValue]) -> dict[Qubit, Source] | None:
        """None unless the number of qubits is known, and none is certain to occur twice."""
        sources: dict[Qubit, Source] = {}
        total = 0
        for value in references:
            size = size_of(self._aliases.spans(value))
            if size is None or size > MAX_REGISTER or isinstance(value.type, quake.StruqType):
                return None
            qubits = self._aliases.qubits(value)
            total += len(qubits)
            for index, qubit in enumerate(qubits):
                sources[qubit] = value, index
        return sources if len(sources) == total else None

    def _of_regions(self, owner: Operation) -> ModRef:
        whole = ModRef()
        if plain_exits(owner) is None:
            if may_reach_qubits(owner):
                whole.groups[Shared.UNKNOWN] = None
            return whole
        ops = [op for region in owner.regions for b in region.blocks for op in fast.ops_of(b)]
        for op in ops:
            if may_reach_qubits(op):
                part = self.of(op)
                for qubit, source in part.wires.items():
                    whole.wires.setdefault(qubit, source)
                whole.qubits |= part.qubits
                whole.groups |= part.groups
        return _seen_from_outside(whole, owner)


def may_reach_qubits(op: Operation) -> bool:
    """Whether `op` may touch a qubit. A foreign op that only reads memory may read a qubit's."""
    return effect_of(type(op)) is Effect.ANY or is_opaque(op)


def is_outside(value: SSAValue | None, op: Operation) -> bool:
    return value is None or not op.is_ancestor(value.owner)


def _fits(op: Operation, wires: dict[Qubit, Source]) -> bool:
    """Whether `wires` has as many targets as the `qtx` counterpart of `op` takes."""
    if not isinstance(op, quake.GateOp):
        return len(wires) == 1 or is_barrier(op)
    targets = set(op.targets)
    word = op.literal if isinstance(op, quake.ExpPauliOp) else None
    expected = op.GATE.num_targets if word is None else len(word.data)
    return 0 < sum(value in targets for value, _ in wires.values()) == expected


def _seen_from_outside(inside: ModRef, owner: Operation) -> ModRef:
    """Keep as wires the qubits that exist before `owner` and that nothing else in it aliases."""

    def is_local(group: Hashable) -> bool:
        return isinstance(group, Root) and not is_outside(group.value, owner)

    outside = ModRef()
    outside.groups = {group: None for group in inside.groups if not is_local(group)}
    families: dict[Hashable, set[Hashable]] = {group: {None} for group in outside.groups}
    qubits = [qubit for qubit in inside.wires | inside.qubits if not is_local(qubit.group)]
    for qubit in qubits:
        families.setdefault(qubit.group, set()).add(qubit.family)
    traceable = Shared.UNKNOWN not in families or len(families) == 1
    for qubit in qubits:
        alone = traceable and len(families[qubit.group]) == 1 and qubit not in inside.qubits
        if alone and is_outside(qubit.root.value, owner) and is_outside(qubit.symbol, owner):
            outside.wires[qubit] = inside.wires[qubit]
        else:
            outside.qubits[qubit] = None
    return outside
