"""Collect the violations that the checks find, each with its location."""

from typing import NamedTuple

from xquake.lowering.qir.listing import Function, Listing, Statement
from xquake.lowering.qir.positions import Positions
from xquake.support.diagnostics import render
from xquake.support.source import Location


class Violation(NamedTuple):
    """One way in which a module departs from the specification."""

    rule: str
    """A short name for the kind of violation, such as "labels"."""
    message: str
    location: Location

    def __str__(self) -> str:
        return render("error", f"{self.message} [{self.rule}]", self.location)


class Report:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.violations: list[Violation] = []
        self._positions = Positions(listing)

    def add(self, rule: str, where: Function | Statement | str | None, message: str) -> None:
        """Record a violation. A string as `where` stands for its first occurrence in the text."""
        if isinstance(where, str):
            location = self._positions.of_text(where)
        else:
            location = self._positions.of(where)
        if isinstance(where, Statement) and not location.line:
            message += f", at '{where.text.strip()}' in '{where.function.name}'"
        self.violations.append(Violation(rule, message, location))

    def enabled(self, flag: str) -> bool:
        found = self.listing.flags.get(flag)
        return bool(found and found.value)
