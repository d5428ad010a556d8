"""Check the Adaptive Profile, in which each optional capability needs its module flag."""

import re

from xquake.lowering.qir.check import calls
from xquake.lowering.qir.check.calls import INITIALIZE, MEASUREMENTS, is_record
from xquake.lowering.qir.check.common import FLOAT_TYPES
from xquake.lowering.qir.check.constants import Constants
from xquake.lowering.qir.check.flow import Graph, depth_first, measured_statements
from xquake.lowering.qir.check.report import Report
from xquake.lowering.qir.listing import RT, Block, Function, Statement

_CASTS = {"zext", "sext", "trunc", "fpext", "fptrunc"}
_LOGIC = {"and", "or", "xor", "icmp", "select", "phi"}
_INTEGER = {"add", "sub", "mul", "udiv", "sdiv", "urem", "srem", "shl", "lshr", "ashr"}
_FLOATING = {"fadd", "fsub", "fmul", "fdiv", "fcmp"}
_ARRAYS = {"alloca", "load", "store", "getelementptr", "extractvalue", "insertvalue"}

# The flag that a runtime function needs, if any. The rules of execution cover dynamic management.
_RUNTIME_FLAGS = {
    "int_record_output": "int_computations",
    **dict.fromkeys(("float_record_output", "double_record_output"), "float_computations"),
    **{name: "arrays" for name in calls.RUNTIME_SIGNATURES if "_array_" in name},
}


def check(report: Report) -> None:
    listing = report.listing
    graphs = {function.name: Graph(function) for function in listing.definitions}
    checker = _Checker(report, measured_statements(listing, graphs))
    for function in listing.functions.values():
        if function.blocks:
            checker.definition(function, graphs[function.name])
        elif calls.is_quantum_instruction(function) and function.name not in MEASUREMENTS:
            checker.value_type(function, function.returns, f"what '{function.name}' returns")
    _check_exit_codes(report)
    _check_recursion(report)


