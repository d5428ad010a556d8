"""Make a pipeline of each row in the table of CUDA-Q's names."""

from dataclasses import dataclass, make_dataclass
from functools import cache
from inspect import signature
from typing import ClassVar

from xdsl.dialects.builtin import ModuleOp
from xdsl.passes import ModulePass

from xquake.passes.base import Pipeline
from xquake.passes.cudaq_names import NAMES, Row
from xquake.passes.registry import load_pass


@dataclass(frozen=True)
class RowPipeline(Pipeline):
    """The subclass for a row has a field for each of its options."""

    row: ClassVar[Row]

    def __post_init__(self) -> None:
        for option, (default, reason) in self.row.refused.items():
            if getattr(self, option.replace("-", "_")) != default:
                raise ValueError(f"{option} cannot be changed: {reason}")
        # The passes check their own options, which is best done before any of them runs.
        self.steps()

    def steps(self) -> list[ModulePass]:
        chosen = {name: getattr(self, name) for name in signature(self.row.steps).parameters}
        return [load_pass(name)(**options) for name, options in self.row.steps(**chosen)]

    def passes(self, module: ModuleOp) -> list[ModulePass]:
        return self.steps()


@cache
def load_cudaq_name(name: str) -> type[ModulePass]:
    """Return the class of the pass or pipeline that a name in the table stands for."""
    row = NAMES[name]
    if isinstance(row, str):
        return load_pass(row)
    defaults = {key: option.default for key, option in signature(row.steps).parameters.items()}
    for option, (default, _) in {**row.unneeded, **row.refused}.items():
        defaults[option.replace("-", "_")] = default
    return make_dataclass(
        name.title().replace("-", ""),
        [(field, type(default), default) for field, default in defaults.items()],
        bases=(RowPipeline,),
        namespace={"name": name, "row": row, "__doc__": row.summary},
        frozen=True,
    )
