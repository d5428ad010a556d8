"""A quantum compiler framework on xDSL. Each name is imported when it is first used."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "api.compiling": "compile",
    "api.many": "compile_many FileResult",
    "api.checking": "check",
    "api.equivalence": "difference distribution",
    "api.building": "KernelBuilder",
    "api.running": "sample run get_state execute set_random_seed",
    "api.results": "SampleResult State Outcomes",
    "api.inspecting": "draw stats translate",
    "api.language": (
        "kernel Kernel qubit qvector qview pauli_word measure_handle adjoint control compute_action"
        " to_bools to_integer amplitudes complex register_operation attribute likely"
    ),
    "pipeline.options": "Options",
    "support.diagnostics": "CompileError CompileWarning InternalError LimitError UsageError",
    "support.limits": "Limits",
}
_HOMES = {name: home for home, names in _EXPORTS.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'xquake' has no attribute '{name}'")
    value = globals()[name] = getattr(import_module(f"xquake.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
