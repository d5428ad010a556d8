"""The table of output formats, which the pipelines, the API and the commands all read.

To add a format, write its emitter in `lowering/` and give it an entry in `FORMATS`. Every command
imports this module, so each emitter is imported only when it runs.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from xquake.lowering.qir.options import QirOptions
from xquake.support.diagnostics import UsageError

if TYPE_CHECKING:
    from xdsl.dialects.builtin import ModuleOp

INSTRUCTION_SET = "qis"
"""As `Format.gates`, this stands for the instruction set that `--qis` chooses."""


class Format(NamedTuple):
    """An output format. Its pipeline in `outputs.py` chooses its passes from these fields."""

    suffix: str
    emit: Callable[[ModuleOp, QirOptions], str | bytes]
    is_binary: bool = False
    is_mlir: bool = False
    is_dynamic: bool = False
    """Whether it can express any kernel. For other formats, `specialize` makes a circuit first."""
    is_full_qir: bool = False
    is_scheduled: bool = False
    allows_unbound: bool = False
    """Whether a circuit may keep parameters that have no value."""
    keeps_phase: bool = False
    reuses_qubits: bool = False
    gates: str | None = None
    """The key of `Gate.names` that lists its gates. Any other gate is decomposed."""
    defines_gates: bool = False
    """Whether the emitter can define a gate of `--basis` that `gates` lacks."""
    before_optimization: tuple[str, ...] = ()
    """The names of the passes to run on the circuit straight after `specialize`."""
    last_passes: tuple[str, ...] = ()


def _full_qir(module: ModuleOp, options: QirOptions) -> str:
    from xquake.lowering.qir.full import emit_full_qir

    return emit_full_qir(module, options)


def _profile(profile: str, module: ModuleOp, options: QirOptions) -> str:
    from xquake.lowering.qir.profile import emit_profile

    return emit_profile(module, profile, options)


def _binary(is_object: bool, module: ModuleOp, options: QirOptions) -> bytes:
    from xquake.lowering.qir.binary import to_bitcode, to_object

    text = _full_qir(module, options)
    return to_object(text, options.level) if is_object else to_bitcode(text)


def _openqasm(version: int, module: ModuleOp, options: QirOptions) -> str:
    from xquake.lowering.openqasm import emit_openqasm

    return emit_openqasm(module, version)


def _cqasm(version: int, module: ModuleOp, options: QirOptions) -> str:
    from xquake.lowering.cqasm import emit_cqasm, emit_cqasm1

    return emit_cqasm1(module) if version == 1 else emit_cqasm(module)


def _mlir(module: ModuleOp, options: QirOptions) -> str:
    from xquake.dialects.printing import print_module

    return print_module(module, debug=options.debug)


_FULL_QIR = partial(Format, is_dynamic=True, is_full_qir=True, allows_unbound=True)
_PROFILE = partial(Format, ".ll", gates=INSTRUCTION_SET)
_MLIR = partial(Format, emit=_mlir, is_mlir=True, allows_unbound=True, keeps_phase=True)

FORMATS = {
    "qir": _FULL_QIR(".ll", _full_qir),
    "qir-base": _PROFILE(partial(_profile, "base"), before_optimization=("fit-base-profile",)),
    "qir-adaptive": _PROFILE(
        partial(_profile, "adaptive"), reuses_qubits=True, last_passes=("fit-adaptive-profile",)
    ),
    "openqasm2": Format(".qasm", partial(_openqasm, 2), gates="qasm2", defines_gates=True),
    "openqasm3": Format(".qasm", partial(_openqasm, 3), allows_unbound=True, keeps_phase=True),
    "cqasm": Format(".cq", partial(_cqasm, 3), gates="cqasm"),
    "cqasm1": Format(".cq", partial(_cqasm, 1), is_scheduled=True),
    "quake": _MLIR(".qke", is_dynamic=True, last_passes=("lower-to-memory",)),
    "qtx": _MLIR(".qtx"),
    "bitcode": _FULL_QIR(".bc", partial(_binary, False), is_binary=True),
    "object": _FULL_QIR(".o", partial(_binary, True), is_binary=True),
}

_CUDAQ_NAMES = {"qir-full": "qir", "openqasm": "openqasm2", "qasm2": "openqasm2"}
_QIR_VERSIONS = {"0.1": 1, "1.0": 1, "2.0": 2}
_ALL_CAPABILITIES = "allow_all_instructions"
_ALWAYS_HOLD = (_ALL_CAPABILITIES, "output_log", "erase_stack_bounding")
"""CUDA-Q's options that are no capability: a profile records its output, and never has a stack."""


def parse_format(spelling: str) -> dict[str, Any]:
    """Return the fields of `Options` that CUDA-Q's `name[:version[:option,...]]` stands for."""
    name, _, rest = spelling.partition(":")
    version, _, listed = rest.partition(":")
    chosen: dict[str, Any] = {"to": _CUDAQ_NAMES.get(name, name)}
    if version:
        if version not in _QIR_VERSIONS or not name.startswith(("qir", "bitcode")):
            hint = f"the versions of QIR are {', '.join(_QIR_VERSIONS)}"
            raise UsageError(f"unknown version '{version}' of '{name}'", hint=hint)
        chosen["qir_version"] = _QIR_VERSIONS[version]
    if listed:
        words = listed.split(",")
        if name != "qir-adaptive":
            raise UsageError(f"the format '{name}' takes no options", hint="qir-adaptive does")
        if "erase_record_calls" in words:
            raise UsageError("xquake always records the output, so it has no erase_record_calls")
        if _ALL_CAPABILITIES not in words:
            chosen["capabilities"] = tuple(word for word in words if word not in _ALWAYS_HOLD)
    return chosen
