"""Defining ops at a low cost in start-up time."""

from functools import cache
from typing import TypeVar

from xdsl.irdl import IRDLOperation, irdl_op_definition
from xdsl.irdl.declarative_assembly_format import FormatProgram

_Op = TypeVar("_Op", bound=type[IRDLOperation])


def op_definition(cls: _Op) -> _Op:
    """As `irdl_op_definition`, but an `assembly_format` is compiled when it is first needed."""
    text, cls.assembly_format = cls.assembly_format, None
    irdl_op_definition(cls)
    if text is not None:
        program = cache(lambda: FormatProgram.from_str(text, cls.get_irdl_definition()))
        members = {
            "assembly_format": text,
            "parse": classmethod(lambda op_class, parser: program().parse(parser, op_class)),
            "print": lambda op, printer: program().print(printer, op),
        }
        for name, member in members.items():
            setattr(cls, name, member)
    return cls
