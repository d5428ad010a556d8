"""Implement qubit allocation, measurement, `adjoint`, `control` and the methods of a register."""

import math
from functools import partial

from xdsl.dialects.builtin import FunctionType, f64, i1, i64
from xdsl.ir import SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.builder.folding import Integer
from xquake.frontends.python.builder import FunctionBuilder
from xquake.frontends.python.library import gates, mathematics
from xquake.frontends.python.library.gates import Controls, Gate
from xquake.frontends.python.operations import calls, integers, memory, sequences
from xquake.frontends.python.operations.calls import Callee, Function, Intrinsic
from xquake.frontends.python.operations.conversions import convert, copy_list, truth
from xquake.frontends.python.operations.promotion import to_integer
from xquake.frontends.python.types import c128, word
from xquake.frontends.python.values import Arguments, Keywords, Routine, Table, Value, View
from xquake.frontends.python.values.queries import describe, is_list, type_of
from xquake.support.diagnostics import count
from xquake.support.limits import DATA_TOLERANCE, exceeded, limits

_THUNK = cc.CallableType(FunctionType.from_lists([], []))


def _qubit(out: FunctionBuilder) -> SSAValue:
    return out.own(out.value(quake.AllocaOp()))


def _register(out: FunctionBuilder, size: Integer) -> SSAValue:
    if isinstance(size, int) and size > limits().qubits:
        raise exceeded("qubits", "this register", out.where)
    out.require(integers.compare(out, ">=", size, 0), "the number of qubits is negative")
    if isinstance(size, int) and size > 0:
        return out.own(out.value(quake.AllocaOp(quake.VeqType(size))))
    return out.own(out.value(quake.AllocaOp(quake.veq, integers.operand(out, size))))


def _qvector(out: FunctionBuilder, size_or_amplitudes: Value, /) -> SSAValue:
    if not is_list(size_or_amplitudes):
        return _register(out, to_integer(out, size_or_amplitudes, "the size of a qvector"))
    values = _amplitudes(out, size_or_amplitudes)
    size = sequences.view_of(out, values).length
    message = "the number of amplitudes must be a power of two above 1"
    message += f", not {size}" * isinstance(size, int)
    rest = integers.bitwise(out, "&", size, integers.subtract(out, size, 1))
    proper = integers.compare(out, "==", rest, 0), integers.compare(out, ">", size, 1)
    if (is_proper := out.both(*proper)) is False:
        raise out.error(message)
    out.require(is_proper, message)
    if isinstance(values, Table):
        norm = math.hypot(*map(abs, values.numbers))
        if not abs(norm - 1) <= DATA_TOLERANCE:
            raise out.error(f"the amplitudes have norm {norm:.9g}, not 1")
        data = out.address_of("amplitudes", values.numbers, c128)
    else:
        data = out.value(cc.SequenceDataOp(values))
    if isinstance(size, int):
        qubits = _register(out, size.bit_length() - 1)
    else:
        qubits = _register(out, out.computed_within(lambda: out.integer("math.cttz", size), 0, 64))
    return out.value(quake.InitStateOp(qubits, data, qubits.type))


def _amplitudes(out: FunctionBuilder, values: Value, /) -> Table | SSAValue:
    type = type_of(values)
    if not isinstance(type, cc.SequenceType) or type.element_type not in (i1, i64, f64, c128):
        raise out.error(f"amplitudes must be a list of numbers, not {describe(values)}")
    if isinstance(values, Table):
        return Table(tuple(mathematics.to_complex(out, x) for x in values.items), c128)
    return convert(out, values, cc.SequenceType(c128), "the amplitudes")


class Measurement(Routine):
    def __init__(self, name: str, op: type[quake.MeasureOp]) -> None:
        self.name, self._op = name, op

    def measure(self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords) -> SSAValue:
        """Emit the measurement, and give its outcome without reading it as a bool."""
        label = keywords.get("register_name")
        if keywords.keys() - {"register_name"} or not isinstance(label, str | None):
            message = f"the only keyword of '{self.name}' is register_name, a constant string"
            raise out.error(message)
        if not (targets := gates.qubits_of(out, arguments, f"an argument of '{self.name}'")):
            raise out.error(f"'{self.name}' needs qubits to measure")
        return out.value(self._op(targets, label))

    def call(self, out: FunctionBuilder, arguments: Arguments, keywords: Keywords) -> Value:
        bits = out.value(quake.DiscriminateOp(self.measure(out, arguments, keywords)))
        return bits if bits.type == i1 else memory.adopt(out, bits)


def _reset(out: FunctionBuilder, first: Value, /, *others: Value) -> None:
    for target in gates.qubits_of(out, [first, *others], "an argument of 'reset'"):
        out.insert(quake.ResetOp(target))


