"""Match diagnostics against `expected-error {{text}}` comments, for `--verify-diagnostics`."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from xquake.support.diagnostics import CompileError, Diagnostic, render
from xquake.support.source import Location, Source

_ATTEMPT = re.compile(r"\bexpected-[\w-]+\s*(?:@|\{)")
"""The start of what is meant as an expectation, whether or not the rest is valid."""
_EXPECTATION = re.compile(
    r"expected-(error|warning|remark|note|hint)(-re)?\s*(?:@([-+]\d{1,9}|above|below|unknown))?"
    r"\s*\{\{(.*?)\}\}(?=\s*$|[\s/]+expected-)"
)
_FORM = "write expected-error, -warning, -remark, -note or -hint, then @+1 {{text}} to end the line"


class _Expectation(NamedTuple):
    severity: str
    text: str
    is_pattern: bool
    line: int
    """0 for a diagnostic that has no line in the file."""
    comment: Location

    def matches(self, message: str) -> bool:
        if not self.is_pattern:
            return self.text in message
        parts = re.split(r"\{\{(.*?)\}\}(?!\})", self.text)
        parts[::2] = map(re.escape, parts[::2])
        parts[1::2] = (f"(?:{part})" for part in parts[1::2])
        try:
            return re.search("".join(parts), message) is not None
        except re.error as error:
            raise CompileError(f"invalid regular expression: {error}", self.comment) from None


def disagreements(
    source: Source, diagnostics: Sequence[Diagnostic], only_expected: bool = False
) -> list[str]:
    """Report each expectation that no diagnostic meets, and each diagnostic that none expects.

    Each expectation needs a diagnostic of its own. As in MLIR, it also covers any further ones
    that it matches. A note or a hint needs no expectation.
    """
    found = list(diagnostics)
    for parent in diagnostics:
        found += [Diagnostic("note", *note) for note in parent.notes]
        found += [Diagnostic("hint", parent.hint, parent.location)] if parent.hint else []
    places: dict[tuple[str, int], list[int]] = defaultdict(list)
    for index, diagnostic in enumerate(found):
        where = diagnostic.location
        line = where.line if where and where.file == source.name else 0
        places[diagnostic.severity, line].append(index)
    expectations, reports = _read_comments(source)
    candidates = [
        [i for i in places[expected.severity, expected.line] if expected.matches(found[i].message)]
        for expected in expectations
    ]
    takers: dict[int, int] = {}
    for number, expected in enumerate(expectations):
        if not _assign(number, candidates, takers, set()):
            message = f"expected {expected.severity} '{expected.text}' was not produced"
            reports.append(render("error", message, expected.comment))
    covered = {index for indices in candidates for index in indices}
    for index, diagnostic in enumerate(diagnostics):
        if index not in covered and not only_expected:
            message = f"unexpected {diagnostic.severity}: {diagnostic.message}"
            details = diagnostic.location, diagnostic.hint, diagnostic.notes
            reports.append(Diagnostic("error", message, *details))
    return reports


def _assign(
    expectation: int, candidates: list[list[int]], takers: dict[int, int], tried: set[int]
) -> bool:
    """Give an expectation a diagnostic, moving earlier ones along an augmenting path if need be."""
    for index in sorted(candidates[expectation], key=takers.__contains__):
        if index not in tried:
            tried.add(index)
            if index not in takers or _assign(takers[index], candidates, takers, tried):
                takers[index] = expectation
                return True
    return False


def _read_comments(source: Source) -> tuple[list[_Expectation], list[str]]:
    """Return the expectations, and a report for each comment that is a malformed one."""
    comments: dict[int, list[re.Match[str]]] = {}
    expectations, reports = [], []
    for number, text in enumerate(source.text.split("\n"), 1):
        position = 0
        while attempt := _ATTEMPT.search(text, position):
            if not (comment := _EXPECTATION.match(text, attempt.start())):
                where = source.at(number, attempt.start() + 1)
                reports.append(str(CompileError("this expectation is malformed", where, _FORM)))
                break
            comments.setdefault(number, []).append(comment)
            position = comment.end()
    for number, on_line in comments.items():
        for comment in on_line:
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
