"""Defining ops at a low cost in start-up time."""

from functools import cache
from typing import TypeVar

from xdsl.irdl import IRDLOperation, irdl_op_definition
from xdsl.irdl.declarative_assembly_format import FormatProgram
from xdsl.parser import Parser

_Op = TypeVar("_Op", bound=type[IRDLOperation])


def op_definition(cls: _Op) -> _Op:
    """As `irdl_op_definition`, but an `assembly_format` is compiled when it is first needed."""
    text, cls.assembly_format = cls.assembly_format, None
    irdl_op_definition(cls)
    if text is not None:
        program = cache(lambda: FormatProgram.from_str(text, cls.get_irdl_definition()))

        def parse(op_class: type[IRDLOperation], parser: Parser) -> IRDLOperation:
            op = program().parse(parser, op_class)
            # As in MLIR, a property that the format can spell may also stand among the attributes.
            for name in op_class.get_irdl_definition().properties if op.attributes else ():
                if name in op.attributes and name not in op.properties:
                    op.properties[name] = op.attributes.pop(name)
            return op

        members = {
            "assembly_format": text,
            "parse": classmethod(parse),
            "print": lambda op, printer: program().print(printer, op),
        }
        for name, member in members.items():
            setattr(cls, name, member)
    return cls
