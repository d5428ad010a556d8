"""Map QIR's qubits to Quake's references.

A pointer to a qubit becomes its index in a register of all the qubits that are allocated: first the
static ones, and then those of each `qubit_allocate` that is still in force. So a qubit can be
computed, stored and passed like any number. Each function gets that register as a parameter.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from xdsl.dialects.builtin import i64
from xdsl.ir import Operation, SSAValue

from xquake.dialects import quake
from xquake.dialects.builder import Builder
from xquake.dialects.builder.folding import Integer
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.ir import fast
from xquake.ir.locations import error_at, resolve
from xquake.support.diagnostics import count
from xquake.support.limits import exceeded, limits

_HINT = "release each qubit or array in the function that allocates it, on every path"


@dataclass(eq=False)
class Allocation:
    value: SSAValue
    """A reference or a register."""
    first: Integer
    size: Integer
    depth: int
    all_qubits: SSAValue
    """The register of its qubits and those before them."""
    pointer: Scalar = None
    """What the program releases it by."""
    references: dict[int, SSAValue] = field(default_factory=dict)
    releases: list[Operation] = field(default_factory=list)
    is_kept: bool = False
    """Whether its releases are left out, since only some paths have one."""


class State(NamedTuple):
    stack: tuple[Allocation, ...]
    released: frozenset[Allocation]
    """Those that keep their numbers, since a later allocation is still in force."""
    passed: frozenset[Allocation]
    """Those that every path has made, whether or not it has released them."""


class Qubits:
    """The allocations that are in force at the point that is being raised."""

    def __init__(self, num_static: int) -> None:
        self._num_static = num_static
        self._stack: list[Allocation] = []
        self._released: set[Allocation] = set()
        self._passed: set[Allocation] = set()
        self._places: dict[Scalar, tuple[Allocation, Integer]] = {}
        self._by_name: dict[str | None, Allocation] = {}
        self._num_inherited = 0
        self._unless_used: list[Operation] = []

    def begin_function(self, builder: RaisingBuilder, inherited: SSAValue | None) -> None:
        self._stack, self._released, self._places, self._by_name = [], set(), {}, {}
        if inherited is not None:
            self._unless_used.append(size := builder.insert(quake.VeqSizeOp(inherited)))
            self._stack.append(Allocation(inherited, 0, size.result, 0, inherited))
        elif self._num_static:
            self.allocate(builder, self._num_static)
        self._num_inherited, self._passed = len(self._stack), {*self._stack}

    @property
    def are_shared(self) -> bool:
        """Whether `reference` gives the same value each time for the number of a static qubit."""
        return len(self._stack) == 1 and self._stack[0].size == self._num_static

    def state(self) -> State:
        return State(tuple(self._stack), frozenset(self._released), frozenset(self._passed))

    def restore(self, state: State) -> None:
        self._stack, self._released, self._passed = (
            [*state.stack],
            {*state.released},
            {*state.passed},
        )

    def join(self, first: State, other: State) -> State:
        """Qubits that only one of two paths has released stay allocated until their scope ends."""
        live = [{*state.stack} - state.released for state in (first, other)]
        for each in sorted(live[0] ^ live[1], key=lambda each: each.depth):
            if not (each.releases or each.is_kept):
                raise error_at(_owner(each), "these qubits outlive their branch or loop", _HINT)
            each.is_kept = True
            while each.releases:
                fast.remove(each.releases.pop())
        passed = first.passed & other.passed
        stack = sorted({*first.stack, *other.stack} & passed, key=lambda each: each.depth)
        while stack and stack[-1] not in live[0] and stack[-1] not in live[1]:
            stack.pop()
        return State(tuple(stack), frozenset(stack) - live[0] - live[1], passed)

    def require_released(self) -> None:
        for each in self._stack[self._num_inherited :]:
            if each not in self._released and not each.is_kept:
                raise error_at(_owner(each), "these qubits outlive their function", _HINT)

    def allocate(self, builder: RaisingBuilder, size: Integer | None) -> Allocation:
        """Allocate one qubit, or with `size` a register."""
        below = self._stack[-1] if self._stack else None
        first = builder.integer("addi", below.first, below.size) if below else 0
        if (
            isinstance(size, int)
            and size + (first if isinstance(first, int) else 0) > limits().qubits
        ):
            raise exceeded("qubits", f"a register of {size:,} qubits", resolve(builder.location))
        if isinstance(size, int) and size > 0:
            value = builder.value(quake.AllocaOp(quake.VeqType(size)))
        elif size is None:
            value = builder.value(quake.AllocaOp())
        else:
            value = builder.value(quake.AllocaOp(quake.veq, builder.operand(size)))
        all_qubits = value
        if below or size is None:
            parts = [below.all_qubits, value] if below else [value]
            self._unless_used.append(joined := builder.insert(quake.ConcatOp(parts, quake.veq)))
            all_qubits = joined.result
        new = Allocation(value, first, 1 if size is None else size, len(self._stack), all_qubits)
        self._stack.append(new)
        self._passed.add(new)
        return new

    def name(self, builder: RaisingBuilder, allocation: Allocation, pointer: Scalar) -> Scalar:
        """Make `pointer`, the result of the builder's instruction, stand for `allocation`."""
        allocation.pointer, self._by_name[builder.instruction.result] = pointer, allocation
        return pointer

    def release(self, builder: RaisingBuilder, pointer: Scalar) -> None:
        self._check_operands(builder)
        known = self._by_name.get(builder.instruction.operands[-1].value)
        owned = reversed(self._stack[self._num_inherited :]) if known is None else [known]
        found = next((a for a in owned if a.pointer == pointer and self._is_live(a)), None)
        if found is None:
            raise builder.error("it is not known here which allocation this releases", _HINT)
        if not found.is_kept:
            found.releases.append(builder.insert(quake.DeallocOp(found.value)))
        self._released.add(found)
        while self._stack and self._stack[-1] in self._released:
            self._released.remove(self._stack.pop())

    def handle(self, builder: RaisingBuilder, allocation: Allocation, index: Integer) -> Integer:
        """Give the number of a qubit of `allocation`."""
        number = builder.integer("addi", allocation.first, index)
        self._places[number] = allocation, index
        return number

    def all(self, builder: RaisingBuilder) -> SSAValue:
        """Give the register that a qubit's number is an index into."""
        if not self._stack:
            return builder.value(quake.AllocaOp(quake.veq, builder.constant(0)))
        register = self._stack[-1].all_qubits
        return (
            register if register.type == quake.veq else builder.value(quake.RelaxSizeOp(register))
        )

    def live(self) -> list[SSAValue]:
        return [each.value for each in self._stack if each not in self._released]

    def reference(self, builder: RaisingBuilder, number: Scalar) -> SSAValue:
        if self._by_name:
            self._check_operands(builder)
        if (place := self._places.get(number)) and self._is_live(place[0]):
            return self._member(builder, *place)
        if isinstance(number, SSAValue) and number.type != i64:
            raise builder.error("this pointer is used as a qubit, but is an address")
        top = self._stack[-1] if self._stack else Allocation(number, 0, 0, 0, number)
        if isinstance(number, int) and isinstance(top.first, int) and isinstance(top.size, int):
            total = top.first + top.size
            if not 0 <= number < total:
                raise builder.error(f"qubit {number} is out of range for {count(total, 'qubit')}")
            if number < self._num_static:
                return self._member(builder, self._stack[0], number)
        register = top.all_qubits if self._stack else self.all(builder)
        return builder.value(quake.ExtractRefOp(register, builder.operand(number)))

    def register(self, builder: RaisingBuilder, allocation: Allocation) -> SSAValue:
        if not self._is_live(allocation):
            raise builder.error("these qubits are used after their release")
        return allocation.value

    def _member(self, builder: RaisingBuilder, allocation: Allocation, index: Integer) -> SSAValue:
        value, size = allocation.value, allocation.size
        if value.type == quake.ref:
            return value
        if not (isinstance(index, int) and isinstance(size, int) and 0 <= index < size):
            return builder.value(quake.ExtractRefOp(value, builder.operand(index)))
        if index not in (known := allocation.references):
            last = next(reversed(known.values()), value).owner
            assert isinstance(last, Operation)
            known[index] = Builder.after(last).extract_ref(value, index)
        return known[index]

    def _is_live(self, each: Allocation) -> bool:
        is_stacked = each.depth < len(self._stack) and self._stack[each.depth] is each
        return is_stacked and each not in self._released

    def _check_operands(self, builder: RaisingBuilder) -> None:
        for given in builder.instruction.operands:
            if given.value in self._by_name:
                self.register(builder, self._by_name[given.value])

    def finish(self) -> None:
        for op in reversed(self._unless_used):
            if op.results[0].first_use is None:
                fast.remove(op)


def _owner(allocation: Allocation) -> Operation:
    assert isinstance(allocation.value.owner, Operation)
    return allocation.value.owner
