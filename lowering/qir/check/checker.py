"""Choose the checks for a module's profile, and run them."""

from xquake.lowering.qir.check import adaptive, base, common, execution
from xquake.lowering.qir.check.report import Report, Violation
from xquake.lowering.qir.listing import Listing
from xquake.support.diagnostics import UsageError

PROFILES = ("base", "adaptive", "full")


def check_qir(qir: str | bytes, profile: str | None = None, name: str = "<qir>") -> list[Violation]:
    """Return every violation in QIR text or bitcode, in the order of the text.

    `profile` is one of `PROFILES`, by default the one that the entry point claims. Full QIR is held
    to the rules of execution alone. Raises `CompileError` if the input is not LLVM IR.
    """
    if profile not in (None, *PROFILES):
        raise UsageError(f"unknown profile '{profile}'", hint=f"choose from {', '.join(PROFILES)}")
    listing = Listing(qir, name)
    report = Report(listing)
    entries = [function for function in listing.definitions if function.is_entry_point]
    claims = {entry.attributes.get("qir_profiles") for entry in entries}
    profile = profile or next((p for p in PROFILES if f"{p}_profile" in claims), "full")
    execution.check(report)
    if profile == "full":
        common.require_flags(report)
    else:
        common.check_module(report, profile)
        for entry in entries:
            common.check_entry_point(report, entry, profile)
        if profile == "base":
            base.check(report, entries)
        else:
            adaptive.check(report)
    if not entries and profile != "full":
        report.add("entry-point", None, 'no function has the attribute "entry_point"')
    if not listing.definitions and profile == "full":
        report.add("entry-point", None, "the module defines no function")
    return sorted(dict.fromkeys(report.violations), key=lambda violation: violation.location[1:3])
