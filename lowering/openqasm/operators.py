"""Write classical ops as expressions of OpenQASM 3.

An iN is an `int[N]`, and an i1 is a bit or a `bool`. What treats an integer as unsigned, or as a
row of bits, goes through `uint[N]`.
"""

from collections.abc import Sequence

from xdsl.dialects import arith
from xdsl.dialects.builtin import AnyFloat, i1
from xdsl.ir import Attribute, Operation

from xquake.dialects import cc
from xquake.dialects.scalars import bit_width, is_integer, is_real
from xquake.ir.locations import error_at
from xquake.support.diagnostics import CompileError

_LOGIC = {"andi": "{0} && {1}", "muli": "{0} && {1}", "ori": "{0} || {1}"}
_LOGIC |= dict.fromkeys(("xori", "addi", "subi"), "{0} != {1}")
_LOGIC["select"] = "({0} && {1}) || (!{0} && {2})"

_SIGNED = {"addi": "+", "subi": "-", "muli": "*", "divsi": "/", "remsi": "%", "shrsi": ">>"}
_UNSIGNED = {"andi": "&", "ori": "|", "xori": "^", "shli": "<<", "shrui": ">>"}
_UNSIGNED |= {"divui": "/", "remui": "%"}
_FLOOR_DIVISION = "{0} / {1} - int({0} % {1} != 0 && ({0} < 0) != ({1} < 0))"

