"""Express the angles of gates in Qiskit's `Parameter`s.

Qiskit binds those before a circuit runs. They are apart from its classical variables, and neither
kind of expression can use the other.
"""

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import isfinite, tau
from typing import Any

from qiskit.circuit import Parameter, ParameterVector
from xdsl.dialects import arith
from xdsl.dialects.builtin import AnyFloat, IntegerAttr, f64, i1, i64
from xdsl.ir import Operation, SSAValue

from xquake.algorithms.angles import Affine, Angle, symbol
from xquake.algorithms.instruction import Instruction
from xquake.analysis.circuits.instructions import angle_of, error_in
from xquake.analysis.circuits.program import Body, Branch, Loop, Program
from xquake.dialects import cc
from xquake.dialects.scalars import constant_of, integer_of, is_real
from xquake.ir.locations import resolve
from xquake.support.diagnostics import warn
from xquake.support.limits import limits
from xquake.support.openqasm import ANGLE_WIDTH

# Qiskit copies an operand into each expression that uses it, so sizes can double at every step.
_LARGEST = 2000
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{f"math.{name}": operator.methodcaller(name) for name in ("sin", "cos", "tan", "exp", "log")},
    **{f"math.a{name}": operator.methodcaller(f"arc{name}") for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("arith.mulf", "arith.muli"), operator.mul),
    **dict.fromkeys(("math.powf", "math.fpowi"), operator.pow),
    "arith.divf": operator.truediv,
    "math.absf": abs,
    "math.sqrt": lambda x: x**0.5,
    "math.exp2": lambda x: 2.0**x,
}
_SUMS = {"arith.addi": operator.add, "arith.subi": operator.sub}


@dataclass(eq=False)
class _Term:
    """A symbol of an `Affine`: an expression of Qiskit's that is no sum."""

    expression: Any
    inputs: frozenset[SSAValue]
    size: int = 1


