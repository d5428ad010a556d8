"""Allocate references and registers for the fresh wires of a function."""

from collections.abc import Collection, Hashable, Sequence
from itertools import groupby

from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue

from xquake.dialects import qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import REGISTER_NAME, SCRATCH, symbol_name
from xquake.ir.locations import location_of
from xquake.passes.forms.lower_to_memory.cables import join
from xquake.support.limits import exceeded, limits


class Registers:
    """Makes a reference for each op of `sources`, and leaves the ops themselves in place.

    Wires that are allocated side by side under one name become a register again. Numbered qubits
    are allocated first and in order, without gaps, so that each keeps its number.
    """

    def __init__(
        self, function: FuncOp, sources: Sequence[Operation], unscoped: Collection[Operation]
    ) -> None:
        self.references: dict[int, SSAValue] = {}
        """By the `id` of each fresh wire or cable."""
        self._allocas: dict[int, tuple[quake.AllocaOp, set[int]]] = {}
        entry = function.body.block
        builder = Builder(entry, function.location, entry.first_op)
        numbered: dict[int, Operation] = {}
        borrowed: dict[tuple[str, int], list[Operation]] = {}
        runs: list[list[Operation]] = []
        for op in sources:
            number = _number(op)
            if op in unscoped:
                self.references[id(op.results[0])] = _unscoped_reference(op)
            elif isinstance(op, quake.BorrowWireOp):
                key = symbol_name(op.set_name), op.identity.value.data
                borrowed.setdefault(key, []).append(op)
            elif number is not None and op.parent is entry and number not in numbered:
                numbered[number] = op
            elif runs and _continues(runs[-1][-1], op):
                runs[-1].append(op)
            else:
                runs.append([op])
        if numbered and max(numbered) >= limits().qubits:
            raise exceeded("qubits", "this number", location_of(numbered[max(numbered)]))
        places = [numbered.get(number) for number in range(max(numbered, default=-1) + 1)]
        for _, run in groupby(places, _register):
            self._allocate(builder, list(run))
        for _, ops in sorted(borrowed.items(), key=lambda item: item[0]):
            builder.location = ops[0].location
            reference = builder.value(quake.AllocaOp())
            self.references |= {id(op.results[0]): reference for op in ops}
        for ops in runs:
            self._allocate(Builder.before(ops[0]), ops)

    def release(self, op: Operation, reference: SSAValue) -> None:
        """Release a register before `op` if that ends its last qubit, in the block that made it.

        Any other qubit is released with its scope.
        """
        alloca, live = self._allocas.get(id(reference), (None, set()))
        if alloca is not None and alloca.parent is op.parent and id(reference) in live:
            live.remove(id(reference))
            if not live:
                dealloc = Builder.before(op).insert(quake.DeallocOp(alloca.result))
                dealloc.attributes.update(op.attributes)

    def _allocate(self, builder: Builder, ops: Sequence[Operation | None]) -> None:
        first = next(filter(None, ops), None)
        builder.location = builder.location if first is None else first.location
        is_cable = isinstance(first, quake.NullCableOp)
        size = quake.num_qubits(first.results[0].type) if first and is_cable else len(ops)
        type = quake.VeqType(size) if is_cable or size != 1 else quake.ref
        alloca = builder.insert(quake.AllocaOp(type))
        alloca.attributes.update(first.attributes if first else {})
        live: set[int] = set()
        is_in_use = not all(op is None or _is_idle(op) for op in ops)
        for index, op in enumerate(ops):
            if op is not None and is_in_use and _is_idle(op):
                # It is released with the rest, and so needs no reference of its own.
                self.references[id(op.results[0])] = alloca.result
            elif op is not None:
                whole = len(ops) == 1
                reference = alloca.result if whole else builder.extract_ref(alloca.result, index)
                self.references[id(op.results[0])] = reference
                self._allocas[id(reference)] = alloca, live
                live.add(id(reference))


def _number(op: Operation) -> int | None:
    return op.qubit.value.data if isinstance(op, qtx.AllocOp) and op.qubit is not None else None


def _is_idle(op: Operation) -> bool:
    users = [use.operation for use in op.results[0].uses]
    return type(op) is qtx.AllocOp and len(users) == 1 and type(users[0]) is qtx.ReleaseOp


def _register(op: Operation | None) -> Hashable:
    """Numbered qubits share a register only if they agree in this: the name, and being scratch."""
    attributes = {} if op is None else op.attributes
    return attributes.get(REGISTER_NAME), SCRATCH in attributes


def _continues(previous: Operation, op: Operation) -> bool:
    """Whether two wires came from one register."""
    if op.prev_op is not previous or not type(op) is type(previous) is qtx.AllocOp:
        return False
    related = op.location is previous.location or REGISTER_NAME in op.attributes
    return related and op.attributes == previous.attributes


def _unscoped_reference(op: Operation) -> SSAValue:
    """Quake has one way to make a reference that no scope releases."""
    builder, type = Builder.before(op), op.results[0].type
    references = [
        builder.value(quake.WrapNewOp(builder.value(quake.NullWireOp())))
        for _ in range(quake.num_qubits(type) or 0)
    ]
    return join(builder, references) if isinstance(type, quake.CableType) else references[0]
