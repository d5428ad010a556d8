"""Explain in plain words why an op fails verification. xDSL's messages name its Python classes."""

import re
from collections.abc import Sequence
from typing import Any

from xdsl.dialects.builtin import DenseArrayBase, i32
from xdsl.ir import Attribute, Operation, TypeAttribute
from xdsl.irdl import (
    AnyOf,
    AttrConstraint,
    BaseAttr,
    EqAttrConstraint,
    IRDLOperation,
    OptionalDef,
    ParamAttrConstraint,
    VarConstraint,
    VariadicDef,
)

from xquake.ir.assembly import SEGMENTS, integers
from xquake.ir.traits import alternatives
from xquake.support.diagnostics import count, did_you_mean

_KINDS = {
    "IntegerType": "an integer",
    "IndexType": "index",
    "FunctionType": "a function",
    "ComplexType": "a complex number",
    "TypeAttribute": "a type",
    "ReferenceType": "a qubit reference",
    "QuantumType": "a quantum type",
    "LinearType": "a wire",
    "IntegerAttr": "an integer",
    "StringAttr": "a string",
    "SymbolRefAttr": "a symbol",
    "ArrayAttr": "a list",
    "DenseArrayBase": "an array<...>",
    "UnitAttr": "a unit attribute",
    "TensorType": "",
    "VectorType": "",
}
_REPLACEMENTS = (
    (r"[!. ]+$", ""),
    (r"^Integer value (\S+) is out of range for type (\S+) .*", r"\1 is out of range for \2"),
    (r"^zip\(\) argument .*", "it has too many or too few parameters"),
    (r"Expected attribute (.*) but got (.*)", r"expected \1, not \2"),
    (r"Unexpected attribute (.*)", r"it cannot take \1"),
    (r"(\S+) should be of (?:base attribute|attribute subclassing) .*", r"it cannot take \1"),
    (r"^(?:[Ee]xpected|expect) ", "expected "),
    (r"^(?!expected)([\w ]+|'.*') expected\b", r"expected \1"),
    (r"^expected (type|block|region|symbol|string|function|float|boolean)", r"expected a \1"),
    (r"^expected (operand|attribute|integer|identifier|operation)\b", r"expected an \1"),
)


def explain(op: Operation, error: Exception) -> str:
    """Return the message for an `error` from the verification of `op`."""
    if isinstance(op, IRDLOperation):
        definition = op.get_irdl_definition()
        found = (
            _property_fault(op)
            or _value_fault(op, "operand", definition.operands, op.operand_types)
            or _value_fault(op, "result", definition.results, op.result_types)
        )
        if found:
            return found
    return reword(" ".join(str(error).split()))


def reword(message: str) -> str:
    """Rewrite one line of xDSL's in the style of xquake's diagnostics."""
    for pattern, replacement in _REPLACEMENTS:
        message = re.sub(pattern, replacement, message)
    return message[0].lower() + message[1:] if message[1:2].islower() else message


def _property_fault(op: IRDLOperation) -> str | None:
    known = op.get_irdl_definition().properties
    for name, value in op.properties.items():
        if name not in known:
            hint = did_you_mean(name, known)
            return f"it has no property '{name}'" + (f"; {hint}" if hint else "")
        if not known[name].constr.verifies(value):
            return _mismatch(f"the property '{name}'", known[name].constr, value)
    for name, definition in known.items():
        if name not in op.properties and not isinstance(definition, OptionalDef):
            return f"the property '{name}' is missing"
    return None


def _value_fault(
    op: Operation, noun: str, definitions: Sequence[tuple[str, Any]], types: Sequence[Attribute]
) -> str | None:
    variadic = [isinstance(definition, VariadicDef) for _, definition in definitions]
    fixed = variadic.count(False)
    if sum(variadic) > 1:
        segments = op.properties.get(SEGMENTS) if noun == "operand" else None
        if not isinstance(segments, DenseArrayBase) or segments.elt_type != i32:
            return None
        sizes = list(integers(segments))
        if len(sizes) != len(definitions) or sum(sizes) != len(types) or min(sizes) < 0:
            groups = f"{len(definitions)} sizes that add up to {len(types)}"
            return f"{SEGMENTS} must hold {groups}, not {sizes}"
    elif len(types) < fixed or (len(types) > fixed and not any(variadic)):
        return f"it needs {'at least ' * any(variadic)}{count(fixed, noun)}, not {len(types)}"
    else:
        sizes = [len(types) - fixed if is_variadic else 1 for is_variadic in variadic]
    start = 0
    for (name, definition), size in zip(definitions, sizes):
        if size > 1 and isinstance(definition, OptionalDef):
            return f"it has at most one {noun} for '{name}', not {size}"
        # A single value's constraint is a range constraint with a length around it.
        constraint = getattr(
            getattr(definition.constr, "constraint", definition.constr), "constr", None
        )
        for index in range(start, start + size):
            if isinstance(constraint, AttrConstraint) and not constraint.verifies(types[index]):
                subject = f"{noun} {index + 1}" if len(types) > 1 else f"the {noun}"
                return _mismatch(subject, constraint, types[index])
        start += size
    return None


def _mismatch(subject: str, constraint: Any, found: Attribute) -> str:
    kinds = [kind for kind in dict.fromkeys(_kinds(constraint)) if kind]
    if not kinds or "?" in kinds:
        return f"{subject} cannot be {found}"
    return f"{subject} must be {alternatives(kinds)}, not {found}"


def _kinds(constraint: Any) -> list[str]:
    if isinstance(constraint, AnyOf):
        return [kind for choice in constraint.attr_constrs for kind in _kinds(choice)]
    if isinstance(constraint, VarConstraint):
        return _kinds(constraint.constraint)
    if isinstance(constraint, EqAttrConstraint):
        return [str(constraint.attr)]
    if isinstance(constraint, BaseAttr | ParamAttrConstraint):
        cls = constraint.attr if isinstance(constraint, BaseAttr) else constraint.base_attr
        if cls.__name__ == "IntegerType" and isinstance(constraint, ParamAttrConstraint):
            return ["a signless integer"]
        if "Float" in cls.__name__ and issubclass(cls, TypeAttribute):
            return ["a float"]
        if cls.__name__ in _KINDS and isinstance(constraint, BaseAttr):
            return [_KINDS[cls.__name__]]
        if issubclass(cls, TypeAttribute) and "." in getattr(cls, "name", ""):
            return [f"!{cls.name}"]
    return ["?"]
