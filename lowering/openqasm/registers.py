"""Lay out the quantum and classical registers that the written program declares."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from xdsl.dialects.builtin import ArrayAttr, StringAttr, i1
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Program
from xquake.dialects.kernels import PARAMETER_NAMES, REGISTER_NAME
from xquake.dialects.qtx import Output
from xquake.lowering.openqasm.spelling import Names
from xquake.support.openqasm import PHYSICAL_REGISTER


def source_name(origin: Operation | Origin | None) -> str | None:
    name = None if origin is None else origin.attributes.get(REGISTER_NAME)
    return name.data if isinstance(name, StringAttr) else None


def qubit_registers(program: Program) -> list[tuple[str | None, int]]:
    """List the source's name and the size of each run of qubits. A mapped kernel has one run."""
    is_mapped = "xquake.platform" in program.function.attributes
    numbers = range(program.num_qubits)
    wanted = [None if is_mapped else source_name(program.qubits.get(n)) for n in numbers]
    return [(name, len(list(run))) for name, run in groupby(wanted)]


def lay_out_qubits(program: Program, names: Names, version: int) -> tuple[list[str], list[str]]:
    """Give the declarations of qubits, and the text for each qubit. Each keeps its number."""
    declarations: list[str] = []
    qubits: list[str] = []
    for name, size in qubit_registers(program):
        if name == PHYSICAL_REGISTER and version == 3 and not qubits:
            qubits += [f"${index}" for index in range(size)]
            continue
        name = names.claim(name if name and name != PHYSICAL_REGISTER else "q")
        declarations.append(f"qreg {name}[{size}];" if version == 2 else f"qubit[{size}] {name};")
        qubits += [f"{name}[{index}]" for index in range(size)]
    return declarations, qubits


def placements(program: Program) -> list[tuple[str, Sequence[int]]]:
    """List the "initial" and the "final" place of each qubit, if the kernel is mapped."""
    if "xquake.platform" not in program.function.attributes:
        return []
    from xquake.dialects.platform import mapping_report

    if not (report := mapping_report(program.function)):
        return []
    return [("initial", report.initial_placement), ("final", report.final_placement)]


def parameter_names(function: FuncOp) -> dict[SSAValue, str]:
    listed = function.attributes.get(PARAMETER_NAMES)
    names = list(listed) if isinstance(listed, ArrayAttr) else []
    given = names if len(names) == len(function.args) else [None] * len(function.args)
    return {
        value: name.data if isinstance(name, StringAttr) else f"arg{value.index}"
        for value, name in zip(function.args, given)
    }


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


class Placement(NamedTuple):
    """Where some bits lie in a register, and what else that holds."""

    register: Register
    places: dict[SSAValue, int]
    constant: int
    """The value of the other bits that are known."""
    open_places: list[int]
    """The other bits that are not known."""


def lay_out_output(
    tree: Output, groups: Iterable[set[SSAValue]] = ()
) -> Iterator[tuple[Register, list[SSAValue]]]:
    """Make registers for the scalars of an output, in order, and pair each with its values.

    A list that has no name is cut up, so that each of `groups` has as small a register as possible.
    """
    groups_of: dict[SSAValue, list[set[SSAValue]]] = {}
    for group in groups:
        for value in group:
            groups_of.setdefault(value, []).append(group)
    pending = [(tree, tree.name)]
    while pending:
        node, name = pending.pop()
        values = [node.value] if node.kind == "scalar" else [m.value for m in node.members]
        is_flat = all(v is not None and v.type == values[0].type for v in values)
        has_names = any(member.name for member in node.members) and node.kind == "tuple"
        if node.kind != "scalar" and (has_names or not is_flat):
            pending += [(member, member.name or name) for member in reversed(node.members)]
        elif values:
            type = values[0].type
            default = "c" if type == i1 else "result"
            for run in [values] if name else _runs(values, groups_of):
                size = None if node.kind == "scalar" else len(run)
                yield Register(name or default, type, size, type == i1), run


def _runs(
    values: list[SSAValue], groups_of: dict[SSAValue, list[set[SSAValue]]]
) -> list[list[SSAValue]]:
    """Cut `values` before and after the members of each group, but within no group."""
    places = {value: place for place, value in enumerate(values)}
    runs: list[list[SSAValue]] = []
    end = -1
    for place, value in enumerate(values):
        if place == end + 1 or (place > end and value in groups_of):
            runs.append([])
        runs[-1].append(value)
        for group in groups_of.get(value, ()):
            end = max(end, *(places.get(member, place) for member in group))
    return runs
