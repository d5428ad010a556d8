"""Print a module, in linear time, as text that xquake, xDSL and CUDA-Q all read."""

import re
from collections.abc import Hashable
from math import isfinite
from types import SimpleNamespace
from typing import IO, cast

from xdsl.dialects.builtin import (
    AnyFloat,
    DenseIntOrFPElementsAttr,
    Float32Type,
    FunctionType,
    ModuleOp,
    i1,
)
from xdsl.ir import Attribute, Block, Operation, SSAValue
from xdsl.printer import Printer
from xdsl.traits import IsTerminator

from xquake.dialects import quake
from xquake.ir import fast
from xquake.ir.assembly import elements_text

_PLAIN_DIALECTS = ("quake.", "cc.", "qtx.", "arith.", "math.", "func.")
"""The text of these ops depends on nothing but their properties and the types of their values."""
_OPEN_ENDED = ("qtx.barrier", "cc.unwind_break", "cc.unwind_continue", "cc.unwind_return")
"""With no operands, these ops would take the results of the next op for theirs."""
_NAME = re.compile(r"[A-Za-z_$.-][\w$.-]*", re.ASCII)
_MOST_TEMPLATES = 10_000

_Template = tuple[str, tuple[int, ...]]
"""An op's text with `%s` for each value, and where each stands among results and operands."""


def print_module(module: ModuleOp, generic: bool = False, debug: bool = False) -> str:
    """Print `module` to a string, with exact floats, in generic form or with locations if asked."""
    printer = _ModulePrinter(generic, debug)
    printer.print_op(module)
    return "".join(printer.pieces) + "\n"


def _needs_generic_form(op: Operation) -> bool:
    """Whether the op's own syntax would lose something, or be read in another way by MLIR."""
    if op.name == "func.func":
        has_attributes = "arg_attrs" in op.properties or "res_attrs" in op.properties
        return has_attributes and not op.regions[0].blocks
    if op.name == "cc.if":
        return any(type.name != "quake.wire" for type in op.operand_types[1:])
    if op.name == "scf.execute_region":
        # xDSL leaves out each `scf.yield` without operands, and its parser does not put them back.
        return not op.results
    if op.name in _OPEN_ENDED:
        return not op.operands and op.next_op is not None and bool(op.next_op.results)
    if isinstance(op, quake.ApplyOp):
        return not op.has_custom_syntax
    if len(op.results) == 1 and isinstance(op.results[0].type, FunctionType):
        # xDSL's `functional-type` leaves out the parentheses around such a result.
        return "functional-type" in (getattr(op, "assembly_format", None) or "")
    return op.name.startswith("llvm.")


