"""The pass `mem2reg`.

Cytron et al., "Efficiently Computing Static Single Assignment Form and the Control Dependence
Graph", sections 4 and 5.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from xdsl.dialects import cf
from xdsl.dialects.builtin import DenseArrayBase, i32
from xdsl.dialects.func import FuncOp
from xdsl.ir import Attribute, Block, Operation, Region, SSAValue

from xquake.analysis.addresses import is_only_accessed
from xquake.dialects import cc
from xquake.dialects.builder import Builder
from xquake.ir import fast
from xquake.ir.dominance import dominator_tree, passed_to_successors, successors
from xquake.passes.base import FunctionPass, replace_op

_Merge = tuple[Block, cc.AllocaOp]
"""The start of a block at which several values of a variable may meet."""
_Definition = cc.AllocaOp | cc.StoreOp | _Merge


@dataclass(frozen=True)
class Mem2Reg(FunctionPass):
    """Replace each `cc.alloca` that is only loaded and stored by SSA values and block arguments.

    As in MLIR, a variable stays if a nested region uses it, so run `lower-to-cfg` first. A variable
    that holds an array stays too, since LLVM is slow to compile a long array as a value.

    ```mlir
    func.func @f(%c: i1, %x: i64) -> i64 {
      %variable = cc.alloca i64
      cf.cond_br %c, ^set, ^end
    ^set:
      cc.store %x, %variable : !cc.ptr<i64>
      cf.br ^end
    ^end:
      %y = cc.load %variable : !cc.ptr<i64>
      return %y : i64
    }
    // mem2reg gives:
    %0 = cc.undef i64
    cf.cond_br %c, ^set, ^end(%0 : i64) ... cf.br ^end(%x : i64)
    ```
    """

    name = "mem2reg"

    def run_on_function(self, function: FuncOp) -> None:
        body = function.body
        # A variable whose address only lay in a promoted variable can be promoted in turn.
        while (variables := _variables(body)) and all(map(_has_known_branch, body.blocks)):
            _Promoter(body).run(variables)


def _has_known_branch(block: Block) -> bool:
    end = block.last_op
    return end is None or not end.successors or passed_to_successors(end) is not None


def _variables(region: Region) -> list[cc.AllocaOp]:
    ops = (op for block in region.blocks for op in fast.ops_of(block))
    return [op for op in ops if type(op) is cc.AllocaOp and _is_variable(op, region)]


def _is_variable(op: cc.AllocaOp, region: Region) -> bool:
    is_local = all(use.operation.parent_region() is region for use in op.result.uses)
    return is_local and is_only_accessed(op) and not _holds_array(op.element_type)


def _holds_array(type: Attribute) -> bool:
    members = type.members if isinstance(type, cc.StructType) else ()
    return isinstance(type, cc.ArrayType) or any(map(_holds_array, members))


class _Promoter:
    def __init__(self, region: Region) -> None:
        self._region = region
        self._tree = dominator_tree(region)
        self._merging: dict[Block, list[cc.AllocaOp]] = defaultdict(list)
        self._incoming: dict[_Merge, dict[Block, _Definition]] = defaultdict(dict)
        self._reaching: dict[cc.LoadOp, _Definition] = {}
        self._values: dict[_Definition, SSAValue] = {}

    def run(self, variables: list[cc.AllocaOp]) -> None:
        # No value could be passed from a block that nothing reaches.
        for block in [block for block in self._region.blocks if block not in self._tree]:
            self._region.detach_block(block).drop_all_references()
        variables = [variable for variable in variables if variable.parent in self._tree]
        frontiers = self._frontiers()
        for variable in variables:
            self._place_merges(variable, frontiers)
        self._find_definitions(variables)
        self._add_arguments()
        for load, definition in self._reaching.items():
            replace_op(load, [self._value(definition)])
        for variable in variables:
            for op in [*(use.operation for use in variable.result.uses), variable]:
                fast.remove(op)

    def _frontiers(self) -> dict[Block, dict[Block, None]]:
        parent = {child: block for block, children in self._tree.items() for child in children}
        frontiers: dict[Block, dict[Block, None]] = {block: {} for block in self._tree}
        for source in self._tree:
            for target in successors(source):
                block = source
                while block is not parent[target] and target not in frontiers[block]:
                    frontiers[block][target] = None
                    block = parent[block]
        return frontiers

    def _place_merges(
        self, variable: cc.AllocaOp, frontiers: dict[Block, dict[Block, None]]
    ) -> None:
        """The variable is dead outside the blocks that its own block strictly dominates."""
        assert variable.parent is not None
        users = (use.operation for use in variable.result.uses)
        pending = [op.parent for op in users if isinstance(op, cc.StoreOp) and op.parent]
        outside, merges = frontiers[variable.parent], set[Block]()
        while pending:
            for block in frontiers[pending.pop()]:
                if block not in merges and block not in outside:
                    merges.add(block)
                    pending.append(block)
                    self._merging[block].append(variable)

    def _find_definitions(self, variables: list[cc.AllocaOp]) -> None:
        """Walk the dominator tree with a stack of definitions for each variable."""
        stacks: dict[SSAValue, list[_Definition]] = {op.result: [op] for op in variables}
        pushed: list[list[_Definition]] = []
        pending = [(self._region.blocks[0], 0)]
        while pending:
            block, depth = pending.pop()
            while len(pushed) > depth:
                pushed.pop().pop()
            for variable in self._merging[block]:
                pushed.append(stacks[variable.result])
                pushed[-1].append((block, variable))
            for op in fast.ops_of(block):
                if type(op) is cc.StoreOp and op.address in stacks:
                    pushed.append(stacks[op.address])
                    pushed[-1].append(op)
                elif type(op) is cc.LoadOp and op.address in stacks:
                    self._reaching[op] = stacks[op.address][-1]
            for target in successors(block):
                for variable in self._merging[target]:
                    self._incoming[target, variable][block] = stacks[variable.result][-1]
            pending += [(child, len(pushed)) for child in self._tree[block]]

    def _add_arguments(self) -> None:
        """Only the merges that a load needs become arguments."""
        live, pending = set[_Definition](), list(self._reaching.values())
        while pending:
            if isinstance(merge := pending.pop(), tuple) and merge not in live:
                live.add(merge)
                pending += self._incoming[merge].values()
        added = {b: [(b, v) for v in self._merging[b] if (b, v) in live] for b in self._tree}
        for block, merges in added.items():
            for merge in merges:
                self._values[merge] = block.insert_arg(merge[1].element_type, len(block.args))
        for block in self._tree:
            if (branch := block.last_op) and any(added[target] for target in branch.successors):
                groups = [
                    [*old, *(self._value(self._incoming[merge][block]) for merge in added[target])]
                    for old, target in zip(passed_to_successors(branch) or (), branch.successors)
                ]
                _pass_to_successors(branch, groups)

    def _value(self, definition: _Definition) -> SSAValue:
        if isinstance(definition, cc.StoreOp):
            return definition.value
        if isinstance(definition, cc.AllocaOp) and definition not in self._values:
            unset = cc.UndefOp(definition.element_type)
            self._values[definition] = Builder.before(definition).value(unset)
        return self._values[definition]


def _pass_to_successors(branch: Operation, groups: Sequence[Sequence[SSAValue]]) -> None:
    tested = [] if isinstance(branch, cf.BranchOp) else [branch.operands[0]]
    branch.operands = [*tested, *(value for group in groups for value in group)]
    first, *others = map(len, groups)
    if tested:
        sizes = DenseArrayBase.from_list(i32, [1, first, sum(others)])
        branch.properties["operandSegmentSizes"] = sizes
    if isinstance(branch, cf.SwitchOp):
        branch.case_operand_segments = DenseArrayBase.from_list(i32, others)
