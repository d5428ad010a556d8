"""Run QIR on NVQIR, the runtime of CUDA-Q, with any of its simulators.

Its libraries cannot be unloaded, choose their simulator once, and abort on an error. So each run
has a new process, in which the record functions are xquake's: NVQIR's own round doubles, and log
no results.
"""

import ctypes
import os
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from xquake.lowering.qir.listing import QIS, RT, Function, Listing
from xquake.runtime import outcomes
from xquake.runtime.backends import Job, failure
from xquake.runtime.outcomes import Tally, Value
from xquake.runtime.progress import Progress
from xquake.runtime.rewriting import bare_module
from xquake.runtime.stand_ins import StandIns
from xquake.support.diagnostics import CompileError, UsageError, did_you_mean
from xquake.support.isolation import CrashError, isolated
from xquake.support.native import MachineCode
from xquake.support.source import Location

DEFAULT_SIMULATOR = "qpp"
_POINTER, _WORD = ctypes.c_void_p, ctypes.c_int64
_RECORDS: dict[str, tuple[int, Any]] = {
    "result": (outcomes.BOOL, _POINTER),
    "bool": (outcomes.BOOL, ctypes.c_uint8),
    "int": (outcomes.INT, _WORD),
    "double": (outcomes.DOUBLE, ctypes.c_double),
    "array": (outcomes.ARRAY, _WORD),
    "tuple": (outcomes.TUPLE, _WORD),
}
_ALLOCATIONS: dict[str, tuple[Any, ...]] = {
    "qubit_allocate": ("qubit_release",),
    "qubit_allocate_array": ("qubit_release_array", _WORD),
    "qubit_allocate_array_with_cudaq_state_ptr": ("qubit_release_array", _WORD, _POINTER),
}
"""For each function that allocates qubits: the one that releases them, and its own parameters."""


class _Program(NamedTuple):
    text: str
    externals: list[str]
    static_qubits: int | None
    where: Location


def library_folder() -> Path | None:
    """Find NVQIR in CUDA-Q's installation or wheel. Importing `cudaq` would take seconds."""
    roots = [Path(root)] if (root := os.environ.get("CUDA_QUANTUM_PATH")) else []
    if (wheel := find_spec("cudaq")) and wheel.origin:
        roots.append(Path(wheel.origin).parent.parent)
    return next((root / "lib" for root in roots if any(root.glob("lib/libnvqir.*"))), None)


def run(listing: Listing, entry: Function, job: Job, simulator: str = "") -> Tally:
    if (folder := library_folder()) is None:
        hint = "pip install cudaq, or set CUDA_QUANTUM_PATH to an installation"
        raise CompileError("the back end 'nvqir' needs the libraries of CUDA-Q", hint=hint)
    found = {p.stem.removeprefix("libnvqir-"): p for p in sorted(folder.glob("libnvqir-*"))}
    if (simulator := simulator or DEFAULT_SIMULATOR) not in found:
        hint = did_you_mean(simulator, found) or f"choose from {', '.join(found)}"
        raise UsageError(f"NVQIR has no simulator '{simulator}'", hint=hint)
    libraries = [found[simulator].with_stem("libnvqir"), found[simulator]]
    declarations = [name for name, function in listing.functions.items() if not function.blocks]
    stand_ins = StandIns(listing, rzz=True)
    externals = [
        n for n in declarations if not n.startswith("llvm.") and n not in stand_ins.definitions
    ]
    flag = listing.flags.get("dynamic_qubit_management")
    declared = "requiredQubits" if "requiredQubits" in entry.attributes else "required_num_qubits"
    is_static = not (flag and flag.value) and entry.attributes.get(declared, "").isdecimal()
    qubits = int(entry.attributes[declared]) if is_static else None
    text = bare_module(listing, entry, stand_ins)
    program = _Program(text, externals, qubits, Location(listing.name))
    try:
        return isolated(partial(_run, libraries, program, job), "NVQIR", program.where, fresh=True)
    except CrashError as error:
        if reason := re.search(r"^(?:error:|\s*what\(\):)\s*(.+)", error.output, re.MULTILINE):
            raise failure(reason[1], program.where) from None
        raise


