"""Define the ops that leave a region: terminators, and the ops that unwind several scopes."""

from collections.abc import Sequence

from xdsl.dialects.builtin import FunctionType, i1
from xdsl.ir import Operation, SSAValue
from xdsl.irdl import IRDLOperation, operand_def, traits_def, var_operand_def
from xdsl.traits import IsTerminator, Pure

from xquake.dialects.cc.types import CallableType
from xquake.ir.definition import op_definition
from xquake.ir.traits import alternatives, refuse, require, require_types

_FUNCTIONS = ("func.func", "cc.create_lambda")


def _require_parent(op: Operation, *names: str) -> Operation:
    parent = op.parent_op()
    if parent is None or parent.name not in names:
        refuse(f"it must stand directly in {alternatives(names)}")
    return parent


def _verify_return(op: Operation) -> None:
    function = op.parent_op()
    while function is not None and function.name not in _FUNCTIONS:
        function = function.parent_op()
    if function is None:
        refuse("there is no function or lambda to return from")
    type = function.results[0].type if function.results else function.properties["function_type"]
    # A lambda or function whose own type is wrong has an error of its own.
    signature = type.signature if isinstance(type, CallableType) else type
    if isinstance(signature, FunctionType):
        owner = "the lambda returns" if function.results else "the function returns"
        require_types(op.operand_types, signature.outputs.data, "value", owner)


@op_definition
class ConditionOp(IRDLOperation):
    """Ends the `while` region of a loop, and decides whether the loop goes on with its values."""

    name = "cc.condition"
    condition = operand_def(i1)
    values = var_operand_def()
    traits = traits_def(IsTerminator(), Pure())
    assembly_format = "$condition (`(` $values^ `:` type($values) `)`)? attr-dict"

    def __init__(self, condition: SSAValue, values: Sequence[SSAValue] = ()) -> None:
        super().__init__(operands=[condition, values])

    def verify_(self) -> None:
        loop = _require_parent(self, "cc.loop")
        require(self.parent_region() is loop.regions[0], "it must end the while region of a loop")
        require_types(self.operand_types[1:], loop.result_types, "value", "the loop carries")


class ExitOp(IRDLOperation):
    """Leaves one or more regions with some values."""

    values = var_operand_def()
    assembly_format = "($values^ `:` type($values))? attr-dict"

    def __init__(self, values: Sequence[SSAValue] = ()) -> None:
        super().__init__(operands=[values])


@op_definition
class ContinueOp(ExitOp):
    """Ends a region of a scope, branch or loop in the ordinary way."""

    name = "cc.continue"
    traits = traits_def(IsTerminator(), Pure())

    def verify_(self) -> None:
        parent = _require_parent(self, "cc.scope", "cc.if", "cc.loop")
        owner = "the loop carries" if parent.name == "cc.loop" else f"the {parent.name} gives"
        require_types(self.operand_types, parent.result_types, "value", owner)


@op_definition
class BreakOp(ExitOp):
    """Leaves the loop whose region it ends."""

    name = "cc.break"
    traits = traits_def(IsTerminator(), Pure())

    def verify_(self) -> None:
        loop = _require_parent(self, "cc.loop")
        require_types(self.operand_types, loop.result_types, "value", "the loop carries")


@op_definition
class ReturnOp(ExitOp):
    """Returns from the lambda or function whose region it ends."""

    name = "cc.return"
    traits = traits_def(IsTerminator(), Pure())

    def verify_(self) -> None:
        _require_parent(self, *_FUNCTIONS)
        _verify_return(self)


class UnwindOp(ExitOp):
    """Leaves several scopes at once. It is no terminator: the ops after it never run."""


class _UnwindLoopOp(UnwindOp):
    def verify_(self) -> None:
        loop = _require_parent(self, "cc.if", "cc.scope").parent_op()
        while loop is not None and loop.name not in ("cc.loop", *_FUNCTIONS):
            loop = loop.parent_op()
        if loop is None or loop.name != "cc.loop":
            refuse("there is no loop around it")
        require_types(self.operand_types, loop.result_types, "value", "the loop carries")


@op_definition
class UnwindContinueOp(_UnwindLoopOp):
    """Goes on to the next iteration of the nearest loop."""

    name = "cc.unwind_continue"


@op_definition
class UnwindBreakOp(_UnwindLoopOp):
    """Leaves the nearest loop."""

    name = "cc.unwind_break"


@op_definition
class UnwindReturnOp(UnwindOp):
    """Returns from the nearest lambda or function."""

    name = "cc.unwind_return"

    def verify_(self) -> None:
        _require_parent(self, "cc.scope", "cc.if", "cc.loop")
        _verify_return(self)
