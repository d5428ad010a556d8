"""The ways out of a region."""

from collections.abc import Sequence

from xdsl.dialects.builtin import i1
from xdsl.ir import SSAValue
from xdsl.irdl import IRDLOperation, irdl_op_definition, operand_def, traits_def, var_operand_def
from xdsl.traits import IsTerminator, Pure


@irdl_op_definition
class ConditionOp(IRDLOperation):
    """Ends the `while` region of a loop: says whether to go on, and with which values."""

    name = "cc.condition"
    condition = operand_def(i1)
    values = var_operand_def()
    traits = traits_def(IsTerminator(), Pure())
    assembly_format = "$condition (`(` $values^ `:` type($values) `)`)? attr-dict"

    def __init__(self, condition: SSAValue, values: Sequence[SSAValue] = ()) -> None:
        super().__init__(operands=[condition, values])


class ExitOp(IRDLOperation):
    """Leaves one or more regions with some values."""

    values = var_operand_def()
    assembly_format = "($values^ `:` type($values))? attr-dict"

    def __init__(self, values: Sequence[SSAValue] = ()) -> None:
        super().__init__(operands=[values])


@irdl_op_definition
class ContinueOp(ExitOp):
    """Ends a region of a scope, branch or loop in the ordinary way."""

    name = "cc.continue"
    traits = traits_def(IsTerminator(), Pure())


@irdl_op_definition
class BreakOp(ExitOp):
    """Leaves the loop whose region it ends."""

    name = "cc.break"
    traits = traits_def(IsTerminator(), Pure())


@irdl_op_definition
class ReturnOp(ExitOp):
    """Returns from the lambda or function whose region it ends."""

    name = "cc.return"
    traits = traits_def(IsTerminator(), Pure())


class UnwindOp(ExitOp):
    """Leaves several scopes at once. It is no terminator: the ops after it never run."""


@irdl_op_definition
class UnwindContinueOp(UnwindOp):
    """Goes on to the next trip of the nearest loop."""

    name = "cc.unwind_continue"


@irdl_op_definition
class UnwindBreakOp(UnwindOp):
    """Leaves the nearest loop."""

    name = "cc.unwind_break"


@irdl_op_definition
class UnwindReturnOp(UnwindOp):
    """Returns from the nearest lambda or function."""

    name = "cc.unwind_return"
