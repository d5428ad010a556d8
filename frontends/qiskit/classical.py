"""The classical side of a circuit: parameter expressions, bits, variables and conditions."""

from collections.abc import Mapping, Sequence
from functools import reduce
from importlib import import_module
from typing import Any

from xdsl.dialects import arith
from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.algorithms.angles import Affine, Angle
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.ir.locations import resolve
from xquake.support.diagnostics import CompileError

_WIDTH = 64
_BIND = "bind the parameters with assign_parameters"
_FLOAT_OPS = {"ADD": arith.AddfOp, "SUB": arith.SubfOp, "MUL": arith.MulfOp, "DIV": arith.DivfOp}
_INTEGER_OPS = {
    "ADD": arith.AddiOp,
    "SUB": arith.SubiOp,
    "MUL": arith.MuliOp,
    "DIV": arith.DivUIOp,
    "BIT_AND": arith.AndIOp,
    "BIT_OR": arith.OrIOp,
    "BIT_XOR": arith.XOrIOp,
    "LOGIC_AND": arith.AndIOp,
    "LOGIC_OR": arith.OrIOp,
    "SHIFT_LEFT": arith.ShLIOp,
    "SHIFT_RIGHT": arith.ShRUIOp,
}
_COMPARISONS = {
    "EQUAL": ("eq", "oeq"),
    "NOT_EQUAL": ("ne", "une"),
    "LESS": ("ult", "olt"),
    "LESS_EQUAL": ("ule", "ole"),
    "GREATER": ("ugt", "ogt"),
    "GREATER_EQUAL": ("uge", "oge"),
}
"""The predicate for integers, and the one for floats."""
_FUNCTIONS = {
    **{name: f"{name.title()}Op" for name in ("SIN", "COS", "TAN", "ASIN", "ACOS", "ATAN")},
    "EXP": "ExpOp",
    "LOG": "LogOp",
    "ABS": "AbsFOp",
    "POW": "PowFOp",
}


def kind_of(thing: object) -> str:
    return type(thing).__name__


def _is_one_symbol(value: Any) -> bool:
    """An expression such as `a + b - b` is a symbol to Qiskit, but still has both parameters."""
    return len(getattr(value, "parameters", ())) == 1 and value.is_symbol()


