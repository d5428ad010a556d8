"""Find the inputs that are angles, so that version 3 declares and uses them as such.

In the IR an angle is a float or an integer, and its arithmetic wraps round by `floor` or by a mask.
Written out like that it is hard to read, and Qiskit does not load it. The reader marks those ops
with `ANGLE_WIDTH`, and this module writes them as expressions of angles again. A parameter becomes
an angle if it reaches only gates, and only through marked ops.
"""

from collections.abc import Hashable
from math import isfinite, remainder, tau
from typing import NamedTuple

from xdsl.dialects.builtin import IntegerAttr, f64, i64
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine, Angle, symbol
from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.instructions import angle_of
from xquake.analysis.circuits.program import Item, Program, walk_items
from xquake.lowering.openqasm.flow import Flow, bodies_of, known
from xquake.lowering.openqasm.spelling import spell_float
from xquake.support.openqasm import ANGLE_PRECISION, ANGLE_WIDTH

# Beyond these sizes a value is left as it is, which keeps the work linear.
_MOST_TERMS, _LONGEST_TEXT = 32, 400
# Two numbers that differ by less than this part of their size differ only by rounding.
_ROUNDING = 2.0**-48
_OPERATORS = {"arith.addi": "+", "arith.subi": "-", "arith.muli": "*", "arith.divui": "/"}


class AngleText(NamedTuple):
    """An expression of the type `angle` or `angle[width]`. As a symbol, it is in radians."""

    text: str
    """It needs no parentheses, and has `{k}` for the name of parameter `k`."""
    width: int | None


def declare_angles(program: Program) -> dict[SSAValue, str]:
    """Put `AngleText`s in the angles of the gates, and give the type of each input in them."""
    candidates: dict[SSAValue, int] = {
        value: number for number, value in enumerate(program.function.args) if value.type == f64
    }
    items = list(walk_items(program.items)) if candidates else []
    ops = [item for item in items if isinstance(item, Operation) and len(item.results) == 1]
    if not any(ANGLE_WIDTH in op.attributes for op in ops):
        return {}
    originals = [(body, body.items) for body in bodies_of(program)]
    # The first round finds the parameters that are also needed as floats.
    for _ in range(2):
        found = _Angles(candidates)
        for op in ops:
            found.learn(op)
        if not found.widths:
            break
        for body, original in originals:
            body.items = list(map(found.rewritten, original))
        uses = Flow(program).uses
        if not any(value in uses for value in found.widths):
            return {v: f"angle[{width}]" if width else "angle" for v, width in found.widths.items()}
        candidates = {value: candidates[value] for value in found.widths if value not in uses}
    for body, original in originals:
        body.items = original
    return {}


