"""Evaluate data that a kernel builds from constants, such as the amplitudes of a state."""

from collections.abc import Iterator, Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import ComplexType, ModuleOp
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.analysis.evaluation.domain import Domain
from xquake.analysis.evaluation.evaluator import HANDLERS, Evaluator
from xquake.analysis.evaluation.memory import Memory
from xquake.analysis.evaluation.values import Environment, Value
from xquake.analysis.symbols import is_private, names_in
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import constant_of
from xquake.dialects.kernels import MAIN, functions, symbol_name
from xquake.dialects.scalars import is_real
from xquake.ir import fast

_READERS = (
    *(quake.InitStateOp, quake.CreateStateOp, cc.SequenceSizeOp),
    *(cc.LoadOp, cc.CastOp, cc.ComputePtrOp, cc.SequenceDataOp, cc.SequenceInitOp),
    *(cc.ExtractValueOp, cc.InsertValueOp),
)
"""Ops that write through none of their operands, though their results may be addresses."""


class NotConstant(Exception):
    """A value depends on something that is known only when the kernel runs."""


def _not_constant(evaluator: Evaluator, op: Operation, env: Environment) -> None:
    raise NotConstant


def _address_of_constant(evaluator: Evaluator, op: Operation, env: Environment) -> None:
    target = evaluator.symbols.get(next(names_in(op)))
    if isinstance(target, cc.GlobalOp) and not target.constant:
        raise NotConstant
    HANDLERS[op.name](evaluator, op, env)


class Constants(Domain):
    """Evaluates the backward slice of some values. The memory that it allocates stays readable."""

    def __init__(self, module: ModuleOp) -> None:
        quantum = [op.name for op in (*quake.Quake.operations, *qtx.Qtx.operations)]
        own = dict.fromkeys(quantum, _not_constant) | {"cc.address_of": _address_of_constant}
        self.evaluator = Evaluator(module, self, own)
        self._module = module
        self._probes: list[func.FuncOp] = []

    def free(self, memory: Memory[Value]) -> None:
        pass

    def values_at(self, op: Operation, values: Sequence[SSAValue]) -> list[Value]:
        """What `values` hold whenever control reaches `op`. Raises `NotConstant`."""
        numbers: list[Value] = [n for value in values if (n := constant_of(value)) is not None]
        if len(numbers) == len(values):
            return numbers
        piece = _Slice(self._module, op)
        piece.need(values)
        probe = func.FuncOp("probe", ((), [value.type for value in values]))
        copies: dict[SSAValue, SSAValue] = {}
        for block, stop in reversed(piece.path.items()):
            for argument in block.args:
                if (passed := piece.passed.get(argument)) is not None:
                    copies[argument] = copies[passed]
            for earlier in fast.ops_of(block):
                if earlier is stop:
                    break
                if earlier in piece.ops:
                    probe.body.block.add_op(earlier.clone(copies))
        probe.body.block.add_op(func.ReturnOp(*[copies[value] for value in values]))
        # The evaluator knows blocks by their `id`, so none that it has run may be freed.
        self._probes.append(probe)
        return self.evaluator.evaluate(probe, [])


class _Slice:
    """A backward slice: the ops that compute some values at one op, and write their memory."""

    def __init__(self, module: ModuleOp, op: Operation) -> None:
        self.ops: set[Operation] = set()
        self.passed: dict[SSAValue, SSAValue] = {}
        """The argument for each parameter that matters."""
        self.path: dict[Block, Operation] = {}
        """Each block around the op or around a call that leads to it, and its op on that path."""
        self._module = module
        self._seen: set[SSAValue] = set()
        self._earlier: dict[Block | None, set[Operation]] = {}
        self._climb(op)

    def need(self, values: Sequence[SSAValue]) -> None:
        pending = list(values)
        while pending:
            value = pending.pop()
            if value in self._seen:
                continue
            self._seen.add(value)
            owner = value.owner
            ops = list(self._writers(value))
            if isinstance(owner, Block):
                pending.append(self._argument(value, owner))
            else:
                ops.append(owner)
            for op in ops:
                if op.parent not in self.path:
                    raise NotConstant
                if op not in self.ops:
                    self.ops.add(op)
                    inner = (v for part in fast.walk(op) for v in fast.operands_of(part))
                    pending += [v for v in inner if not op.is_ancestor(v.owner)]

    def _climb(self, op: Operation) -> None:
        around: Operation | None = op
        while around is not None and around.parent and not isinstance(around, func.FuncOp):
            self.path[around.parent] = around
            around = around.parent_op()

    def _argument(self, parameter: SSAValue, block: Block) -> SSAValue:
        """What the one call of a function passes, if nothing outside the module can call it."""
        function = block.parent_op()
        defined = functions(self._module)
        if not isinstance(function, func.FuncOp) or block is not function.body.first_block:
            raise NotConstant
        name = symbol_name(function)
        users = [op for op in fast.walk(self._module) if name in names_in(op)]
        is_closed = is_private(function) or any(MAIN in other.attributes for other in defined)
        call = users[0] if len(users) == 1 else None
        if not is_closed or not isinstance(call, func.CallOp) or function.is_ancestor(call):
            raise NotConstant
        self._climb(call)
        self.passed[parameter] = call.arguments[block.args.index(parameter)]
        return self.passed[parameter]

    def _writers(self, value: SSAValue) -> Iterator[Operation]:
        """The ops beside the definition of `value` that may write through it before the op."""
        block = value.owner if isinstance(value.owner, Block) else value.owner.parent
        pending, ways_in = [value], 0
        while pending:
            address = pending.pop()
            for use in address.uses if _may_hold_address(address.type) else ():
                user = use.operation
                if isinstance(user, _READERS):
                    pending += [] if user.dialect_name() == "quake" else user.results
                    continue
                beside = block.find_ancestor_op_in_block(user) if block else None
                if block not in self.path or beside is None:
                    raise NotConstant
                if beside is self.path[block]:
                    ways_in += 1
                    if beside is not user or ways_in > 1:
                        raise NotConstant
                elif self._is_before(beside):
                    yield beside
                elif isinstance(value.owner, Block):
                    # What is written through a parameter is still there for the next call.
                    raise NotConstant

    def _is_before(self, op: Operation) -> bool:
        if op.parent not in self._earlier:
            assert op.parent is not None
            ops = fast.ops_of(op.parent)
            self._earlier[op.parent] = set(ops[: ops.index(self.path[op.parent])])
        return op in self._earlier[op.parent]


def _may_hold_address(type: Attribute) -> bool:
    return not (is_real(type) or isinstance(type, ComplexType))
