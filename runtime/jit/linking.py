"""Rewrite a module so that it needs nothing but the embedded runtime, and cannot run away."""

import re
from collections import Counter
from collections.abc import Iterator

from xquake.lowering.qir.listing import NAME, QIS, RT, Function, Listing, Statement, split
from xquake.lowering.qir.positions import Positions
from xquake.runtime.cudaq_output import KernelOutput
from xquake.runtime.jit import native
from xquake.runtime.jit.batches import Batches
from xquake.runtime.jit.externals import Externals
from xquake.runtime.jit.functions import C_LIBRARY
from xquake.runtime.rewriting import bare, main_function, preamble, size_of
from xquake.runtime.stand_ins import StandIns
from xquake.support.diagnostics import CompileError

_READS = (RT + "read_result", QIS + "read_result__body")
_RECORD_BOOL = RT + "bool_record_output"
_CALLEE = re.compile(rf'(@{NAME})\(|"[^"]*"')
_CASTS = ("zext", "sext", "trunc")
_TRAPS = ("llvm.trap", "llvm.debugtrap", "llvm.ubsantrap")


def link(listing: Listing, entry: Function) -> tuple[str, Externals]:
    """Return the text of a module whose function `xq.start` calls `entry`, and its externals."""
    _refuse_the_unlinkable(listing)
    externals = Externals()
    lines, batches = preamble(listing), Batches(externals)
    stand_ins, output = StandIns(listing, gates=False), KernelOutput(listing, entry)
    for function in (*listing.functions.values(), *stand_ins.declarations, *output.declarations()):
        if function.blocks or function.name in native.DECLARATIONS:
            continue
        if function.name in stand_ins.definitions:
            lines.append(stand_ins.definitions[function.name])
        elif function.name in C_LIBRARY or function.name.startswith("llvm."):
            lines.append(bare(function.header))
        else:
            externals.define(function)
    for function in listing.definitions:
        lines += _calling_through_registers([*_definition(function, externals, batches, output)])
    lines += main_function(listing, entry, output)
    text = "\n".join([*lines, *externals.definitions, *native.DECLARATIONS.values()])
    return "\n".join([text, native.library(text), *batches.definitions()]), externals


def _calling_through_registers(definition: list[str]) -> list[str]:
    """LLVM's quick instruction selector takes a call of a register, but not of a far symbol."""
    header, label, *body = definition
    registers: dict[str, str] = {}

    def rename(found: re.Match[str]) -> str:
        if found[1] is None or found[1].startswith(("@llvm.", '@"llvm.')):
            return found[0]
        return registers.setdefault(found[1], f"%xq.callee{len(registers)}") + "("

    text = _CALLEE.sub(rename, "\n".join(body))
    loads = [f"{register} = bitcast ptr {name} to ptr" for name, register in registers.items()]
    return [header, label, *loads, text]


def _refuse_the_unlinkable(listing: Listing) -> None:
    for name, definition in listing.globals.items():
        if definition.startswith(("external ", "extern_weak ")):
            where = Positions(listing).of_text(name)
            raise CompileError(f"unknown external variable '{name[1:]}'", where)
    for statement in listing.statements:
        if statement.callee is None and re.match(r'[^"@%]* asm ', statement.rest):
            raise CompileError("inline assembly cannot be run", Positions(listing).of(statement))


def _definition(
    function: Function, externals: Externals, batches: Batches, output: KernelOutput
) -> Iterator[str]:
    yield bare(function.header).replace("define available_externally ", "define internal ")
    statements = _live_statements(function)
    held, live = _held_reads(statements), set(statements)
    passed: set[str] = set()
    for block in function.blocks:
        yield f"{block.label}:" * bool(block.label)
        if not passed:
            yield "call void @xq.reserve(i64 0, i64 0)"
        passed.add(block.label)
        for statement in batches.rewrite(filter(live.__contains__, block.statements)):
            if isinstance(statement, str):
                yield statement
                continue
            # Every cycle has a branch to a block that is listed no later.
            if statement is block.statements[-1] and not passed.isdisjoint(block.successors):
                yield "call void @xq.poll()"
            yield from _statement(statement, held, externals)
            yield from output.after(statement)
    yield "}"


