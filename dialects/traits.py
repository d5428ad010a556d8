"""What the dialects have in common: kinds of types, and memory effects."""

from collections.abc import Set

from xdsl.ir import Attribute, Operation, ParametrizedAttribute, TypeAttribute
from xdsl.traits import EffectInstance, MemoryEffect, MemoryEffectKind
from xdsl.utils.exceptions import VerifyException


class QuantumType(ParametrizedAttribute, TypeAttribute):
    """A type whose values stand for qubits."""


class ReferenceType(QuantumType):
    """Names qubits, with memory semantics."""


class LinearType(QuantumType):
    """Carries the state of qubits: a value is used exactly once on every path."""


def is_quantum(type: Attribute) -> bool:
    return isinstance(type, QuantumType)


def is_linear(type: Attribute) -> bool:
    return isinstance(type, LinearType)


class AllocatesResult(MemoryEffect):
    """The op's only effect is to allocate its result, so it is dead if that is unused."""

    @classmethod
    def get_effects(cls, op: Operation) -> Set[EffectInstance]:
        return {EffectInstance(MemoryEffectKind.ALLOC, op.results[0])}


def require(condition: object, message: str) -> None:
    """A rule of a verifier."""
    if not condition:
        raise VerifyException(message)
