"""The passes that come before the emitter of full QIR."""

from xdsl.passes import ModulePass

from xquake.passes.expand.expand_gates import ExpandGates
from xquake.passes.expand.expand_measurements import ExpandMeasurements
from xquake.passes.expand.lower_to_cfg import LowerToCfg
from xquake.passes.expand.make_output_explicit import MakeOutputExplicit
from xquake.passes.link.add_callable_tables import AddCallableTables


def preparation(qis: str) -> list[ModulePass]:
    """From a module without lambdas and functors to what `emit_full_qir` takes. Idempotent."""
    return [
        AddCallableTables(),
        MakeOutputExplicit(),
        ExpandMeasurements(),
        ExpandGates(qis),
        LowerToCfg(),
    ]
