"""The pass `check-qubits` finds the misuses of qubits that are certain to happen."""

from collections.abc import Sequence
from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.arith import ConstantOp
from xdsl.dialects.builtin import ModuleOp, StringAttr
from xdsl.dialects.func import FuncOp
from xdsl.ir import Block, Operation, Region, SSAValue

from xquake.analysis.aliases import VIEW_OPS, Aliases, Root, Span, size_of
from xquake.analysis.forms import has_quake_wires, is_wire_like
from xquake.dialects import cc, quake
from xquake.dialects.builder import constant_of
from xquake.dialects.kernels import REGISTER_NAME, functions
from xquake.dialects.verifier import verify_linear
from xquake.ir import fast
from xquake.ir.foreign import is_foreign
from xquake.ir.locations import error_at, note_at
from xquake.ir.traits import ReferenceType, is_linear
from xquake.passes.base import FunctionPass
from xquake.support.diagnostics import MOST_ERRORS, CompileError, count, raise_all

_ANGLES: dict[type[Operation], int] = {
    cls: cls.GATE.num_angles for cls in quake.GATE_OPS.values() if cls.GATE.num_targets
}
_UNWINDS = frozenset({cc.UnwindBreakOp, cc.UnwindContinueOp, cc.UnwindReturnOp})
_NAME_ONLY = frozenset({*VIEW_OPS, quake.VeqSizeOp, quake.LogOutputOp})
_CHECKED = frozenset(
    {quake.ExpPauliOp, quake.CustomUnitaryCallOp, quake.CustomUnitaryConstantOp, quake.ApplyOp}
    | {quake.AllocaOp, quake.DeallocOp, quake.ExtractRefOp, quake.SubveqOp}
)


@dataclass(frozen=True)
class CheckQubits(FunctionPass):
    """Refuse a function that is certain to misuse its qubits. The IR does not change.

    A wire is used exactly once on every path, the qubits of a gate are distinct, no qubit is used
    after its release, and indices are in range. A fault in code that may never run is left to
    `specialize`, or to run time. Each op that is at fault gets an error.

    ```mlir
    func.func @f(%q: !quake.ref) {
      quake.x [%q] %q : (!quake.ref, !quake.ref) -> ()
      return
    }
    // check-qubits gives:
    error: 'quake.x' uses qubit %q twice, but its qubits must be distinct
    ```
    """

    name = "check-qubits"

    def run(self, context: Context, module: ModuleOp) -> None:
        errors = []
        for function in functions(module):
            try:
                self.run_on_function(function)
            except CompileError as error:
                errors.append(error)
        raise_all(errors)

    def run_on_function(self, function: FuncOp) -> None:
        checker = _Checker()
        checker.check_region(function.body)
        raise_all(checker.errors)
        may_have_wires = checker.is_unsure or any(is_wire_like(v.type) for v in function.args)
        if may_have_wires and has_quake_wires(function):
            verify_linear(function, is_linear)


