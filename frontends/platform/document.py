"""Parse JSON with comments. Each value keeps its key and location, for error messages."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from xquake.support.diagnostics import CompileError, warn
from xquake.support.source import Location, Source

_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_COMMENT = re.compile(rf"{_STRING}|(//.*|/\*(?s:.*?)(?:\*/|\Z))")
_LAST_COMMA = re.compile(rf"{_STRING}|(,)(?=\s*+[\]}}])")
_SEPARATORS = re.compile(r"[\s,:]*")
_DECODER = json.JSONDecoder()
_KINDS = {dict: "an object", list: "a list", str: "a string", bool: "true or false"}


def parse_document(source: Source) -> "Value":
    def blank(found: re.Match[str]) -> str:
        return found[0] if found[1] is None else " " * len(found[0])

    text = _LAST_COMMA.sub(blank, _COMMENT.sub(blank, source.text))
    start = len(text) - len(text.lstrip())
    try:
        data, end = _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        reason = error.msg.removesuffix(" at").removesuffix(" starting")
        message = f"the platform file is not valid JSON: {reason[0].lower()}{reason[1:]}"
        raise CompileError(message, source.locate(error.pos)) from None
    except (RecursionError, ValueError):
        message = "the platform file is nested too deeply, or holds too long a number"
        raise CompileError(message, source.locate(start)) from None
    if rest := text[end:].lstrip():
        where = source.locate(len(text) - len(rest))
        warn("the text after the platform's object is ignored", where)
    return Value(data, (), source, text)


class Value:
    """A value of the document. Each accessor raises an error that names the key."""

    def __init__(self, data: Any, path: tuple[str | int, ...], source: Source, text: str) -> None:
        self.data = data
        self._path = path
        self._source = source
        self._text = text

    def error(self, complaint: str, hint: str | None = None) -> CompileError:
        """Return an error at this value, whose message is the key and then `complaint`."""
        return CompileError(*self._located(complaint), hint)

    def warn(self, complaint: str) -> None:
        warn(*self._located(complaint))

    def _located(self, complaint: str) -> tuple[str, Location]:
        steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in self._path)
        subject = f"'{''.join(steps).removeprefix('.')}'" if self._path else "the platform"
        return f"{subject} {complaint}", self._source.locate(self._offset())

    def get(self, key: str, default: object = None) -> "Value":
        """Return a member of an object. Without a `default` it must be there."""
        members = self._of_type(dict)
        if key not in members and default is None:
            raise self.error(f"lacks the key '{key}'")
        return self._child(key, members.get(key, default))

    def __contains__(self, key: str) -> bool:
        return key in self._of_type(dict)

    def members(self) -> Iterator[tuple[str, "Value"]]:
        return ((key, self._child(key, data)) for key, data in self._of_type(dict).items())

    def elements(self) -> list["Value"]:
        return [self._child(index, data) for index, data in enumerate(self._of_type(list))]

    def one_or_many(self) -> list["Value"]:
        return self.elements() if isinstance(self.data, list) else [self]

    def string(self) -> str:
        """Return the string, with "?" for each lone surrogate, which no file can hold."""
        text: str = self._of_type(str)
        return text.encode(errors="replace").decode()

    def boolean(self) -> bool:
        return bool(self._of_type(bool))

    def number(self, least: float, most: float) -> float:
        if type(self.data) not in (int, float) or not least <= self.data <= most:
            raise self.error(f"must be a number from {least:,} to {most:,}, not {self._shown()}")
        return float(self.data)

    def integer(self, least: int, most: int) -> int:
        proper = type(self.data) in (int, float) and least <= self.data <= most
        if not proper or self.data != math.floor(self.data):
            wanted = f"a whole number from {least:,} to {most:,}"
            raise self.error(f"must be {wanted}, not {self._shown()}")
        return int(self.data)

    def _of_type(self, kind: type) -> Any:
        if not isinstance(self.data, kind):
            raise self.error(f"must be {_KINDS[kind]}, not {self._shown()}")
        return self.data

    def _shown(self) -> str:
        is_nested = isinstance(self.data, dict | list)
        return _KINDS[type(self.data)] if is_nested else json.dumps(self.data)[:40]

    def _child(self, step: str | int, data: object) -> "Value":
        return Value(data, (*self._path, step), self._source, self._text)

    def _offset(self) -> int:
        """Where the value starts, or else the nearest one around it that the file has."""
        offset = self._skip(0)
        for step in self._path:
            if self._text[offset] not in "[{":
                break
            is_object, position, index = self._text[offset] == "{", self._skip(offset + 1), 0
            while self._text[position] not in "]}":
                key = index
                if is_object:
                    key, end = _DECODER.raw_decode(self._text, position)
                    position = self._skip(end)
                offset = position if key == step else offset
                position = self._skip(_DECODER.raw_decode(self._text, position)[1])
                index += 1
        return offset

    def _skip(self, offset: int) -> int:
        found = _SEPARATORS.match(self._text, offset)
        return found.end() if found else offset
