"""Define ops and dialects with little code and at a low cost in start-up time."""

from functools import cache
from typing import Any, TypeVar, cast

from xdsl.ir import Attribute, Dialect, Operation
from xdsl.irdl import IRDLOperation, irdl_op_definition
from xdsl.irdl.declarative_assembly_format import FormatProgram
from xdsl.parser import Parser

from xquake.algorithms.gates import Gate

_Op = TypeVar("_Op", bound=type[IRDLOperation])


def op_definition(cls: _Op) -> _Op:
    """Define an op like `irdl_op_definition`, but compile its `assembly_format` on first use."""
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


def gate_definition(base: _Op, dialect: str, gate: Gate) -> _Op:
    """Define the op of `dialect` for an entry of the gate table, as a subclass of `base`."""
    fields = {"name": f"{dialect}.{gate.name}", "__doc__": gate.summary}
    name = gate.name.title().replace("_", "") + "Op"
    op: Any = op_definition(type(name, (base,), fields | {"__module__": base.__module__}))
    op.GATE = gate
    return cast(_Op, op)


def collect_dialect(name: str, *members: object) -> Dialect:
    """Make a dialect of the ops, types and attributes among `members` that bear its prefix."""
    classes = dict.fromkeys(member for member in members if isinstance(member, type))
    own = [cls for cls in classes if str(getattr(cls, "name", "")).startswith(f"{name}.")]
    # Where `issubclass` fails on an abstract class, it first asks each of hundreds of subclasses.
    ops = [cls for cls in own if Operation in cls.__mro__]
    return Dialect(name, ops, [cls for cls in own if Attribute in cls.__mro__])
