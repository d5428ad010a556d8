"""Translate the classical parts of a circuit: parameters, bits, variables and conditions."""

from collections.abc import Mapping, Sequence
from typing import Any

from xdsl.dialects.builtin import f64, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.algorithms.angles import Angle, symbol
from xquake.dialects import cc
from xquake.dialects.builder.folding import Float, FoldingBuilder, Integer, Truth
from xquake.dialects.scalars import wrap

_WIDTH = 64
_BIND = "bind the parameters with assign_parameters"
_FLOAT_OPS = {"ADD": "addf", "SUB": "subf", "MUL": "mulf", "DIV": "divf", "POW": "math.powf"}
_FUNCTIONS = {name: f"math.{name.lower()}" for name in ("SIN", "COS", "TAN", "EXP", "LOG")}
_FUNCTIONS |= {"ASIN": "math.asin", "ACOS": "math.acos", "ATAN": "math.atan", "ABS": "math.absf"}
_INTEGER_OPS = {"ADD": "addi", "SUB": "subi", "MUL": "muli", "DIV": "divui", "AND": "andi"}
_INTEGER_OPS |= {"OR": "ori", "XOR": "xori", "SHIFT_LEFT": "shli", "SHIFT_RIGHT": "shrui"}
_COMPARISONS = {"EQUAL": "==", "LESS": "<", "GREATER": ">"}
_COMPARISONS |= {"NOT_EQUAL": "!=", "LESS_EQUAL": "<=", "GREATER_EQUAL": ">="}


def kind_of(thing: object) -> str:
    return type(thing).__name__


def _is_one_symbol(value: Any) -> bool:
    """An expression such as `a + b - b` is a symbol to Qiskit, but still has both parameters."""
    return len(getattr(value, "parameters", ())) == 1 and value.is_symbol()


