"""The pipeline that prepares a module for `emit_full_qir`."""

from xdsl.passes import ModulePass

from xquake.passes.expand.expand_gates import ExpandGates
from xquake.passes.expand.expand_measurements import ExpandMeasurements
from xquake.passes.expand.lower_to_cfg import LowerToCfg
from xquake.passes.expand.make_output_explicit import MakeOutputExplicit
from xquake.passes.link.add_callable_tables import AddCallableTables


def preparation(qis: str) -> list[ModulePass]:
    """The passes for a module without lambdas and functors. Running them twice is harmless."""
    expansions = MakeOutputExplicit(), ExpandMeasurements(), ExpandGates(qis), LowerToCfg()
    return [AddCallableTables(), *expansions]
