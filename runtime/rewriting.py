"""Make the changes to a QIR module that every back end needs before it can run the module."""

import re
from collections.abc import Callable, Iterable, Iterator

from xquake.lowering.qir.listing import Function, Listing, Statement, split
from xquake.lowering.qir.positions import Positions
from xquake.runtime.cudaq_output import KernelOutput
from xquake.runtime.stand_ins import StandIns
from xquake.support.diagnostics import CompileError

_ATTACHMENTS = re.compile(r'("[^"]*")|,? ![-\w$.\\]+ !\d+| #\d+| captures\([^)]*\)')
_VARIABLE = re.compile(r"(?:[a-z_]+(?:\(\w+\))? )*?global (.*)")
_COPY = "llvm.memcpy.p0.p0.i64"


def bare(line: str) -> str:
    """Strip the metadata and attributes that may describe another CPU or need a newer LLVM."""
    if "!" in line or "#" in line or "captures" in line:
        return _ATTACHMENTS.sub(lambda found: found[1] or "", line)
    return line


def preamble(listing: Listing) -> list[str]:
    """List the types and global variables. Refuse a module that no back end would run rightly."""
    for name in (*listing.functions, *(name[1:] for name in listing.globals)):
        if name.startswith("xq.") or name == "llvm.global_ctors":
            reason = "names that start with 'xq.' are the runtime's"
            reason = reason if name.startswith("xq.") else "global constructors are not called"
            where = Positions(listing).of_text(name)
            raise CompileError(f"'{name}' cannot be run: {reason}", where)
    return [bare(line) for line in listing.other_lines if line[0] in "%@$"]


def bare_module(
    listing: Listing,
    entry: Function,
    stand_ins: StandIns,
    before: Callable[[Statement], Iterable[str]] | None = None,
) -> str:
    """Return the module with `main_function`, and the lines of `before` ahead of a statement."""
    lines, before = preamble(listing), before or (lambda _: ())
    output = KernelOutput(listing, entry)
    for function in (*listing.functions.values(), *stand_ins.declarations, *output.declarations()):
        lines.append(stand_ins.definitions.get(function.name) or bare(function.header))
        for block in function.blocks:
            lines.append(f"{block.label}:" * bool(block.label))
            for s in block.statements:
                lines += (*before(s), bare(s.text), *output.after(s))
        lines += ["}"] * bool(function.blocks)
    return "\n".join([*lines, *main_function(listing, entry, output)])


def main_function(listing: Listing, entry: Function, output: KernelOutput) -> Iterator[str]:
    """Define `i64 @xq.main()`, which runs one shot on fresh globals and returns the exit code."""
    copies: list[str] = []
    for name, definition in listing.globals.items():
        if name.startswith("@llvm.") or not (found := _VARIABLE.match(bare(definition))):
            continue
        initial, size = f"@xq.initial.{len(copies)}", size_of(split(found[1], " ")[0])
        yield f"{initial} = private constant {found[1]}"
        copies.append(f"call void @{_COPY}(ptr {name}, ptr {initial}, i64 {size}, i1 false)")
    if copies and _COPY not in listing.functions:
        yield f"declare void @{_COPY}(ptr, ptr, i64, i1)"
    yield from (*output.globals(), "define i64 @xq.main() {", *copies)
    unused = ", ".join(f"{p.type} zeroinitializer" for p in entry.parameters if p.type != "...")
    call = f"call {entry.returns} @{entry.spelling}({unused})"
    if entry.returns != "void" and not entry.has_exit_code:
        yield from (f"%value = {call}", *output.returned("%value"), "ret i64 0\n}")
    elif entry.returns == "i64":
        yield f"%code = {call}\nret i64 %code\n}}"
    elif entry.returns == "i32":
        yield f"%short = {call}\n%code = sext i32 %short to i64\nret i64 %code\n}}"
    else:
        yield f"{call}\nret i64 0\n}}"


def size_of(type: str) -> str:
    return f"ptrtoint (ptr getelementptr ({type}, ptr null, i64 1) to i64)"