class _Checker:
    def __init__(self, report: Report, measured: set[Statement]) -> None:
        self.report = report
        self.measured = measured
        flags = report.listing.flags
        lists = [flags[f].value for f in ("int_computations", "float_computations") if f in flags]
        self.types = {"i1", "void"}.union(*(v for v in lists if isinstance(v, tuple)))
        loops = flags["backwards_branching"].value if "backwards_branching" in flags else 0
        self.loops = loops if isinstance(loops, int) else 0

    def need(self, flag: str, where: Function | Statement, subject: str) -> None:
        if flag and not self.report.enabled(flag):
            self.report.add("capability", where, f'{subject} needs the module flag "{flag}"')

    def value_type(self, where: Function | Statement, type: str, subject: str) -> None:
        if type in self.types:
            return
        if type in FLOAT_TYPES or re.fullmatch(r"i\d+", type):
            flag = "float_computations" if type in FLOAT_TYPES else "int_computations"
            message = f'{subject} needs "{type}" in the module flag "{flag}"'
            self.report.add("capability", where, message)
        elif not (self.report.enabled("arrays") and type.startswith(("[", "ptr"))):
            self.report.add("types", where, f"{subject} cannot have the type {type}")

    def definition(self, function: Function, graph: Graph) -> None:
        if not function.is_entry_point:
            self.need("ir_functions", function, f"the function '{function.name}'")
            self.value_type(function, function.returns, f"what '{function.name}' returns")
            for parameter in function.parameters:
                if parameter.type != "ptr":
                    self.value_type(function, parameter.type, f"a parameter of '{function.name}'")
        returns = [s for s in function.statements() if s.opcode == "ret"]
        for extra in returns[1:]:
            self.need("multiple_return_points", extra, "a second 'ret'")
        for loop in graph.loops:
            conditional = not self.measured.isdisjoint(loop.exits)
            if not self.loops & (2 if conditional else 1):
                kind, value = ("ends on a measurement", 2) if conditional else ("is counted", 1)
                flag = f'the module flag "backwards_branching" at {value} or 3'
                self.report.add("capability", loop.latch, f"a loop that {kind} needs {flag}")
        recorded = {a.value for s in function.statements() if is_record(s) for a in s.arguments}
        for block in function.blocks:
            self._records(function, block)
            for statement in block.statements:
                self._statement(statement, statement.result in recorded)

    def _records(self, function: Function, block: Block) -> None:
        first = next((i for i, s in enumerate(block.statements) if is_record(s)), None)
        if first is None:
            return
        if not function.is_entry_point:
            message = f"'{function.name}' is not an entry point, so it cannot record output"
            return self.report.add("records", block.statements[first], message)
        for statement in block.statements[first:]:
            if not is_record(statement) and statement.opcode not in ("ret", *_CASTS):
                message = "only other records and 'ret' may follow a record"
                return self.report.add("records", statement, message)

    def _statement(self, statement: Statement, is_recorded: bool) -> None:
        opcode, report = statement.opcode, self.report
        subject = f"'{opcode}'"
        if opcode == "call":
            self._call(statement)
        elif opcode == "switch":
            self.need("multiple_target_branching", statement, subject)
            if statement.operands[0].value.startswith("%"):
                self.value_type(statement, statement.operands[0].type, subject)
        elif opcode == "inttoptr":
            if statement in self.measured:
                message = "the number of a qubit or result must not depend on a measurement"
                report.add("qubit-use", statement, message)
            elif not self.loops & 1:
                flag = 'the module flag "backwards_branching" at 1 or 3'
                report.add("capability", statement, f"a computed qubit or result needs {flag}")
        elif opcode in _ARRAYS:
            self.need("arrays", statement, subject)
            if opcode == "alloca" and any(o.value[:1] == "%" for o in statement.operands[1:]):
                report.add("instructions", statement, "the size of an 'alloca' must be a constant")
            if opcode == "getelementptr" and statement in self.measured and not self.loops:
                report.add("instructions", statement, "an index must not depend on a measurement")
        elif opcode in _LOGIC | _INTEGER | _FLOATING | _CASTS:
            self._computation(statement, is_recorded)
        elif opcode not in ("br", "ret"):
            report.add("instructions", statement, f"the Adaptive Profile has no {subject}")

    def _computation(self, statement: Statement, is_recorded: bool) -> None:
        opcode, subject = statement.opcode, f"'{statement.opcode}'"
        types = [statement.operands[opcode == "select"].type]
        if opcode in _CASTS and not is_recorded:
            types.append(statement.rest.rpartition(" to ")[2].partition(",")[0])
        for type in types:
            self.value_type(statement, type, subject)
        if opcode in _INTEGER and types == ["i1"]:
            self.need("int_computations", statement, subject)
        for word in ("nuw", "nsw", "exact"):
            if word in statement.operands[0].attributes:
                message = f"the Adaptive Profile has no '{word}' on {subject}"
                self.report.add("instructions", statement, message)

    def _call(self, call: Statement) -> None:
        name, function = call.callee or "", call.function
        if name.startswith(RT) and name.removeprefix(RT) in calls.RUNTIME_SIGNATURES:
            self.need(_RUNTIME_FLAGS.get(name.removeprefix(RT), ""), call, f"'{name}'")
        elif not name or name.startswith((RT, "llvm.")):
            subject = f"'{name}'" if name else "a function pointer"
            rule = "runtime" if name.startswith(RT) else "instructions"
            self.report.add(rule, call, f"the Adaptive Profile does not allow a call of {subject}")
        is_first = function.is_entry_point and call is function.blocks[0].statements[0]
        if name == INITIALIZE and not is_first:
            message = f"'{name}' may only be the first instruction of an entry point"
            self.report.add("initialize", call, message)


def _check_exit_codes(report: Report) -> None:
    constants = Constants(report.listing)
    for entry in report.listing.definitions:
        for statement in entry.statements() if entry.is_entry_point else ():
            if statement.opcode != "ret":
                continue
            codes = constants.of(entry, statement.operands[0].value)
            if reserved := sorted(code for code in codes if not 0 <= code <= 63):
                message = f"the exit code must lie between 0 and 63, not at {reserved[0]}"
                report.add("exit-code", statement, message)


def _check_recursion(report: Report) -> None:
    sites = {
        function.name: {s.callee: s for s in function.statements() if s.callee}
        for function in report.listing.definitions
    }
    # No function has an empty name, so that can be the root from which all are reached.
    _, closing = depth_first("", lambda name: sites.get(name, ()) if name else sites)
    for caller, callee in closing:
        message = f"this call of '{callee}' is recursive, which the Adaptive Profile forbids"
        report.add("recursion", sites[caller][callee], message)
