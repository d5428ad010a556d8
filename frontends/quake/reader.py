"""Turn MLIR text into a verified module, or into a located error."""

import re

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.utils.exceptions import DiagnosticException, ParseError

from xquake.dialects.context import new_context
from xquake.dialects.verifier import verify
from xquake.frontends.quake.parser import QuakeParser
from xquake.frontends.quake.upgrade import upgrade
from xquake.ir.diagnostics import reword
from xquake.support.diagnostics import CompileError
from xquake.support.limits import exceeded, limited
from xquake.support.source import Source

_OP_NAME = re.compile(r'(?:%[^=]*=\s*)?"?([\w.]*)')


def read_quake(source: Source, context: Context | None = None, fast_path: bool = True) -> ModuleOp:
    """Read `source` into a verified module in the current syntax, or raise `CompileError`."""
    with limited():
        parser = None
        try:
            parser = QuakeParser(context or new_context(), source, fast_path)
            module = parser.parse_module()
        except (CompileError, MemoryError):
            raise
        except ParseError as error:
            raise _syntax_error(error, source, parser) from None
        except Exception as error:
            if parser is None:
                raise
            raise _malformed(error, parser) from error
        verify(module, None if upgrade(module, parser.unchecked) else parser.unchecked)
    return module


def _syntax_error(error: ParseError, source: Source, parser: QuakeParser | None) -> CompileError:
    message, position = reword(error.msg.partition("\n")[0]), error.span.start
    if parser and position == parser.pos and message.startswith("expected"):
        token, before = source.text[position : parser.tokens.pos], parser.tokens.previous_end
        if ", not " not in message and " got " not in message:
            message += f", not '{token[:40]}'" if token else " before the end of the file"
        # What is missing belongs at the end of the last line that was read.
        if not token or "\n" in source.text[before:position]:
            position = before
    return CompileError(message, source.locate(position))


def _malformed(error: Exception, parser: QuakeParser) -> CompileError:
    """An op's own parser or constructor has refused what it was given."""
    position = parser.open_ops[-1] if parser.open_ops else parser.pos
    location = parser.source.locate(position)
    if isinstance(error, RecursionError):
        return exceeded("nesting", "this op", location)
    name = _OP_NAME.match(parser.source.text, position)
    subject = f"'{name[1]}'" if name and name[1] and parser.open_ops else "this definition"
    cause = reword(str(error).strip().partition("\n")[0])
    is_told = cause and isinstance(error, DiagnosticException | ValueError)
    return CompileError(f"{subject} is malformed" + f": {cause}" * bool(is_told), location)
