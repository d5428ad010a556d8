"""Finds the inputs that are angles, so that they are declared and used as such.

In the IR an angle is a float or an integer, and its arithmetic wraps round by `floor` or by a mask.
Written out like that it is hard to read, and Qiskit does not load it. This undoes that encoding
for each parameter that only reaches gates, and only through the arithmetic of angles.
"""

from collections.abc import Hashable
from math import isfinite, remainder, tau
from typing import NamedTuple

from xdsl.dialects.builtin import f64, i64
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine, Angle, symbol
from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.program import Body, Branch, Item, Loop, Program, walk_items
from xquake.lowering.openqasm.flow import Flow, known
from xquake.lowering.openqasm.spelling import spell_float
from xquake.support.openqasm import ANGLE_PRECISION

# Beyond these sizes a value is left as it is, which keeps the work linear.
_MOST_TERMS, _LONGEST_TEXT = 32, 400
# Two numbers that differ by less than this part of their size differ only by rounding.
_ROUNDING = 2.0**-48
_ROUNDINGS = ("math.floor", "math.roundeven")
_SIGNS = {"arith.addf": 1, "arith.subf": -1}
_OPERATORS = {"arith.addi": "+", "arith.subi": "-", "arith.muli": "*", "arith.divui": "/"}


class Turn(NamedTuple):
    """An expression of the type `angle` or `angle[width]`. As a symbol, it is in radians."""

    text: str
    """It needs no parentheses, and has `{k}` for the name of parameter `k`."""
    width: int | None


def declare_angles(program: Program) -> dict[SSAValue, str]:
    """Put `Turn`s in the angles of the gates, and give the type of each parameter in them."""
    candidates: dict[SSAValue, int] = {
        value: number for number, value in enumerate(program.function.args) if value.type == f64
    }
    items = list(walk_items(program.items)) if candidates else []
    ops = [item for item in items if isinstance(item, Operation) and len(item.results) == 1]
    if not any(op.name in _ROUNDINGS for op in ops):
        return {}
    nodes = [item for item in items if isinstance(item, Branch | Loop)]
    bodies: list[Program | Body] = [program, *(body for node in nodes for body in node.bodies)]
    originals = [(body, body.items) for body in bodies]
    # The first round finds the parameters that are also needed as floats.
    for _ in range(2):
        forms = _Forms(candidates)
        for op in ops:
            forms.learn(op)
        if not forms.widths:
            break
        for body, original in originals:
            body.items = list(map(forms.with_turns, original))
        uses = Flow(program).uses
        if not any(value in uses for value in forms.widths):
            return {v: f"angle[{width}]" if width else "angle" for v, width in forms.widths.items()}
        candidates = {value: candidates[value] for value in forms.widths if value not in uses}
    for body, original in originals:
        body.items = original
    return {}


