"""The partial evaluator: what becomes of each op that needs a value that is not known yet."""

from collections.abc import Sequence
from typing import Any

from xdsl.dialects import arith, func
from xdsl.dialects.builtin import i1, i64
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.dialects import cc, qtx, quake, scalars
from xquake.dialects.kernels import short_name
from xquake.dialects.locations import location_of, note_at
from xquake.dialects.traits import is_quantum
from xquake.passes.evaluation.control import define, values_in
from xquake.passes.evaluation.library import is_library_function
from xquake.passes.evaluation.values import (
    NUMBERS,
    POISON,
    Environment,
    Pointer,
    Qubit,
    Span,
    Undecided,
    Value,
    fault,
)
from xquake.passes.static.joins import Choice, Unjoinable
from xquake.passes.static.recorder import bit_within
from xquake.passes.static.residual import ResidualWriter, StaysDynamic
from xquake.passes.views.program import Program

_READS_UNBOUND_DATA = (
    cc.SequenceDataOp,
    cc.SequenceSizeOp,
    cc.ComputePtrOp,
    cc.LoadOp,
    cc.ExtractValueOp,
)
_NEUTRAL = {"arith.addi": 0, "arith.ori": 0, "arith.xori": 0, "arith.muli": 1}


class Specializer(ResidualWriter):
    def program_of(self, function: func.FuncOp) -> Program:
        arguments: list[Value] = []
        for argument in function.args:
            if not is_quantum(argument.type):
                arguments.append(argument)
            elif quake.num_qubits(argument.type) is not None:
                arguments.append(self.qubits_of_type(argument.type, function))
            else:
                message = f"'{short_name(function)}' needs the size of a register as an argument"
                raise StaysDynamic(message, location_of(function), "give it with --args")
        try:
            output = self.output_of_kernel(function, arguments)
            tree = output.map(lambda scalar: self.operand(scalar[0], scalar[1], function))
        except (Undecided, Unjoinable):
            message = f"the length of the output of '{short_name(function)}' is not fixed"
            hint = "return a list whose length depends on no measurement, or use --to qir"
            raise StaysDynamic(message, location_of(function), hint) from None
        self.items.append(qtx.OutputOp(tree))
        self.items[-1].location = function.location  # type: ignore[union-attr]
        return Program(function, self.origins(), self.items)

    def members_of_output(self, value: Value, type_: Attribute, op: Operation) -> list[Value]:
        if type(value) is Span and type(value.pointer) is Choice:
            assert isinstance(type_, cc.SequenceType)
            array = cc.ArrayType(type_.element_type, self.number(value.length))
            return list(
                self.split(value.pointer, lambda p: [self.load(array, p, op)], [array], op)[0]
            )
        return super().members_of_output(value, type_, op)

    def undecided(self, op: Operation, env: Environment, value: Value) -> None:
        try:
            define(env, op.results, self._decide(op, env, value))
        except Unjoinable:
            raise _stays_dynamic(op, value) from None

    def undecided_loop(
        self, op: cc.LoopOp, env: Environment, condition: Value, carried: list[Value]
    ) -> list[Value]:
        try:
            return super().undecided_loop(op, env, condition, carried)
        except Unjoinable:
            raise _stays_dynamic(op, condition) from None

    def _decide(self, op: Operation, env: Environment, value: Value) -> Sequence[Value]:
        operands, types = values_in(env, op.operands), op.result_types
        if type(value) is Choice:
            return self.split(value, lambda o: self._run_with(op, env, value, o), types, op)
        if _allocates(op) and (sizes := self.possible.of(value)):
            return self._run_with(op, env, value, max(sizes))
        if isinstance(op, func.CallOp) and (span := self._few_sizes(op, value)):
            ladder = Choice(value, span, span.start)
            return self.split(ladder, lambda k: self._run_with(op, env, value, k), types, op)
        if isinstance(op, cc.IfOp):
            then, otherwise = op.regions
            return self.branch(
                value,
                lambda: self.run_region(then, env, [])[1],
                lambda: self.run_region(otherwise, env, [])[1],
                types,
                op,
            )
        if isinstance(op, arith.SelectOp):
            return self.branch(value, lambda: operands[1:2], lambda: operands[2:], types, op)
        if op.name == "cf.assert":
            self._left_behind(op, operands)
            self.possible.restrict(value, [1])
            return ()
        if scalars.meaning(op) is not None:
            (result,) = self._simplified(op, operands) or self._left_behind(op, operands)
            number = self.possible.certain(result) if isinstance(result, SSAValue) else None
            return [result if number is None else number]
        if isinstance(op, _READS_UNBOUND_DATA) and isinstance(operands[0], SSAValue):
            return self._left_behind(op, operands)
        if (indices := self._index_range(op, env, value)) is None:
            raise _stays_dynamic(op, value)
        if not indices:
            raise fault(op, "the index is out of range, since there is nothing to index")
        index = (
            value if value.type == i64 else self.record(cc.CastOp(value, i64, value.type != i1), op)
        )
        if scalars.bit_width(value.type) > 64:
            extended = self.record(cc.CastOp(index, value.type, True), op)
            is_whole = self.record(arith.CmpiOp(extended, value, "eq"), op)
            self.fail_unless(is_whole, "index out of range", op)
        offset = index
        if indices.start:
            offset = self.record(arith.SubiOp(index, self.operand(indices.start, i64, op)), op)
        self.fail_unless(self.compare("ult", offset, len(indices), op), "index out of range", op)
        if self.possible.of(index) is not None and not any(
            k in indices for k in self.possible.of(index) or ()
        ):
            raise fault(op, "the index is out of range, whatever is measured")
        self.possible.restrict(index, indices)
        if isinstance(op, quake.ExtractRefOp):
            return [Choice(index, self.known(operands[0]))]
        ladder = Choice(index, indices, indices.start)
        return self.split(ladder, lambda k: self._run_with(op, env, value, k), types, op)

    def _few_sizes(self, op: func.CallOp, value: SSAValue) -> range | None:
        """A range that holds the sizes that `value` may be, if `op` copies that much memory."""
        is_size = scalars.is_integer(value.type) and value.type != i1
        if not is_size or not is_library_function(op.callee.root_reference.data):
            return None
        sizes = self.possible.of(value)
        return range(min(sizes), max(sizes) + 1) if sizes and min(sizes) >= 0 else None

    def _run_with(self, op: Operation, env: Environment, old: Value, new: Value) -> list[Value]:
        """Run `op` on a path on which `old` is known to be `new`."""
        keys = [id(operand) for operand in op.operands]
        saved = [env[key] for key in keys]
        changed = [_replaced(value, old, new) for value in saved]
        if all(a is b for a, b in zip(saved, changed)):
            raise Unjoinable
        env.update(zip(keys, changed))
        try:
            return self.run_op(op, env)
        finally:
            env.update(zip(keys, saved))

    def _index_range(self, op: Operation, env: Environment, value: SSAValue) -> range | None:
        """The values that `value` may have, if it is an index of `op`."""
        if not scalars.is_integer(value.type):
            return None
        base = env[id(op.operands[0])] if op.operands else None
        base = self.known(base) if type(base) is Choice else None if base is POISON else base
        if isinstance(op, quake.ExtractRefOp):
            return range(len(base or ()))
        if isinstance(op, quake.SubveqOp):
            is_lower = op.dynamic_lower is not None and env[id(op.dynamic_lower)] is value
            return range(len(base or ()) + 1) if is_lower else range(-1, len(base or ()))
        if not isinstance(op, cc.ComputePtrOp | cc.ExtractValueOp):
            return None
        type_ = op.base.type if isinstance(op, cc.ExtractValueOp) else cc.pointee(op.base.type)
        for index in op.indices:
            if isinstance(index, SSAValue) and env[id(index)] is value:
                break
            type_ = cc.member_type(type_, index if isinstance(index, int) else None)
        if not isinstance(type_, cc.ArrayType):
            return None
        if type_.size is None and type(base) is Pointer:
            stride = max(self.size_of(type_.element_type), 1)
            return range((base.memory.size - base.offset) // stride)
        return range(type_.size or 0)

    def _left_behind(self, op: Operation, operands: list[Value]) -> Sequence[Value]:
        inputs = [self.operand(value, old.type, op) for value, old in zip(operands, op.operands)]
        copy = op.clone_without_regions(clone_operands=False, clone_name_hints=False)
        copy.operands = inputs
        self.record(copy, op)
        return copy.results

    @staticmethod
    def _simplified(op: Operation, operands: list[Value]) -> list[Value] | None:
        """The identities that keep a measured bit recognisable, and a known value known."""
        unknown = next(value for value in operands if isinstance(value, SSAValue))
        numbers: list[Any] = [value for value in operands if type(value) in NUMBERS]
        if len(operands) == 1:
            narrows = op.name in ("arith.trunci", "cc.cast") and op.result_types == (i1,)
            return [bit] if narrows and (bit := bit_within(unknown)) else None
        if not numbers or not scalars.is_integer(unknown.type):
            return None
        ones = scalars.wrap(-1, scalars.bit_width(unknown.type))
        if numbers[0] == (ones if op.name == "arith.andi" else _NEUTRAL.get(op.name)):
            return [unknown]
        if (op.name, numbers[0]) in (("arith.andi", 0), ("arith.muli", 0), ("arith.ori", ones)):
            return numbers
        if isinstance(op, arith.CmpiOp) and (op.predicate.value.data, numbers[0]) in (
            (0, 1),
            (1, 0),
        ):
            bit = unknown if unknown.type == i1 else bit_within(unknown)
            return None if bit is None else [bit]
        return None


class Respecializer(Specializer):
    """Binds the arguments of a kernel that is static already. Each qubit keeps its number."""

    def new_qubits(self, number: int, op: Operation) -> tuple[Qubit, ...]:
        assert isinstance(op, qtx.AllocOp) and op.qubit is not None
        self.qubits[stated := op.qubit.value.data] = op
        return (Qubit(stated, op),)


def _allocates(op: Operation) -> bool:
    """Whether `op` gives classical memory. The largest size that it may have then serves all."""
    is_malloc = isinstance(op, func.CallOp) and op.callee.root_reference.data == "malloc"
    return is_malloc or isinstance(op, cc.AllocaOp)


def _replaced(value: Value, old: Value, new: Value) -> Value:
    """`value` with `new` for `old`, or `value` itself if `old` is not in it."""
    if value is old:
        return new
    if type(value) in (list, Span):
        members = [_replaced(member, old, new) for member in value]
        if any(a is not b for a, b in zip(members, value)):
            return members if type(value) is list else Span(*members)
    return value


def _stays_dynamic(op: Operation, value: Value) -> StaysDynamic:
    is_allocation = _allocates(op) or op.name.endswith("alloca")
    what = "the size of this allocation" if is_allocation else f"this '{op.name}'"
    message = f"{what} depends on a measurement or an unbound argument, and a circuit cannot"
    notes = []
    if isinstance(value, SSAValue) and isinstance(value.owner, Operation):
        notes.append(note_at(value.owner, "the value comes from here"))
    hint = "bind the arguments with --args, or use --to qir"
    return StaysDynamic(message, location_of(op), hint, notes)
