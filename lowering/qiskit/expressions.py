"""Write classical ops as Qiskit's expressions.

An i1 is a `Bool`, and an iN is a `Uint(N)` in two's complement whose arithmetic wraps round. Qiskit
has no signed integers, so a signed op is built from unsigned ones.
"""

from collections.abc import Callable, Sequence
from typing import Any

from qiskit.circuit.classical import expr, types
from xdsl.dialects import arith
from xdsl.dialects.builtin import f64, i1
from xdsl.ir import Attribute, Operation

from xquake.dialects import cc
from xquake.dialects.scalars import bit_width, is_integer
from xquake.ir.locations import error_at
from xquake.support.diagnostics import CompileError

Expression = Any


def type_of(type: Attribute) -> Any | None:
    if is_integer(type):
        return types.Bool() if type == i1 else types.Uint(bit_width(type))
    return types.Float() if type == f64 else None


def constant(number: float, type: Any) -> Expression:
    if type.kind is types.Uint:
        return expr.Value(int(number) % 2**type.width, type)
    return expr.Value(bool(number) if type.kind is types.Bool else float(number), type)


def cannot_say(op: Operation) -> CompileError:
    message = f"Qiskit has no way to write '{op.name}' on values of run time"
    return error_at(op, message, "bind the arguments, or compile to OpenQASM 3 or QIR")


def _sign_bit(x: Expression) -> Expression:
    return constant(1 << (x.type.width - 1), x.type)


def _biased(x: Expression) -> Expression:
    """Flip the sign bit, which turns the signed order into the unsigned one."""
    if isinstance(x, expr.Value):
        return constant(x.value ^ _sign_bit(x).value, x.type)
    return expr.bit_xor(x, _sign_bit(x))


def _is_negative(x: Expression) -> Expression:
    return expr.greater_equal(x, _sign_bit(x))


def _mask(x: Expression) -> Expression:
    """All ones if `x` is negative, and else zero."""
    return expr.sub(constant(0, x.type), expr.shift_right(x, x.type.width - 1))


def _with_sign(x: Expression, of: Expression) -> Expression:
    """Negate `x` if `of` is negative."""
    if isinstance(of, expr.Value) and of.value < _sign_bit(of).value:
        return x
    return expr.sub(expr.bit_xor(x, _mask(of)), _mask(of))


def _abs(x: Expression) -> Expression:
    return _with_sign(x, x)


def _remainder(a: Expression, b: Expression) -> Expression:
    return expr.sub(a, expr.mul(expr.div(a, b), b))


def _quotient(a: Expression, b: Expression) -> Expression:
    return _with_sign(expr.div(_abs(a), _abs(b)), expr.bit_xor(a, b))


def _is_less(a: Expression, b: Expression) -> Expression:
    return expr.less(_biased(a), _biased(b))


def _floor_division(a: Expression, b: Expression) -> tuple[Expression, ...]:
    is_inexact = expr.not_equal(_remainder(_abs(a), _abs(b)), constant(0, a.type))
    rounds_up = expr.logic_and(is_inexact, _is_negative(expr.bit_xor(a, b)))
    return rounds_up, expr.sub(_quotient(a, b), constant(1, a.type)), _quotient(a, b)


_LOGIC: dict[str, Callable[..., Expression]] = {
    **dict.fromkeys(("andi", "muli"), expr.logic_and),
    **dict.fromkeys(("xori", "addi", "subi"), expr.bit_xor),
    "ori": expr.logic_or,
    "select": lambda c, a, b: expr.logic_or(
        expr.logic_and(c, a), expr.logic_and(expr.logic_not(c), b)
    ),
}
_ARITHMETIC: dict[str, Callable[..., Expression]] = {
    **{f"{name}{kind}": getattr(expr, name) for name in ("add", "sub", "mul") for kind in "if"},
    **{f"{name}i": getattr(expr, f"bit_{name}") for name in ("and", "or", "xor")},
    **dict.fromkeys(("divui", "divf"), expr.div),
    "shli": expr.shift_left,
    "shrui": expr.shift_right,
    "negf": expr.negate,
}
_REPEATING: dict[str, Callable[..., Expression]] = {
    "remui": _remainder,
    "divsi": _quotient,
    "remsi": lambda a, b: _with_sign(_remainder(_abs(a), _abs(b)), a),
    "shrsi": lambda a, b: expr.bit_xor(expr.shift_right(expr.bit_xor(a, _mask(a)), b), _mask(a)),
    "absi": _abs,
}
_CHOICES: dict[str, Callable[..., tuple[Expression, ...]]] = {
    "select": lambda c, a, b: (c, a, b),
    "minsi": lambda a, b: (_is_less(a, b), a, b),
    "maxsi": lambda a, b: (_is_less(a, b), b, a),
    "minui": lambda a, b: (expr.less(a, b), a, b),
    "maxui": lambda a, b: (expr.less(a, b), b, a),
    "absf": lambda a: (expr.less(a, 0.0), expr.negate(a), a),
    "floordivsi": _floor_division,
}
_ORDERS = {"eq": expr.equal, "ne": expr.not_equal, "lt": expr.less, "le": expr.less_equal}
_ORDERS |= {"gt": expr.greater, "ge": expr.greater_equal}
# An unordered comparison is the negation of an ordered one.
_OPPOSITES = {"une": "eq", "ult": "ge", "ule": "gt", "ugt": "le", "uge": "lt"}
_SIGNED_CASTS = ("extsi", "sitofp", "fptosi", "index_cast", "trunci")
_UNSIGNED_CASTS = ("extui", "uitofp", "fptoui", "index_castui")


