"""The part of an evaluation that differs between `specialize` and the interpreter."""

from collections.abc import Sequence

from xdsl.ir import Attribute, Operation

from xquake.algorithms.angles import Angle
from xquake.algorithms.instruction import Instruction
from xquake.analysis.evaluation.memory import Memory
from xquake.analysis.evaluation.values import Environment, Qubit, Span, Value
from xquake.dialects import cc
from xquake.dialects.kernels import MAIN


class Domain:
    """Receives the quantum ops, and deals with unknown values. The defaults know every value."""

    # Qubits

    def new_qubits(self, number: int, op: Operation) -> Sequence[Qubit]:
        raise NotImplementedError

    def release(self, qubit: Qubit, op: Operation) -> None:
        qubit.end(op)

    def emit(self, instruction: Instruction) -> None:
        """Receive a gate, a reset or a barrier."""
        raise NotImplementedError

    def measure(self, qubit: int, op: Operation) -> Value:
        raise NotImplementedError

    # Memory

    def free(self, memory: Memory[Value]) -> None:
        """End the life of a variable whose scope closes."""
        # The output is read after the entry point has returned, and may be one of its arguments.
        function = memory.allocation.parent_op()
        memory.freed = function is None or MAIN not in function.attributes

    # Unknown values

    def known(self, value: Value) -> Value:
        """Resolve a value that an op must look at, or raise `Undecided`."""
        return value

    def undecided(self, op: Operation, env: Environment, value: Value) -> None:
        """Define the results of an op whose handler raised `Undecided` for `value`."""
        raise NotImplementedError

    def undecided_loop(
        self, op: cc.LoopOp, env: Environment, condition: Value, carried: list[Value]
    ) -> list[Value]:
        """Finish a loop whose condition is unknown, and return its results."""
        raise NotImplementedError

    def symbolic_angle(self, value: Value) -> Angle | None:
        """The angle for an unknown `value`, if the domain can apply a gate without knowing it."""
        return None

    def symbolic_elements(
        self, span: Span, type: Attribute, op: Operation
    ) -> Sequence[Value] | None:
        """The elements of a list whose address is unknown, if the domain can read them."""
        return None

    def extended(self, bit: Value, type: Attribute, op: Operation) -> Value:
        """Zero-extend the outcome of a measurement to `type`."""
        return bit

    def truncated(self, number: Value, op: Operation) -> Value:
        """The lowest bit of an integer."""
        return number & 1 if type(number) is int else number

    def bitcast(self, value: Value, type: Attribute, op: Operation) -> Value | None:
        """The bits of an unknown `value` as `type`, if the domain need not know them for that."""
        return None