def _run(libraries: list[Path], program: _Program, job: Job) -> Tally:
    from llvmlite import binding

    # Threads that spin between tiny gates are ruinous on a machine that has other work.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    try:
        nvqir, _ = (ctypes.CDLL(str(path), ctypes.RTLD_GLOBAL) for path in libraries)
    except OSError as error:
        raise CompileError(f"NVQIR's simulator cannot be loaded: {error}") from None

    def function(name: str, result: Any, *parameters: Any) -> Callable[..., Any]:
        return ctypes.CFUNCTYPE(result, *parameters)((name, nvqir))

    records: list[tuple[int, Any, bytes | None]] = []
    read = function(RT + "read_result", ctypes.c_bool, _POINTER)

    def record(name: str, value: Any, label: bytes | None) -> None:
        value = read(value) if name == "result" else bool(value & 1) if name == "bool" else value
        records.append((_RECORDS[name][0], value, label))

    own: dict[str, Any] = {QIS + "cx__body": nvqir[QIS + "cnot__body"]}
    for name, (_, type) in _RECORDS.items():
        signature = ctypes.CFUNCTYPE(None, type, ctypes.c_char_p)
        own[f"{RT}{name}_record_output"] = signature(partial(record, name))
    leftovers: list[Callable[[], None]] = []

    def tracked(allocate: Callable[..., int], release: str, *arguments: int) -> int:
        handle = allocate(*arguments)
        leftovers.append(partial(function(RT + release, None, _POINTER), handle))
        return handle

    # Qubits that the module never releases would add to the state with each shot.
    if not any("qubit_release" in name for name in program.externals):
        for name, (undo, *types) in _ALLOCATIONS.items():
            if RT + name in program.externals:
                track = partial(tracked, function(RT + name, _POINTER, *types), undo)
                own[RT + name] = ctypes.CFUNCTYPE(_POINTER, *types)(track)
    for name, callback in own.items():
        binding.add_symbol(name, ctypes.cast(callback, _POINTER).value)
    for name in program.externals:
        if name not in own and not hasattr(ctypes.CDLL(None), name):
            hint = "compile with --qis nvqir" if name.startswith((QIS, RT)) else None
            raise CompileError(f"NVQIR has no function '{name}'", program.where, hint)
    code = MachineCode(program.text, 1)
    shot = ctypes.CFUNCTYPE(_WORD)(code.address("xq.main"))
    # NVQIR takes a seed of 0 to mean none.
    function("_ZN5nvqir13setRandomSeedEm", None, _WORD)(job.seed % (2**31 - 1) + 1)
    is_static = program.static_qubits is not None
    function(RT + "set_dynamic_qubit_management", None, ctypes.c_bool)(not is_static)
    allocate = function(RT + "qubit_allocate_array", _POINTER, _WORD)
    release = function(RT + "qubit_release_array", None, _POINTER)
    forget = function(RT + "clear_result_maps", None)
    counts: Counter[Value] = Counter()
    with Progress(job.shots, job.shows_progress) as progress:
        for done in range(job.shots):
            register = allocate(program.static_qubits) if is_static else None
            if status := shot():
                raise failure(f"a shot failed with the exit code {status}", program.where)
            counts[_value(records)] += 1
            records.clear()
            if register:
                release(register)
            while leftovers:
                leftovers.pop()()
            forget()
            progress.show(done)
    return Tally(counts)


def _value(records: list[tuple[int, Any, bytes | None]]) -> Value:
    shape = [(kind, value) for kind, value, _ in records]
    scalars = [value for kind, value in shape if kind not in (outcomes.ARRAY, outcomes.TUPLE)]
    return outcomes.value_builder(shape, lambda: (records[0][2] or b"").decode("latin-1"))(scalars)
