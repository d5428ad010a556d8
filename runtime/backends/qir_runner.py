"""Run QIR on the QIR Alliance's qir-runner, in a child process since a failure ends the process."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec

from xquake.lowering.qir.listing import QIS, RT, Function, Listing, Statement
from xquake.runtime.backends import Job, failure
from xquake.runtime.cudaq_output import KernelOutput
from xquake.runtime.outcomes import Tally, Value, value_of_log
from xquake.runtime.progress import Progress
from xquake.runtime.rewriting import bare_module
from xquake.runtime.stand_ins import StandIns
from xquake.support.diagnostics import CompileError
from xquake.support.isolation import CrashError, isolated
from xquake.support.source import Location

# qir-runner ignores the exit code, so the code is recorded after the program's own output.
_ENTRY = f"""
define void @xq.entry() "entry_point" {{
  %code = call i64 @xq.main()
  call void @{RT}int_record_output(i64 %code{{label}})
  ret void
}}"""
_RZ, _RECORD = QIS + "rz__body", RT + "int_record_output"


def run(listing: Listing, entry: Function, job: Job) -> Tally:
    if find_spec("qirrunner") is None:
        hint = "pip install qirrunner"
        raise CompileError("the back end 'qir-runner' is not installed", hint=hint)
    stand_ins = StandIns(listing)
    added = (*stand_ins.declarations, *KernelOutput(listing, entry).declarations())
    functions = listing.functions | {function.name: function for function in added}
    has_label = _RECORD not in functions or len(functions[_RECORD].parameters) == 2
    before = _before_ry if QIS + "rx__body" in functions else None
    lines = [bare_module(listing, entry, stand_ins, before)]
    lines.append(_ENTRY.replace("{label}", ", ptr null" * has_label))
    lines += [f"declare void @{_RECORD}(i64, ptr)"] * (_RECORD not in functions)
    lines += [f"declare void @{_RZ}(double, ptr)"] * (_RZ not in functions)
    where = Location(listing.name)
    try:
        return isolated(partial(_run, "\n".join(lines), job, where), "qir-runner", where)
    except CrashError as error:
        if panic := re.search(r"panicked at [^\n]*\n(.+)", error.output):
            raise failure(panic[1], where) from None
        raise


def _before_ry(statement: Statement) -> Iterator[str]:
    """qir-runner 0.9.7 negates an ry that follows rx(π), unless an rz stands between them."""
    if statement.callee == QIS + "ry__body" and len(statement.arguments) == 2:
        yield f"call void @{_RZ}(double 0.0, ptr {statement.arguments[1].value})"


def _run(text: str, job: Job, where: Location) -> Tally:
    import qirrunner

    logs: list[str] = []

    def collect(output: object) -> None:
        logs.append(str(output))
        progress.show(len(logs))

    with Progress(job.shots, job.shows_progress) as progress:
        try:
            qirrunner.run_bytes(text.encode(), "xq.entry", job.shots, job.seed, collect)
        except Exception as error:
            reason = " ".join(str(error).split())
            raise CompileError(f"qir-runner refuses the program: {reason}", where) from None
    counts: Counter[Value] = Counter()
    for log, shots in Counter("".join(logs).split("START\n")[1:]).items():
        records, _, code = log.rpartition("OUTPUT\tINT\t")
        if number := int(code.split()[0]):
            raise failure(f"a shot failed with the exit code {number}", where)
        counts[value_of_log(records)] += shots
    return Tally(counts)
