"""What the dialects have in common: kinds of types, and the rules of verifiers."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NoReturn

from xdsl.ir import Attribute, ParametrizedAttribute, TypeAttribute
from xdsl.irdl import AttrConstraint, irdl_to_attr_constraint
from xdsl.utils.exceptions import VerifyException

from xquake.support.diagnostics import count


class QuantumType(ParametrizedAttribute, TypeAttribute):
    """A type whose values stand for qubits."""


class ReferenceType(QuantumType):
    """Names qubits, with memory semantics."""


class LinearType(QuantumType):
    """Carries the state of qubits: a value is used exactly once on every path."""


@cache
def any_of(union: Any) -> AttrConstraint[Attribute]:
    """The constraint for a union of types. It is slow to make, so ops share it."""
    return irdl_to_attr_constraint(union)


def is_quantum(type: Attribute) -> bool:
    return isinstance(type, QuantumType)


def is_linear(type: Attribute) -> bool:
    return isinstance(type, LinearType)


def require(condition: object, message: str) -> None:
    """A rule of a verifier."""
    if not condition:
        raise VerifyException(message)


def refuse(message: str) -> NoReturn:
    """A broken rule, for a message that is too costly to make in advance."""
    raise VerifyException(message)


def require_types(
    found: Sequence[Attribute], expected: Sequence[Attribute], noun: str, owner: str
) -> None:
    """`owner`, such as "the callee takes", sets the type of each `noun`, such as "argument"."""
    if len(found) != len(expected):
        refuse(f"{owner} {count(len(expected), noun)}, not {len(found)}")
    for number, (actual, wanted) in enumerate(zip(found, expected), 1):
        if actual is not wanted and actual != wanted:
            refuse(f"{owner} {wanted} as {noun} {number}, not {actual}")


def alternatives(names: Sequence[str]) -> str:
    """Such as "a, b or c"."""
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
