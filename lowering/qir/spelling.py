"""Spell numbers, strings and symbols as LLVM reads them. This module does not import llvmlite."""

import math
import re
import struct
from functools import lru_cache

_PLAIN_NAME = re.compile(r"[A-Za-z$._][\w$.]*", re.ASCII)


def float_text(number: float, exact_in_decimal: bool = True) -> str:
    if exact_in_decimal and math.isfinite(number):
        text = repr(number)
        return text if "." in text else text.replace("e", ".0e")
    return "0x" + struct.pack(">d", number).hex().upper()


def quoted(text: str) -> str:
    """Quote and escape a string or a name for LLVM."""
    data = text.encode(errors="replace")
    escaped = (chr(b) if 32 <= b < 127 and b not in b'"\\' else f"\\{b:02X}" for b in data)
    return f'"{"".join(escaped)}"'


@lru_cache(maxsize=1024)
def symbol_text(name: str) -> str:
    """Spell a reference to a global as llvmlite does, but with quotes only where it needs them."""
    if _PLAIN_NAME.fullmatch(name):
        return f"@{name}"
    return '@"{}"'.format(name.replace("\\", "\\5c").replace('"', "\\22"))