class _Checker:
    """Follows the ops that are certain to run."""

    def __init__(self) -> None:
        self.errors: list[CompileError] = []
        self.aliases = Aliases()
        self.released: dict[Root, Operation] = {}
        self.distinct: set[tuple[int, ...]] = set()
        """The qubits, by `id`, of each gate that has been found to be proper."""
        self.is_unsure = False
        """Whether there are wires, or ops that the checker has not seen."""

    def check_region(self, region: Region) -> None:
        self.is_unsure |= region.first_block is not region.last_block
        block, seen = region.blocks[0], set[Block]()
        while block not in seen and self._check_block(block):
            seen.add(block)
            if (last := block.last_op) and last.name == "cf.br" and not is_foreign(type(last)):
                block = block.last_op.successors[0]

    def _check_block(self, block: Block) -> bool:
        """False if a path may leave before the end."""
        released, distinct, operands_of = self.released, self.distinct, fast.operands_of
        for op in fast.ops_of(block):
            cls = type(op)
            try:
                if released and cls not in _NAME_ONLY:
                    self._check_alive(op)
                if cls in _ANGLES:
                    operands = operands_of(op)
                    if len(operands) > _ANGLES[cls] + 1:
                        key = tuple(map(id, operands))[_ANGLES[cls] :]
                        if key not in distinct:
                            self._check_distinct(op, operands)
                            distinct.add(key)
                elif cls in _CHECKED:
                    self._check_other(op)
                elif cls is not ConstantOp and not self._passes_through(op):
                    return False
            except CompileError as error:
                self.errors.append(error)
                if len(self.errors) >= MOST_ERRORS or op.regions or cls in _UNWINDS:
                    return False
        return True

    def _passes_through(self, op: Operation) -> bool:
        self.is_unsure = self.is_unsure or any(is_wire_like(v.type) for v in op.results)
        self.is_unsure |= bool(op.regions)
        if isinstance(op, cc.ScopeOp):
            self.check_region(op.body)
        inner = map(type, fast.walk(op)) if op.regions else [type(op)]
        return _UNWINDS.isdisjoint(inner)

    def _check_other(self, op: Operation) -> None:
        match op:
            case quake.ExtractRefOp():
                self._check_index(op, op.register, _number(op.index))
            case quake.SubveqOp():
                lower, upper = _number(op.lower), _number(op.upper)
                if lower is not None and upper is not None and lower <= upper:
                    self._check_index(op, op.register, lower)
                    self._check_index(op, op.register, upper)
            case quake.AllocaOp(size=SSAValue() as size) if (_number(size) or 0) < 0:
                raise error_at(op, f"a register cannot have {_number(size)} qubits")
            case quake.DeallocOp():
                for root, symbol, offset, extent in self.aliases.spans(op.reference):
                    if symbol is None and offset == 0 and extent == root.size != 0:
                        whole = extent is not None or op.reference is root.value
                        self.released |= {root: op} if whole else {}
            case quake.OperatorOp():
                self._check_distinct(op, op.operands)
            case quake.ApplyOp():
                for argument in (None, *op.arguments):
                    self._check_distinct(op, [*op.controls, *filter(None, [argument])])

    def _check_index(self, op: Operation, register: SSAValue, index: int | None) -> None:
        if index is None:
            return
        size = quake.num_qubits(register.type)
        size = size_of(self.aliases.spans(register)) if size is None else size
        if index < 0 or (size is not None and index >= size):
            extent = "" if size is None else f", which has {count(size, 'qubit')}"
            message = f"index {index} is out of range for {_name(register)}{extent}"
            raise error_at(op, message, "indices start at 0")

    def _spans(self, operands: Sequence[SSAValue]) -> list[Span]:
        references = [value for value in operands if isinstance(value.type, ReferenceType)]
        return [span for value in references for span in self.aliases.spans(value)]

    def _check_alive(self, op: Operation) -> None:
        for span in self._spans(fast.operands_of(op)):
            if span.size != 0 and (release := self.released.get(span.root)):
                again = isinstance(op, quake.DeallocOp)
                problem = "is released twice" if again else "is used after its release"
                notes = [note_at(release, "it is released here")]
                raise error_at(op, f"{_name(span.root.value)} {problem}", notes=notes)

    def _check_distinct(self, op: Operation, operands: Sequence[SSAValue]) -> None:
        ends: dict[tuple[Root, SSAValue | None], int] = {}
        for root, symbol, offset, size in sorted(self._spans(operands), key=lambda s: s.offset):
            if not size:
                continue
            if offset < ends.get((root, symbol), offset):
                name = _name(root.value)
                if root.value.type != quake.ref:
                    name = f"{'a qubit' if symbol else f'qubit {offset}'} of {name}"
                message = f"'{op.name}' uses {name} twice, but its qubits must be distinct"
                raise error_at(op, message)
            ends[root, symbol] = offset + size


def _number(index: int | SSAValue) -> int | None:
    number = index if isinstance(index, int) else constant_of(index)
    return None if number is None else int(number)


def _name(value: SSAValue) -> str:
    """A register or qubit in the user's words."""
    noun = "qubit" if value.type == quake.ref else "register"
    owner = value.owner
    name = owner.attributes.get(REGISTER_NAME) if isinstance(owner, Operation) else None
    if isinstance(name, StringAttr):
        return f"{noun} '{name.data}'"
    return f"{noun} %{value.name_hint}" if value.name_hint else f"a {noun}"
