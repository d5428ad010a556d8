"""The base classes of the passes on circuits, which decide where global phase may be lost."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from math import inf

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.dialects.func import FuncOp

from xquake.algorithms.instruction import Instruction
from xquake.algorithms.synthesis.basis import Basis, basis_of
from xquake.analysis.branches import STRUCTURED
from xquake.analysis.circuits.runs import rewrite_runs
from xquake.analysis.forms import has_quake_wires
from xquake.analysis.symbols import names_in, referenced_names
from xquake.dialects.kernels import PLATFORM, STATIC, entry_points, functions, symbol_name
from xquake.ir import fast
from xquake.passes.base import Form, Pass
from xquake.passes.registry import load_pass


@dataclass(frozen=True)
class CircuitPass(Pass):
    """A pass on the gates of each function.

    `basis` names the gates that it may make; without one, it may make any. Only an entry point
    that nothing refers to may lose global phase, and not with `keep_phase`. With `coupled`, and in
    a mapped kernel, two-qubit gates are made only on ordered pairs of qubits that have one already.
    """

    needs = Form.VALUE
    basis: tuple[str, ...] = ()
    keep_phase: bool = False
    coupled: bool = False

    @abstractmethod
    def run_on_function(self, function: FuncOp, basis: Basis | None, keep_phase: bool) -> None: ...

    def run(self, context: Context, module: ModuleOp) -> None:
        basis = basis_of(self.basis) if self.basis else None
        outermost = outermost_kernels(module)
        for function in functions(module):
            step = replace(self, coupled=True) if PLATFORM in function.attributes else self
            step.run_on_function(function, basis, self.keep_phase or function not in outermost)


def outermost_kernels(module: ModuleOp) -> set[FuncOp]:
    """Find the entry points whose code nothing can call or control. They may lose global phase."""
    users = [op for op in module.ops if STATIC not in op.attributes]
    used = {*names_in(module), *(name for op in users for name in referenced_names(op))}
    unused = (function for function in entry_points(module) if symbol_name(function) not in used)
    return {function for function in unused if not _may_control_own_code(function)}


def _may_control_own_code(function: FuncOp) -> bool:
    """A lambda may be applied under a control, and a foreign op may put one on its regions."""
    return STATIC not in function.attributes and any(
        op.regions and not isinstance(op, STRUCTURED) for op in fast.walk(function.body)
    )


Circuit = list[Instruction]


@dataclass(frozen=True)
class RunPass(CircuitPass):
    """A pass that rewrites each straight-line segment as a list of instructions."""

    @abstractmethod
    def rewrite(self, circuit: Circuit, basis: Basis | None, keep_phase: bool) -> Circuit: ...

    def run_on_function(self, function: FuncOp, basis: Basis | None, keep_phase: bool) -> None:
        rewrite_runs(function, lambda run: self.rewrite(run.instructions, basis, keep_phase))


@dataclass(frozen=True)
class GatePass(Pass):
    """A pass that replaces gates one at a time, in the form that the module has."""

    @abstractmethod
    def rewrite(self, gate: Instruction) -> Circuit | None:
        """Give the gates that replace `gate`, or None if it stays."""

    def run(self, context: Context, module: ModuleOp) -> None:
        from xquake.analysis.circuits.single_gates import rewrite_gates

        lift_quake_wires(context, module)
        for function in functions(module):
            rewrite_gates(function, self.rewrite)


def lift_quake_wires(context: Context, module: ModuleOp) -> None:
    """Convert a module that has CUDA-Q's wires, on which no pass rewrites gates, to value form."""
    if has_quake_wires(module):
        load_pass("lift-to-value")().apply(context, module)


def require_tolerance(option: str, value: float) -> None:
    if not 0 <= value < inf:
        raise ValueError(f"{option} must be finite and not negative, but is {value}")