class Classical(FoldingBuilder):
    """Translates Qiskit's expressions. A `Uint` of any width is an i64 whose high bits are zero."""

    is_certain = False
    bits: Mapping[Any, SSAValue]
    """The address of each bit of the circuit or block being read."""
    variables: dict[Any, SSAValue]
    """The address of each variable."""
    parameters: dict[Any, SSAValue]

    def parameter(self, value: Any) -> Angle:
        """Translate an angle, which is a number or an expression in the circuit's parameters."""
        if not getattr(value, "parameters", None):
            return self._real(value)
        if _is_one_symbol(value):
            return symbol(self._number(value))
        # Qiskit's only public view of an expression needs SymPy, so this reads the private list
        # of steps that rebuild it. An operand of None is the last result.
        if (steps := getattr(value, "_qpy_replay", None)) is None:
            raise self.error(f"this version of Qiskit does not show the parts of {value}", _BIND)
        stack: list[Float] = []
        for step in steps:
            name = str(step.op).rpartition(".")[2]
            is_reflected = name in ("RSUB", "RDIV", "RPOW")
            name = name[1:] if is_reflected else name
            given = [step.rhs, step.lhs] if name in _FLOAT_OPS else [step.lhs]
            operands = [stack.pop() if x is None else self._number(x) for x in given]
            stack.append(self._function(name, operands if is_reflected else operands[::-1]))
        return symbol(self.operand(stack.pop(), f64))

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
        (parameter,) = value.parameters
        if parameter not in self.parameters:
            raise self.error(f"'{parameter}' is not a parameter of the circuit")
        return self.parameters[parameter]

    def _function(self, name: str, operands: Sequence[Float]) -> Float:
        if name == "CONJ":
            return operands[0]
        if name == "SIGN":
            above, below = (self.compare_reals(order, operands[0], 0.0) for order in "><")
            sign: Float = self.choose(above, 1.0, self.choose(below, -1.0, 0.0, f64), f64)
            return sign
        if not (op := _FLOAT_OPS.get(name) or _FUNCTIONS.get(name)):
            raise self.error(f"an angle cannot use the operation {name.lower()}", _BIND)
        return self.real(op, *operands)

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
            self.require(self.compare_integers("==", kept, value), message)
        self.store(value, self.declare(variable))

    def store(self, value: Float, address: SSAValue) -> None:
        self.insert(cc.StoreOp(self.operand(value, cc.pointee(address.type)), address))

    def condition(self, condition: Any) -> SSAValue:
        """Test an expression, or a pair of a bit or register and the value that it must have."""
        is_pair = isinstance(condition, tuple)
        return self.operand(self.equals(*condition) if is_pair else self.evaluate(condition), i1)

    def equals(self, target: Any, number: int) -> Truth:
        """Compare with a constant. A register is compared bit by bit, which needs no integers."""
        target = target.var if kind_of(target) == "Var" and not target.standalone else target
        if hasattr(target, "accept"):
            return self._compare("==", target.type, self.evaluate(target), wrap(number, _WIDTH))
        bits = self._load(target)
        if number >> len(bits):
            return False
        tests = [bit if number >> k & 1 else self.invert(bit) for k, bit in enumerate(bits)]
        return self.reduce("andi", tests)

    def _load(self, target: Any) -> list[SSAValue]:
        """Read each bit of a register, or one bit."""
        bits = target if hasattr(target, "size") else [target]
        return [self.value(cc.LoadOp(self.bits[bit])) for bit in bits]

    def evaluate(self, node: Any) -> Any:
        """Compute a classical expression, as a number or an SSA value of the type `type_of`."""
        kind, type = kind_of(node), self.type_of(node.type)
        if kind == "Value":
            return float(node.value) if type == f64 else wrap(node.value, _WIDTH)
        if kind == "Var" and node.standalone:
            return self.value(cc.LoadOp(self.variables[node]))
        if kind == "Var":
            bits = self._load(node.var)
            return bits[0] if type == i1 else self.pack_bits(bits)
        if kind == "Index":
            return self.bit_at(self.evaluate(node.target), self._index(node))
        if kind not in ("Cast", "Unary"):
            return self._binary(node)
        operand = self.evaluate(node.operand)
        if kind == "Cast":
            source = self.type_of(node.operand.type)
            return self._masked(self.convert(operand, source, type, signed=False), node.type)
        if type == i64:
            return self._masked(self.integer("xori", operand, -1), node.type)
        return self.real("negf", operand) if type == f64 else self.invert(operand)

    def _index(self, node: Any) -> Integer:
        index: Integer = self.evaluate(node.index)
        self.require(self.is_below(index, node.target.type.width), "the index is out of range")
        return index

    def _compare(self, order: str, type: Any, a: Any, b: Any) -> Truth:
        if kind_of(type) == "Bool":
            return self.logic("xori", self.logic("xori", a, b), order == "==")
        if kind_of(type) == "Float":
            return self.compare_reals(order, a, b)
        return self.compare_integers(order, a, b, signed=False)

    def _binary(self, node: Any) -> Float:
        name = str(node.op).rpartition(".")[2].removeprefix("BIT_").removeprefix("LOGIC_")
        is_of_bits = kind_of(node.left) == "Var" and not node.left.standalone
        if name in ("EQUAL", "NOT_EQUAL") and is_of_bits and kind_of(node.right) == "Value":
            return self.logic("xori", self.equals(node.left, node.right.value), name != "EQUAL")
        a, b, type = self.evaluate(node.left), self.evaluate(node.right), self.type_of(node.type)
        if name in _COMPARISONS:
            return self._compare(_COMPARISONS[name], node.left.type, a, b)
        if type == f64:
            return self._function(name, [a, b])
        if type == i1:
            return self.logic(_INTEGER_OPS[name], a, b)
        if name == "DIV":
            self.require(self.compare_integers("!=", b, 0), "division by zero")
        if name.startswith("SHIFT"):
            is_short = self.is_below(b, _WIDTH)
            a, b = self.choose(is_short, a, 0), self.choose(is_short, b, 0)
        return self._masked(self.integer(_INTEGER_OPS[name], a, b), node.type)

    def _masked(self, value: Integer, type: Any) -> Integer:
        width = getattr(type, "width", _WIDTH)
        return self.integer("andi", value, (1 << width) - 1) if width < _WIDTH else value

    def write(self, target: Any, value: Any) -> None:
        """Assign to a variable, a bit, a register, or one bit of an integer."""
        if kind_of(target) == "Index":
            index = self._index(target)
            self.write(target.target, self.with_bit(self.evaluate(target.target), index, value))
        elif target.standalone:
            self.store(value, self.variables[target])
        elif hasattr(target.var, "size"):
            for place, bit in enumerate(target.var):
                self.store(self.bit_at(value, place), self.bits[bit])
        else:
            self.store(value, self.bits[target.var])
