"""Read ops that stand on a line of their own, many times faster than the general parser.

It has no grammar. Once the general parser has read a line, any line that differs from it only in
the names of its values must give the same op on those values. Three kinds of line also differ in a
number, and each has a pattern here. Whatever is in doubt is left to the general parser, which
then reports any error.
"""

import re
from typing import NamedTuple

from xdsl.dialects.arith import ConstantOp
from xdsl.dialects.builtin import f64
from xdsl.ir import Attribute, Block, Operation, SSAValue
from xdsl.traits import IsTerminator

from xquake.dialects import cc, qtx, quake
from xquake.ir import fast
from xquake.ir.fast import type_of
from xquake.ir.locations import Locator

# A line, the blanks and comments after it, and something that cannot continue its op.
_LINE = re.compile(
    r"""([%a-z][^\n{}"^/]*+)(?=\n|//)(?:\s++|//[^\n]*+)*+(?=[%}^]|[a-z]++\.|return\b|call\b)""",
    re.ASCII,
)
_VALUE = re.compile(r"%([0-9]++(?![\w$.-])|[a-zA-Z_$.-][\w$.-]*+)(?!\s*#|:\d)", re.ASCII)
_NUMBER = re.compile(
    r"(?=[-0-9])((?<=[ (])-?[0-9]+\.[0-9]*(?:[eE][-+]?[0-9]+)?(?= : f64|[,)])"
    r"|(?<=%\[)[0-9]{1,18}(?=\]))"
)


class _Template(NamedTuple):
    cls: type[Operation]
    properties: dict[str, Attribute]
    operand_types: tuple[Attribute, ...]
    result_types: tuple[Attribute, ...]


_Line = tuple[
    type[Operation], dict[str, Attribute], list[SSAValue], tuple[Attribute, ...], list[str]
]
"""An op's class, properties, operands and result types, and the names of its results."""

_MOST_REPEATED_LINES = 50_000


class LineReader:
    def __init__(self, locator: Locator, names: dict[str, tuple[SSAValue, ...]]) -> None:
        self._locator = locator
        self._names = names
        self._templates: dict[str, _Template] = {}
        self._numbered: dict[tuple[str, ...], _Template] = {}

    def read(self, block: Block, position: int) -> int:
        """Append the ops of known lines from `position` on, and return where they end."""
        locate, create, append = self._locator.at_offset, fast.create, fast.append
        names, text, match_line = self._names, self._locator.source.text, _LINE.match
        # No name is rebound until this returns, so a line that comes again is the same op.
        repeated: dict[str, _Line] = {}
        while line := match_line(text, position):
            known = repeated.get(line[1]) or self._resolve(line[1])
            if known is None:
                break
            cls, properties, operands, result_types, defined = known
            op = create(cls, operands, result_types, properties.copy(), locate(position))
            append(block, op)
            if defined:
                for name, result in zip(defined, op.results):
                    names[name] = (result,)
                    if not name.isdigit():
                        result.name_hint = name
            elif len(repeated) < _MOST_REPEATED_LINES:
                repeated[line[1]] = known
            position = line.end()
        return position

    def _resolve(self, line: str) -> _Line | None:
        names, parts = self._names, _VALUE.split(line)
        skeleton = "%".join(parts[::2])
        template = self._templates.get(skeleton) or self._with_number(skeleton)
        if template is None:
            return None
        cls, properties, operand_types, result_types = template
        first_operand = 1 + 2 * len(result_types)
        if len(parts) != first_operand + 2 * len(operand_types):
            return None
        operands = []
        for name, expected in zip(parts[first_operand::2], operand_types):
            if name not in names:
                return None
            value = names[name][0]
            if (actual := type_of(value)) is not expected and actual != expected:
                return None
            operands.append(value)
        defined = parts[1:first_operand:2]
        for k, name in enumerate(defined):
            if name in names or (k and name in defined[:k]):
                return None
        return cls, properties, operands, result_types, defined

    def learn(self, op: Operation, start: int, end: int) -> None:
        """Remember the shape of an op that the general parser read from `start` to `end`."""
        line = _LINE.match(self._locator.source.text, start)
        if not line or line.end() != end or op.attributes or re.search(r"\bloc\b", line[1]):
            return
        # What is valid for these depends on where they stand.
        if op.has_trait(IsTerminator) or isinstance(op, cc.ExitOp) or op.name not in line[1]:
            return
        parts = _VALUE.split(line[1])
        values = [self._names.get(name, (None,))[0] for name in parts[1::2]]
        # Distinct values show that the text has them in the op's own order.
        if values != [*op.results, *op.operands] or len(set(values)) < len(values):
            return
        skeleton = "%".join(parts[::2])
        if skeleton.count("%") != len(values):
            return
        template = _Template(
            type(op), dict(op.properties), tuple(op.operand_types), tuple(op.result_types)
        )
        self._templates[skeleton] = template
        around = tuple(_NUMBER.split(skeleton)[::2])
        if len(around) > 1 and _takes_numbers(op, len(around) - 1):
            self._numbered[around] = template

    def _with_number(self, skeleton: str) -> _Template | None:
        parts = _NUMBER.split(skeleton)
        template = self._numbered.get(tuple(parts[::2]))
        if template is None:
            return None
        cls, properties, operand_types, result_types = template
        numbers = parts[1::2]
        if cls is ConstantOp:
            properties = {"value": fast.f64_attribute(float(numbers[0]))}
        elif cls is quake.ExtractRefOp:
            index, size = int(numbers[0]), quake.num_qubits(operand_types[0])
            if size is not None and index >= size:
                return None
            properties = {"rawIndex": fast.i64_attribute(index)}
        else:
            form = properties["form"]
            assert isinstance(form, qtx.FormAttr)
            changed = form.data._replace(angles=tuple(map(float, numbers)))
            properties = {"form": fast.data_attribute(qtx.FormAttr, changed)}
        return tuple.__new__(_Template, (cls, properties, operand_types, result_types))


def _takes_numbers(op: Operation, how_many: int) -> bool:
    if isinstance(op, qtx.GateOp):
        return len(op.form.data.angles) == how_many
    is_float = isinstance(op, ConstantOp) and op.result.type == f64
    return how_many == 1 and (is_float or isinstance(op, quake.ExtractRefOp))