class Parameters:
    """Puts `_Term`s in the angles of `program`, so that its gates use no classical value."""

    def __init__(self, program: Program, names: dict[SSAValue, str]) -> None:
        """`names` has the kernel's parameters and the counters of `for` loops."""
        self.used: set[SSAValue] = set()
        """Those of `names` on which an angle depends."""
        self.of = _scalars({value: name for value, name in names.items() if is_real(value.type)})
        self._vectors = {v: ParameterVector(n, 0) for v, n in names.items() if _is_of_floats(v)}
        self._forms: dict[SSAValue, Angle] = {
            value: symbol(_Term(parameter, frozenset([value])))
            for value, parameter in self.of.items()
            if value.type != i1
        }
        self._elements: dict[tuple[SSAValue, int], Angle] = {}
        self._obstacles: dict[SSAValue, str] = {}
        """Why a value that is computed from parameters alone has no form."""
        self._visit(program)

    def _visit(self, body: Body | Program) -> None:
        body.items = [item for item in body.items if not self._checks_a_constant_index(item)]
        for place, item in enumerate(body.items):
            if isinstance(item, Branch | Loop):
                for region in item.bodies:
                    self._visit(region)
            elif isinstance(item, Instruction):
                if item.angles:
                    body.items[place] = item._replace(angles=tuple(self._angles_of(item)))
            elif len(item.results) == 1:
                self._learn(item)

    def _checks_a_constant_index(self, item: object) -> bool:
        """A `ParameterVector` is made long enough for each index."""
        if not isinstance(item, Operation) or item.name != "cf.assert":
            return False
        test = item.operands[0].owner
        if not isinstance(test, arith.CmpiOp) or not isinstance(test.rhs.owner, cc.SequenceSizeOp):
            return False
        is_below = arith.CMPI_COMPARISON_OPERATIONS[test.predicate.value.data] == "ult"
        is_index = is_below and (index := integer_of(test.lhs)) is not None and index >= 0
        return is_index and test.rhs.owner.operands[0] in self._vectors

    def _angles_of(self, gate: Instruction) -> Iterator[Angle]:
        for angle in gate.angles:
            if (form := self._substituted(angle)) is None:
                assert isinstance(angle, Affine)
                causes = (why for value, why in self._obstacles.items() if value in angle.terms)
                cause = next(causes, "a value that is known only while the circuit runs")
                hint = "bind the arguments, or compile to OpenQASM 3 or QIR"
                raise error_in(gate, f"an angle in Qiskit cannot depend on {cause}", hint)
            numbers = [form.constant, *form.terms.values()] if isinstance(form, Affine) else [form]
            if not all(map(isfinite, numbers)):
                raise error_in(gate, f"an angle of '{gate.name}' is not a finite number")
            self.used.update(*(term.inputs for term in _terms(form)))
            yield form

    def _substituted(self, angle: Angle) -> Angle | None:
        if not isinstance(angle, Affine):
            return angle
        total: Angle = angle.constant
        for value, weight in angle.terms.items():
            if not isinstance(value, SSAValue) or value not in self._forms:
                return None
            total += self._forms[value] * weight
        return total

    def _learn(self, op: Operation) -> None:
        value, forms = op.results[0], self._forms
        form: Angle | None = constant_of(value)
        if form is not None or (form := self._element(op)) is not None:
            forms[value] = form
        elif causes := [self._obstacles[v] for v in op.operands if v in self._obstacles]:
            self._obstacles[value] = causes[0]
        elif op.operands and all(operand in forms for operand in op.operands):
            if (form := self._computed(op, [forms[operand] for operand in op.operands])) is None:
                self._obstacles[value] = f"'{op.name}' of a parameter"
            elif sum(term.size for term in _terms(form)) > _LARGEST:
                self._obstacles[value] = f"an expression of more than {_LARGEST} operations"
            else:
                forms[value] = form

    def _element(self, op: Operation) -> Angle | None:
        """The element that `op` reads from a list or array of floats, at a constant index."""
        access = op.operands[0].owner if isinstance(op, cc.LoadOp) else op
        if isinstance(op, cc.ExtractValueOp):
            vector, indices = op.operands[0], list(op.indices)
        elif isinstance(access, cc.ComputePtrOp) and access is not op:
            if not isinstance(data := access.operands[0].owner, cc.SequenceDataOp):
                return None
            vector, indices = data.sequence, list(access.indices)
        else:
            return None
        index = integer_of(indices[0]) if len(indices) == 1 else None
        if vector not in self._vectors or index is None or not 0 <= index < limits().gates:
            return None
        if (vector, index) not in self._elements:
            parameters = self._vectors[vector]
            if index >= len(parameters):
                parameters.resize(index + 1)
            self._elements[vector, index] = symbol(_Term(parameters[index], frozenset([vector])))
        return self._elements[vector, index]

    def _computed(self, op: Operation, operands: Sequence[Angle]) -> Angle | None:
        value, first = op.results[0], operands[0]
        if value.type not in (f64, i64):
            return None
        if (affine := angle_of(value, depth=1)) != symbol(value):
            return self._substituted(affine)
        if op.name in _SUMS:
            return _SUMS[op.name](*operands)  # type: ignore[no-any-return]
        if op.name in ("arith.extf", "arith.sitofp", "arith.extsi"):
            return None if op.operands[0].type == i1 else first
        if op.name == "math.floor":
            return self._periods(op, first)
        terms = [term for operand in operands for term in _terms(operand)]
        if op.name not in _FUNCTIONS or not terms:
            return None
        expression = _FUNCTIONS[op.name](*map(expression_of, operands))
        inputs = frozenset().union(*(term.inputs for term in terms))
        return symbol(_Term(expression, inputs, 1 + sum(term.size for term in terms)))

    def _periods(self, floor: Operation, turns: Angle) -> float | None:
        """Qiskit cannot wrap an `input angle` round, so the user has to bind it within range."""
        mark, terms = floor.attributes.get(ANGLE_WIDTH), _terms(turns)
        if not isinstance(mark, IntegerAttr) or mark.value.data or len(terms) != 1:
            return None
        (term,) = terms
        is_input = term.size == 1 and all(value.type != i64 for value in term.inputs)
        if not is_input or turns != symbol(term) / tau:
            return None
        message = f"Qiskit does not wrap the angle '{term.expression}' round"
        warn(f"{message}, so bind it to a value in [0, 2π)", resolve(floor.location))
        return 0.0


def _scalars(names: dict[SSAValue, str]) -> dict[SSAValue, Any]:
    """A name such as `t[10]` is an element of a vector, which Qiskit then sorts after `t[2]`."""
    found = {value: re.fullmatch(r"(.+)\[(0|[1-9][0-9]{0,5})\]", n) for value, n in names.items()}
    places = {value: (match[1], int(match[2])) for value, match in found.items() if match}
    sizes = {name: index + 1 for name, index in sorted(places.values())}
    vectors = {name: ParameterVector(name, size) for name, size in sizes.items()}
    elements = {value: vectors[name][index] for value, (name, index) in places.items()}
    return {value: Parameter(name) for value, name in names.items()} | elements


def _is_of_floats(value: SSAValue) -> bool:
    type = value.type
    is_list = isinstance(type, cc.ArrayType | cc.SequenceType)
    return is_list and isinstance(getattr(type, "element_type", None), AnyFloat)


def _terms(form: Angle) -> list[_Term]:
    return [t for t in form.terms if isinstance(t, _Term)] if isinstance(form, Affine) else []


def expression_of(form: Angle) -> Any:
    """Give the number or `ParameterExpression` for an angle that `Parameters` has rewritten."""
    if not isinstance(form, Affine):
        return form
    pairs = [(term.expression, form.terms[term]) for term in _terms(form)]
    total = reduce(operator.add, [x if weight == 1 else weight * x for x, weight in pairs])
    return total + form.constant if form.constant else total
