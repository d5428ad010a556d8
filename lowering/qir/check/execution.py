"""Check the rules of execution, which hold for all QIR whatever its profile."""

from collections import defaultdict
from collections.abc import Iterator

from xquake.lowering.qir.check.calls import QUBIT, RESULT, handles, made_handle
from xquake.lowering.qir.check.report import Report
from xquake.lowering.qir.listing import Function, Listing, Operand, Statement

_Value = tuple[str, str]
"""The name of a function, and of a value in it. "ret" stands for what the function returns."""


def check(report: Report) -> None:
    _check_calls_of_entry_points(report)
    _check_dereferences(report)
    _check_flags_are_true(report)


def _check_calls_of_entry_points(report: Report) -> None:
    functions = report.listing.functions
    pending = [function for function in report.listing.definitions if function.is_entry_point]
    origin = {function.name: function.name for function in pending}
    while pending:
        caller = pending.pop()
        for call in caller.statements():
            if (callee := functions.get(call.callee or "")) is None:
                continue
            if callee.is_entry_point:
                message = f"the entry point '{origin[caller.name]}' calls the entry point"
                report.add("entry-calls-entry", call, f"{message} '{callee.name}'")
            elif callee.name not in origin:
                origin[callee.name] = origin[caller.name]
                pending.append(callee)


def _check_dereferences(report: Report) -> None:
    roles = _roles(report.listing)
    for statement in report.listing.statements:
        for pointer in _addresses(statement):
            role = roles.get((statement.function.name, pointer.value))
            if role or pointer.address is not None:
                subject = f"the {role} {pointer.value}" if role else "a static qubit or result"
                message = f"{subject} is dereferenced, which only the runtime may do"
                report.add("dereference", statement, message)


def _addresses(statement: Statement) -> list[Operand]:
    if statement.opcode in ("load", "store"):
        return statement.operands[1:2]
    if statement.opcode in ("atomicrmw", "cmpxchg"):
        return statement.operands[:1]
    if (statement.callee or "").startswith(("llvm.memcpy", "llvm.memmove", "llvm.memset")):
        return [argument for argument in statement.arguments if argument.type == "ptr"]
    return []


def _roles(listing: Listing) -> dict[_Value, str]:
    """The values that hold or point into a qubit or result."""
    roles: dict[_Value, str] = {}
    linked: dict[_Value, list[_Value]] = defaultdict(list)
    for statement in listing.statements:
        scope = statement.function.name
        for role, argument in handles(listing, statement):
            if argument.value.startswith("%"):
                roles[scope, argument.value] = role
        made = made_handle(listing, statement)
        if made and statement.result and "array" not in (statement.callee or ""):
            roles[scope, statement.result] = made
        for first, second in _copies(statement, listing.functions.get(statement.callee or "")):
            linked[first].append(second)
            linked[second].append(first)
    pending = list(roles)
    while pending:
        value = pending.pop()
        for other in linked[value]:
            if other not in roles:
                roles[other] = roles[value]
                pending.append(other)
    return roles


def _copies(statement: Statement, callee: Function | None) -> Iterator[tuple[_Value, _Value]]:
    """The pairs of values between which the statement passes a pointer."""
    scope, result = statement.function.name, statement.result or ""
    sources: list[str] = []
    if callee and callee.blocks:
        for argument, parameter in zip(statement.arguments, callee.parameters):
            if argument.type == "ptr" and argument.value.startswith("%"):
                yield (scope, argument.value), (callee.name, parameter.value)
        if callee.returns == "ptr" and result:
            yield (scope, result), (callee.name, "ret")
    elif statement.opcode == "phi" and statement.rest.startswith(" ptr "):
        sources = [edge.strip("[ ").partition(", ")[0] for edge in statement.rest.split("[")[1:]]
    elif statement.opcode in ("select", "getelementptr", "bitcast", "freeze", "ret"):
        operands = statement.operands
        sources = statement.uses if statement.opcode == "bitcast" else []
        sources += [operand.value for operand in operands if operand.type == "ptr"]
    for source in sources:
        if source.startswith("%"):
            yield (scope, source), (scope, result or "ret")


def _check_flags_are_true(report: Report) -> None:
    listing = report.listing
    for role in (QUBIT, RESULT):
        flag = f"dynamic_{role}_management"
        if flag not in listing.flags:
            continue
        dynamic = report.enabled(flag)
        for call in listing.statements:
            addresses = (a.address for found, a in handles(listing, call) if found == role)
            if dynamic and any(address is not None for address in addresses):
                message = f'a {role} is named by a constant, but the flag "{flag}" is true'
            elif not dynamic and made_handle(listing, call) == role:
                message = f"'{call.callee}' makes a {role}, but the flag \"{flag}\" is false"
            else:
                continue
            report.add("management", call, message)
            break
