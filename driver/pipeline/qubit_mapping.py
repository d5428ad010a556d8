"""The pipeline `qubit-mapping`."""

from collections.abc import Iterator
from dataclasses import dataclass

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.passes.base import Pipeline
from xquake.passes.mapping.fit_platform import pipeline
from xquake.passes.static.specialize import Specialize
from xquake.pipeline.attach_platform import AttachPlatform


@dataclass(frozen=True)
class QubitMapping(Pipeline):
    """Place the qubits of the entry point on a device, and route its gates."""

    name = "qubit-mapping"

    device: str
    """The platform, as for `attach-platform`."""

    def passes(self, module: ModuleOp) -> Iterator[ModulePass]:
        yield AttachPlatform(self.device)
        yield Specialize()
        yield from pipeline(0, None, module, schedule=False, keep_phase=True)
