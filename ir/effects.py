"""State the memory effects of ops as traits for xDSL's passes, and summarize them for xquake's.

An op without such a trait may do anything. An op that can fail at run time, such as an index that
may be out of range, is not speculatable, so `licm` and `control-flow-hoist` leave it guarded.
"""

from collections.abc import Set
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import ClassVar

from xdsl.dialects import arith
from xdsl.ir import Operation
from xdsl.traits import (
    ConditionallySpeculatable,
    EffectInstance,
    IsTerminator,
    MemoryEffect,
    MemoryEffectKind,
    MemoryReadEffect,
    NoMemoryEffect,
    Pure,
    RecursiveMemoryEffect,
    Resource,
)

# MLIR gives these two ops these traits, and xDSL gives them none.
arith.ExtSIOp.traits.add_trait(Pure())
arith.RemUIOp.traits.add_trait(NoMemoryEffect())


@dataclass(frozen=True)
class _NamedResource(Resource):
    label: str

    def name(self) -> str:
        return self.label


def _effects_on(resource: str, *kinds: MemoryEffectKind) -> Set[EffectInstance]:
    return frozenset(EffectInstance(kind, resource=_NamedResource(resource)) for kind in kinds)


class _OutsideMemory(MemoryEffect):
    """The op has effects on a resource other than classical memory."""

    EFFECTS: ClassVar[Set[EffectInstance]]

    @classmethod
    def get_effects(cls, op: Operation) -> Set[EffectInstance]:
        return cls.EFFECTS


class ActsOnQubits(_OutsideMemory):
    """The op reads and changes qubits. Ops on wires have this too, so that none is dead."""

    EFFECTS = _effects_on("qubits", MemoryEffectKind.READ, MemoryEffectKind.WRITE)


class AllocatesQubits(_OutsideMemory):
    """The op adds qubits. Even an unused one counts, as it belongs to the kernel's unitary."""

    EFFECTS = _effects_on("qubits", MemoryEffectKind.ALLOC, MemoryEffectKind.WRITE)


class ReleasesQubits(_OutsideMemory):
    """The op discards qubits."""

    EFFECTS = _effects_on("qubits", MemoryEffectKind.FREE, MemoryEffectKind.WRITE)


class WritesOutput(_OutsideMemory):
    """The op adds to what the kernel reports."""

    EFFECTS = _effects_on("output", MemoryEffectKind.WRITE)


class AllocatesResult(MemoryEffect):
    """The op allocates its first result: it is dead if that is unused, and it never merges."""

    @classmethod
    def allocates(cls, op: Operation) -> bool:
        """A subclass overrides this if only some ops of a class allocate."""
        return True

    @classmethod
    def get_effects(cls, op: Operation) -> Set[EffectInstance]:
        if not cls.allocates(op):
            return frozenset()
        return {EffectInstance(MemoryEffectKind.ALLOC, op.results[0])}


class RegionEffects(RecursiveMemoryEffect):
    """The op runs each of its regions at most once, and has the effects of the ops in them.

    It also counts as allocating its results. xDSL's `cse` compares regions without the result types
    of their ops, and would otherwise merge two that differ in the width of a cast.
    """

    @classmethod
    def get_effects(cls, op: Operation) -> Set[EffectInstance] | None:
        # Several blocks may form a loop that never ends.
        if any(region.first_block is not region.last_block for region in op.regions):
            return None
        if (effects := super().get_effects(op)) is None:
            return None
        return effects | {EffectInstance(MemoryEffectKind.ALLOC, value) for value in op.results}


class SpeculatableUnlessItMayFail(ConditionallySpeculatable):
    """The op has a method `may_fail`, which says whether some operands stop the program."""

    @classmethod
    def is_speculatable(cls, op: Operation) -> bool:
        return not op.may_fail()  # type: ignore[attr-defined]


class Effect(Enum):
    NONE = "none"
    """The results depend on the operands alone."""
    READS = "reads"
    """The results also depend on classical memory."""
    ALLOCATES = "allocates"
    """The result is fresh, and may be filled from classical memory."""
    ANY = "any"


@cache
def effect_of(cls: type[Operation]) -> Effect:
    """Return the most that an op of a class does. Running or leaving a region counts as `ANY`."""
    if not cls.has_trait(IsTerminator):
        if _has_only(cls, NoMemoryEffect):
            return Effect.NONE
        if _has_only(cls, NoMemoryEffect, MemoryReadEffect):
            return Effect.READS
        if _has_only(cls, NoMemoryEffect, MemoryReadEffect, AllocatesResult):
            return Effect.ALLOCATES
    return Effect.ANY


@cache
def may_write_memory(cls: type[Operation]) -> bool:
    """Return whether an op of a class may change or free classical memory."""
    return not _has_only(cls, NoMemoryEffect, MemoryReadEffect, AllocatesResult, _OutsideMemory)


def _has_only(cls: type[Operation], *kinds: type[MemoryEffect]) -> bool:
    """Whether a class states its effects, and each trait that does so is one of `kinds`."""
    traits = cls.get_traits_of_type(MemoryEffect)  # type: ignore[type-abstract]
    return bool(traits) and all(isinstance(trait, kinds) for trait in traits)
