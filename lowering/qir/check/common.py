"""Check the rules that both profiles have: module flags, declarations, labels and entry points."""

import re
from collections.abc import Iterable

from xquake.lowering.qir.check import calls
from xquake.lowering.qir.check.calls import INITIALIZE, MEASUREMENTS, QUBIT, RESULT
from xquake.lowering.qir.check.report import Report
from xquake.lowering.qir.listing import RT, Function, Statement
from xquake.support.diagnostics import count

_BEHAVIORS = {1: "Error", 2: "Warning", 5: "Append", 6: "AppendUnique", 7: "Max"}
_MANAGEMENT_FLAGS = ("dynamic_qubit_management", "dynamic_result_management")
_REQUIRED_FLAGS = {
    "qir_major_version": ("i32", 1),
    "qir_minor_version": ("i32", 7),
    **dict.fromkeys(_MANAGEMENT_FLAGS, ("i1", 1)),
}
_CAPABILITY_TYPES = {
    **dict.fromkeys(("int_computations", "float_computations"), ""),
    **dict.fromkeys(("ir_functions", "multiple_target_branching"), "i1"),
    **dict.fromkeys(("multiple_return_points", "arrays"), "i1"),
    "backwards_branching": "i2",
}
FLOAT_TYPES = ("half", "float", "double")
_PRECISIONS = {
    "int_computations": (r"i[1-9]\d*", "an integer type such as i64"),
    "float_computations": ("|".join(FLOAT_TYPES), "half, float or double"),
}
"""The pattern of the names that each flag may list, and the same in words."""


def require_flags(report: Report, names: Iterable[str] = _MANAGEMENT_FLAGS) -> None:
    for name in names:
        if name not in report.listing.flags:
            report.add("module-flags", None, f'the module flag "{name}" is missing')


def check_module(report: Report, profile: str) -> None:
    _check_flags(report, profile)
    for function in report.listing.functions.values():
        if not function.blocks:
            _check_declaration(report, function)
    for statement in report.listing.statements:
        if calls.is_record(statement) and label_of(report, statement) is None:
            message = "the label of a record must point to a constant, zero-terminated string"
            report.add("labels", statement, message)


def label_of(report: Report, record: Statement) -> str | None:
    return report.listing.string(record.arguments[-1]) if record.arguments else None


def _check_flags(report: Report, profile: str) -> None:
    require_flags(report, _REQUIRED_FLAGS)
    for name, flag in report.listing.flags.items():
        type, behavior = _REQUIRED_FLAGS.get(name, (_CAPABILITY_TYPES.get(name), None))
        faults = []
        if type is not None and flag.type != type:
            faults.append(f"must hold {f'an {type}' if type else 'a list of type names'}")
        if name in _PRECISIONS and isinstance(flag.value, tuple):
            pattern, allowed = _PRECISIONS[name]
            wrong = [entry for entry in flag.value if not re.fullmatch(pattern, entry)]
            faults += [f'lists "{entry}", which is not {allowed}' for entry in wrong]
        if behavior and flag.behavior != behavior:
            faults.append(f"must have the behavior {_BEHAVIORS[behavior]} ({behavior})")
        if type is None and flag.behavior not in (2, 5, 6, 7):
            faults.append("must have the behavior Warning, Append, AppendUnique or Max")
        if profile == "base" and name in _MANAGEMENT_FLAGS and flag.value:
            faults.append("must be false in the Base Profile")
        for fault in faults:
            report.add("module-flags", f'!"{name}"', f'the module flag "{name}" {fault}')


def _check_declaration(report: Report, function: Function) -> None:
    name = function.name
    for attribute in ("entry_point", "output_labeling_schema"):
        if attribute in function.attributes:
            message = f"'{name}' has no body, so it cannot have the attribute \"{attribute}\""
            report.add("attributes", function, message)
    signature = f"{function.returns}({', '.join(p.type for p in function.parameters)})"
    expected = name.startswith(RT) and calls.RUNTIME_SIGNATURES.get(name.removeprefix(RT))
    if expected and signature != expected:
        report.add("runtime", function, f"'{name}' must have the type {expected}, not {signature}")
    results = calls.result_parameters(function)
    if calls.is_quantum_instruction(function) and (results or name in MEASUREMENTS):
        if "irreversible" not in function.attributes:
            message = f"the measurement '{name}' lacks the attribute \"irreversible\""
            report.add("instruction-set", function, message)
        if function.returns != "void":
            message = f"the measurement '{name}' must take its result as an argument"
            report.add("instruction-set", function, message)


def check_entry_point(report: Report, entry: Function, profile: str) -> None:
    subject = f"the entry point '{entry.name}'"
    if entry.parameters:
        report.add("entry-point", entry, f"{subject} must not take parameters")
    if entry.returns != "i64":
        report.add("entry-point", entry, f"{subject} must return an i64, not {entry.returns}")
    if entry.blocks[0].statements[0].callee != INITIALIZE:
        report.add("initialize", entry, f"{subject} must open with a call of '{INITIALIZE}'")
    static = [r for r in (QUBIT, RESULT) if not report.enabled(f"dynamic_{r}_management")]
    wanted = ["entry_point", "qir_profiles", "output_labeling_schema"]
    for name in wanted + [f"required_num_{role}s" for role in static]:
        if name not in entry.attributes:
            report.add("attributes", entry, f'{subject} lacks the attribute "{name}"')
    claimed = entry.attributes.get("qir_profiles")
    # Whatever keeps to the Base Profile keeps to the Adaptive Profile too.
    if claimed not in (None, f"{profile}_profile", "base_profile"):
        proper = f'the {profile.capitalize()} Profile has "{profile}_profile"'
        report.add("attributes", '"qir_profiles"', f'"qir_profiles" is "{claimed}", where {proper}')
    for role in static:
        _check_range(report, entry, role)


def _check_range(report: Report, entry: Function, role: str) -> None:
    name = f"required_num_{role}s"
    if (text := entry.attributes.get(name)) is None:
        return
    if not re.fullmatch(r"[0-9]{1,19}", text):
        message = f'"{name}" must be a non-negative 64-bit integer, not "{text}"'
        return report.add("attributes", f'"{name}"', message)
    for call in report.listing.statements:
        if call.function is not entry and call.function.is_entry_point:
            continue
        for found, argument in calls.handles(report.listing, call):
            number = argument.address
            if found == role and number is not None and not 0 <= number < int(text):
                message = f'{role} {number} is out of range: "{name}" declares'
                report.add("range", call, f"{message} {count(int(text), role)}")
