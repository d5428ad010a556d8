"""Find the integer constants that a value can take, for the check of exit codes."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from xquake.lowering.qir.listing import Function, Listing, Statement, split

_CAST = re.compile(r"\bi(\d+) (\S+) to i(\d+)")
_BITS = {"false": 0, "true": -1}


class _Use(NamedTuple):
    """A value, and how it gets to the place that was asked about."""

    function: Function
    value: str
    casts: tuple[Statement, ...] = ()
    """The first is the nearest to the value."""
    call: Statement | None = None
    """The call through whose result the search entered `function`, if it did."""


class Constants:
    """Follows `phi`, `select`, integer casts and calls backwards. Arithmetic ends the search."""

    def __init__(self, listing: Listing) -> None:
        self._functions = listing.functions
        self._definitions = {(s.function, s.result): s for s in listing.statements if s.result}
        self._calls: dict[str, list[Statement]] = {}
        for statement in listing.statements:
            if statement.callee:
                self._calls.setdefault(statement.callee, []).append(statement)

    def of(self, function: Function, value: str) -> set[int]:
        """Return the constants that `value` can take, as signed numbers.

        The search visits each value once for each call.
        """
        found, seen, pending = set(), set(), [_Use(function, value)]
        while pending:
            use = pending.pop()
            if use.value in _BITS or re.fullmatch(r"-?\d+", use.value):
                number = _BITS[use.value] if use.value in _BITS else int(use.value)
                found.add(_converted(number, use.casts))
            elif (key := (use.function, use.value, use.casts[:1], use.call)) not in seen:
                seen.add(key)
                pending += self._sources(use)
        return found

    def _sources(self, use: _Use) -> Iterator[_Use]:
        statement = self._definitions.get((use.function, use.value))
        if statement is None:
            yield from self._arguments(use)
        elif statement.opcode == "select":
            yield from (use._replace(value=each.value) for each in statement.operands[1:])
        elif statement.opcode == "phi":
            pairs = [part.partition("[")[2] for part in split(statement.rest) if "[" in part]
            yield from (use._replace(value=split(pair)[0]) for pair in pairs)
        elif statement.opcode in ("zext", "sext", "trunc"):
            if cast := _CAST.search(statement.rest):
                is_open_bit = cast[1] == "1" and cast[2] not in _BITS
                for value in _BITS if is_open_bit else [cast[2]]:
                    yield use._replace(value=value, casts=(statement, *use.casts))
        elif callee := self._functions.get(statement.callee or ""):
            for end in callee.statements():
                if end.opcode == "ret":
                    yield _Use(callee, end.operands[0].value, use.casts, statement)

    def _arguments(self, use: _Use) -> Iterator[_Use]:
        calls = [use.call] if use.call else self._calls.get(use.function.name, [])
        for call in calls:
            for parameter, argument in zip(use.function.parameters, call.arguments):
                if parameter.value == use.value:
                    yield _Use(call.function, argument.value, use.casts)


def _converted(number: int, casts: tuple[Statement, ...]) -> int:
    for statement in casts:
        cast = _CAST.search(statement.rest)
        assert cast
        if statement.opcode == "zext":
            number %= 2 ** int(cast[1])
        half = 2 ** (int(cast[3]) - 1)
        number = (number + half) % (2 * half) - half
    return number
