"""Read text in any encoding, and write each result whole or not at all."""

import codecs
import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from xquake.support.diagnostics import CompileError, UsageError
from xquake.support.limits import exceeded, limits
from xquake.support.source import Location, Source

PathLike = str | os.PathLike[str]
STANDARD_STREAM = "-"

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_inputs: ContextVar[set[str] | None] = ContextVar("inputs", default=None)


@contextmanager
def recording_inputs() -> Iterator[set[str]]:
    """Collect the path of each file that is read. `write_output` refuses to replace those."""
    paths: set[str] = set()
    token = _inputs.set(paths)
    try:
        yield paths
    finally:
        _inputs.reset(token)


def record_input(path: PathLike) -> None:
    if (paths := _inputs.get()) is not None:
        paths.add(STANDARD_STREAM if path == STANDARD_STREAM else os.path.abspath(path))


class InputFiles:
    """Recognises some files under any name: through links, and in another case of letters."""

    def __init__(self, paths: Iterable[str]) -> None:
        self._paths = {key: path for path in sorted(paths) if (key := _identity(path))}

    def protect(self, output: PathLike) -> None:
        """Raise a `UsageError` if `output` is one of the files."""
        if (key := _identity(output)) in self._paths:
            message = f"the output would overwrite the input '{display_name(self._paths[key])}'"
            raise UsageError(message, Location(os.fspath(output)), "choose another name with -o")


def _identity(path: PathLike) -> tuple[int, int] | None:
    """None for what is not a regular file: a terminal may be both read and written."""
    try:
        status = os.stat(0 if path == STANDARD_STREAM else path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def display_name(path: PathLike) -> str:
    return "<stdin>" if path == STANDARD_STREAM else os.fspath(path)


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file, or of standard input if `path` is "-"."""
    where = Location(display_name(path))
    most = limits().bytes
    try:
        if path == STANDARD_STREAM:
            data = sys.stdin.buffer.read(most + 1)
        else:
            with open(path, "rb") as file:
                data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise CompileError(f"cannot read the file: {_reason(error)}", where) from None
    if len(data) > most:
        raise exceeded("bytes", "the file", where)
    record_input(path)
    return data


def read_source(path: PathLike) -> Source:
    """Read and decode a file, or standard input if `path` is "-"."""
    return decode(read_bytes(path), display_name(path))


def is_bitcode(data: bytes) -> bool:
    """Whether `data` begins as LLVM's bitcode does, with or without its wrapper."""
    return data.startswith((b"BC\xc0\xde", b"\xde\xc0\x17\x0b"))


def is_llvm_text(text: str) -> bool:
    line = r"^[ \t]*(?:; ModuleID|(?:define|declare) [^@\n]*@)"
    return re.search(line, text, re.MULTILINE) is not None


def decode(data: bytes, name: str) -> Source:
    """Decode UTF-8, UTF-16 or UTF-32, or else Windows-1252, with any kind of line end."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            message = f"the file starts as {encoding.upper()} text, but is damaged or binary"
            raise CompileError(message, Location(name)) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return source_from_text(text, name)


def source_from_text(text: str, name: str) -> Source:
    text = text.removeprefix("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    source = Source(name, text)
    if (nul := text.find("\0")) >= 0:
        raise CompileError("the file is not text: it holds a zero byte", source.locate(nul))
    return source


def write_output(content: str | bytes, path: PathLike | None) -> None:
    """Write to standard output, or replace the file at `path` in one step."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    try:
        if path is None or path == STANDARD_STREAM:
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        elif os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:
                device.write(data)
        else:
            InputFiles(_inputs.get() or ()).protect(path)
            _replace(os.path.realpath(path), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        where = Location("<stdout>" if path in (None, STANDARD_STREAM) else str(path))
        raise CompileError(f"cannot write the output: {_reason(error)}", where) from None


def _replace(path: str, data: bytes) -> None:
    draft = os.path.join(os.path.dirname(path), f".xquake-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "xb") as file:
            file.write(data)
        if os.path.exists(path):
            os.chmod(draft, os.stat(path).st_mode)
        os.replace(draft, path)
    finally:
        if os.path.exists(draft):
            os.remove(draft)


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
