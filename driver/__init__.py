"""A quantum compiler framework on xDSL. Each name is imported when it is first used."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from xquake.moved import MovedModules

# Type checkers and editors read these, and Python reads `_EXPORTS`. A test holds the two equal.
if TYPE_CHECKING:
    from xquake.api.building import KernelBuilder as KernelBuilder
    from xquake.api.checking import check as check
    from xquake.api.compiling import compile as compile
    from xquake.api.equivalence import difference as difference
    from xquake.api.equivalence import distribution as distribution
    from xquake.api.exporting import to_qiskit as to_qiskit
    from xquake.api.inspecting import draw as draw
    from xquake.api.inspecting import stats as stats
    from xquake.api.inspecting import translate as translate
    from xquake.api.language import Kernel as Kernel
    from xquake.api.language import adjoint as adjoint
    from xquake.api.language import amplitudes as amplitudes
    from xquake.api.language import attribute as attribute
    from xquake.api.language import complex as complex
    from xquake.api.language import compute_action as compute_action
    from xquake.api.language import control as control
    from xquake.api.language import kernel as kernel
    from xquake.api.language import likely as likely
    from xquake.api.language import measure_handle as measure_handle
    from xquake.api.language import pauli_word as pauli_word
    from xquake.api.language import qubit as qubit
    from xquake.api.language import qvector as qvector
    from xquake.api.language import qview as qview
    from xquake.api.language import register_operation as register_operation
    from xquake.api.language import to_bools as to_bools
    from xquake.api.language import to_integer as to_integer
    from xquake.api.many import FileResult as FileResult
    from xquake.api.many import compile_many as compile_many
    from xquake.api.results import Outcomes as Outcomes
    from xquake.api.results import SampleResult as SampleResult
    from xquake.api.results import State as State
    from xquake.api.running import execute as execute
    from xquake.api.running import get_state as get_state
    from xquake.api.running import run as run
    from xquake.api.running import sample as sample
    from xquake.api.running import set_random_seed as set_random_seed
    from xquake.pipeline.options import Options as Options
    from xquake.support.diagnostics import CompileError as CompileError
    from xquake.support.diagnostics import CompileWarning as CompileWarning
    from xquake.support.diagnostics import InternalError as InternalError
    from xquake.support.diagnostics import LimitError as LimitError
    from xquake.support.diagnostics import UsageError as UsageError
    from xquake.support.limits import Limits as Limits

__version__ = "0.1.0"

sys.meta_path.insert(0, MovedModules)

_EXPORTS = {
    "api.compiling": "compile",
    "api.many": "compile_many FileResult",
    "api.checking": "check",
    "api.equivalence": "difference distribution",
    "api.building": "KernelBuilder",
    "api.running": "sample run get_state execute set_random_seed",
    "api.results": "SampleResult State Outcomes",
    "api.inspecting": "draw stats translate",
    "api.exporting": "to_qiskit",
    "api.language": (
        "kernel Kernel qubit qvector qview pauli_word measure_handle adjoint control compute_action"
        " to_bools to_integer amplitudes complex register_operation attribute likely"
    ),
    "pipeline.options": "Options",
    "support.diagnostics": "CompileError CompileWarning InternalError LimitError UsageError",
    "support.limits": "Limits",
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'xquake' has no attribute '{name}'")
    value = globals()[name] = getattr(import_module(f"xquake.{_MODULES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
