"""From MLIR text to a verified module, or a located error."""

from xdsl.context import Context
from xdsl.dialects.builtin import ModuleOp
from xdsl.utils.exceptions import ParseError

from xquake.dialects.context import new_context
from xquake.dialects.verifier import verify
from xquake.frontends.quake.parser import QuakeParser
from xquake.support.diagnostics import CompileError
from xquake.support.limits import limited
from xquake.support.source import Source


def read_quake(source: Source, context: Context | None = None, fast_path: bool = True) -> ModuleOp:
    with limited():
        try:
            parser = QuakeParser(context or new_context(), source, fast_path)
            module = parser.parse_module()
        except ParseError as error:
            raise CompileError(error.msg, source.locate(error.span.start)) from None
        verify(module, parser.unchecked)
    return module
