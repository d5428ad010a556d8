"""Translate a circuit to a kernel: its registers, its control flow and its output."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any

from xdsl.dialects import func
from xdsl.dialects.builtin import FileLineColLoc, IntAttr, ModuleOp, StringAttr, f64, i1, i64
from xdsl.ir import Block, SSAValue

from xquake.dialects import cc, kernels, quake
from xquake.dialects.builder import Values
from xquake.dialects.builder.folding import Truth
from xquake.dialects.builder.functions import entry_module, kernel_function
from xquake.dialects.builder.gates import PLAIN, Functors
from xquake.frontends.matrices import constant_array
from xquake.frontends.qiskit.classical import kind_of
from xquake.frontends.qiskit.durations import Durations
from xquake.frontends.qiskit.gates import Gates
from xquake.ir.locations import resolve
from xquake.support.diagnostics import warn
from xquake.support.limits import exceeded, limited, limits

_NOT_UNITARY = {
    "Measure": "_measure",
    "Reset": "_reset",
    "Store": "_store",
    "IfElseOp": "_if_else",
    "WhileLoopOp": "_while",
    "ForLoopOp": "_for",
    "SwitchCaseOp": "_switch",
    "BreakLoopOp": "_leave",
    "ContinueLoopOp": "_leave",
}


def read_circuit(circuit: Any) -> ModuleOp:
    """Make a kernel that takes `circuit.parameters`, then the inputs, and returns every bit.

    A location's line is the number of the instruction, from 1.
    """
    with limited():
        return _Reader(circuit).read()


def _groups(bits: Sequence[Any], registers: Sequence[Any], name: str) -> list[tuple[str, int]]:
    """Each register's name and size, or one for all if they do not list the bits in order."""
    if [bit for register in registers for bit in register] == list(bits):
        return [(register.name, register.size) for register in registers if register.size]
    return [(name, len(bits))]