_REAL = {
    **{f"{name}f": f"{{0}} {op} {{1}}" for name, op in zip(("add", "sub", "mul", "div"), "+-*/")},
    **{name: f"{name}({{0}})" for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{f"a{name}": f"arc{name}({{0}})" for name in ("sin", "cos", "tan")},
    "negf": "-{0}",
    "remf": "mod({0}, {1})",
    "powf": "{0} ** {1}",
    "fpowi": "{0} ** {1}",
    "ceil": "ceiling({0})",
    "exp2": "2.0 ** {0}",
    "log2": "log({0}) / log(2.0)",
    "log10": "log({0}) / log(10.0)",
}

# In the order of the predicates of arith.cmpi and arith.cmpf.
_ORDERS = ("==", "!=", "<", "<=", ">", ">=", "<", "<=", ">", ">=")
_ORDERED = (
    *("false", "{0} == {1}", "{0} > {1}", "{0} >= {1}", "{0} < {1}", "{0} <= {1}"),
    *("{0} < {1} || {0} > {1}", "{0} == {0} && {1} == {1}"),
)
_UNORDERED = (
    *("!({0} < {1} || {0} > {1})", "!({0} <= {1})", "!({0} < {1})", "!({0} >= {1})"),
    *("!({0} > {1})", "{0} != {1}", "{0} != {0} || {1} != {1}", "true"),
)

_SIGNED_CASTS = ("extsi", "sitofp", "fptosi", "index_cast", "trunci", "extf", "truncf")
_UNSIGNED_CASTS = ("extui", "uitofp", "fptoui", "index_castui")

_FRACTION = "{0} - floor({0})"
_ROUNDS_UP = f"{_FRACTION} > 0.5 || ({_FRACTION} == 0.5 && mod(floor({{0}}), 2.0) != 0.0)"
_CHOICES = {
    "roundeven": (_ROUNDS_UP, "ceiling({0})", "floor({0})"),
    "select": ("{0}", "{1}", "{2}"),
    "absi": ("{0} < 0", "-{0}", "{0}"),
    "trunc": ("{0} < 0.0", "ceiling({0})", "floor({0})"),
    "absf": ("{0} < 0.0", "-{0}", "{0}"),
    **dict.fromkeys(("minsi", "minimumf", "minnumf"), ("{0} < {1}", "{0}", "{1}")),
    **dict.fromkeys(("maxsi", "maximumf", "maxnumf"), ("{0} > {1}", "{0}", "{1}")),
}


def _short_name(op: Operation) -> str:
    dialect, _, name = op.name.partition(".")
    return name if dialect in ("arith", "math") else op.name


def is_choice(op: Operation) -> bool:
    """Say whether an op needs an `if` statement, since OpenQASM has no conditional expression."""
    return _short_name(op) in _CHOICES and op.results[0].type != i1


def repeats_operands(op: Operation) -> bool:
    return _short_name(op) in (*_CHOICES, "floordivsi", "cmpf")


def choice_of(op: Operation, operands: Sequence[str]) -> list[str]:
    """Write the condition and the two values of an op for which `is_choice` holds."""
    return [template.format(*operands) for template in _CHOICES[_short_name(op)]]


def spell_type(type: Attribute) -> str | None:
    if isinstance(type, cc.ArrayType) and type.size and type.element_type == i1:
        return f"bit[{type.size}]"
    sizes = []
    while isinstance(type, cc.ArrayType) and type.size:
        sizes.append(str(type.size))
        type = type.element_type
    if not is_real(type) or bit_width(type) > 64 or type.name == "bf16":
        return None
    kind = "int" if is_integer(type) else "float"
    scalar = "bool" if type == i1 else f"{kind}[{bit_width(type)}]"
    return f"array[{scalar}, {', '.join(sizes)}]" if sizes else scalar


def expression_of(op: Operation, operands: Sequence[str]) -> str:
    """Write the expression for `op`. `operands` is text that needs no further parentheses."""
    if isinstance(op, cc.ExtractValueOp):
        dynamic = iter(operands[1:])
        indices = [index if isinstance(index, int) else next(dynamic) for index in op.indices]
        return operands[0] + "".join(f"[{index}]" for index in indices)
    types = [*op.operand_types, *op.result_types]
    is_scalar = operands and all(is_real(type) and spell_type(type) for type in types)
    if not is_scalar or (template := _template(op, types[0], types[-1])) is None:
        raise cannot_say(op)
    return template.format(*operands)


def cannot_say(op: Operation) -> CompileError:
    message = f"OpenQASM 3 has no way to write '{op.name}' on values of run time"
    return error_at(op, message, "bind the arguments with --args, or compile to QIR")


def _unsigned(type: Attribute, operand: str) -> str:
    return f"uint[{bit_width(type)}]({operand})"


def _signed(type: Attribute, operand: str) -> str:
    return f"(-int({operand}))" if type == i1 else operand


def _template(op: Operation, source: Attribute, target: Attribute) -> str | None:
    name = _short_name(op)
    if isinstance(op, arith.CmpfOp):
        return (*_ORDERED, *_UNORDERED)[op.predicate.value.data]
    if isinstance(op, arith.CmpiOp):
        predicate = op.predicate.value.data
        view = _unsigned if predicate >= 6 else _signed
        a, b = ("{0}", "{1}") if predicate < 2 else (view(source, "{0}"), view(source, "{1}"))
        return f"{a} {_ORDERS[predicate]} {b}"
    if name in _SIGNED_CASTS or name in _UNSIGNED_CASTS:
        return _cast(source, target, name in _SIGNED_CASTS)
    if isinstance(op, cc.CastOp):
        keeps_bits = not (op.sint or op.zint) and is_integer(source) != is_integer(target)
        return None if keeps_bits else _cast(source, target, bool(op.sint))
    if isinstance(target, AnyFloat):
        return _REAL.get(name)
    if target == i1:
        return _LOGIC.get(name)
    wrapped, a, b = spell_type(target), _unsigned(target, "{0}"), _unsigned(target, "{1}")
    if name in _SIGNED:
        plain = f"{{0}} {_SIGNED[name]} {{1}}"
        return plain if bit_width(target) == 64 else f"{wrapped}({plain})"
    if name in _UNSIGNED:
        return f"{wrapped}({a} {_UNSIGNED[name]} {b})"
    others = {"ipowi": "{0} ** {1}", "ctpop": f"popcount({a})", "floordivsi": _FLOOR_DIVISION}
    return f"{wrapped}({others[name]})" if name in others else None


def _cast(source: Attribute, target: Attribute, is_signed: bool) -> str:
    if target == i1:
        return "{0} % 2 != 0" if is_integer(source) else "int({0}) != 0"
    if isinstance(source, AnyFloat):
        operand = "{0}" if is_signed or not is_integer(target) else _unsigned(target, "{0}")
    elif is_signed:
        operand = _signed(source, "{0}")
    else:
        operand = "{0}" if source == i1 else _unsigned(source, "{0}")
    return f"{spell_type(target)}({operand})"
