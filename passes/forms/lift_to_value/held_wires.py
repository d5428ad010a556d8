"""Track the qubits that are unwrapped, and their current wires, at one point of a block."""

from collections.abc import Hashable, Iterable, Sequence

from xdsl.ir import Operation, SSAValue

from xquake.analysis.aliases import Qubit, Shared
from xquake.dialects import qtx
from xquake.ir import fast


class HeldWires:
    """The qubits that are held as wires. No two of them alias.

    Each method that wraps or unwraps puts its ops before `anchor`.
    """

    def __init__(self) -> None:
        self.wires: dict[Qubit, SSAValue] = {}
        """The current wire of each qubit that is held. Its value may be updated in place."""
        self.references: dict[Qubit, SSAValue] = {}
        self._groups: dict[Hashable, dict[Hashable, dict[Qubit, None]]] = {}

    def hold(self, qubit: Qubit, reference: SSAValue, wire: SSAValue) -> None:
        self.wires[qubit], self.references[qubit] = wire, reference
        self._groups.setdefault(qubit.group, {}).setdefault(qubit.family, {})[qubit] = None

    def let_go(self, qubit: Qubit) -> SSAValue:
        families = self._groups[qubit.group]
        del families[qubit.family][qubit]
        if not families[qubit.family]:
            del families[qubit.family]
        if not families:
            del self._groups[qubit.group]
        del self.references[qubit]
        return self.wires.pop(qubit)

    def unwrap(
        self, wanted: dict[Qubit, SSAValue], beside: Sequence[Qubit], anchor: Operation
    ) -> None:
        """Hold the qubits of `wanted`, which differ from each other and from those `beside`."""
        spared = set(beside)
        for qubit in wanted:
            self.wrap([other for other in self._aliases_of(qubit) if other not in spared], anchor)
        for qubit, reference in wanted.items():
            op = fast.create(qtx.UnwrapOp, [reference], [qtx.wire], {}, anchor.location)
            fast.insert_before(anchor, op)
            self.hold(qubit, reference, *op.results)

    def wrap(self, qubits: Iterable[Qubit], anchor: Operation) -> None:
        for qubit in list(qubits):
            reference = self.references[qubit]
            operands = [self.let_go(qubit), reference]
            fast.insert_before(anchor, fast.create(qtx.WrapOp, operands, (), {}, anchor.location))

    def expose(self, qubit: Qubit, anchor: Operation) -> None:
        """Wrap each qubit that may alias `qubit`, so that an op can reach it by reference."""
        self.wrap([qubit] if qubit in self.wires else self._aliases_of(qubit), anchor)

    def expose_group(self, group: Hashable, anchor: Operation) -> None:
        self.wrap([qubit for family in self._families(group) for qubit in family], anchor)

    def _aliases_of(self, qubit: Qubit) -> list[Qubit]:
        """The held qubits that may turn out to be `qubit`."""
        own = self._groups.get(qubit.group, {}).get(qubit.family)
        families = self._families(qubit.group)
        return [other for family in families if family is not own for other in family]

    def _families(self, group: Hashable) -> list[dict[Qubit, None]]:
        groups = list(self._groups) if group is Shared.UNKNOWN else [group, Shared.UNKNOWN]
        return [family for g in groups for family in self._groups.get(g, {}).values()]
