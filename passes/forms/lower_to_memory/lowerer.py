"""Rewrite the wires of one structured function into references."""

from collections.abc import Mapping

from xdsl.dialects.builtin import ArrayAttr, FunctionType
from xdsl.dialects.func import CallOp, FuncOp, ReturnOp
from xdsl.ir import Block, BlockArgument, Operation, OpResult, SSAValue, SSAValues

from xquake.analysis.aliases import Aliases, are_disjoint
from xquake.analysis.forms import is_wire_like
from xquake.dialects import cc, qtx, quake
from xquake.dialects.builder import Builder
from xquake.dialects.cc.iter_args import drop_iter_args, drop_results, plain_exits
from xquake.dialects.kernels import STATIC, symbol_name
from xquake.ir import fast
from xquake.ir.locations import error_at
from xquake.passes.forms.lower_to_memory import cables
from xquake.passes.forms.lower_to_memory import quake_ops as steps
from xquake.passes.forms.lower_to_memory.registers import Registers
from xquake.passes.forms.lower_to_memory.wire_map import FRESH_WIRES, RENAMINGS, Signature, WireMap

_GATES = frozenset(qtx.GATE_OPS.values())
_SOURCES = frozenset({*FRESH_WIRES, quake.BorrowWireOp})
_VANISHING = _SOURCES | RENAMINGS | {quake.ReturnWireOp}


class Lowerer:
    """Changes an op in place if Quake has it for references too, and replaces any other."""

    def __init__(
        self, function: FuncOp, signatures: Mapping[str, Signature], gates: steps.GateWriter
    ) -> None:
        self.has_barriers = False
        self._function, self._signatures, self._gates = function, signatures, gates
        self._wire_map = WireMap(function, signatures)
        # The old ops outlive the rewrite, so that no new value takes the `id` of an old one.
        self._old = list(fast.walk(function))
        self._retired: list[SSAValue] = []
        sources = [op for op in self._old if type(op) in _SOURCES]
        self._is_old = set(map(id, self._old))
        self._registers = Registers(function, sources, self._wire_map.unscoped)
        self._references = self._registers.references
        self._aliases = Aliases()

    def run(self, may_drop_results: bool) -> dict[int, int]:
        """Lower the function. Map each result that was a parameter's wire to that parameter."""
        function, block = self._function, self._function.body.block
        last = block.last_op
        assert last is not None
        returned, returns = {}, isinstance(last, ReturnOp)
        for index, value in enumerate(last.operands if may_drop_results and returns else ()):
            qubit = self._wire_map.of(value)
            if is_wire_like(value.type) and type(qubit) is BlockArgument and qubit.block is block:
                returned[index] = qubit.index
        self._block(block)
        for op in self._old:
            if type(op) is cc.UndefOp and op.parent and op.result.first_use is None:
                fast.remove(op)
        if returned:
            last.operands = [v for index, v in enumerate(last.operands) if index not in returned]
            if function.res_attrs is not None:
                kept = [a for index, a in enumerate(function.res_attrs) if index not in returned]
                function.res_attrs = ArrayAttr(kept) if kept else None
        declared = [cables.memory_type(type) for type in function.function_type.outputs]
        outputs = last.operand_types if returns else declared
        function.function_type = FunctionType.from_lists(block.arg_types, outputs)
        function.attributes.pop(STATIC, None)
        return returned

    def _reference(self, value: SSAValue) -> SSAValue:
        qubit = self._wire_map.of(value)
        return self._references.get(id(qubit), qubit)

    def _block(self, block: Block) -> None:
        replaced = []
        for argument in block.args:
            type = cables.memory_type(argument.type)
            if type is not argument.type and self._wire_map.of(argument) is argument:
                new = block.insert_arg(type, argument.index, argument.location)
                new.name_hint = argument.name_hint
                self._references[id(argument)] = new
                replaced.append(argument)
        reference, is_old = self._reference, self._is_old
        for op in fast.ops_of(block):
            if id(op) not in is_old or op.parent is None:
                continue
            operands = [reference(value) for value in fast.operands_of(op)]
            if op.__class__ in _GATES:
                self._gates.write(op, operands)
                fast.remove(op)
            elif self._replace(op, operands):
                fast.remove(op)
            else:
                self._change(op, operands)
        for argument in replaced:
            block.erase_arg(argument, safe_erase=False)
        self._retired += replaced

    def _replace(self, op: Operation, operands: list[SSAValue]) -> bool:
        """Write what stands for an op that Quake has only for wires. False for any other op."""
        match op:
            case qtx.WrapOp() | quake.WrapOp():
                self._check_wrap(op, *operands)
            case qtx.ReleaseOp() | quake.SinkOp():
                self._registers.release(op, operands[0])
            case qtx.MeasureOp():
                steps.write_measurement(op, operands[0])
            case qtx.ResetOp():
                Builder.before(op).insert(quake.ResetOp(operands[0])).attributes |= op.attributes
            case qtx.BarrierOp() if operands:
                self.has_barriers = True
                steps.write_barrier(op, operands)
            case qtx.OutputOp():
                steps.return_output(self._function, op)
            case quake.CallByRefOp():
                self._call_by_reference(op, operands)
            case _ if isinstance(op, cables.CABLE_OPS):
                self._references.update(zip(map(id, op.results), cables.rearrange(op, operands)))
            case _:
                return type(op) in _VANISHING or type(op) is qtx.BarrierOp
        return True

    def _check_wrap(self, op: Operation, qubit: SSAValue, reference: SSAValue) -> None:
        spans = self._aliases.spans
        if qubit is not reference and are_disjoint(spans(qubit) + spans(reference)):
            message = "this wire is wrapped to another reference than the one it came from"
            raise error_at(op, message, "exchange two qubits with a swap gate")

    def _call_by_reference(self, op: quake.CallByRefOp, operands: list[SSAValue]) -> None:
        type = self._signatures[symbol_name(op.callee)].type
        arguments = [cables.coerce(op, *pair) for pair in zip(operands, type.inputs)]
        call = Builder.before(op).insert(CallOp(op.callee, arguments, type.outputs.data))
        call.attributes.update(op.attributes)
        self._references.update(zip(map(id, op.results), call.results))

    def _change(self, op: Operation, operands: list[SSAValue]) -> None:
        if any(new is not old for new, old in zip(operands, fast.operands_of(op))):
            op.operands = operands
        for block in (block for region in op.regions for block in region.blocks):
            self._block(block)
        results = list(op.results)
        dropped = set()
        for index, result in enumerate(results):
            if self._wire_map.of(result) is not result:
                dropped.add(index)
            elif (type := cables.memory_type(result.type)) is not result.type:
                self._references[id(result)] = results[index] = OpResult(type, op, index)
        if not dropped and all(new is old for new, old in zip(results, op.results)):
            return
        self._retired += op.results
        op.results = SSAValues(results)
        if isinstance(op, cc.CreateLambdaOp):
            op.attributes["signature"] = op.result.type
        if plain_exits(op) is None:
            drop_results(op, dropped)
        else:
            self._retired += [a for region in op.regions for b in region.blocks for a in b.args]
            drop_iter_args(op, dropped)
