"""Makes the adjoint and controlled forms of kernels, and calls them."""

from dataclasses import dataclass
from typing import ClassVar

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.dialects import quake
from xquake.ir import fast
from xquake.passes.base import Form, Pass
from xquake.passes.functors.apply_op_specialization.variants import Variants
from xquake.passes.registry import load_pass


@dataclass(frozen=True)
class ApplyOpSpecialization(Pass):
    """Turns `quake.apply` and `quake.compute_action` into calls of generated functions.

    Any kernel that measures nothing, resets nothing and returns its scratch qubits to |0> has an
    exact adjoint and controlled form, whatever classical code it holds. The result stays dynamic.
    Lambdas are lifted first.
    """

    name = "apply-op-specialization"
    needs: ClassVar[Form | None] = Form.MEMORY

    def run(self, context: Context, module: ModuleOp) -> None:
        kinds = set(map(type, fast.walk(module)))
        if quake.ApplyOp in kinds or quake.ComputeActionOp in kinds:
            if quake.InitStateOp in kinds:
                load_pass("synthesize-unitaries")().apply(context, module)
            Variants(module).finish()
