"""Debug information: the user's files, lines and names of functions."""

from llvmlite import ir
from xdsl.dialects.func import FuncOp
from xdsl.ir import Operation

from xquake.dialects.kernels import short_name
from xquake.ir.locations import location_of
from xquake.lowering.qir.full.types import I32
from xquake.support.source import Location

_WARNING, _MAXIMUM = 2, 7
_LARGEST_COLUMN = 2**16 - 1
_NOWHERE = Location("<unknown>", 0, 0)


class DebugInfo:
    def __init__(self, module: ir.Module, root: Operation) -> None:
        self._module = module
        fields = {
            "language": ir.DIToken("DW_LANG_C"),
            "file": self._file(location_of(root) or _NOWHERE),
            "producer": "xquake",
            "emissionKind": ir.DIToken("FullDebug"),
        }
        self._unit = module.add_debug_info("DICompileUnit", fields, is_distinct=True)
        module.add_named_metadata("llvm.dbg.cu", self._unit)
        module.add_named_metadata(
            "llvm.module.flags", [I32(_WARNING), "Debug Info Version", I32(3)]
        )
        module.add_named_metadata("llvm.module.flags", [I32(_MAXIMUM), "Dwarf Version", I32(4)])
        self._subprogram = None
        self._scopes: dict[str, ir.Value] = {}

    def enter(self, source: FuncOp, function: ir.Function) -> ir.Value:
        """Describe a function, within which the next places lie. Gives the place of its start."""
        location = location_of(source) or _NOWHERE
        file = self._file(location)
        fields = {
            "name": short_name(source),
            "linkageName": function.name,
            "scope": file,
            "file": file,
            "line": _line(location),
            "scopeLine": _line(location),
            "type": self._module.add_debug_info("DISubroutineType", {"types": [None]}),
            "spFlags": ir.DIToken("DISPFlagDefinition"),
            "unit": self._unit,
        }
        self._subprogram = self._module.add_debug_info("DISubprogram", fields, is_distinct=True)
        self._scopes = {location.file: self._subprogram}
        function.set_metadata("dbg", self._subprogram)
        return self.place(source)

    def place(self, op: Operation) -> ir.Value:
        location = location_of(op) or _NOWHERE
        if location.file not in self._scopes:
            fields = {"scope": self._subprogram, "file": self._file(location), "discriminator": 0}
            self._scopes[location.file] = self._module.add_debug_info("DILexicalBlockFile", fields)
        column = location.column if 0 <= location.column <= _LARGEST_COLUMN else 0
        fields = {"line": _line(location), "column": column, "scope": self._scopes[location.file]}
        return self._module.add_debug_info("DILocation", fields)

    def _file(self, location: Location) -> ir.Value:
        name = location.file.encode(errors="replace").decode()
        return self._module.add_debug_info("DIFile", {"filename": name, "directory": ""})


def _line(location: Location) -> int:
    return location.line if 0 <= location.line < 2**32 else 0
