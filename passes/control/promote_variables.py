"""The pass `promote-variables`."""

from dataclasses import dataclass

from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, SSAValue

from xquake.analysis.addresses import is_only_accessed
from xquake.analysis.branches import STRUCTURED
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.dialects.cc.iter_args import add_results
from xquake.ir import fast
from xquake.passes.base import Form, FunctionPass, replace_op
from xquake.passes.control.structure_control_flow import structure_function


@dataclass(frozen=True)
class PromoteVariables(FunctionPass):
    """Replace each `cc.alloca` that is only loaded and stored by SSA values.

    The pass first structures the function. Branches and loops then yield the values. `mem2reg`
    does the same for a function of blocks, and leaves those as they are.

    ```mlir
    func.func @f(%x: i64) -> i64 {
      %variable = cc.alloca i64
      cc.store %x, %variable : !cc.ptr<i64>
      %y = cc.load %variable : !cc.ptr<i64>
      return %y : i64
    }
    // promote-variables gives:
    func.func @f(%x: i64) -> i64 { func.return %x : i64 }
    ```
    """

    name = "promote-variables"
    needs = Form.MEMORY

    def run_on_function(self, function: FuncOp) -> None:
        structure_function(function)
        promote_variables(function)


def promote_variables(function: FuncOp) -> None:
    """Run the pass on a function that is structured already."""
    candidates = [op for op in fast.walk(function) if type(op) is cc.AllocaOp]
    variables: list[SSAValue] = [op.result for op in candidates if _is_variable(op)]
    if variables:
        from xquake.passes.cleanup.remove_dead_code import remove_dead_code

        _Promoter(variables).block(function.body.block)
        remove_dead_code(function)


def _is_variable(op: cc.AllocaOp) -> bool:
    around = (outer for use in op.result.uses for outer in _between(use.operation, op))
    return is_only_accessed(op) and all(isinstance(outer, STRUCTURED) for outer in around)


def _between(user: Operation, allocation: Operation) -> list[Operation]:
    """The ops around `user` that are not around `allocation`."""
    around = []
    while user.parent is not allocation.parent and (parent := user.parent_op()) is not None:
        around.append(user := parent)
    return around


class _Promoter:
    def __init__(self, variables: list[SSAValue]) -> None:
        self._variables = set(variables)
        self._current: dict[SSAValue, SSAValue] = {}
        self._written: dict[Operation, dict[SSAValue, None]] = {}
        for variable in variables:
            assert isinstance(variable.owner, Operation)
            stores = (u.operation for u in variable.uses if isinstance(u.operation, cc.StoreOp))
            for store in stores:
                for around in _between(store, variable.owner):
                    self._written.setdefault(around, {})[variable] = None

    def block(self, block: Block) -> None:
        current = self._current
        for op in fast.ops_of(block):
            if isinstance(op, cc.AllocaOp) and op.result in self._variables:
                current[op.result] = Builder.before(op).value(cc.UndefOp(op.element_type))
            elif isinstance(op, cc.StoreOp) and op.address in self._variables:
                current[op.address] = op.value
                fast.remove(op)
            elif isinstance(op, cc.LoadOp) and op.address in self._variables:
                replace_op(op, [current[op.address]])
            elif op in self._written:
                self._thread(op, list(self._written[op]))
            else:
                for inner in (b for region in op.regions for b in region.blocks):
                    self.block(inner)

    def _thread(self, op: Operation, variables: list[SSAValue]) -> None:
        """Make the regions of `op` yield the variables that they write."""
        before = [self._current[variable] for variable in variables]
        is_loop = isinstance(op, cc.LoopOp)
        if isinstance(op, cc.IfOp) and not op.else_region.blocks:
            Builder.before(op).region(lambda: ()).move_blocks(op.else_region)
        for block in (b for region in op.regions for b in region.blocks):
            entering = [block.insert_arg(v.type, len(block.args)) for v in before if is_loop]
            self._current.update(zip(variables, entering or before))
            self.block(block)
            last = block.last_op
            assert last is not None
            last.operands = [*last.operands, *(self._current[v] for v in variables)]
        if is_loop:
            op.operands = [*op.operands, *before]
        for variable, value in zip(variables, before):
            (self._current[variable],) = add_results(op, value.type, 1)
