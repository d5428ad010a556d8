"""Lay out the quantum and classical registers that the written program declares."""

from collections.abc import Iterator
from itertools import groupby

from xdsl.dialects.builtin import StringAttr, i1
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Program
from xquake.dialects.kernels import REGISTER_NAME
from xquake.dialects.qtx import Output
from xquake.lowering.openqasm.spelling import Names
from xquake.support.openqasm import PHYSICAL_REGISTER


def source_name(origin: Operation | Origin | None) -> str | None:
    name = None if origin is None else origin.attributes.get(REGISTER_NAME)
    return name.data if isinstance(name, StringAttr) else None


def lay_out_qubits(
    program: Program, names: Names, version: int, is_mapped: bool
) -> tuple[list[str], list[str]]:
    """Give the declarations of qubits, and the text for each qubit. Each keeps its number."""
    numbers = range(program.num_qubits)
    wanted = [None if is_mapped else source_name(program.qubits.get(n)) for n in numbers]
    declarations: list[str] = []
    qubits: list[str] = []
    for name, run in groupby(wanted):
        size = len(list(run))
        if name == PHYSICAL_REGISTER and version == 3 and not qubits:
            qubits += [f"${index}" for index in range(size)]
            continue
        name = names.claim(name if name and name != PHYSICAL_REGISTER else "q")
        declarations.append(f"qreg {name}[{size}];" if version == 2 else f"qubit[{size}] {name};")
        qubits += [f"{name}[{index}]" for index in range(size)]
    return declarations, qubits


class Register:
    """A declared name: a scalar, a bit register, or an array of one dimension."""

    def __init__(self, wanted: str, type: Attribute, size: int | None, is_bit: bool) -> None:
        self.wanted, self.type, self.size, self.is_bit = wanted, type, size, is_bit
        self.variables = [Variable(self, index) for index in range(size or 1)]
        self.declared_as: str | None = None
        """The type in the text, if `type` does not tell it."""


class Variable:
    """One scalar in a `Register`."""

    __slots__ = ("index", "register")

    def __init__(self, register: Register, index: int) -> None:
        self.register, self.index = register, index


def lay_out_output(tree: Output, split: bool) -> Iterator[tuple[Register, list[SSAValue]]]:
    """Make registers for the scalars of an output, in order, and pair each with its values.

    With `split`, a list that has no name gets a register for each element.
    """
    pending = [(tree, tree.name)]
    while pending:
        node, name = pending.pop()
        values = [node.value] if node.kind == "scalar" else [m.value for m in node.members]
        is_flat = all(v is not None and v.type == values[0].type for v in values)
        has_names = any(member.name for member in node.members) and node.kind == "tuple"
        if node.kind == "scalar" or (is_flat and not has_names and (name or not split)):
            if values:
                type, size = values[0].type, None if node.kind == "scalar" else len(values)
                default = "c" if type == i1 else "result"
                yield Register(name or default, type, size, type == i1), values
        else:
            pending += [(member, member.name or name) for member in reversed(node.members)]