class _Angles:
    """Follows the marked ops in order, and finds the text for each angle that they compute."""

    def __init__(self, numbers: dict[SSAValue, int]) -> None:
        """`numbers` has the position of each parameter that may be an angle."""
        self._numbers = numbers
        self._floats: dict[Hashable, Angle] = {}
        """Each float as an affine function of `AngleText`s and other floats."""
        self._integers: dict[SSAValue, AngleText] = {}
        self._radians: dict[SSAValue, Angle] = {}
        """For each value inside a conversion to an angle, the radians that are converted."""
        self.widths: dict[SSAValue, int | None] = {}

    def rewritten(self, item: Item) -> Item:
        if not isinstance(item, Instruction):
            return item
        pairs = zip(item.angles, map(self._substituted, item.angles))
        return item._replace(angles=tuple(new if _texts_in(new) else old for old, new in pairs))

    def _substituted(self, angle: Angle) -> Angle:
        if not isinstance(angle, Affine):
            return angle
        parts = [(weight, self._floats.get(s, symbol(s))) for s, weight in angle.terms.items()]
        return _sum((1, angle.constant), *parts)

    def learn(self, op: Operation) -> None:
        value, mark = op.results[0], op.attributes.get(ANGLE_WIDTH)
        radians = next((self._radians[v] for v in op.operands if v in self._radians), None)
        width = mark.value.data if isinstance(mark, IntegerAttr) and op.operands else -1
        if op.name == "arith.divf" and width >= 0:
            self._radians[value] = self._substituted(angle_of(op.operands[0], depth=0))
        elif radians is not None and width < 0:
            self._radians[value] = radians
        if value.type == i64 and 0 < width <= 64:
            angle = self._integer(op, width, radians)
            if angle and len(angle.text) <= _LONGEST_TEXT:
                self._integers[value] = angle
        elif value.type == f64:
            form = self._float(op, width, radians)
            numbers = [form.constant, *form.terms.values()] if isinstance(form, Affine) else [form]
            if len(numbers) <= _MOST_TERMS and all(map(isfinite, numbers)):
                self._floats[value] = form

    def _float(self, op: Operation, width: int, radians: Angle | None) -> Angle:
        if op.name == "math.floor" and width == 0 and radians is not None:
            if (angle := self._wrapped(radians)) and len(angle.text) <= _LONGEST_TEXT:
                return _sum((1 / tau, radians), (-1 / tau, symbol(angle)))
        elif width > 0 and (angle := self._integers.get(op.operands[0])) and angle.width == width:
            return symbol(angle) * (2.0**width / tau)
        return self._substituted(angle_of(op.results[0], depth=1))

    def _input(self, form: Angle, width: int | None) -> AngleText | None:
        """`form` as an angle of `width`, if it is a parameter that has no other width."""
        if not isinstance(form, Affine) or form.constant or [*form.terms.values()] != [1]:
            return None
        (value,) = form.terms
        if not isinstance(value, SSAValue) or value not in self._numbers:
            return None
        if self.widths.setdefault(value, width) != width:
            return None
        return AngleText(f"{{{self._numbers[value]}}}", width)

    def _wrapped(self, form: Angle) -> AngleText | None:
        """`form` modulo 2π, if one operator on angles without a width gives that."""
        angles = _texts_in(form)
        if not isinstance(form, Affine) or len(angles) < len(form.terms):
            return self._input(form, None)
        if all(angle.width for angle in angles):
            return None
        terms = [(angle.text, form.terms[angle]) for angle in angles]
        terms += [(spell_float(form.constant), 1)] if form.constant else []
        match sorted(terms, key=lambda term: -term[1]):
            case [(_, 1)]:
                return angles[0]
            case [(a, weight)] if weight == round(weight) and abs(weight) < 2**53:
                return AngleText(f"(-{a})" if weight == -1 else f"({round(weight)} * {a})", None)
            case [(a, weight)] if weight > 2**-40 and (k := _tidy(1 / weight)) == round(k):
                return AngleText(f"({a} / {round(k)})", None)
            case [(a, 1), (b, 1 | -1 as sign)]:
                return AngleText(f"({a} {'+' if sign > 0 else '-'} {b})", None)
        return None

    def _integer(self, op: Operation, width: int, radians: Angle | None) -> AngleText | None:
        """Find the text for a conversion to `angle[width]`, arithmetic on that, or its mask."""
        if op.name in ("arith.fptosi", "arith.shli"):
            return None if radians is None else self._input(radians, width)
        angles = [self._integers.get(value) for value in op.operands]
        if op.name == "arith.andi" and known(op.operands[1]) == 2**width - 1:
            return angles[0] if angles[0] and angles[0].width == width else None
        operator = _OPERATORS.get(op.name)
        if not operator or not any(angles) or (all(angles) and operator == "*"):
            return None
        a, b = (self._integer_operand(value, operator, width) for value in op.operands)
        if a is None or b is None or (operator == "/" and (known(op.operands[1]) or 0) <= 0):
            return None
        text = f"(-{a})" if (operator, b) == ("*", "-1") else f"({a} {operator} {b})"
        return AngleText(text, width)

    def _integer_operand(self, value: SSAValue, operator: str, width: int) -> str | None:
        if angle := self._integers.get(value):
            return angle.text if angle.width == width else None
        if not isinstance(number := known(value), int):
            return None
        if operator in "*/":
            return str(number) if abs(number) < 2**63 else None
        # It is written in radians, which must round to the same bits again.
        radians, precision = number % 2**width * (tau / 2**width), min(width, ANGLE_PRECISION)
        again = round(remainder(radians / tau, 1) * 2**precision) << (width - precision)
        return None if (again - number) % 2**width else spell_float(radians)


def _texts_in(form: Angle) -> list[AngleText]:
    return [s for s in form.terms if isinstance(s, AngleText)] if isinstance(form, Affine) else []


def _tidy(number: float) -> float:
    """The whole number that `number` is but for rounding, if there is one."""
    is_near = isfinite(number) and abs(number - round(number)) <= _ROUNDING * abs(number)
    return float(round(number)) if is_near else number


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
