"""The base classes of passes. A pass states the form of IR that it needs, and that it leaves."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation, SSAValue
from xdsl.passes import ModulePass

from xquake.dialects.kernels import functions
from xquake.ir import fast
from xquake.ir.foreign import is_foreign_gate
from xquake.passes.base.nesting import for_each_module
from xquake.passes.registry import load_pass
from xquake.support.limits import limited


class Form(Enum):
    """Whether gates have memory semantics or value semantics."""

    MEMORY = "memory"
    """Gates are `quake` ops on references, and there are no wires."""
    VALUE = "value"
    """Every gate that can be is a `qtx` op on wires."""


@dataclass(frozen=True)
class Pass(ModulePass):
    """A pass is a frozen dataclass. Its fields are its options, and its docstring its reference."""

    needs: ClassVar[Form | None] = None
    """The form to which the module is converted first. None takes either, or a mixture."""
    leaves: ClassVar[Form | None] = None
    """The form of the result, if the pass converts. None keeps the form that it was given."""
    changes_semantics: ClassVar[bool] = False
    """Whether that is the purpose of the pass. `--check-each` then starts again from its result."""
    changes_idle_qubits: ClassVar[bool] = False
    """Whether it may add or remove idle qubits. `--check-each` then compares only the output."""

    @property
    def approximates(self) -> bool:
        """Whether these options allow an error, after which `--check-each` starts again."""
        return False

    @property
    def drops_global_phase(self) -> bool:
        """Whether `--check-each` lets any public function lose it, as an entry point may."""
        return False

    @abstractmethod
    def run(self, context: Context, module: ModuleOp) -> None:
        """Transform `module`, which has the form that the pass needs. May raise `CompileError`.

        Each nested module gets a call of its own, and looks empty from the module around it.
        """

    def apply(self, ctx: Context, op: ModuleOp) -> None:
        """Convert the form if need be, and run. xDSL's tools call this, as they know no forms."""

        def convert_and_run(module: ModuleOp) -> None:
            if self.needs and (conversion := conversion_to(self.needs, module)):
                conversion.run(ctx, module)
            self.run(ctx, module)

        from xquake.ir.refusals import as_diagnostics

        with limited(), as_diagnostics():
            for_each_module(op, convert_and_run)


@dataclass(frozen=True)
class FunctionPass(Pass):
    """A pass that changes each function by itself."""

    @abstractmethod
    def run_on_function(self, function: FuncOp) -> None: ...

    def run(self, context: Context, module: ModuleOp) -> None:
        for function in functions(module):
            self.run_on_function(function)


@dataclass(frozen=True)
class Pipeline(ModulePass):
    """A named sequence of passes, which stands wherever a pass can. Its fields are its options."""

    @abstractmethod
    def passes(self, module: ModuleOp) -> Iterable[ModulePass]:
        """Give the passes in order. A generator sees `module` after each pass that it has given."""

    def apply(self, ctx: Context, op: ModuleOp) -> None:
        from xquake.ir.refusals import as_diagnostics

        with limited(), as_diagnostics():
            for step in self.passes(op):
                step.apply(ctx, op)


def replace_op(op: Operation, values: Iterable[SSAValue]) -> None:
    """Remove `op`, and give the uses of its results to `values`."""
    for result, value in zip(op.results, values):
        result.replace_all_uses_with(value)
    fast.remove(op)


def expand_foreign_gates(module: ModuleOp, classes: Iterable[type[Operation]]) -> bool:
    """Run `expand-foreign-gates` if one of the `classes` of ops needs it, and say if it has run."""
    if is_needed := any(map(is_foreign_gate, classes)):
        load_pass("expand-foreign-gates")().apply(Context(), module)
    return is_needed


def conversion_to(form: Form, module: ModuleOp) -> Pass | None:
    """The pass that converts `module` to `form`, or None if the module has that form already."""
    from xquake.analysis.foreign_regions import require_gates_in_functions
    from xquake.analysis.forms import has_memory_form, has_value_form

    require_gates_in_functions(module)
    if (has_memory_form if form is Form.MEMORY else has_value_form)(module):
        return None
    conversion = load_pass("lower-to-memory" if form is Form.MEMORY else "lift-to-value")()
    assert isinstance(conversion, Pass)
    return conversion