class Classical(Builder):
    """An unsigned integer of any width is an i64 whose high bits are zero."""

    bits: Mapping[Any, SSAValue]
    """The address of each bit of the circuit or block being read."""
    variables: dict[Any, SSAValue]
    """The address of each variable."""
    parameters: dict[Any, SSAValue]

    def error(self, message: str, hint: str | None = None) -> CompileError:
        return CompileError(message, resolve(self.location), hint)

    def parameter(self, value: Any) -> Angle:
        """A number, or an expression in the circuit's parameters."""
        if not getattr(value, "parameters", None):
            return self._real(value)
        if _is_one_symbol(value):
            return Affine({self._number(value): 1.0})
        # Qiskit's only public view of an expression needs SymPy, so this reads the private list
        # of steps that rebuild it. An operand of None is the last result.
        if (steps := getattr(value, "_qpy_replay", None)) is None:
            raise self.error(f"this version of Qiskit does not show the parts of {value}", _BIND)
        stack: list[SSAValue] = []
        for step in steps:
            name = str(step.op).rpartition(".")[2]
            is_reflected = name in ("RSUB", "RDIV", "RPOW")
            name = name[1:] if is_reflected else name
            given = [step.rhs, step.lhs] if name in (*_FLOAT_OPS, "POW") else [step.lhs]
            operands = [stack.pop() if x is None else self._number(x) for x in given]
            stack.append(self._function(name, operands if is_reflected else operands[::-1]))
        return Affine({stack.pop(): 1.0})

    def _real(self, value: Any) -> float:
        try:
            number = complex(value)
        except (TypeError, ValueError, RuntimeError):
            raise self.error(f"a {kind_of(value)} cannot be an angle") from None
        if number.imag or number.real - number.real:
            raise self.error(f"an angle must be real and finite, not {value}")
        return number.real

    def _number(self, value: Any) -> SSAValue:
        if not _is_one_symbol(value):
            return self.angle(self.parameter(value))
        (symbol,) = value.parameters
        if symbol not in self.parameters:
            raise self.error(f"'{symbol}' is not a parameter of the circuit")
        return self.parameters[symbol]

    def _function(self, name: str, operands: Sequence[SSAValue]) -> SSAValue:
        if name in _FLOAT_OPS:
            return self.value(_FLOAT_OPS[name](operands[0], operands[1]))
        if name == "CONJ":
            return operands[0]
        if name == "SIGN":
            zero = self.constant(0.0, f64)
            above, below = (self.value(arith.CmpfOp(operands[0], zero, p)) for p in ("ogt", "olt"))
            rest = self.select(below, self.constant(-1.0, f64), zero)
            return self.select(above, self.constant(1.0, f64), rest)
        if name not in _FUNCTIONS:
            raise self.error(f"an angle cannot use the operation {name.lower()}", _BIND)
        return self.value(getattr(import_module("xdsl.dialects.math"), _FUNCTIONS[name])(*operands))

    def type_of(self, type: Any) -> Attribute:
        kind = kind_of(type)
        if kind not in ("Bool", "Uint", "Float") or getattr(type, "width", 0) > _WIDTH:
            raise self.error(f"values of the type {type} cannot be compiled")
        return {"Bool": i1, "Uint": i64, "Float": f64}[kind]

    def declare(self, variable: Any) -> SSAValue:
        self.variables[variable] = self.value(cc.AllocaOp(self.type_of(variable.type)))
        return self.variables[variable]

    def receive(self, variable: Any, value: SSAValue) -> None:
        """Declare an input or the variable of a loop. Its value must fit its type."""
        if (kept := self._masked(value, variable.type)) is not value:
            message = f"the value of '{variable.name}' does not fit in {variable.type}"
            self.assume(self.compare("eq", kept, value), message)
        self.insert(cc.StoreOp(value, self.declare(variable)))

    def condition(self, condition: Any) -> SSAValue:
        """An expression, or the pair of a bit or register and the value that it must have."""
        return self.equals(*condition) if isinstance(condition, tuple) else self.evaluate(condition)

    def equals(self, target: Any, number: int) -> SSAValue:
        """A register of any width is compared bit by bit, which needs no integers."""
        target = target.var if kind_of(target) == "Var" and not target.standalone else target
        if hasattr(target, "accept"):
            return self.compare("eq", self.evaluate(target), int(number))
        bits = list(target) if hasattr(target, "size") else [target]
        if not bits or number >> len(bits):
            return self.constant(number == 0, i1)
        tests = [self._load(bit) for bit in bits]
        tests = [test if number >> k & 1 else self.negate(test) for k, test in enumerate(tests)]
        return reduce(lambda a, b: self.binary(arith.AndIOp, a, b), tests)

    def _load(self, bit: Any) -> SSAValue:
        return self.value(cc.LoadOp(self.bits[bit]))

    def evaluate(self, node: Any) -> SSAValue:
        """The value of a classical expression."""
        kind, type = kind_of(node), self.type_of(node.type)
        if kind == "Value":
            return self.constant(node.value, type)
        if kind == "Var":
            return self._variable(node)
        if kind == "Cast":
            return self._masked(self._cast(self.evaluate(node.operand), type), node.type)
        if kind == "Index":
            moved = self.binary(arith.ShRUIOp, self.evaluate(node.target), self._index(node))
            return self._cast(self.binary(arith.AndIOp, moved, 1), i1)
        if kind == "Unary":
            operand = self.evaluate(node.operand)
            if type == f64:
                return self.value(arith.NegfOp(operand))
            return self._masked(self.binary(arith.XOrIOp, operand, -1), node.type)
        return self._binary(node)

    def _variable(self, node: Any) -> SSAValue:
        if node.standalone:
            return self.value(cc.LoadOp(self.variables[node]))
        if not hasattr(node.var, "size"):
            return self._load(node.var)
        total = self.constant(0)
        for place, bit in enumerate(node.var):
            moved = self.binary(arith.ShLIOp, self._cast(self._load(bit), i64), place)
            total = self.binary(arith.OrIOp, total, moved)
        return total

    def _index(self, node: Any) -> SSAValue:
        index = self.evaluate(node.index)
        self.assume(self.compare("ult", index, node.target.type.width), "the index is out of range")
        return index

    def _binary(self, node: Any) -> SSAValue:
        name = str(node.op).rpartition(".")[2]
        is_of_bits = kind_of(node.left) == "Var" and not node.left.standalone
        if name in ("EQUAL", "NOT_EQUAL") and is_of_bits and kind_of(node.right) == "Value":
            is_equal = self.equals(node.left, node.right.value)
            return is_equal if name == "EQUAL" else self.negate(is_equal)
        a, b = self.evaluate(node.left), self.evaluate(node.right)
        if name in _COMPARISONS:
            whole, real = _COMPARISONS[name]
            return (
                self.value(arith.CmpfOp(a, b, real)) if a.type == f64 else self.compare(whole, a, b)
            )
        if a.type == f64:
            return self._function(name, [a, b])
        if name == "DIV":
            self.assume(self.compare("ne", b, 0), "division by zero")
        if name.startswith("SHIFT"):
            is_short = self.compare("ult", b, _WIDTH)
            zero = self.constant(0)
            a, b = self.select(is_short, a, zero), self.select(is_short, b, zero)
        return self._masked(self.binary(_INTEGER_OPS[name], a, b), node.type)

    def _cast(self, value: SSAValue, type: Attribute) -> SSAValue:
        if value.type == type:
            return value
        if type != i1:
            return self.value(cc.CastOp(value, type, signed=False))
        if value.type == f64:
            return self.value(arith.CmpfOp(value, self.constant(0.0, f64), "une"))
        return self.compare("ne", value, 0)

    def _masked(self, value: SSAValue, type: Any) -> SSAValue:
        width = getattr(type, "width", _WIDTH)
        return self.binary(arith.AndIOp, value, (1 << width) - 1) if width < _WIDTH else value

    def write(self, target: Any, value: SSAValue) -> None:
        if kind_of(target) == "Index":
            index = self._index(target)
            others = self.binary(
                arith.XOrIOp, self.binary(arith.ShLIOp, self.constant(1), index), -1
            )
            kept = self.binary(arith.AndIOp, self.evaluate(target.target), others)
            moved = self.binary(arith.ShLIOp, self._cast(value, i64), index)
            self.write(target.target, self.binary(arith.OrIOp, kept, moved))
        elif target.standalone:
            self.insert(cc.StoreOp(value, self.variables[target]))
        elif hasattr(target.var, "size"):
            for place, bit in enumerate(target.var):
                digit = self.binary(arith.AndIOp, self.binary(arith.ShRUIOp, value, place), 1)
                self.insert(cc.StoreOp(self._cast(digit, i1), self.bits[bit]))
        else:
            self.insert(cc.StoreOp(value, self.bits[target.var]))
