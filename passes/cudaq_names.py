"""The names that CUDA-Q gives to passes and pipelines, where xquake does the work under others.

`NAMES` is the whole table, and `docs/reference/cudaq-names.md` is made from it. A name that is not
here, such as `cc-loop-unroll`, is a pass of its own. This module imports no pass, and not xDSL.
"""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import NamedTuple

Step = tuple[str, dict[str, object]]
"""The name of one of xquake's passes, and its options."""
Default = bool | int | float | str


def _nothing() -> list[Step]:
    return []


class Row(NamedTuple):
    """A row becomes a pipeline under CUDA-Q's name, with CUDA-Q's options."""

    summary: str
    steps: Callable[..., list[Step]] = _nothing
    """Gives the passes, or raises `ValueError`. Its parameters are the options that take effect."""
    unneeded: Mapping[str, tuple[Default, str]] = MappingProxyType({})
    """The options that change nothing here, each with its default and the reason."""
    refused: Mapping[str, tuple[Default, str]] = MappingProxyType({})
    """The options that may have only their default, each with that and the reason."""


def _pass(name: str, **options: object) -> Step:
    return name, options


def _passes(names: str) -> list[Step]:
    return [_pass(name) for name in names.split()]


def _memtoreg(classical: bool = True, quantum: bool = True) -> list[Step]:
    if quantum and not classical:
        raise ValueError("putting gates on wires always promotes variables, so classical=0 cannot")
    return _passes("lift-to-value" if quantum else "promote-variables" if classical else "")


def _bind_arguments(args: str = "[]") -> list[Step]:
    return [_pass("bind-arguments", args=args)]


def _inlining(fatal_check: bool = False) -> list[Step]:
    inline = [_pass("indirect-to-direct-calls"), _pass("inline", max_size=10**9)]
    return [*inline, *_passes("check-kernel-calls " * fatal_check + "canonicalize")]


def _unrolling(
    threshold: int = 1024,
    signal_failure_if_any_loop_cannot_be_completely_unrolled: bool = True,
    allow_early_exit: bool = True,
) -> list[Step]:
    is_strict = signal_failure_if_any_loop_cannot_be_completely_unrolled
    unroll = _pass(
        "cc-loop-unroll",
        maximum_iterations=threshold,
        signal_failure_if_any_loop_cannot_be_completely_unrolled=is_strict,
        allow_early_exit=allow_early_exit,
    )
    return [*_passes("canonicalize promote-variables canonicalize"), unroll]


def _classical(
    threshold: int = 1024, allow_early_exit: bool = True, no_loop_unroll: bool = False
) -> list[Step]:
    forward = _passes(
        "canonicalize cc-sroa cse promote-variables write-after-write-elimination "
        "lift-array-alloc constant-propagation canonicalize"
    )
    unroll = _pass(
        "cc-loop-unroll", maximum_iterations=threshold, allow_early_exit=allow_early_exit
    )
    # Unrolling gives constant indices to arrays, whose elements may then bound other loops.
    return [*forward, *[unroll, *forward] * (0 if no_loop_unroll else 2), _pass("cse")]


def _preparation(
    erase_noise: bool = True, allow_early_exit: bool = False, no_loop_unroll: bool = False
) -> list[Step]:
    return [
        *_passes("erase-noise " * erase_noise + "erase-qec inject-implicit-output add-dealloc"),
        *_passes("quake-add-metadata quake-propagate-metadata unwind-lowering"),
        *_classical(allow_early_exit=allow_early_exit, no_loop_unroll=no_loop_unroll),
        *_passes("globalize-array-values synthesize-unitaries apply-op-specialization"),
        *_inlining(),
    ]


def _hardware_preparation(
    allow_early_exit: bool = False, no_loop_unroll: bool = False
) -> list[Step]:
    return _preparation(True, allow_early_exit, no_loop_unroll)