class _Reader(Gates):
    def __init__(self, circuit: Any) -> None:
        # Qiskit numbers the circuits that have no name, which must not reach the output.
        self._name = re.sub(r"^circuit-[\d-]+$", "circuit", circuit.name)
        self._file = StringAttr(f"<{self._name}>")
        super().__init__(Block(), self._locate(0))
        self._circuit = circuit
        self._durations = Durations()
        self._carried: list[Values] = []
        """What each open loop carries."""
        self.symbols, self.variables, self.parameters, self.bits = {}, {}, {}, {}

    def _locate(self, number: int) -> FileLineColLoc:
        return FileLineColLoc(self._file, IntAttr(number), IntAttr(0))

    def read(self) -> ModuleOp:
        circuit, block, start = self._circuit, self.block, self.location
        if circuit.num_qubits > limits().qubits:
            raise exceeded("qubits", "this circuit", resolve(start))
        for parameter in circuit.parameters:
            self.parameters[parameter] = block.insert_arg(f64, len(block.args))
        inputs = list(circuit.iter_input_vars())
        for variable in inputs:
            given = block.insert_arg(self.type_of(variable.type), len(block.args))
            self.receive(variable, given)
        qubits = self._allocate_qubits()
        self.anchor_qubit = qubits[0] if qubits else None
        bits = [self.value(cc.AllocaOp(i1)) for _ in circuit.clbits]
        for address in bits:
            self.store(False, address)
        self.block_of(circuit, qubits, bits, PLAIN)
        self.location = start
        registers = _groups(circuit.clbits, circuit.cregs, "c")
        self.insert(func.ReturnOp(*self._output(bits, registers)))
        kernel = kernel_function(kernels.KERNEL_PREFIX + self._name, block, start)
        names = [each.name for each in (*circuit.parameters, *inputs)]
        return entry_module(kernel, self.symbols.values(), names, [name for name, _ in registers])

    def _allocate_qubits(self) -> list[SSAValue]:
        qubits = []
        for name, size in _groups(self._circuit.qubits, self._circuit.qregs, "q"):
            register = self.insert(quake.AllocaOp(quake.VeqType(size)))
            register.attributes[kernels.REGISTER_NAME] = StringAttr(name)
            qubits += [self.extract_ref(register.result, k) for k in range(size)]
        return qubits

    def _output(self, bits: Values, registers: list[tuple[str, int]]) -> Values:
        """Nothing, the one register, or a struct of them all."""
        loads = iter([self.value(cc.LoadOp(address)) for address in bits])
        arrays = [self.aggregate(cc.ArrayType(i1, n), [*islice(loads, n)]) for _, n in registers]
        if len(arrays) < 2:
            return arrays
        return [self.aggregate(cc.StructType([array.type for array in arrays]), arrays)]

    def block_of(self, circuit: Any, qubits: Values, bits: Values, under: Functors) -> None:
        outer, own = self.bits, dict(zip(circuit.qubits, qubits))
        self.bits = dict(zip(circuit.clbits, bits))
        for variable in circuit.iter_declared_vars():
            self.declare(variable)
        self.phase(circuit.global_phase, under)
        for number, item in enumerate(circuit.data[::-1] if under.adjoint else circuit.data):
            if circuit is self._circuit:
                self.location = self._locate(number + 1)
            targets = [own[qubit] for qubit in item.qubits]
            if not self.standard(item, targets, under):
                self._operation(item.operation, targets, [self.bits[b] for b in item.clbits], under)
        self.bits = outer

    def _operation(self, operation: Any, qubits: Values, bits: Values, under: Functors) -> None:
        kind = getattr(operation, "base_class", type(operation)).__name__
        if kind in _NOT_UNITARY:
            if under != PLAIN:
                raise self.error(f"'{operation.name}' cannot be controlled or inverted")
            self.count_gate()
            getattr(self, _NOT_UNITARY[kind])(operation, qubits, bits)
        elif kind == "Barrier":
            self.barrier(qubits)
        elif kind == "Delay":
            self._delay(operation, qubits)
        elif kind == "BoxOp":
            self._box(operation, qubits, bits, under)
        else:
            self.gate(operation, qubits, bits, under)

    def _delay(self, operation: Any, qubits: Values) -> None:
        if (duration := self._durations.of(operation)) is None:
            message = f"the length of this {operation.name} is not a constant, so it is not kept"
            warn(message, resolve(self.location))
        elif not duration.is_valid:
            raise self.error(f"a delay must be finite and not negative, but is {duration}")
        self.barrier(qubits, duration)

    def _box(self, box: Any, qubits: Values, bits: Values, under: Functors) -> None:
        """No gate crosses the edge of a box. One that only idles is a delay."""
        (body,) = box.blocks
        is_idle = box.duration is not None and not body.data
        if box.duration is not None and not is_idle:
            message = "the length of a box with contents is not kept; pad it with delays instead"
            warn(message, resolve(self.location))
        if is_idle:
            self._delay(box, qubits)
        else:
            self.barrier(qubits)
        self.block_of(body, qubits, bits, under)
        if body.data:
            self.barrier(qubits)

    def _measure(self, _: Any, qubits: Values, bits: Values) -> None:
        self.store(self.value(quake.DiscriminateOp(self.value(quake.MzOp(qubits)))), bits[0])

    def _reset(self, _: Any, qubits: Values, bits: Values) -> None:
        self.insert(quake.ResetOp(qubits[0]))

    def _store(self, store: Any, qubits: Values, bits: Values) -> None:
        self.write(store.lvalue, self.evaluate(store.rvalue))

    def _if_else(self, branch: Any, qubits: Values, bits: Values) -> None:
        bodies = [partial(self.block_of, block, qubits, bits, PLAIN) for block in branch.blocks]
        self.branch(self.condition(branch.condition), *bodies)

    def _switch(self, switch: Any, qubits: Values, bits: Values) -> None:
        """Every case is tested before any runs, since a case may change the target."""
        matched: Truth = False
        cases = []
        for values, body in switch.cases_specifier():
            if all(isinstance(value, int) for value in values):
                test = self.reduce("ori", [self.equals(switch.target, value) for value in values])
                matched = self.either(matched, test)
            else:
                test = self.invert(matched)
            cases.append((self.operand(test, i1), body))
        for test, body in cases:
            self.branch(test, partial(self.block_of, body, qubits, bits, PLAIN))

    def _body(self, loop: Any, qubits: Values, bits: Values, carried: Values) -> None:
        self._carried.append(carried)
        self.block_of(loop.blocks[0], qubits, bits, PLAIN)
        self._carried.pop()

    def _while(self, loop: Any, qubits: Values, bits: Values) -> None:
        body = partial(self._body, loop, qubits, bits, ())
        self.loop([], partial(self.condition, loop.condition), body)

    def _for(self, loop: Any, qubits: Values, bits: Values) -> None:
        items, symbol, _ = loop.params

        def body(index: SSAValue) -> None:
            if kind_of(symbol) == "Var":
                self.receive(symbol, self._item(items, index))
            elif symbol is not None:
                self.parameters[symbol] = self.convert(self._item(items, index), i64, f64)
            self._body(loop, qubits, bits, [index])

        outer = dict(self.parameters)
        self.repeat(self.constant(len(items)), body)
        self.parameters = outer

    def _item(self, items: Sequence[int], index: SSAValue) -> SSAValue:
        if isinstance(items, range):
            offset = self.integer("muli", index, items.step)
            return self.operand(self.integer("addi", offset, items.start))
        if any(item != int(item) for item in items):
            raise self.error("the items of a loop must be integers")
        name, items = f"items.{len(self.symbols)}", items or [0]
        self.symbols[name] = constant_array(name, items, i64)
        address = self.value(cc.AddressOfOp(name, cc.PointerType(cc.ArrayType(i64, len(items)))))
        return self.value(cc.LoadOp(self.value(cc.ComputePtrOp(address, [index]))))

    def _leave(self, jump: Any, qubits: Values, bits: Values) -> None:
        if not self._carried:
            raise self.error(f"'{jump.name}' is outside any loop")
        op = cc.UnwindBreakOp if jump.name == "break_loop" else cc.UnwindContinueOp

        def body() -> None:
            self.insert(op(self._carried[-1]))

        # Such an op cannot stand directly in the body of its loop.
        self.insert(cc.ScopeOp(self.region(body)))
