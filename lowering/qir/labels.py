"""Hold the labels of a kernel's output records, from the reader of QIR to its emitters."""

from typing import NamedTuple

from xdsl.dialects.builtin import ArrayAttr, StringAttr
from xdsl.ir import Attribute, Operation

from xquake.dialects.kernels import LABELING_SCHEMA, OUTPUT_LABELS
from xquake.ir.locations import error_at
from xquake.lowering.qir.options import DEFAULT_SCHEMA

NO_RECORD = "none"
"""The record of an output whose members are recorded side by side, with nothing around them."""


class Labels(NamedTuple):
    """The label of a part of the output, and those of its members. An empty string is no choice."""

    text: str = ""
    record: str = ""
    """"array", "tuple" or `NO_RECORD`, where the type of the value would give another record."""
    members: tuple["Labels", ...] = ()
    """One member stands for all the elements of a list."""

    def member(self, index: int) -> "Labels":
        return self.members[min(index, len(self.members) - 1)] if self.members else Labels()

    def as_attribute(self) -> Attribute:
        members = [member.as_attribute() for member in self.members]
        return ArrayAttr([StringAttr(self.text), StringAttr(self.record), *members])


def labels_of(kernel: Operation) -> Labels:
    def read(attribute: Attribute) -> Labels:
        match getattr(attribute, "data", None):
            case (StringAttr(data=text), StringAttr(data=record), *members):
                if record in ("", "array", "tuple", NO_RECORD):
                    return Labels(text, record, tuple(map(read, members)))
        raise error_at(kernel, f"'{OUTPUT_LABELS}' must be a label, a record and then members")

    return (
        read(kernel.attributes[OUTPUT_LABELS]) if OUTPUT_LABELS in kernel.attributes else Labels()
    )


def schema_of(kernel: Operation) -> str:
    schema = kernel.attributes.get(LABELING_SCHEMA)
    return schema.data if isinstance(schema, StringAttr) else DEFAULT_SCHEMA
