"""Compute the exact distribution of a kernel's output and, if it measures nothing, its unitary."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from xdsl.dialects.builtin import ModuleOp, StringAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute

from xquake.algorithms.statevector import State
from xquake.analysis.evaluation.handlers.output import output_of
from xquake.analysis.evaluation.handlers.references import new_qubits
from xquake.analysis.evaluation.values import POISON
from xquake.analysis.foreign_regions import needs_conversion
from xquake.dialects import qtx, quake
from xquake.dialects.kernels import find_entry, fresh_name, short_name, symbols
from xquake.dialects.platform import mapping_report
from xquake.ir import fast
from xquake.ir.foreign import is_foreign_gate
from xquake.ir.locations import error_at
from xquake.ir.traits import is_quantum
from xquake.passes.base import expand_foreign_gates
from xquake.passes.static.base import caller_of
from xquake.runtime.interpreter.path import Negligible, Outcome, Path, dirty_scratch, is_mapped
from xquake.runtime.interpreter.state import CLEAN, MOST_QUBITS, TooLarge, evolve
from xquake.support.limits import limited

_MOST_PATHS = 5000
_MOST_UNEXPLORED = 1e-9
_MOST_QUBITS_IN_FULL = 9
_PROBES = 2


class Semantics(NamedTuple):
    outputs: dict[Any, float]
    """The probability of each output. Lists and tuples are tuples, and bits are 0 and 1."""
    action: State | None
    """If nothing is measured or reset: the unitary, or its product with a few random states.

    The first qubit that is allocated is the most significant bit of an index.
    """
    is_complete: bool = True
    """Whether `action` is the whole unitary."""


def interpret(
    module: ModuleOp, args: Sequence[Any] = (), entry: str | FuncOp | None = None
) -> Semantics:
    """Interpret a kernel. Raises `TooLarge` if it is too wide or forks too often."""
    kernel = entry if isinstance(entry, FuncOp) else find_entry(module, entry)
    if not args and all(is_quantum(argument.type) for argument in kernel.args):
        args = [None] * len(kernel.args)
    main = caller_of(kernel, args, "") if any(value is not None for value in args) else kernel
    if len(args) != len(kernel.args) or any(_is_unbound(argument.type) for argument in main.args):
        raise error_at(kernel, f"'{short_name(kernel)}' needs a value for each of its arguments")
    outputs: dict[Any, float] = defaultdict(float)
    waiting: list[tuple[float, list[int]]] = [(-1.0, [])]
    with limited():
        module, main = _without_foreign_code(module, main)
        for _ in range(_MOST_PATHS):
            path = Path(module, heapq.heappop(waiting)[1])
            with suppress(Negligible):
                qubits = [new_qubits(path.evaluator, argument.type, main) for argument in main.args]
                tree = output_of(path.evaluator, main, qubits)
                if path.is_unitary:
                    return Semantics({_plain(tree, {}): 1.0}, *_action(path, kernel))
                path.flush()
                bits = [value for value, _ in tree.scalars() if type(value) is Outcome]
                unread = list({bit.qubit: None for bit in bits if bit.bit is None})
                for found, chance in path.state.joint_chances(unread):
                    outputs[_plain(tree, found)] += chance * path.probability
            for probability, decisions in path.alternatives:
                heapq.heappush(waiting, (-probability, decisions))
            if -sum(entry[0] for entry in waiting) < _MOST_UNEXPLORED:
                return Semantics(dict(outputs), None)
    raise TooLarge(f"its measurements fork into more than {_MOST_PATHS:,} paths")


def _without_foreign_code(module: ModuleOp, main: FuncOp) -> tuple[ModuleOp, FuncOp]:
    """If the evaluator needs it, copy the program and convert the copy to `quake` and `cc`."""
    classes = set(map(type, fast.walk(module)))
    if not (needs_conversion(module, classes) or any(map(is_foreign_gate, classes))):
        return module, main
    from xquake.passes.control.convert_to_cc import convert_symbols

    module = module.clone()
    if main.parent is None:
        main.sym_name = StringAttr(fresh_name("main", symbols(module)))
        module.body.block.add_op(main)
    expand_foreign_gates(module, classes)
    convert_symbols(module, [name := main.sym_name.data])
    return module, find_entry(module, name)


def _is_unbound(type: Attribute) -> bool:
    return not is_quantum(type) or quake.num_qubits(type) is None


def _plain(tree: qtx.Output, found: dict[int, int]) -> Any:
    if tree.kind != "scalar":
        return tuple([_plain(member, found) for member in tree.members])
    value = tree.value[0]
    if type(value) is Outcome:
        return found[value.qubit] if value.bit is None else value.bit
    return 0 if value is POISON else value


def _action(path: Path, kernel: FuncOp) -> tuple[State, bool]:
    inputs = outputs = list(path.inputs)
    if is_mapped(kernel):
        report, qubit_at = mapping_report(kernel), {n: q for q, n in path.inputs.items()}
        assert report is not None
        ways = zip(report.initial_placement, report.final_placement)
        ends = {qubit_at[start]: qubit_at[end] for start, end in ways}
        inputs = [qubit for qubit in ends if qubit not in path.mapped_scratch]
        outputs = [ends[qubit] for qubit in inputs]
    used = (qubit for gate in path.circuit for qubit in gate.qubits)
    axis = {qubit: k for k, qubit in enumerate(dict.fromkeys([*inputs, *used, *outputs]))}
    if len(axis) > MOST_QUBITS:
        raise TooLarge(f"it needs more than {MOST_QUBITS} qubits at once")
    size, spare = 2 ** len(inputs), len(axis) - len(inputs)
    is_complete = len(inputs) <= _MOST_QUBITS_IN_FULL
    if is_complete and size * 2 ** len(axis) > _PROBES * 2**MOST_QUBITS:
        raise TooLarge(f"it has too many scratch qubits: {spare}")
    columns = np.eye(size, dtype=complex) if is_complete else _probes(size)
    state = np.zeros((size, 2**spare, columns.shape[1]), dtype=complex)
    state[:, 0] = columns
    state = state.reshape((2,) * len(axis) + columns.shape[1:])
    for gate in path.circuit:
        if gate.name != CLEAN:
            evolve(state, gate, axis)
        elif np.abs(state.take(1, axis[gate.targets[0]])).max() > 1e-6:
            raise dirty_scratch(gate)
    order = [axis[qubit] for qubit in dict.fromkeys([*outputs, *axis])]
    return state.transpose([*order, len(axis)]).reshape(size, 2**spare, -1)[:, 0], is_complete


def _probes(size: int) -> State:
    """Random states, the same for every kernel of a width."""
    real, imaginary = np.random.default_rng(0).normal(size=(2, size, _PROBES))
    states: State = real + 1j * imaginary
    states /= np.linalg.norm(states, axis=0)
    return states
