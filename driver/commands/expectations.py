"""Match diagnostics against `expected-error {{text}}` comments, for `--verify-diagnostics`."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from xquake.support.diagnostics import CompileError, render
from xquake.support.source import Location, Source

_COMMENT = re.compile(
    r"expected-(error|warning|remark|note|hint)(-re)?\s*(?:@([-+]\d{1,9}|above|below|unknown))?"
    r"\s*\{\{(.*)\}\}\s*$"
)
_ATTEMPT = re.compile(r"\bexpected-[\w-]+\s*(?:@|\{)")
"""The start of what is meant as an expectation, whether or not the rest is valid."""
_FORM = "write expected-error, -warning, -remark, -note or -hint, then @+1 {{text}} to end the line"
_WARNING = re.compile(r"(?:(.*?):(\d+)(?::\d+)?|.*?): warning: (.*)")


class _Diagnostic(NamedTuple):
    severity: str
    message: str
    line: int
    """0 if the diagnostic has no line."""


class _Expectation(NamedTuple):
    severity: str
    text: str
    is_pattern: bool
    line: int
    comment: Location

    def is_met_by(self, found: _Diagnostic) -> bool:
        if (found.severity, found.line) != (self.severity, self.line):
            return False
        if not self.is_pattern:
            return self.text in found.message
        parts = re.split(r"\{\{(.*?)\}\}", self.text)
        parts[::2] = map(re.escape, parts[::2])
        try:
            return re.search("".join(parts), found.message) is not None
        except re.error as error:
            raise CompileError(f"invalid regular expression: {error}", self.comment) from None


def disagreements(source: Source, error: CompileError | None, warnings: Sequence[str]) -> list[str]:
    """Report each expectation that no diagnostic meets, and each unexpected error or warning."""

    def line_of(location: Location | None) -> int:
        return location.line if location and location.file == source.name else 0

    found: list[tuple[_Diagnostic, str | None]] = []
    for text in warnings:
        if parts := _WARNING.match(text):
            line = line_of(Location(parts[1], int(parts[2]))) if parts[2] else 0
            found.append((_Diagnostic("warning", parts[3], line), text))
    if error is not None:
        line = line_of(error.location)
        found.append((_Diagnostic("error", error.message, line), str(error)))
        found.append((_Diagnostic("hint", error.hint or "", line), None))
        found += [(_Diagnostic("note", text, line_of(at)), None) for text, at in error.notes]
    expectations, reports = _read_comments(source)
    for expected in expectations:
        if met := next((entry for entry in found if expected.is_met_by(entry[0])), None):
            found.remove(met)
        else:
            message = f"expected {expected.severity} '{expected.text}' was not produced"
            reports.append(render("error", message, expected.comment))
    for diagnostic, report in found:
        if report is not None:
            label = f"{diagnostic.severity}: "
            reports.append(report.replace(label, f"error: unexpected {label}", 1))
    return reports


def _read_comments(source: Source) -> tuple[list[_Expectation], list[str]]:
    """Return the expectations, and a report for each comment that is a malformed one."""
    comments, expectations, reports = {}, [], []
    for number, text in enumerate(source.text.split("\n"), 1):
        if (attempt := _ATTEMPT.search(text)) and not _COMMENT.match(text, attempt.start()):
            where = source.at(number, attempt.start() + 1)
            reports.append(str(CompileError("this expectation is malformed", where, _FORM)))
        if "expected-" in text and (comment := _COMMENT.search(text)):
            comments[number] = comment
    for number, comment in comments.items():
        severity, is_pattern, place, text = comment.groups()
        line = number
        if place in ("above", "below"):
            while line in comments:
                line += 1 if place == "below" else -1
        else:
            line = 0 if place == "unknown" else number + int(place or 0)
        where = source.at(number, comment.start() + 1)
        expectations.append(_Expectation(severity, text, bool(is_pattern), line, where))
    return expectations, reports