def _ahead_of_time(defer_gke_to_jit: bool = True) -> list[Step]:
    return [
        *_passes("variable-coalesce unwind-lowering inject-implicit-output add-dealloc"),
        *_passes("lambda-lifting promote-variables canonicalize apply-op-specialization"),
        *_passes("" if defer_gke_to_jit else "kernel-execution"),
        *_inlining(),
        *_passes("quake-add-metadata constant-propagation lift-array-alloc"),
        *_passes(
            "quake-propagate-metadata globalize-array-values canonicalize get-concrete-matrix"
        ),
    ]


def _deployment(no_loop_unroll: bool = False) -> list[Step]:
    return [
        *_classical(no_loop_unroll=no_loop_unroll),
        _pass("decomposition", enable_patterns=("U3ToRotations",)),
        *_passes("multicontrol-decomposition normalize-phase-placement lower-phase canonicalize"),
        *_passes("expand-control-negations verify-no-phase"),
    ]


def _finalization(lower_device_calls: bool = True) -> list[Step]:
    first = _passes("distributed-device-call" * lower_device_calls)
    return [*first, *_inlining(), *_passes("expand-control-negations canonicalize cse symbol-dce")]


def _simplify(
    threshold: float = 1e-12, rotations_to_clifford_t: bool = False, clifford_t_epsilon: float = 0.0
) -> list[Step]:
    # Rotations merge before they are rounded, and rounding gives gates new neighbours.
    cancel = _passes("cancel-gates cancel-commuting")
    options = {"clifford_t": rotations_to_clifford_t, "epsilon": clifford_t_epsilon}
    return [*cancel, _pass("round-rotations", threshold=threshold, **options), *cancel]


def _gate_set(vendor: str, basis: str) -> Row:
    step = _pass("basis-conversion", basis=tuple(basis.split()))
    return Row(f"Convert each gate to those of {vendor}, or refuse it.", lambda: [step])


_ONE_QUBIT = "h s t rx ry rz x y z"
_ANY_TEST = "xquake unrolls a loop whatever its test, without normalising it first"
_CONSTANTS = {"apply-const-prop": (True, "xquake reverses a loop without knowing its bounds")}
_ONE_THUNK = "one kind of thunk serves every launch, and gives the kernel's results"
_TO_SAVE_TIME = "CUDA-Q skips some circuits to save time; xquake takes them all"