def _apply(
    out: FunctionBuilder,
    callee: Callee,
    arguments: Arguments,
    keywords: Keywords,
    controls: Controls,
    adjoint: bool,
) -> None:
    if isinstance(callee, Gate) and not callee.controlled and not keywords:
        return callee.modified(adjoint=adjoint).apply(out, arguments, controls)
    target: str | SSAValue
    if not isinstance(callee, Routine):
        target, operands = callee, calls.arguments_for(out, callee, arguments, keywords)
        results = cc.signature_of(callee.type).outputs.data
    elif (symbol := callee.symbol()) and callee.signature:
        target, operands = symbol, callee.operands(out, arguments, keywords)
        results = callee.signature.outputs.data
    else:
        bound = Intrinsic(callee.name, lambda out: callee.call(out, arguments, keywords))
        target, operands, results = convert(out, bound, _THUNK, "the kernel"), [], ()
    if results:
        functor = "adjoint" if adjoint else "control"
        raise out.error(f"{functor} takes no kernel that returns a value")
    out.insert(quake.ApplyOp(target, operands, controls.qubits, adjoint, controls.negated))


def _adjoint(out: FunctionBuilder, kernel: Value, /, *arguments: Value, **keywords: Value) -> None:
    _apply(
        out,
        calls.require_callable(out, kernel),
        list(arguments),
        keywords,
        Controls(),
        adjoint=True,
    )


def _control(
    out: FunctionBuilder, kernel: Value, controls: Value, /, *rest: Value, **keywords: Value
) -> None:
    """Whatever comes before the kernel's own arguments is a control."""
    kernel = calls.require_callable(out, kernel)
    arity = (
        kernel.arity if isinstance(kernel, Routine) else len(cc.signature_of(kernel.type).inputs)
    )
    split = 0 if arity is None else max(0, len(rest) - arity + len(keywords))
    chosen = gates.controls_of(out, [controls, *rest[:split]])
    _apply(out, kernel, list(rest[split:]), keywords, chosen, adjoint=False)


def _compute_action(out: FunctionBuilder, compute: Value, action: Value, /) -> None:
    role = "an argument of compute_action"
    parts = [convert(out, part, _THUNK, role) for part in (compute, action)]
    out.insert(quake.ComputeActionOp(parts[0], parts[1]))


def _to_bools(out: FunctionBuilder, outcomes: Value, /) -> Value:
    view = sequences.view_of(out, outcomes)
    return copy_list(out, View(view.length, lambda index: truth(out, view.item(index))), i1)


def _to_integer(out: FunctionBuilder, bits: Value, /) -> Integer:
    view = sequences.view_of(out, bits)

    def include(index: SSAValue, total: SSAValue) -> list[SSAValue]:
        bit = integers.from_truth(out, truth(out, view.item(index)))
        moved = integers.shift_left(out, bit, index, "to_integer")
        return [out.operand(integers.bitwise(out, "|", total, moved))]

    (number,) = memory.for_each(out, view.length, include, [out.constant(0, i64)])
    return out.bound(number, 0, 2 ** min(out.interval(view.length)[1], 63) - 1)


def _pauli_word(out: FunctionBuilder, letters: Value, /) -> Value:
    if type_of(letters) != word:
        raise out.error(f"a Pauli word is a string, not {describe(letters)}")
    return letters


def _part(register: SSAValue, out: FunctionBuilder, start: Value, size: Value, /) -> SSAValue:
    """`size` qubits from `start`, or the last `size` if that is None."""
    size, whole = to_integer(out, size, "the count"), memory.length(out, register)
    start = integers.subtract(out, whole, size) if start is None else to_integer(out, start)
    stop = integers.add(out, start, size)
    has = f", which has {count(whole, 'qubit')}" if isinstance(whole, int) else ""
    for low, high in ((0, start), (0, size), (stop, whole)):
        message = f"these qubits are out of range for the register{has}"
        if (fits := integers.compare(out, "<=", low, high)) is False:
            raise out.error(message)
        out.require(fits, message)
    return sequences.subregister(out, register, start, stop)


def _end(register: SSAValue, index: int, out: FunctionBuilder, count: Value = None) -> Value:
    if count is None:
        return sequences.item(out, register, index, "the register")
    return _part(register, out, None if index else 0, count)


def register_method(register: SSAValue, name: str) -> Routine | None:
    methods: dict[str, Function] = {
        "front": partial(_end, register, 0),
        "back": partial(_end, register, -1),
        "slice": partial(_part, register),
    }
    return Intrinsic(name, methods[name]) if name in methods else None


FUNCTIONS: dict[str, Function] = {
    "qubit": _qubit,
    "qvector": _qvector,
    "amplitudes": _amplitudes,
    "pauli_word": _pauli_word,
    "adjoint": _adjoint,
    "control": _control,
    "compute_action": _compute_action,
    "to_bools": _to_bools,
    "to_integer": _to_integer,
    "measure_handle": lambda out: False,
    "likely": lambda out, condition, probability=0.9, /: truth(out, condition),
    "complex": lambda out: Intrinsic("complex", mathematics.to_complex),
}
"""What a kernel finds in the module `xquake`, or `cudaq`."""

_OPERATIONS: dict[str, Routine] = {
    "mx": Measurement("mx", quake.MxOp),
    "my": Measurement("my", quake.MyOp),
    "mz": Measurement("mz", quake.MzOp),
    "reset": Intrinsic("reset", _reset),
}
GATE_NAMES = (*gates.BUILT_IN, *_OPERATIONS)


def operation_named(out: FunctionBuilder, name: str) -> Routine | None:
    """Find the gate, measurement or reset that a kernel calls by `name` without importing it."""
    return _OPERATIONS.get(name) or gates.gate_named(out, name)