class _ModulePrinter(Printer):
    """Prints the first op of each shape in xDSL's way, and the others by filling in their names."""

    def __init__(self, generic: bool, debug: bool) -> None:
        self.pieces: list[str] = []
        stream = cast(IO[str], SimpleNamespace(write=self.pieces.append))
        super().__init__(stream, print_generic_format=generic, print_debuginfo=debug)
        self._names = fast.value_names(self)
        self._templates: dict[Hashable, _Template] = {}
        self._spelled: dict[int, tuple[Attribute, str]] = {}
        self._holes: list[tuple[int, SSAValue]] = []
        self._taken: list[set[str]] = [set()]

    def print_string(self, text: str, *, indent: int | None = None) -> None:
        if "\n" in text:
            super().print_string(text, indent=indent)
        else:
            self.pieces.append(text)

    def enter_scope(self) -> None:
        super().enter_scope()
        self._taken.append(self._taken[-1].copy())

    def exit_scope(self) -> None:
        super().exit_scope()
        self._taken.pop()

    def print_ssa_value(self, value: SSAValue) -> str:
        name = self._names.get(value) or self._name(value)
        self._holes.append((len(self.pieces) + 1, value))
        self.pieces += "%", name
        return name

    def _name(self, value: SSAValue) -> str:
        hint = value.name_hint
        if hint and _NAME.fullmatch(hint):
            taken, uses = self._taken[-1], self.ssa_names.get(hint, 0)
            while (name := f"{hint}_{uses}" if uses else hint) in taken:
                uses += 1
            self.ssa_names[hint] = uses + 1
            taken.add(name)
        else:
            name = fast.next_value_number(self)
        self._names[value] = name
        return name

    def print_attribute(self, attribute: Attribute) -> None:
        # A location within another is spelled without `loc(...)`.
        if self.printing_location:
            super().print_attribute(attribute)
        elif isinstance(attribute, DenseIntOrFPElementsAttr) and attribute.get_element_type() == i1:
            self.pieces.append(f"dense<{elements_text(attribute)}> : {attribute.type}")
        elif known := self._spelled.get(id(attribute)):
            self.pieces.append(known[1])
        else:
            start = len(self.pieces)
            super().print_attribute(attribute)
            if len(self._spelled) < _MOST_TEMPLATES:
                self._spelled[id(attribute)] = attribute, "".join(self.pieces[start:])

    def print_float(self, value: float, type: AnyFloat) -> None:
        if spelling := getattr(value, "spelling", None):
            self.pieces.append(spelling)
            return
        if not (isfinite(value) and type.bitwidth >= 32):
            super().print_float(value, type)
            return
        is_single = isinstance(type, Float32Type)
        text = f"{value:.5e}".replace("e", "0e")
        read = type.unpack(type.pack([float(text)]), 1)[0] if is_single else float(text)
        if read != value:
            # MLIR takes no float without a point, and xDSL no hexadecimal one in an array.
            digits, marker, exponent = (f"{value:.9g}" if is_single else repr(value)).partition("e")
            text = digits + ".0" * ("." not in digits) + marker + exponent
        self.pieces.append(text)

    def print_block(
        self, block: Block, print_block_args: bool = True, print_block_terminator: bool = True
    ) -> None:
        if print_block_args:
            self.print_string("\n")
            self.print_block_name(block)
            if block.args:
                with self.in_parens():
                    self.print_list(block.args, self.print_block_argument)
            self.print_string(":")
        ops = fast.ops_of(block)
        if ops and not print_block_terminator:
            ends = ops[-1].has_trait(IsTerminator, value_if_unregistered=False)
            ops = ops[:-1] if ends else ops
        with self.indented():
            line_start = "\n" + " " * (fast.indent_level(self) * self.indent_num_spaces)
            for op in ops:
                self.pieces.append(line_start)
                if op.regions or op.attributes or op.successors or self.print_debuginfo:
                    self.print_op(op)
                else:
                    self._print_by_template(op)

    def print_op(self, op: Operation) -> None:
        if self.print_generic_format or not _needs_generic_form(op):
            super().print_op(op)
            return
        self.print_list(op.results, self.print_ssa_value)
        self.print_string(" = " * bool(op.results) + f'"{op.name}"')
        self.enter_scope()
        self.print_op_with_default_format(op)
        self.exit_scope()

    def _print_by_template(self, op: Operation) -> None:
        values = [*op.results, *fast.operands_of(op)]
        # Ops of one shape mostly share their attributes, and an identity is far cheaper to hash.
        shape = (
            type(op),
            *op.properties,
            *map(id, op.properties.values()),
            len(op.results),
            *[id(value.type) for value in values],
        )
        if template := self._templates.get(shape):
            names = self._names
            spelled = [names.get(value) or self._name(value) for value in values]
            self.pieces.append(template[0] % tuple([spelled[index] for index in template[1]]))
            return
        start = len(self.pieces)
        self._holes.clear()
        self.print_op(op)
        pieces = self.pieces[start:]
        self.pieces[start:] = ["".join(pieces)]
        positions = {value: index for index, value in enumerate(values)}
        if 0 < len(positions) == len(values) and op.name.startswith(_PLAIN_DIALECTS):
            if len(self._templates) >= _MOST_TEMPLATES:
                self._templates.clear()
            pieces = [piece.replace("%", "%%") for piece in pieces]
            for offset, _ in self._holes:
                pieces[offset - start] = "%s"
            order = tuple(positions[value] for _, value in self._holes)
            self._templates[shape] = "".join(pieces), order