NAMES: dict[str, Row | str] = {
    # Forms
    "memtoreg": Row(
        "Put variables in SSA values and gates on the wires of `qtx`. With `quantum=0`, the gates "
        "are left on references. `classical=0` is refused unless `quantum=0` too.",
        _memtoreg,
    ),
    "convert-to-linear-values": "lift-to-value",
    "regtomem": "lower-to-memory",
    "convert-to-cfg": "lower-to-cfg",
    # Calls and arguments
    "aggressive-inlining": Row(
        "Make calls direct, and inline them whatever their size. A recursive call stays. With "
        "`fatal-check`, a call between kernels that stays is an error.",
        _inlining,
    ),
    "argument-synthesis": Row(
        "Bind the parameters of the entry point to the JSON list `args`.",
        _bind_arguments,
        refused={
            "functions": ("", "xquake reads no files of substitutions; give args instead"),
            "change-semantics": (True, "the new entry point never has the bound parameters"),
        },
    ),
    "quake-synth": "specialize",
    # Classical code
    "unrolling-pipeline": Row(
        "Promote variables, and unroll each loop of at most `threshold` iterations. By default, a "
        "loop that stays is an error.",
        _unrolling,
        unneeded={"allow-closed-interval": (True, _ANY_TEST)},
    ),
    "classical-optimization-pipeline": Row(
        "Fold constants, forward stores to loads, and unroll the loops that this gives a trip "
        "count of at most `threshold`. It unrolls in two rounds.",
        _classical,
        unneeded={"allow-closed-interval": (True, _ANY_TEST)},
    ),
    # Gates
    "quake-simplify": Row(
        "Cancel and merge gates, also through those that they commute with. Drop rotations within "
        "`threshold` of the identity, or within 1e-12 if that is more. If asked, write rotations "
        "within `clifford-t-epsilon` of a multiple of π/4 as Clifford+T. Resets stay.",
        _simplify,
    ),
    "phase-folding": Row(
        "Merge rotations about the same operator, across CX and any other Clifford gates.",
        lambda: _passes("merge-rotations"),
        unneeded={"min-length": (20, _TO_SAVE_TIME), "min-rz-weight": (0.2, _TO_SAVE_TIME)},
    ),
    "unitary-synthesis": "synthesize-unitaries",
    "state-prep": Row(
        "Turn constant initial states into gates, and custom operations too.",
        lambda: _passes("synthesize-unitaries"),
        unneeded={"threshold": (1e-10, "xquake prepares the phases exactly, however small")},
    ),
    "dep-analysis": Row(
        "Give one qubit to allocations whose lifetimes do not overlap. Unlike CUDA-Q's pass, this "
        "keeps the order of the ops, and resets the qubit itself.",
        lambda: _passes("reuse-qubits"),
    ),
    # Targets
    "anyon-cgate-set-mapping": _gate_set("Anyon, with CX", f"{_ONE_QUBIT} x(1)"),
    "anyon-pgate-set-mapping": _gate_set("Anyon, with CZ", f"{_ONE_QUBIT} z(1)"),
    "fermioniq-gate-set-mapping": _gate_set("Fermioniq", f"{_ONE_QUBIT} x(1)"),
    "ionq-gate-set-mapping": _gate_set("IonQ", f"{_ONE_QUBIT} x(1)"),
    "iqm-gate-set-mapping": _gate_set("IQM", "phased_rx z(1)"),
    "oqc-gate-set-mapping": _gate_set("OQC", f"{_ONE_QUBIT} r1 x(1)"),
    "qci-gate-set-mapping": _gate_set("QCI", f"{_ONE_QUBIT} x(1)"),
    "quantinuum-gate-set-mapping": _gate_set("Quantinuum", f"{_ONE_QUBIT} x(1)"),
    # CUDA-Q's runtime
    "aot-prep-pipeline": Row(
        "Prepare a kernel before its arguments are known: lift lambdas, apply functors, inline, "
        "and move constant arrays and matrices into globals.",
        _ahead_of_time,
        unneeded={"gen-run-stack": (True, _ONE_THUNK), "codegen-kind": (0, _ONE_THUNK)},
    ),
    "hw-jit-prep-pipeline": Row(
        "Prepare a kernel for any hardware: erase noise and `qec` ops, optimise the classical "
        "code, synthesise matrices and states, apply functors, and inline.",
        _hardware_preparation,
        unneeded={"erase-noise": (True, "noise is always erased, as in CUDA-Q"), **_CONSTANTS},
    ),
    "emul-jit-prep-pipeline": Row(
        "As `hw-jit-prep-pipeline`, but noise may stay.", _preparation, unneeded=_CONSTANTS
    ),
    "jit-deploy-pipeline": Row(
        "Unroll loops, and remove `u3`, `phase`, negated controls and most of many controls.",
        _deployment,
    ),
    "jit-finalize-pipeline": Row(
        "Lower device calls, inline, and remove dead code and unused symbols.", _finalization
    ),
    "quake-to-cc-prep": Row(
        "Do nothing. CUDA-Q declares here the functions that its lowering to `cc` calls. Each of "
        "xquake's emitters declares what it uses."
    ),
    "run-semantics-hackery": Row(
        "Do nothing. CUDA-Q adapts here a second copy of each kernel, which `cudaq::run` launches. "
        "xquake makes no such copy, because a kernel's one thunk gives its results."
    ),
}
"""Each name, with its row or else the pass of which it is just another name."""
