"""What an op does besides computing its results, as far as tidying code needs to know."""

from enum import Enum
from functools import cache

from xdsl.ir import Operation
from xdsl.traits import IsTerminator, MemoryEffect, MemoryReadEffect, NoMemoryEffect

from xquake.dialects.traits import AllocatesResult


class Effect(Enum):
    NONE = "none"
    """The results depend on the operands alone."""
    READS = "reads"
    """The results also depend on classical memory."""
    ALLOCATES = "allocates"
    """The result is fresh classical memory."""
    ANY = "any"


@cache
def effect_of(cls: type[Operation]) -> Effect:
    """The effect of an op itself. An op that runs its regions, or leaves one, may have any."""
    if cls.has_trait(IsTerminator):
        return Effect.ANY
    traits = cls.get_traits_of_type(MemoryEffect)  # type: ignore[type-abstract]
    # A program may write to the list that it gets, so two such lists must stay apart.
    if cls.name == "cc.reify_span":
        return Effect.ALLOCATES
    if not traits:
        # xDSL leaves the trait off some ops on numbers.
        return Effect.NONE if cls.name.startswith(("arith.", "math.", "complex.")) else Effect.ANY
    for kind, effect in (
        (NoMemoryEffect, Effect.NONE),
        (MemoryReadEffect, Effect.READS),
        (AllocatesResult, Effect.ALLOCATES),
    ):
        if all(isinstance(trait, kind) for trait in traits):
            return effect
    return Effect.ANY
