"""Check the Base Profile, which allows only four blocks of calls with constant arguments."""

from xquake.lowering.qir.check import calls
from xquake.lowering.qir.check.calls import INITIALIZE, MEASUREMENTS, QUBIT
from xquake.lowering.qir.check.common import label_of
from xquake.lowering.qir.check.report import Report
from xquake.lowering.qir.listing import RT, Block, Function, Statement

_STAGES = ("initialization", "reversible instructions", "irreversible instructions", "records")
_ORDINALS = ("first", "second", "third", "fourth")
_RECORDS = {f"{RT}{kind}_record_output" for kind in ("tuple", "array", "result")}


def check(report: Report, entries: list[Function]) -> None:
    for function in report.listing.functions.values():
        if not calls.is_quantum_instruction(function):
            continue
        if function.returns != "void" and function.name not in MEASUREMENTS:
            message = f"'{function.name}' must return void in the Base Profile"
            report.add("instruction-set", function, message)
        for index in calls.result_parameters(function):
            if "writeonly" not in function.parameters[index].attributes:
                message = f"the result parameter of '{function.name}' must be writeonly"
                report.add("instruction-set", function, message)
    for entry in entries:
        _EntryChecker(report).check(entry)


class _EntryChecker:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.labels: set[str] = set()
        self.finished: set[int | None] = set()
        self.latest_stage = 0

    def check(self, entry: Function) -> None:
        chain = _chain(entry)
        in_shape = len(chain) == len(entry.blocks) == len(_STAGES)
        if not in_shape:
            message = f"'{entry.name}' must be a chain of four blocks: {', '.join(_STAGES)}"
            self.report.add("blocks", entry, message)
        blocks = chain if len(chain) == len(entry.blocks) else entry.blocks
        for position, block in enumerate(blocks):
            for statement in block.statements:
                if statement.opcode == "call":
                    self._call(statement, position if in_shape else None)
                else:
                    self._other(statement)

    def _other(self, statement: Statement) -> None:
        if statement.opcode == "ret":
            (code,) = statement.operands
            if code.type == "i64" and code.value != "0":
                message = f"the exit code must be 0, not {code.value}"
                self.report.add("exit-code", statement, message)
        elif statement.opcode != "br":
            message = f"the Base Profile has no '{statement.opcode}' instruction"
            self.report.add("instructions", statement, message)
        elif not statement.rest.startswith(" label"):
            self.report.add("instructions", statement, "the Base Profile has no conditional branch")

    def _call(self, call: Statement, position: int | None) -> None:
        report = self.report
        callee = report.listing.functions.get(call.callee or "")
        stage = None if callee is None else _stage(callee)
        if stage is None:
            subject = f"'{call.callee}'" if call.callee else "a function pointer"
            rule = "runtime" if (call.callee or "").startswith(RT) else "instructions"
            return report.add(rule, call, f"the Base Profile does not allow a call of {subject}")
        if position is not None and position != stage:
            place = f"the {_ORDINALS[stage]} block, with the {_STAGES[stage]}"
            report.add("blocks", call, f"this call of '{call.callee}' belongs in {place}")
        elif position is None and stage < self.latest_stage:
            later = _STAGES[self.latest_stage]
            report.add("blocks", call, f"this call of '{call.callee}' must precede the {later}")
        self.latest_stage = max(self.latest_stage, stage)
        if any(argument.value.startswith("%") for argument in call.arguments):
            message = "every argument must be a constant in the Base Profile"
            report.add("instructions", call, message)
        qubits = [a.address for role, a in calls.handles(report.listing, call) if role == QUBIT]
        for qubit in qubits:
            if qubit is not None and qubit in self.finished:
                message = f"qubit {qubit} is used after an irreversible instruction on it"
                report.add("qubit-use", call, message)
        if stage == 2:
            self.finished.update(qubits)
        if calls.is_record(call) and (label := label_of(report, call)) is not None:
            if label in self.labels:
                report.add("labels", call, f'the label "{label}" is on an earlier record too')
            self.labels.add(label)


def _stage(callee: Function) -> int | None:
    if calls.is_quantum_instruction(callee):
        return 2 if "irreversible" in callee.attributes or callee.name in MEASUREMENTS else 1
    return 0 if callee.name == INITIALIZE else 3 if callee.name in _RECORDS else None


def _chain(entry: Function) -> list[Block]:
    """The blocks that follow from the first by unconditional branches."""
    unvisited = {block.label: block for block in entry.blocks[1:]}
    chain = [entry.blocks[0]]
    while len(targets := chain[-1].successors) == 1 and targets[0] in unvisited:
        chain.append(unvisited.pop(targets[0]))
    return chain