class _Forms:
    """Each float as an affine function of turns and other floats, and each integer as a turn."""

    def __init__(self, numbers: dict[SSAValue, int]) -> None:
        """`numbers` has the position of each parameter that may be an angle."""
        self._numbers = numbers
        self._floats: dict[Hashable, Angle] = {}
        self._integers: dict[SSAValue, Turn] = {}
        self.widths: dict[SSAValue, int | None] = {}

    def with_turns(self, item: Item) -> Item:
        if not isinstance(item, Instruction):
            return item
        return item._replace(angles=tuple(map(self._substituted, item.angles)))

    def _substituted(self, angle: Angle) -> Angle:
        if not isinstance(angle, Affine):
            return angle
        parts = [(weight, self._floats.get(s, symbol(s))) for s, weight in angle.terms.items()]
        total = _sum((1, angle.constant), *parts)
        return total if _turns_in(total) else angle

    def _of(self, value: SSAValue) -> Angle:
        number = known(value)
        return self._floats.get(value, symbol(value)) if number is None else number

    def learn(self, op: Operation) -> None:
        value = op.results[0]
        if value.type == i64:
            if (turn := self._integer(op)) and len(turn.text) <= _LONGEST_TEXT:
                self._integers[value] = turn
        elif value.type == f64 and (form := self._float(op)) is not None:
            numbers = [form.constant, *form.terms.values()] if isinstance(form, Affine) else [form]
            if len(numbers) <= _MOST_TERMS and all(map(isfinite, numbers)):
                self._floats[value] = form

    def _float(self, op: Operation) -> Angle | None:
        if op.name in ("arith.sitofp", "arith.uitofp"):
            turn = self._integers.get(op.operands[0])
            if not turn or not turn.width or (turn.width == 64 and op.name == "arith.sitofp"):
                return None
            return symbol(turn) * (2.0**turn.width / tau)
        if not op.operands or any(operand.type != f64 for operand in op.operands):
            return None
        a, b = self._of(op.operands[0]), self._of(op.operands[-1])
        if op.name == "math.floor":
            turn = self._wrapped(whole := _sum((tau, a)))
            is_short = turn and len(turn.text) <= _LONGEST_TEXT
            return _sum((1 / tau, whole), (-1 / tau, symbol(turn))) if is_short else None
        if op.name in _SIGNS:
            return _sum((1, a), (_SIGNS[op.name], b))
        if op.name == "arith.negf":
            return -a
        if op.name in ("arith.mulf", "arith.divf") and not isinstance(b, Affine) and b:
            return _sum((b if op.name == "arith.mulf" else 1 / b, a))
        return _sum((a, b)) if op.name == "arith.mulf" and not isinstance(a, Affine) else None

    def _input(self, form: Angle, width: int | None) -> Turn | None:
        """`form` as an angle of `width`, if it is a parameter that has no other width."""
        if not isinstance(form, Affine) or form.constant or [*form.terms.values()] != [1]:
            return None
        (value,) = form.terms
        if not isinstance(value, SSAValue) or value not in self._numbers:
            return None
        if self.widths.setdefault(value, width) != width:
            return None
        return Turn(f"{{{self._numbers[value]}}}", width)

    def _wrapped(self, form: Angle) -> Turn | None:
        """`form` modulo 2π, if one operator on angles without a width gives that."""
        turns = _turns_in(form)
        if not isinstance(form, Affine) or len(turns) < len(form.terms):
            return self._input(form, None)
        if all(turn.width for turn in turns):
            return None
        terms = [(turn.text, form.terms[turn]) for turn in turns]
        terms += [(spell_float(form.constant), 1)] if form.constant else []
        match sorted(terms, key=lambda term: -term[1]):
            case [(_, 1)]:
                return turns[0]
            case [(a, weight)] if weight == round(weight) and abs(weight) < 2**53:
                return Turn(f"(-{a})" if weight == -1 else f"({round(weight)} * {a})", None)
            case [(a, weight)] if weight > 2**-40 and (k := _tidy(1 / weight)) == round(k):
                return Turn(f"({a} / {round(k)})", None)
            case [(a, 1), (b, 1 | -1 as sign)]:
                return Turn(f"({a} {'+' if sign > 0 else '-'} {b})", None)
        return None

    def _integer(self, op: Operation) -> Turn | None:
        """An `angle[n]` is kept in n bits by a mask, unless it has 64."""
        width = 64
        if op.name == "arith.andi":
            mask, inner = known(op.operands[1]), op.operands[0].owner
            if not isinstance(mask, int) or mask < 1 or mask & (mask + 1):
                return None
            if not isinstance(inner, Operation):
                return None
            turn, op, width = self._integers.get(op.operands[0]), inner, mask.bit_length()
            if turn and turn.width == width:
                return turn
        if op.name not in _OPERATORS:
            form = self._nearest(op, width)
            return None if form is None else self._input(form, width)
        operator = _OPERATORS[op.name]
        a, b = (self._integer_operand(v, operator, width) for v in op.operands)
        has_turn = [value in self._integers for value in op.operands]
        if operator == "/" and not (has_turn[0] and (known(op.operands[1]) or 0) > 0):
            return None
        if a is None or b is None or not any(has_turn) or (all(has_turn) and operator == "*"):
            return None
        return Turn(f"(-{a})" if (operator, b) == ("*", "-1") else f"({a} {operator} {b})", width)

    def _integer_operand(self, value: SSAValue, operator: str, width: int) -> str | None:
        if turn := self._integers.get(value):
            return turn.text if turn.width == width else None
        if not isinstance(number := known(value), int):
            return None
        if operator in "*/":
            return str(number) if abs(number) < 2**63 else None
        # It is written in radians, which must round to the same bits again.
        radians, precision = number % 2**width * (tau / 2**width), min(width, ANGLE_PRECISION)
        again = round(remainder(radians / tau, 1) * 2**precision) << (width - precision)
        return None if (again - number) % 2**width else spell_float(radians)

    def _nearest(self, op: Operation, width: int) -> Angle | None:
        """The radians whose nearest angle of `width` bits `op` computes, but for the mask."""
        precision = min(width, ANGLE_PRECISION)
        value: SSAValue = op.results[0]
        if width > precision:
            if op.name != "arith.shli" or known(op.operands[1]) != width - precision:
                return None
            value = op.operands[0]
        for name in ("arith.fptosi", "math.roundeven"):
            if not isinstance(owner := value.owner, Operation) or owner.name != name:
                return None
            value = owner.operands[0]
        # What is rounded is 2^precision * (turns - round(turns)).
        fraction = _sum((2.0**-precision, self._of(value)))
        for term, weight in fraction.terms.items() if isinstance(fraction, Affine) else ():
            rounding = term.owner if isinstance(term, SSAValue) else None
            if isinstance(rounding, Operation) and rounding.name == "math.roundeven":
                turns = self._of(rounding.operands[0])
                if weight == -1 and _sum((1, fraction), (1, symbol(term)), (-1, turns)) == 0:
                    return _sum((tau, turns))
        return None


def _turns_in(form: Angle) -> list[Turn]:
    return [s for s in form.terms if isinstance(s, Turn)] if isinstance(form, Affine) else []


def _tidy(number: float) -> float:
    """The whole number that `number` is but for rounding, if there is one."""
    if not isfinite(number):
        return number
    return (
        float(round(number)) if abs(number - round(number)) <= _ROUNDING * abs(number) else number
    )


def _sum(*parts: tuple[float, Angle]) -> Angle:
    """The sum of weighted forms, without what rounding leaves of terms that cancel."""
    totals: dict[Hashable, float] = {}
    for factor, form in parts:
        terms = {**form.terms, None: form.constant} if isinstance(form, Affine) else {None: form}
        for term, weight in terms.items():
            total = totals.get(term, 0.0) + factor * weight
            cancels = isfinite(total) and abs(total) <= _ROUNDING * abs(factor * weight)
            totals[term] = 0.0 if cancels else total
    constant = totals.pop(None, 0.0)
    weights = {term: _tidy(weight) for term, weight in totals.items() if weight}
    return Affine(weights, constant) if weights else constant
