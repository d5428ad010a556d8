"""`xquake-opt`: reads a module, runs passes on it and prints it, as `mlir-opt` does."""

import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

from xquake.commands import common
from xquake.commands.expectations import disagreements
from xquake.passes.registry import ALIASES
from xquake.pipeline.registry import available_passes, own_passes
from xquake.support.diagnostics import (
    CompileError,
    InternalError,
    UsageError,
    collecting_warnings,
    did_you_mean,
)
from xquake.support.files import read_source, write_output
from xquake.support.limits import limited
from xquake.support.source import Source

if TYPE_CHECKING:
    from xdsl.passes import ModulePass

_SEPARATOR = re.compile(r"^[ \t]*// -----[ \t]*$", re.MULTILINE)
_FLAG = re.compile(r"--?([A-Za-z][\w.-]*)(?:=(.*)|(\{.*))?", re.DOTALL)


def main() -> NoReturn:
    common.run_and_exit(lambda: run(sys.argv[1:]))


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="xquake-opt",
        description="Run passes on Quake, or on any MLIR text whose dialects are installed.",
        epilog="Each pass is also a flag: --NAME, or --NAME='option=value ...'. "
        "Passes run in the order written. Every flag takes one dash or two.",
        allow_abbrev=False,
    )

    def switch(*names: str, help: str) -> None:
        parser.add_argument(*names, action="store_true", help=help)

    common.add_source_argument(parser)
    common.add_output_argument(parser)
    parser.add_argument(
        *("-p", "--pass-pipeline", "--passes"),
        action="append",
        default=[],
        metavar="PIPELINE",
        help="the passes, as a,b{x=1} or as builtin.module(a,func.func(b))",
    )
    switch("--list-passes", help="list xquake's passes with their options, then other packages'")
    switch("--split-input-file", help="treat the parts between '// -----' lines as separate inputs")
    switch("--verify-diagnostics", help="hold the diagnostics against expected-error comments")
    switch("--allow-unregistered-dialect", help="accept unknown ops in the generic form")
    switch("--print-op-generic", help="print ops in the generic form")
    switch("--print-debuginfo", help="print the location of each op")
    common.add_watch_arguments(parser)
    common.add_limit_arguments(parser)
    return parser


def run(argv: Sequence[str]) -> int:
    parser = build_parser()
    arguments = parser.parse_args(_with_passes_as_pipelines(argv, parser))
    if arguments.list_passes:
        write_output(_pass_listing(), arguments.output)
        return 0
    from xquake.pipeline.spec import parse_pipeline

    with limited(common.limits_from(arguments)):
        passes = [found for text in arguments.pass_pipeline for found in parse_pipeline(text)]
        source = read_source(arguments.file)
        parts = _split(source) if arguments.split_input_file else [source]
        process = _check if arguments.verify_diagnostics else _report
        results = [process(part, passes, arguments) for part in parts]
    failures = [failure for _, found in results for failure in found]
    for failure in failures:
        print(failure, file=sys.stderr)
    if not failures or (len(parts) > 1 and arguments.output is None):
        write_output("// -----\n".join(text for text, _ in results), arguments.output)
    return int(bool(failures))


def _with_passes_as_pipelines(argv: Sequence[str], parser: ArgumentParser) -> list[str]:
    """The arguments with two dashes on each long flag, and `-p name` for each pass's flag."""
    actions = parser._option_string_actions
    spelled: list[str] = []
    words = iter(argv)
    for word in words:
        if word == "--":
            return [*spelled, word, *words]
        flag = _FLAG.fullmatch(word)
        if flag is None:
            spelled.append(word)
            continue
        name, value, braces = flag.groups()
        own = "-" * min(2, len(name)) + name.removeprefix("mlir-")
        if own not in actions or braces:
            _require_pass(name, [option.lstrip("-") for option in actions])
            options = braces or (f"{{{value}}}" if value else "")
            spelled.append(f"--pass-pipeline={name}{options}")
        elif actions[own].nargs == 0:
            if value not in ("0", "false"):
                spelled.append(own if value in (None, "1", "true") else f"{own}={value}")
        elif value is None and (value := next(words, None)) is None:
            spelled.append(own)
        else:
            spelled += [own, value] if not value else [f"{own}={value}"]
    return spelled


def _require_pass(name: str, flags: list[str]) -> None:
    if name not in own_passes() and name not in (others := available_passes()):
        hint = did_you_mean(name, [*flags, *own_passes()]) or did_you_mean(name, others)
        raise UsageError(f"unknown pass or flag '{name}'", hint=hint or "try --list-passes")


def _split(source: Source) -> list[Source]:
    """Each part is preceded by empty lines, so that it keeps its line numbers."""
    parts, lines_before = [], 0
    for text in _SEPARATOR.split(source.text):
        parts.append(Source(source.name, "\n" * lines_before + text))
        lines_before += text.count("\n")
    return parts


def _optimize(source: Source, passes: "list[ModulePass]", arguments: Namespace) -> str:
    from xquake.dialects.context import new_context
    from xquake.dialects.printing import print_module
    from xquake.dialects.verifier import verify
    from xquake.frontends.quake import read_quake
    from xquake.pipeline.manager import PassManager

    context = new_context()
    context.allow_unregistered = arguments.allow_unregistered_dialect
    module = read_quake(source, context)
    PassManager(
        context,
        verify_each=arguments.verify_each,
        check_each=arguments.check_each,
        print_ir_after_all=arguments.print_ir_after_all,
        timing=arguments.timing,
    ).run(passes, module)
    if passes and not arguments.verify_each:
        try:
            verify(module)
        except CompileError as error:
            message = f"the pipeline left invalid IR: {error.message}"
            raise InternalError(message, error.location, "--verify-each names the pass") from None
    return print_module(module, arguments.print_op_generic, arguments.print_debuginfo)


def _report(
    source: Source, passes: "list[ModulePass]", arguments: Namespace
) -> tuple[str, list[str]]:
    """The output for one part, and the errors to report."""
    try:
        return _optimize(source, passes, arguments), []
    except UsageError:
        raise
    except CompileError as error:
        return "", [str(error)]


def _check(
    source: Source, passes: "list[ModulePass]", arguments: Namespace
) -> tuple[str, list[str]]:
    """As `_report`, but the errors are where the diagnostics differ from those expected."""
    text, failure = "", None
    with collecting_warnings() as warned:
        try:
            text = _optimize(source, passes, arguments)
        except CompileError as error:
            failure = error
    return text, disagreements(source, failure, warned)


def _pass_listing() -> str:
    from xquake.pipeline.pass_options import options_of

    own, lines = own_passes(), []
    for name in sorted(own.keys() - ALIASES.keys()):
        cls = own[name]()
        summary = " ".join((cls.__doc__ or "").split("\n\n")[0].split())
        lines += [name, f"    {summary}"]
        lines += [f"    {option.name}: {option.describe()}" for option in options_of(cls)]
        if also := sorted(alias for alias, target in ALIASES.items() if target == name):
            lines.append(f"    also called {', '.join(also)}")
    lines += ["", "From xDSL and other packages:"]
    lines += [f"    {name}" for name in sorted(available_passes().keys() - own.keys())]
    return "\n".join(lines) + "\n"