def _name(op: Operation) -> str:
    """The name of `op` without `arith.` or `math.`. A `cc.cast` gets that of its like."""
    if isinstance(op, cc.CastOp):
        source, target = is_integer(op.operands[0].type), is_integer(op.results[0].type)
        if source and target:
            return "extsi" if op.sint else "extui"
        if source != target and (op.sint or op.zint):
            sign = "si" if op.sint else "ui"
            return f"{sign}tofp" if source else f"fpto{sign}"
    dialect, _, name = op.name.partition(".")
    return name if dialect in ("arith", "math") else op.name


def is_statement(op: Operation) -> bool:
    """Say whether an op needs an `if`, or repeats its operands too often to be an operand."""
    if (name := _name(op)) == "select":
        return op.results[0].type != i1
    return name in _CHOICES or name in _REPEATING or name in ("sitofp", "fptosi")


def choice_of(op: Operation, operands: Sequence[Expression]) -> tuple[Expression, ...] | None:
    """Give a condition and two values, for an op that needs an `if`."""
    name, target, x = _name(op), type_of(op.results[0].type), operands[0]
    if target is None or i1 in (op.results[0].type, op.operands[-1].type):
        return None
    if name == "sitofp":
        return _is_negative(x), expr.negate(expr.cast(_abs(x), target)), expr.cast(x, target)
    if name == "fptosi":
        negated = expr.sub(constant(0, target), expr.cast(expr.negate(x), target))
        return expr.less(x, 0.0), negated, expr.cast(x, target)
    return _CHOICES[name](*operands) if name in _CHOICES else None


def expression_of(op: Operation, operands: Sequence[Expression]) -> Expression:
    name, target = _name(op), type_of(op.results[0].type)
    result = None
    if target is None or not operands:
        raise cannot_say(op)
    if isinstance(op, arith.CmpiOp):
        result = _compare(arith.CMPI_COMPARISON_OPERATIONS[op.predicate.value.data], *operands)
    elif isinstance(op, arith.CmpfOp):
        predicate = arith.CMPF_COMPARISON_OPERATIONS[op.predicate.value.data]
        result = _compare_floats(predicate, *operands)
    elif name in _SIGNED_CASTS or name in _UNSIGNED_CASTS:
        result = _cast(operands[0], target, name in _SIGNED_CASTS)
    elif function := (_LOGIC if target.kind is types.Bool else _ARITHMETIC | _REPEATING).get(name):
        result = function(*operands)
    if result is None:
        raise cannot_say(op)
    return result


def _compare(predicate: str, a: Expression, b: Expression) -> Expression:
    if predicate not in _ORDERS and a.type.kind is types.Bool:
        a, b = (_cast(x, types.Uint(2), predicate[0] == "s") for x in (a, b))
    return _ORDERS[predicate[-2:]](*((_biased(a), _biased(b)) if predicate[0] == "s" else (a, b)))


def _compare_floats(predicate: str, a: Expression, b: Expression) -> Expression | None:
    if predicate in _OPPOSITES:
        return expr.logic_not(_ORDERS[_OPPOSITES[predicate]](a, b))
    if predicate in ("one", "ueq"):
        differ = expr.logic_or(expr.less(a, b), expr.greater(a, b))
        return differ if predicate == "one" else expr.logic_not(differ)
    if predicate in ("ord", "uno"):
        are_numbers = expr.logic_and(expr.equal(a, a), expr.equal(b, b))
        return are_numbers if predicate == "ord" else expr.logic_not(are_numbers)
    return _ORDERS[predicate[1:]](a, b) if predicate[0] == "o" else None


def _cast(x: Expression, target: Any, is_signed: bool) -> Expression | None:
    if target.kind is types.Bool:
        return expr.index(x, 0) if x.type.kind is types.Uint else None
    widened = expr.cast(x, target)
    if is_signed and x.type.kind is types.Bool:
        return expr.sub(constant(0, target), widened)
    if is_signed and x.type.width < target.width:
        sign = constant(_sign_bit(x).value, target)
        return expr.sub(expr.bit_xor(widened, sign), sign)
    return widened
