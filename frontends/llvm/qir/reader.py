"""Raise a QIR module to a module of Quake whose kernel has the same output."""

from contextlib import suppress
from functools import partial

from xdsl.dialects.builtin import ModuleOp, UnitAttr

from xquake.dialects.builder.functions import entry_module
from xquake.dialects.kernels import EXPLICIT_OUTPUT
from xquake.frontends.llvm.builder import RaisingBuilder
from xquake.frontends.llvm.program import Program
from xquake.frontends.llvm.qir.arrays import HANDLE_SIZE, Arrays
from xquake.frontends.llvm.qir.entry import choose_entry, static_count, unwrapped
from xquake.frontends.llvm.qir.fast_path import Runs
from xquake.frontends.llvm.qir.functions import Runtime
from xquake.frontends.llvm.qir.gates import Gates
from xquake.frontends.llvm.qir.language import Qir
from xquake.frontends.llvm.qir.qubits import Qubits
from xquake.frontends.llvm.qir.records import Records
from xquake.frontends.llvm.qir.results import Results
from xquake.frontends.llvm.raiser import Raiser
from xquake.frontends.llvm.values import Module
from xquake.ir.locations import Locator, warn_at
from xquake.lowering.qir.listing import RT, Function, Listing, split
from xquake.lowering.qir.options import DEFAULT_SCHEMA
from xquake.support.diagnostics import CompileError
from xquake.support.source import Source

_SCHEMA = "output_labeling_schema"


def read_qir(source: Source, entry: str | None = None, fast_path: bool = True) -> ModuleOp:
    """Raise the entry point, or the function `entry`, with all that it calls."""
    listing, runs = _listed(source, fast_path)
    chosen, name = choose_entry(listing, entry)
    function, language = unwrapped(listing, chosen), Qir()
    if listing.has_records and not chosen.has_exit_code:
        function.discard_result()
    program = Program(listing, function, language, chosen.has_exit_code)
    _check_signature(program, function)
    raiser = Raiser(program, name, locator := Locator(source))
    runtime = language.runtime = _runtime(raiser.module, language, chosen, runs)
    if runs is not None:
        language.after_instruction = partial(runs.raise_after, runtime=runtime, locator=locator)
    kernel = raiser.run()
    runtime.arrays.finish()
    runtime.qubits.finish()
    schema = chosen.attributes.get(_SCHEMA, "")
    if runtime.records.sites:
        runtime.records.finish(kernel, raiser.symbols, schema)
    elif runtime.gates.has_measured and (chosen.has_exit_code or listing.has_records):
        kernel.attributes[EXPLICIT_OUTPUT] = UnitAttr()
        if schema != DEFAULT_SCHEMA:
            warn_at(kernel, "this program records nothing, so its measurements are not output")
    return entry_module(kernel, [op for op in raiser.symbols.values() if op is not kernel])


def _listed(source: Source, fast_path: bool) -> tuple[Listing, Runs | None]:
    """The listing of what the fast path leaves, or of the whole text if that raises any doubt."""
    if fast_path:
        runs = Runs(source)
        with suppress(CompileError):
            if runs.attach(listing := Listing(runs.rest, source.name, isolate=True)):
                return listing, runs
    return Listing(source.text, source.name, isolate=True), None


def _check_signature(program: Program, function: Function) -> None:
    """An entry point takes and returns numbers. It loses a pointer parameter that it never uses."""
    where, graph = program.positions.of(function), program.graphs[function.name]
    used = {x.value for each in graph.instructions() for x in program.used_operands(each)}
    for parameter in function.parameters:
        if not _is_number(parameter.type) and parameter.value in used:
            message = f"the entry point '{function.name}' takes a {parameter.type}, not a number"
            raise CompileError(message, where, "call it from a function without parameters")
    if not any(parameter.value in used for parameter in function.parameters):
        function.parameters = []
    function.parameters = [each for each in function.parameters if _is_number(each.type)]
    returns = program.listing.types.get(function.returns, function.returns)
    members = split(returns[1:]) if returns[0] == "{" and "," in returns else [returns]
    is_valid = returns[0] == "i" if program.returns_exit_code else all(map(_is_number, members))
    if returns != "void" and not is_valid:
        message = f"the entry point '{function.name}' returns {returns}, which no output holds"
        raise CompileError(message, where, "record the output, or compile the kernel's source")


def _is_number(type: str) -> bool:
    return type[0] == "i" or type in ("float", "double")


def _runtime(module: Module, language: Qir, entry: Function, runs: Runs | None) -> Runtime:
    def may_change(builder: RaisingBuilder) -> bool:
        call = builder.instruction
        return module.pointers.may_change(call.statement.function.name, call.result or "")

    program = module.program
    graphs = program.graphs.values()
    calls = [(c, form) for g in graphs for c in g.instructions() if (form := program.external(c))]
    language.is_dynamic = any(call.detail.startswith(RT + "qubit_") for call, _ in calls)
    has_returned = any(form.result in ("r", "H") or "mz_handle" in c.detail for c, form in calls)
    strides = {c.operands[0].value for c, _ in calls if c.detail == RT + "array_create_1d"}
    highest = runs.num_qubits if runs else 0
    qubits = Qubits(static_count(module, entry, "qubit", language.is_dynamic, highest))
    results = Results(static_count(module, entry, "result", has_returned), has_returned)
    arrays = Arrays(qubits, strides <= {str(HANDLE_SIZE)})
    gates = Gates(qubits, arrays)
    return Runtime(program.listing, qubits, arrays, results, gates, Records(), may_change)
