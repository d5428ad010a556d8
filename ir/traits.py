"""Define the kinds of quantum types, and the checks that the verifiers of all dialects share."""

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
    """A value of such a type refers to qubits, with memory semantics."""


class LinearType(QuantumType):
    """A value of such a type carries qubit state, and is used exactly once on every path."""


@cache
def any_of(union: Any) -> AttrConstraint[Attribute]:
    """Return the constraint for a union of types. It is slow to make, so ops share it."""
    return irdl_to_attr_constraint(union)


def is_quantum(type: Attribute) -> bool:
    return isinstance(type, QuantumType)


def is_linear(type: Attribute) -> bool:
    return isinstance(type, LinearType)


def require(condition: object, message: str) -> None:
    """Fail verification with `message` unless `condition` holds."""
    if not condition:
        raise VerifyException(message)


def refuse(message: str) -> NoReturn:
    """Fail verification. Unlike `require`, this lets the caller make a costly message only then."""
    raise VerifyException(message)


def require_types(
    found: Sequence[Attribute], expected: Sequence[Attribute], noun: str, owner: str
) -> None:
    """Compare two lists of types. The message reads "`owner` 2 `noun`s": "it takes 2 arguments"."""
    if len(found) != len(expected):
        refuse(f"{owner} {count(len(expected), noun)}, not {len(found)}")
    for number, (actual, wanted) in enumerate(zip(found, expected), 1):
        if actual is not wanted and actual != wanted:
            refuse(f"{owner} {wanted} as {noun} {number}, not {actual}")


def alternatives(names: Sequence[str]) -> str:
    """Join names into the phrase "a, b or c"."""
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
