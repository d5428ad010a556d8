"""Choose the entry point of a QIR module, and count its static qubits and results."""

import re
from collections.abc import Iterator

from xquake.dialects.kernels import KERNEL_PREFIX
from xquake.frontends.llvm.program import Program
from xquake.frontends.llvm.types import members_of
from xquake.frontends.llvm.values import Module
from xquake.lowering.qir.listing import RT, Function, Listing, Operand

_WRAPPER_SUFFIX = "__entry"
_COUNTS = {
    "q": ("required_num_qubits", "num_required_qubits", "requiredQubits"),
    "r": ("required_num_results", "num_required_results", "requiredResults"),
}


def choose_entry(listing: Listing, name: str | None) -> tuple[Function, str]:
    """Find the entry point, and give the name of its kernel.

    A name that the module lacks may be that of a kernel in another program, so it is no error yet.
    """
    if name and listing.definitions_named(name):
        return listing.entry_point(name), name
    entry = listing.entry_point()
    name = entry.name.removeprefix(KERNEL_PREFIX).removesuffix(_WRAPPER_SUFFIX)
    return entry, name.partition("..0x")[0] or "kernel"


def unwrapped(listing: Listing, entry: Function) -> Function:
    """Return the function that `entry` only calls, if it does no more. That one may record."""
    seen = {entry}
    while len(entry.blocks) == 1:
        *calls, end = (s for s in entry.blocks[0].statements if s.callee != RT + "initialize")
        callee = listing.functions.get(calls[0].callee or "") if len(calls) == 1 else None
        if callee is None or callee in seen or not callee.blocks or callee.parameters:
            break
        succeeds = end.opcode == "ret" and end.operands[0].value in ("", "0")
        if entry.parameters or not succeeds or callee.returns != "void":
            break
        seen.add(entry := callee)
    return entry


def static_count(
    module: Module, entry: Function, role: str, is_dynamic: bool, least: int = 0
) -> int:
    """Give the number of static qubits or results. `role` is "qubit" or "result".

    Without an attribute, the constants in the program decide, which need at least `least`. If the
    runtime hands out such pointers too, only the arguments of calls count.
    """
    program, letter = module.program, role[0]
    flag = program.listing.flags.get(f"dynamic_{role}_management")
    has_only_dynamic = is_dynamic and flag is not None and bool(flag.value)
    for text in (entry.attributes.get(key, "") for key in _COUNTS[letter]):
        is_number = text.isascii() and text.isdigit() and len(text) < 20
        if is_number and not has_only_dynamic:
            return int(text)
    numbers, is_used = [least - 1], False
    for each in (each for graph in program.graphs.values() for each in graph.instructions()):
        given = [] if is_dynamic else each.operands
        if form := program.external(each):
            letters = form.letters(each.operands).replace("P", "q")
            given = [x for kind, x in zip(letters, each.operands) if kind == letter]
            is_used |= letter in letters
        elif is_dynamic and not has_only_dynamic and each.opcode == "call":
            pairs = (
                (f, *pair)
                for f in program.callees(each)
                for pair in zip(f.parameters, each.operands)
            )
            given = [
                x
                for f, taken, x in pairs
                if x.type == "ptr" and module.pointers.is_handle(f.name, taken.value)
            ]
        numbers += (number for constant in given for number in _numbers(program, constant))
    return max(numbers) + 1 if is_used else 0


def _numbers(program: Program, constant: Operand) -> Iterator[int]:
    if members := members_of(constant):
        yield from (number for member in members for number in _numbers(program, member))
    elif constant.type == "ptr" and constant.address is not None:
        yield constant.address
    elif "inttoptr" in (definition := program.listing.globals.get(constant.value, "")):
        yield from map(int, re.findall(r"inttoptr \(i64 ([0-9]+) to ptr\)", definition))
