"""Parse and print pipeline strings as MLIR does: `builtin.module(a,func.func(b{x=1 y}),c)`.

xDSL's parser refuses MLIR's nesting, a space after a comma, and values such as `grid(4,3)`.
"""

import re
from collections.abc import Iterable
from typing import NoReturn

from xdsl.passes import ModulePass

from xquake.pipeline.nested import NestedPass
from xquake.pipeline.pass_options import Setting, configure, settings_of
from xquake.pipeline.plugins import find_any_pass, suggest_pass
from xquake.support.diagnostics import UsageError, did_you_mean
from xquake.support.limits import limits
from xquake.support.source import Source

_MODULE, _FUNCTION, _ANY = "builtin.module", "func.func", "any"
_BLANKS = re.compile(r"\s*")
_NAME = re.compile(r"[\w.-]+")
_VALUE = re.compile(
    r""" "((?:[^"\\]|\\.)*)" | '([^']*)' | ((?: [^\s,{}"'] | (?<=\() '[^']*' (?=\)) )+) """,
    re.VERBOSE,
)
"""Quoted text, or a word. Within a word only a path may be quoted, as in `file('a b')`."""
_PLAIN_VALUE = re.compile(r"[\w./+()-]+")
_NEXT_OPTION = re.compile(r"[\w-]+=")

WHOLE_MODULE_PASSES = frozenset(
    {
        "apply-op-specialization",
        "bind-arguments",
        "inline",
        "lambda-lifting",
        "map-kernels",
        "qubit-mapping",
        "select-entry",
        "specialize",
        "symbol-dce",
    }
)
"""These add or remove functions, so they cannot stand within `func.func(...)`."""


def parse_pipeline(text: str) -> list[ModulePass]:
    """Return the passes of a flat or nested pipeline in order, or raise a located `UsageError`.

    As in MLIR, the first `builtin.module(` stands for the outermost module, and each further one
    within it for the modules one level down.
    """
    reader = _PipelineReader(text)
    passes = reader.passes(_MODULE, 0)
    if reader.position < len(text):
        reader.fail(f"expected ',' or the end of the pipeline, not '{text[reader.position]}'")
    return passes


def format_pipeline(passes: Iterable[ModulePass]) -> str:
    """Return the string from which `parse_pipeline` makes these passes again."""
    return f"{_MODULE}({','.join(map(_format_pass, passes))})"


def _format_pass(step: ModulePass) -> str:
    if type(step) is NestedPass:
        return f"{_MODULE}(" * step.depth + _format_pass(step.step) + ")" * step.depth
    settings = " ".join(name + _format_values(values) for name, values in settings_of(step))
    return f"{step.name}{{{settings}}}" if settings else step.name


def _format_values(values: list[str] | None) -> str:
    if values is None:
        return ""
    words = [
        value if _PLAIN_VALUE.fullmatch(value) else '"' + re.sub(r'["\\]', r"\\\g<0>", value) + '"'
        for value in values
    ]
    return "=" + (",".join(words) or "{}")


class _PipelineReader:
    def __init__(self, text: str) -> None:
        self.source = Source("<pipeline>", text)
        self.position = 0
        self._open_modules = 0

    def fail(self, message: str, position: int | None = None, hint: str | None = None) -> NoReturn:
        where = self.source.locate(self.position if position is None else position)
        raise UsageError(message, where, hint)

    def passes(self, anchor: str, depth: int) -> list[ModulePass]:
        if depth > limits().nesting:
            self.fail(f"the pipeline exceeds the limit of {limits().nesting} levels of nesting")
        found: list[ModulePass] = []
        self._match(_BLANKS)
        if self.source.text[self.position : self.position + 1] in ("", ")"):
            return found
        while True:
            found += self._element(anchor, depth)
            if not self._take(","):
                return found

    def _element(self, anchor: str, depth: int) -> list[ModulePass]:
        start, name = self._name("the name of a pass")
        if self._take("("):
            if name not in (_MODULE, _FUNCTION, _ANY):
                hint = did_you_mean(name, (_MODULE, _FUNCTION)) or "options go in braces: a{x=1}"
                self.fail(f"passes nest in {_MODULE} or {_FUNCTION}, not in '{name}'", start, hint)
            if name == _MODULE and anchor == _FUNCTION:
                self.fail(f"{_MODULE} cannot nest in {_FUNCTION}", start)
            self._open_modules += name == _MODULE
            nested = self.passes(anchor if name == _ANY else name, depth + 1)
            self._open_modules -= name == _MODULE
            if not self._take(")"):
                self.fail(f"expected ',' or the ')' that closes {name}")
            return nested
        cls = find_any_pass(name)
        if cls is None:
            self.fail(f"unknown pass '{name}'", start, suggest_pass(name))
        if anchor == _FUNCTION and cls.name in WHOLE_MODULE_PASSES:
            message = f"the pass '{name}' works on a whole module, not on one function"
            self.fail(message, start, f"move it out of {_FUNCTION}(...)")
        settings = self._settings() if self._take("{") else []
        step = configure(cls, settings, self.source.locate(start))
        return [NestedPass(step, self._open_modules - 1) if self._open_modules > 1 else step]

    def _settings(self) -> list[Setting]:
        settings = []
        while not self._take("}"):
            start, name = self._name("the name of an option, or '}'")
            values = self._values() if self._take("=") else None
            settings.append(Setting(name, values, self.source.locate(start)))
            self._take(",")
        return settings

    def _values(self) -> list[str]:
        """`a,b` or `{a,b}`. A comma before `name=` ends the list."""
        text, values = self.source.text, []
        is_braced = self._take("{")
        while value := self._match(_VALUE):
            quoted = value[1] and re.sub(r"\\(.)", r"\1", value[1])
            values.append(quoted or value[2] or value[3] or "")
            if not text.startswith(",", self.position):
                break
            self._take(",")
            if not is_braced and _NEXT_OPTION.match(text, self.position):
                break
        if text.startswith(("'", '"'), self.position):
            self.fail("this quotation mark is never closed, or follows another value")
        if is_braced and not self._take("}"):
            self.fail("expected ',' or the '}' that closes the list")
        return values

    def _name(self, expected: str) -> tuple[int, str]:
        self._match(_BLANKS)
        if name := self._match(_NAME):
            return name.start(), name[0]
        self.fail(f"expected {expected}")

    def _take(self, symbol: str) -> bool:
        self._match(_BLANKS)
        found = self.source.text.startswith(symbol, self.position)
        if found:
            self.position += 1
            self._match(_BLANKS)
        return found

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.source.text, self.position):
            self.position = found.end()
        return found
