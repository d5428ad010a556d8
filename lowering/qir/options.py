"""The options, output labels and entry point attributes that all the QIR emitters share."""

from typing import NamedTuple

from xquake.lowering.qir.spelling import quoted

INSTRUCTION_SETS = ("portable", "quantinuum", "nvqir")

OUTPUT_LABEL = "out"
"""The label of an output that is one record, list or tuple. Members add ".0", ".1" and so on."""
DEFAULT_SCHEMA = "xquake"
"""The name of that way of labelling."""
STREAM_LABEL = "mz"
"""The label of each record of an output that is a list with no record of its own."""


class QirOptions(NamedTuple):
    """The part of `xquake.Options` that an emitter receives."""

    qis: str = "portable"
    """One of `INSTRUCTION_SETS`, and a key of `Gate.names`."""
    version: int = 2
    """QIR 1 has typed pointers, and QIR 2 opaque ones."""
    debug: bool = False
    level: int = 1
    capabilities: tuple[str, ...] | None = None
    """The optional parts of the Adaptive Profile that may be used. None allows them all."""


def entry_attributes(options: QirOptions, profile: str, schema: str, **required: int) -> list[str]:
    """List the attributes of an entry point. `required` has its numbers of qubits and results."""
    values = {"qir_profiles": profile, "output_labeling_schema": schema}
    values |= {f"required_num_{kind}": str(number) for kind, number in required.items()}
    marks = ['"EntryPoint"', '"entry_point"'] if options.version == 1 else ['"entry_point"']
    return marks + [f'"{key}"={quoted(value)}' for key, value in values.items()]