def _live_statements(function: Function) -> list[Statement]:
    """All but the casts that nothing uses, which would make a recorded bit seem needed."""
    statements = list(function.statements())
    if not any(statement.opcode in _CASTS for statement in statements):
        return statements
    uses, live = Counter(name for statement in statements for name in statement.uses), []
    for statement in reversed(statements):
        if statement.opcode in _CASTS and not uses[statement.result or ""]:
            uses.subtract(statement.uses)
        else:
            live.append(statement)
    return live[::-1]


def _held_reads(statements: list[Statement]) -> dict[str, tuple[str, bool]]:
    """Each bit that is read and recorded, with a name for its place on the tape.

    The flag says whether anything else uses the bit. If not, the program need not wait for it.
    """
    recorded = Counter(s.arguments[0].value for s in statements if _records_bool(s))
    reads = [s for s in statements if s.callee in _READS and s.result and len(s.arguments) == 1]
    uses = Counter(name for s in statements for name in s.uses) if reads else recorded
    return {
        name: (f"%xq.held{s.number}", uses[name] > recorded[name])
        for s in reads
        if (name := s.result or "") in recorded or not uses[name]
    }


def _records_bool(statement: Statement) -> bool:
    return statement.callee == _RECORD_BOOL and len(statement.arguments) == 2


def _statement(
    statement: Statement, held: dict[str, tuple[str, bool]], externals: Externals
) -> Iterator[str]:
    text, opcode, callee = bare(statement.text), statement.opcode, statement.callee or ""
    site = f"store i64 {statement.number}, {native.field('site')}"
    name = f"%xq.{statement.number}"
    if opcode == "call" and (callee in _TRAPS or not callee.startswith("llvm.")):
        yield site
    if statement.result in held:
        place, is_used = held[statement.result]
        yield f"{name} = ptrtoint ptr {statement.arguments[0].value} to i64"
        yield f"{place} = call i64 @xq.hold(i64 {name})"
        text *= is_used
    elif _records_bool(statement) and (bit := statement.arguments[0].value) in held:
        yield f"{name} = ptrtoint ptr {statement.arguments[1].value} to i64"
        text = f"call void @xq.record(i64 {native.HELD}, i64 {held[bit][0]}, i64 {name})"
    elif callee in _TRAPS:
        text = native.fault("trap")
    elif callee.startswith("llvm.") and any(a.type == "metadata" for a in statement.arguments):
        text = ""
    elif callee and "...)" in text:
        returns = re.findall(r"(\S+) \(", text)[0]
        if stand_in := externals.variadic(callee, returns, statement.arguments):
            arguments = ", ".join(f"{a.type} {a.value}" for a in statement.arguments)
            text = f"{text.partition('call ')[0]}call {returns} @{stand_in}({arguments})"
    elif opcode == "unreachable":
        yield from (site, native.fault("unreachable"))
    elif opcode in ("sdiv", "udiv", "srem", "urem"):
        yield from (site, *_division_check(statement, name))
    elif opcode == "alloca":
        type, *others = statement.operands
        for count in others:
            if re.fullmatch(r"i\d+", count.type):
                cast = "bitcast" if count.type == "i64" else "zext"
                yield from (site, f"{name} = {cast} {count.type} {count.value} to i64")
                yield f"call void @xq.reserve(i64 {name}, i64 {size_of(type.type)})"
    yield text


def _division_check(statement: Statement, name: str) -> Iterator[str]:
    dividend, divisor = statement.operands[0], split(statement.rest)[1]
    if not re.fullmatch(r"i\d+", type := dividend.type):
        return
    yield f"{name}.zero = icmp eq {type} {divisor}, 0"
    yield f"{name}.least = icmp eq {type} {dividend.value}, {-(2 ** (int(type[1:]) - 1))}"
    yield f"{name}.minus = icmp eq {type} {divisor}, -1"
    yield f"{name}.over = and i1 {name}.least, {name}.minus"
    overflow = f"{name}.over" if statement.opcode[0] == "s" else "false"
    yield f"call void @xq.divide(i1 {name}.zero, i1 {overflow})"
