"""Random programs that branch on measured bits, and a simulator of Qiskit's dynamic circuits.

The simulator uses only Qiskit and numpy, so it shares nothing with xquake.
"""

import operator
import random
from collections import Counter

import numpy as np
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Operator, Statevector

from helpers.openqasm import HEADERS


def random_feedback(seed):
    """Nested branches on the bits of three registers, with measurements that overwrite those."""
    draw = random.Random(seed)
    bits = ["c[0]", "c[1]", "c[2]", "d[0]", "d[1]", "b"]

    def test(depth=2):
        if depth and draw.random() < 0.5:
            a, b = test(depth - 1), test(depth - 1)
            return draw.choice([f"({a} && {b})", f"({a} || {b})", f"({a} != {b})", f"!({a})"])
        x, y = draw.sample(bits, 2)
        order, k = draw.choice(["==", "!=", ">=", "<"]), draw.randrange(4)
        integer = draw.choice(["uint[2](d)", "uint[3](c)", f"int({x}) + int({y})"])
        return draw.choice([f"bool({x})", f"!{x}", f"bool({x} ^ {y})", f"({integer} {order} {k})"])

    def block(depth):
        return "{ " + " ".join(statement(depth) for _ in range(draw.randrange(1, 3))) + " }"

    def statement(depth):
        a, b = (f"q[{index}]" for index in draw.sample(range(3), 2))
        rotation = f"ry({draw.uniform(0.5, 2.5):.3f}) {a};"
        if depth and draw.random() < 0.5:
            rest = ["", f" else {block(depth - 1)}", f" else if ({test()}) {block(depth - 1)}"]
            return f"if ({test()}) {block(depth - 1)}{draw.choice(rest)}"
        measurement = f"{draw.choice(bits)} = measure {a};"
        return draw.choice([rotation, f"cx {a}, {b};", f"reset {a};", measurement])

    lines = ["qubit[3] q; bit[3] c; bit[2] d; bit b; bit[3] last;"]
    for bit in draw.sample(bits, 4):
        qubit = f"q[{draw.randrange(3)}]"
        lines.append(f"ry({draw.uniform(1, 2):.3f}) {qubit}; {bit} = measure {qubit};")
    lines += [statement(2) for _ in range(draw.randrange(2, 5))]
    return HEADERS[3] + "\n".join([*lines, "last = measure q;\n"])


def distribution(circuit, width=None, **inputs):
    """The probability of each value of the first `width` bits, with bit 0 first."""
    memory = dict.fromkeys(circuit.clbits, 0)
    memory |= {variable: inputs[variable.name] for variable in circuit.iter_input_vars()}
    start = [(Statevector.from_int(0, 2**circuit.num_qubits), memory)]
    found = Counter()
    for state, values in _run(circuit, range(circuit.num_qubits), circuit.clbits, start):
        found[tuple(int(values[bit]) for bit in circuit.clbits[:width])] += _weight(state)
    return {key: p for key, p in found.items() if p > 1e-9}


def _weight(state):
    return np.vdot(state.data, state.data).real


def _run(circuit, qubits, clbits, paths):
    """Follow each path, which is a state that is not normalised and the classical values."""
    assert list(circuit.clbits) == list(clbits), "a block has the bits of its circuit"
    left = []
    for item in circuit.data:
        left += [path for path in paths if "break" in path[1]]
        if not (paths := [path for path in paths if "break" not in path[1]]):
            break
        op, places = item.operation, [qubits[circuit.find_bit(q).index] for q in item.qubits]
        if op.name in ("measure", "reset"):
            paths = [new for path in paths for new in _collapse(*path, places, item.clbits)]
        elif op.name == "store":
            paths = [(s, m | _stored(op.lvalue, _value(op.rvalue, m))) for s, m in paths]
        elif op.name == "if_else":
            taken, others = _split(op.condition, paths)
            others = _run(op.blocks[1], places, item.clbits, others) if op.blocks[1:] else others
            paths = _run(op.blocks[0], places, item.clbits, taken) + others
        elif op.name == "while_loop":
            going, paths = _split(op.condition, paths)
            while going:
                going, done = _split(op.condition, _run(op.blocks[0], places, item.clbits, going))
                paths += done
        elif op.name == "for_loop":
            paths = _for_loop(op, places, item.clbits, paths)
        elif op.name == "break_loop":
            paths = [(state, memory | {"break": True}) for state, memory in paths]
        elif op.name not in ("barrier", "delay", "global_phase"):
            matrix = Operator(op)
            paths = [(state.evolve(matrix, places), memory) for state, memory in paths]
    return paths + left


def _for_loop(loop, qubits, clbits, paths):
    values, parameter, body = loop.params
    for value in values:
        bound = body if parameter is None else body.assign_parameters({parameter: value})
        paths = _run(bound, qubits, clbits, paths)
    return [(state, {k: v for k, v in memory.items() if k != "break"}) for state, memory in paths]


def _collapse(state, memory, places, clbits):
    """A measurement, or without `clbits` a reset."""
    for outcome in (0, 1):
        matrix = np.zeros((2, 2))
        matrix[outcome if clbits else 0, outcome] = 1
        if _weight(new := state.evolve(Operator(matrix), places)) > 1e-13:
            yield new, memory | dict.fromkeys(clbits, outcome)


def _split(condition, paths):
    test = expr.lift_legacy_condition(condition) if isinstance(condition, tuple) else condition
    truths = [bool(_value(test, memory)) for _, memory in paths]
    return [[p for p, truth in zip(paths, truths) if truth == wanted] for wanted in (True, False)]


def _stored(target, value):
    if target.standalone or isinstance(target.var, Clbit):
        return {target if target.standalone else target.var: value}
    return {bit: value >> place & 1 for place, bit in enumerate(target.var)}


_OPERATORS = {
    **{name: getattr(operator, name.lower()) for name in ("ADD", "SUB", "MUL")},
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "LOGIC_NOT": operator.not_,
    "EQUAL": operator.eq,
    "LESS": operator.lt,
    "GREATER": operator.gt,
    "NOT_EQUAL": operator.ne,
    "LESS_EQUAL": operator.le,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "NEGATE": operator.neg,
    "DIV": lambda a, b: a / b if isinstance(a, float) else a // b,
}


def _value(node, memory):
    if isinstance(node, expr.Value):
        value = node.value
    elif isinstance(node, expr.Var) and (node.standalone or isinstance(node.var, Clbit)):
        value = memory[node if node.standalone else node.var]
    elif isinstance(node, expr.Var):
        value = sum(int(memory[bit]) << place for place, bit in enumerate(node.var))
    elif isinstance(node, expr.Cast):
        value = _value(node.operand, memory)
    elif isinstance(node, expr.Index):
        value = _value(node.target, memory) >> _value(node.index, memory) & 1
    else:
        operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        value = _OPERATORS[str(node.op).split(".")[-1]](*(_value(o, memory) for o in operands))
    if node.type.kind is types.Uint:
        return int(value) % 2**node.type.width
    return float(value) if node.type.kind is types.Float else bool(value)
