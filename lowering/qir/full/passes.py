"""The passes that come before the emitter of full QIR."""

from xdsl.passes import ModulePass

from xquake.lowering.qir.options import QirOptions
from xquake.passes.expand.cfg import LowerToCfg
from xquake.passes.expand.gates import ExpandGates
from xquake.passes.expand.measurements import ExpandMeasurements
from xquake.passes.expand.output import MakeOutputExplicit
from xquake.passes.link.tables import AddCallableTables


def preparation(options: QirOptions) -> list[ModulePass]:
    """From a module without lambdas and functors to what `emit_full_qir` takes. Idempotent."""
    return [
        AddCallableTables(),
        MakeOutputExplicit(),
        ExpandMeasurements(),
        ExpandGates(options.qis),
        LowerToCfg(),
    ]
