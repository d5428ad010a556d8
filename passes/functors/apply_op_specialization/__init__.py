"""The pass `apply-op-specialization`."""

from dataclasses import dataclass

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp

from xquake.dialects import quake
from xquake.ir import fast
from xquake.passes.base import Form, Pass
from xquake.passes.base.options import refuse_options
from xquake.passes.functors.apply_op_specialization.variants import Variants
from xquake.passes.registry import load_pass


@dataclass(frozen=True)
class ApplyOpSpecialization(Pass):
    """Turn `quake.apply` and `quake.compute_action` into calls of generated functions.

    A kernel gets an exact adjoint and controlled form, whatever its classical code, if it measures
    nothing, resets nothing and returns its scratch qubits to |0>. The result stays dynamic. The
    pass lifts lambdas first. A functor on a kernel that is only declared stays, since its body
    may be linked in later, unless `require-bodies` is set.

    ```mlir
    func.func @f(%q: !quake.ref) {
      quake.h %q : (!quake.ref) -> ()
      quake.t %q : (!quake.ref) -> ()
      return
    }
    func.func @main(%q: !quake.ref) {
      quake.apply<adj> @f(%q) : (!quake.ref) -> ()
      return
    }
    // apply-op-specialization gives:
    func.func private @f.adj(%0: !quake.ref) ... {
      quake.t<adj> %0 : (!quake.ref) -> ()
      quake.h %0 : (!quake.ref) -> ()
      ... func.call @f.adj(%q)
    ```
    """

    name = "apply-op-specialization"
    needs = Form.MEMORY

    constant_prop: bool = False
    """CUDA-Q's option. It has no effect, because a loop is reversed without knowing its bounds."""
    compute_action: bool = True
    """Whether only the action of a `quake.compute_action` gets the controls, and not all of it."""
    legacy_classical: bool = False
    """Refused if set: an adjoint that runs its classical code forwards can be wrong."""
    require_bodies: bool = False
    """Whether a functor on a kernel that is only declared is refused, and not left as it is."""

    def __post_init__(self) -> None:
        refuse_options(self, "legacy_classical")

    def run(self, context: Context, module: ModuleOp) -> None:
        kinds = set(map(type, fast.walk(module)))
        if quake.ApplyOp in kinds or quake.ComputeActionOp in kinds:
            if quake.InitStateOp in kinds:
                load_pass("synthesize-unitaries")().apply(context, module)
            Variants(module, not self.compute_action).finish(self.require_bodies)
