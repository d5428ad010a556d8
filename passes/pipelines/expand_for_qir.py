"""The pipeline `expand-for-qir`."""

from dataclasses import dataclass

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.passes.base import Pipeline
from xquake.passes.control.mem2reg import Mem2Reg
from xquake.passes.expand.expand_gates import ExpandGates
from xquake.passes.expand.expand_measurements import ExpandMeasurements
from xquake.passes.expand.lower_to_cfg import LowerToCfg
from xquake.passes.expand.make_output_explicit import MakeOutputExplicit
from xquake.passes.link.add_callable_tables import AddCallableTables


@dataclass(frozen=True)
class ExpandForQir(Pipeline):
    """Leave only what the emitter of full QIR takes, in a module without lambdas and functors.

    Running it twice is harmless.

    ```mlir
    func.func @f(%q: !quake.veq<?>) {
      quake.h %q : (!quake.veq<?>) -> ()
      return
    }
    // expand-for-qir gives:
    cf.cond_br ... quake.h ... : (!quake.ref) -> ()
    ```
    """

    name = "expand-for-qir"

    qis: str = "portable"
    """The instruction set, as for `expand-gates`."""

    def passes(self, module: ModuleOp) -> list[ModulePass]:
        gates = ExpandGates(self.qis, whole_program=True)
        expansions = MakeOutputExplicit(), ExpandMeasurements(), gates, LowerToCfg()
        return [AddCallableTables(), *expansions, Mem2Reg()]
