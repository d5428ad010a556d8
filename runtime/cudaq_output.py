"""Record the output of a kernel in CUDA-Q's full QIR, which has no records of its own.

As for any kernel, the output is the value returned or, if there is none, every measurement.
"""

from collections.abc import Iterator

from xquake.lowering.qir.listing import QIS, RT, Function, Listing, Statement, split
from xquake.lowering.qir.options import STREAM_LABEL
from xquake.lowering.qir.positions import Positions
from xquake.support.diagnostics import CompileError

_SPAN = "{ ptr, i64 }"
_HANDLE = QIS + "mz_handle__to__register"
_ADDRESSES = (QIS + "mz", QIS + "mz__to__register")
"""These return the address of a bool."""
_RECORDS = {"result": "ptr", "bool": "i1 zeroext", "int": "i64", "double": "double"}
_RECORDS |= {"tuple": "i64", "array": "i64"}


class KernelOutput:
    """The lines that record a kernel's output. There are none if its module has records."""

    def __init__(self, listing: Listing, entry: Function) -> None:
        self._listing, self._entry = listing, entry
        self._applies = not listing.has_records and not entry.has_exit_code

    def declarations(self) -> list[Function]:
        headers = [f"declare void @{RT}{n}_record_output({t}, ptr)" for n, t in _RECORDS.items()]
        return [Function(header) for header in headers if self._applies]

    def globals(self) -> list[str]:
        label = f'[{len(STREAM_LABEL) + 1} x i8] c"{STREAM_LABEL}\\00"'
        return [f"@xq.stream = private constant {label}"] * self._applies

    def after(self, statement: Statement) -> Iterator[str]:
        """Record the outcome of a measurement, if the kernel returns nothing."""
        if not self._applies or self._entry.returns != "void" or statement.result is None:
            return
        name = f"%xq.outcome{statement.number}"
        if statement.callee == _HANDLE and " i64 @" in statement.rest:
            yield f"{name} = inttoptr i64 {statement.result} to ptr"
            yield _record("result", name, "@xq.stream")
        elif statement.callee in _ADDRESSES and " ptr @" in statement.rest:
            yield f"{name} = load i1, ptr {statement.result}"
            yield _record("bool", name, "@xq.stream")

    def returned(self, value: str) -> Iterator[str]:
        """Record `value`, which the kernel has returned."""
        if self._applies and self._entry.returns == _SPAN and self._returns_bits():
            yield from _bits(value)
        elif self._applies:
            yield from self._members(self._entry.returns, value)

    def _members(self, type: str, value: str) -> Iterator[str]:
        type = self._listing.types.get(type, type)
        if type in ("i1", "i64", "double"):
            yield _record({"i1": "bool", "i64": "int"}.get(type, type), value)
        elif type == "float":
            yield f"{value}.wide = fpext float {value} to double"
            yield _record("double", f"{value}.wide")
        elif type in ("i8", "i16", "i32"):
            yield f"{value}.wide = sext {type} {value} to i64"
            yield _record("int", f"{value}.wide")
        elif type.startswith("{"):
            members = split(type[1:])
            yield _record("tuple", str(len(members)))
            for index, member in enumerate(members):
                yield f"{value}.{index} = extractvalue {type} {value}, {index}"
                yield from self._members(member, f"{value}.{index}")
        else:
            message = (
                f"QIR does not say what the {self._entry.returns} that this kernel returns holds"
            )
            where = Positions(self._listing).of(self._entry)
            raise CompileError(message, where, "run the kernel from its source")

    def _returns_bits(self) -> bool:
        """Whether the list that is returned has a byte for each element, and bits become bytes."""
        statements = list(self._entry.statements())
        sizes = {s.arguments[0].value for s in statements if s.callee == "malloc" and s.arguments}
        inserted = (s.operands[1] for s in statements if s.opcode == "insertvalue")
        lengths = {member.value for member in inserted if member.type == "i64"}
        widens = any(s.opcode == "zext" and s.rest.startswith(" i1 ") for s in statements)
        return widens and len(sizes) == 1 and sizes <= lengths


def _record(kind: str, value: str, label: str = "null") -> str:
    return f"call void @{RT}{kind}_record_output({_RECORDS[kind]} {value}, ptr {label})"


def _bits(span: str) -> list[str]:
    return [
        f"%data = extractvalue {_SPAN} {span}, 0",
        f"%length = extractvalue {_SPAN} {span}, 1",
        _record("array", "%length"),
        "br label %start\nstart:\nbr label %test\ntest:",
        "%index = phi i64 [0, %start], [%next, %body]",
        "%more = icmp slt i64 %index, %length",
        "br i1 %more, label %body, label %done\nbody:",
        "%address = getelementptr i8, ptr %data, i64 %index",
        "%bit = load i1, ptr %address",
        _record("bool", "%bit"),
        "%next = add i64 %index, 1",
        "br label %test\ndone:",
    ]
