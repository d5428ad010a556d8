"""Read a static kernel in `qtx` as a `Program`."""

from collections.abc import Sequence

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.analysis.circuits.instructions import INSTRUCTION_OPS, InstructionReader, Origin
from xquake.analysis.circuits.program import Body, Branch, Item, Loop, Program
from xquake.dialects import cc, qtx
from xquake.dialects.kernels import STATIC, short_name
from xquake.ir import fast
from xquake.ir.foreign import is_foreign, op_name
from xquake.ir.locations import error_at
from xquake.ir.traits import is_quantum
from xquake.support.diagnostics import CompileError


def read_program(function: FuncOp) -> Program:
    """View a function that `specialize` made. The function is not changed."""
    if STATIC not in function.attributes or any(is_quantum(arg.type) for arg in function.args):
        message = f"'{short_name(function)}' is not a static kernel"
        raise error_at(function, message, "run specialize first")
    reader = _Reader()
    body, _ = reader.region(function.body, ())
    if not body.items or not isinstance(body.items[-1], qtx.OutputOp):
        raise error_at(function, "a static kernel must end its work with a qtx.output")
    return Program(function, reader.qubits, body.items)


class _Reader(InstructionReader):
    def __init__(self) -> None:
        super().__init__()
        self.qubits: dict[int, Operation | Origin] = {}

    def region(self, region: Region, qubits: Sequence[int]) -> tuple[Body, list[int]]:
        """The body of a region whose wire arguments are `qubits`, and the qubits that it yields."""
        if len(region.blocks) != 1:
            raise _not_static(region.parent)
        block = region.block
        arguments = self._name_wires(block.args, qubits)
        items = self._items(block)
        last = block.last_op
        assert last is not None
        if isinstance(last, cc.BreakOp) or is_foreign(type(last)):
            raise _not_static(last)
        values = last.values if isinstance(last, cc.ConditionOp) else fast.operands_of(last)
        results, yielded = self._split(values)
        return Body(items, arguments, results), yielded

    def _items(self, block: Block) -> list[Item]:
        items: list[Item] = []
        read = self.read
        for op in fast.ops_of(block)[:-1]:
            if type(op) in INSTRUCTION_OPS:
                items.append(read(op))
            elif isinstance(op, qtx.AllocOp):
                if op.qubit is None or op.qubit.value.data in self.qubits:
                    raise error_at(op, "each qubit of a static kernel needs a number of its own")
                self.qubit_of[id(op.result)] = number = op.qubit.value.data
                self.qubits[number] = op
            elif isinstance(op, cc.IfOp):
                items.append(self._branch(op))
            elif isinstance(op, cc.LoopOp):
                items.append(self._loop(op))
            elif not isinstance(op, qtx.ReleaseOp):
                types = (*op.operand_types, *op.result_types)
                if op.regions or isinstance(op, cc.ExitOp) or any(map(is_quantum, types)):
                    raise _not_static(op)
                items.append(op)
        return items

    def _branch(self, op: cc.IfOp) -> Branch:
        then, qubits = self.region(op.then_region, ())
        has_else = op.else_region.first_block is not None
        otherwise, others = self.region(op.else_region, ()) if has_else else (Body(), [])
        if qubits != others or op.linear_arguments:
            raise _not_static(op)
        return Branch(op.condition, then, otherwise, self._name_wires(op.results, qubits), op)

    def _loop(self, op: cc.LoopOp) -> Loop:
        initial, qubits = self._split(op.initial)
        test, tested = self.region(op.while_region, qubits)
        body, carried = self.region(op.body, qubits)
        extras = op.step_region.blocks or op.else_region.blocks or op.is_post_conditional
        if extras or not qubits == tested == carried:
            raise _not_static(op)
        condition = op.while_region.block.last_op
        assert isinstance(condition, cc.ConditionOp)
        results = self._name_wires(op.results, qubits)
        return Loop(initial, test, condition.condition, body, results, op)

    def _split(self, values: Sequence[SSAValue]) -> tuple[list[SSAValue], list[int]]:
        """The classical values, and the qubits of the wires."""
        classical = [value for value in values if not is_quantum(value.type)]
        return classical, [self.qubit_of[id(value)] for value in values if is_quantum(value.type)]

    def _name_wires(self, values: Sequence[SSAValue], qubits: Sequence[int]) -> list[SSAValue]:
        """Take the wires among `values` to be `qubits`, and give the other values."""
        self.name_wires(values, qubits)
        return [value for value in values if not is_quantum(value.type)]


def _not_static(op: Operation | None) -> CompileError:
    name = op_name(op) if op else "region"
    hint = f"remove the attribute {STATIC}, and run specialize"
    return error_at(op, f"this '{name}' does not have the shape that a static kernel needs", hint)
