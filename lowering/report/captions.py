"""Write the short labels of the gates, angles and conditions in a drawing."""

from collections.abc import Hashable
from fractions import Fraction
from math import pi

from xdsl.dialects import arith
from xdsl.dialects.builtin import ArrayAttr, i1
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine, Angle
from xquake.algorithms.instruction import MEASURE, RESET, Instruction
from xquake.analysis.circuits.program import Branch, Loop, Program, walk_items
from xquake.dialects.builder import constant_of
from xquake.dialects.durations import duration_of
from xquake.dialects.kernels import PARAMETER_NAMES

_LONGEST, _DEEPEST = 40, 6
_SIGNS = {
    **dict.fromkeys(("addi", "addf"), "+"),
    **dict.fromkeys(("subi", "subf"), "-"),
    **dict.fromkeys(("muli", "mulf"), "*"),
    **dict.fromkeys(("divsi", "divui", "divf"), "/"),
    **dict.fromkeys(("remsi", "remui"), "%"),
    **dict.fromkeys(("shrsi", "shrui"), ">>"),
    "shli": "<<",
    "andi": "&",
    "ori": "|",
    "xori": "^",
}
_RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_PREDICATES = {"cmpi": arith.CMPI_COMPARISON_OPERATIONS, "cmpf": arith.CMPF_COMPARISON_OPERATIONS}
_CASTS = ("extui", "extsi", "trunci", "sitofp", "uitofp", "extf", "truncf", "cast", "index_cast")


def printable(text: str) -> str:
    """Escape and shorten a name from the input, so that it cannot garble a terminal or picture."""
    text = text if text.isprintable() else ascii(text)[1:-1]
    return text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"


class Captions:
    """Labels one program: measurements as m0, m1, ..., and values too long to show as v0, v1."""

    def __init__(self, program: Program) -> None:
        self._names: dict[Hashable, str] = {}
        self._choices: dict[SSAValue, tuple[SSAValue, SSAValue, SSAValue]] = {}
        self._carried: dict[SSAValue, SSAValue] = {}
        self._unnamed = measured = 0
        names = program.function.attributes.get(PARAMETER_NAMES)
        given = [getattr(n, "data", "") for n in names] if isinstance(names, ArrayAttr) else []
        for index, parameter in enumerate(program.function.args):
            self._names[parameter] = given[index] if index < len(given) else f"p{index}"
        for item in walk_items(program.items):
            if isinstance(item, Instruction) and item.name == MEASURE:
                self._names[item.payload] = f"m{measured}"
                measured += 1
            elif isinstance(item, Branch):
                for result, yes, no in zip(item.results, item.then.results, item.otherwise.results):
                    self._choices[result] = (item.condition, yes, no)
            elif isinstance(item, Loop):
                # A flag that ends a loop is best described by what sets it in the iteration before.
                pairs = zip(item.test.arguments, item.body.results)
                self._carried |= {flag: setter for flag, setter in pairs if flag.type == i1}

    def gate(self, step: Instruction, target: int) -> str:
        """Return the text in the box on the gate's target number `target`."""
        if step.name in (MEASURE, RESET):
            return f"mz→{self._names[step.payload]}" if step.name == MEASURE else "|0>"
        if (delay := duration_of(step)) is not None:
            return printable(f"delay({delay})")
        name = step.name.replace("dg", "†")
        name = f"exp {step.payload[target]}" if step.name == "exp_pauli" else name
        angles = ", ".join(map(self._angle, step.angles))
        return printable(f"{name}({angles})" if angles else name)

    def condition(self, keyword: str, value: SSAValue) -> str:
        return printable(f"{keyword} {self._formula(value, _DEEPEST)}")

    def _angle(self, angle: Angle) -> str:
        if not isinstance(angle, Affine):
            return _number(angle)
        terms = []
        for value, weight in angle.terms.items():
            assert isinstance(value, SSAValue)
            factor = {1: "", -1: "-"}.get(weight, f"{_number(weight)}*")  # type: ignore[call-overload]
            terms.append(factor + self._operand(value, 2))
        terms += [_number(angle.constant)] * bool(angle.constant)
        return "+".join(terms).replace("+-", "-")

    def _operand(self, value: SSAValue, depth: int) -> str:
        text = self._formula(value, depth)
        return f"({text})" if " " in text else text

    def _formula(self, value: SSAValue, depth: int) -> str:
        if value in self._names:
            return self._names[value]
        if (number := constant_of(value)) is not None:
            return str(int(bool(number))) if value.type == i1 else _number(number)
        op = value.owner
        if depth and value in self._carried:
            return self._formula(self._carried[value], depth - 1)
        if depth and value in self._choices:
            return self._choice(*self._choices[value], depth - 1)
        if depth and isinstance(op, Operation) and not op.regions:
            return self._computation(op, depth - 1)
        self._names[value] = f"v{self._unnamed}"
        self._unnamed += 1
        return self._names[value]

    def _choice(self, condition: SSAValue, first: SSAValue, second: SSAValue, depth: int) -> str:
        test, yes, no = (self._operand(value, depth) for value in (condition, first, second))
        simpler = {(yes, "0"): f"{test} & {yes}", ("1", no): f"{test} | {no}"}
        simpler |= {("1", "0"): test, ("0", "1"): _negated(test)}
        is_simpler = first.type == i1 and (yes, no) in simpler
        return simpler[yes, no] if is_simpler else f"{test} ? {yes} : {no}"

    def _computation(self, op: Operation, depth: int) -> str:
        name = op.name.partition(".")[2]
        if name in _CASTS:
            return self._formula(op.operands[0], depth)
        if name == "select":
            return self._choice(op.operands[0], op.operands[1], op.operands[2], depth)
        parts = [self._operand(operand, depth) for operand in op.operands]
        sign = _SIGNS.get(name)
        if isinstance(op, arith.CmpiOp | arith.CmpfOp):
            sign = _RELATIONS.get(_PREDICATES[name][op.predicate.value.data][-2:])
        if sign in ("^", "!=", "==") and op.operands[0].type == i1 and parts[1] in ("0", "1"):
            return parts[0] if (sign == "==") == (parts[1] == "1") else _negated(parts[0])
        return f" {sign} ".join(parts) if sign else f"{name}({','.join(parts)})"


def _negated(operand: str) -> str:
    return operand[1:] if operand.startswith("!") else f"!{operand}"


def _number(number: float) -> str:
    """A simple fraction of π as such, and anything else to four digits."""
    if isinstance(number, int):
        return str(number)
    if 0 < abs(number) < 100:
        multiple = Fraction(number / pi).limit_denominator(1024)
        is_simple = abs(multiple.numerator) < 16 or multiple.denominator.bit_count() == 1
        if multiple and is_simple and abs(float(multiple) * pi - number) < 1e-10:
            above = {1: "", -1: "-"}.get(multiple.numerator, str(multiple.numerator))
            return f"{above}π" + f"/{multiple.denominator}" * (multiple.denominator > 1)
    return f"{number + 0.0:.4g}"
