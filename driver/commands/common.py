"""The flags that several commands share, and the handling of errors that ends each command."""

import gc
import os
import sys
import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace, _ArgumentGroup
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from xquake.commands.startup import hasten_dataclasses
from xquake.lowering.qir.options import INSTRUCTION_SETS
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.options import Options, split_names
from xquake.support.diagnostics import CompileError, CompileWarning, UsageError, render
from xquake.support.files import STANDARD_STREAM, recording_inputs
from xquake.support.limits import UNITS, Limits


def add_source_argument(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default=STANDARD_STREAM, help="the program (default: standard input)"
    )


def add_files_argument(parser: ArgumentParser, kinds: str) -> None:
    text = f"{kinds} (default: standard input)"
    parser.add_argument("files", nargs="*", metavar="FILE", default=[STANDARD_STREAM], help=text)


def add_output_argument(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="OUT", help="a file (default: standard output)")


def add_kernel_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--entry", metavar="NAME", help="the kernel, if several could be meant")
    parser.add_argument(
        "--args",
        metavar="JSON",
        type=_json_list,
        help="the kernel's arguments as a JSON list; null leaves a parameter unbound",
    )


def add_compile_arguments(parser: ArgumentParser) -> None:
    """Add the flags that `options_from` reads, apart from `--to`."""
    add_kernel_arguments(parser)
    parser.add_argument(
        "-O", dest="level", type=int, choices=range(4), default=1, help="how hard to optimise"
    )
    parser.add_argument("--basis", metavar="GATES", help="the gates to use, such as cx,rz,sx,x")
    parser.add_argument(
        "--platform",
        metavar="P",
        help="the device to map onto: path(N), ring(N), star(N), star(N,CENTRE), grid(W,H), "
        "a JSON list of couplings, or a platform file of OpenQL or CUDA-Q",
    )
    group = add_pass_arguments(parser, "passes to run first")
    group.add_argument(
        "--opt-pass",
        dest="opt_passes",
        action="append",
        metavar="PIPELINE",
        help="passes to run just before the optimiser, after functors and specialize",
    )
    add_qir_arguments(parser)
    add_watch_arguments(parser)
    add_limit_arguments(parser)


def add_format_argument(parser: ArgumentParser, flag: str) -> None:
    text = f"{', '.join(FORMATS)}, or as CUDA-Q spells it: qir-base:1.0 (default: qir)"
    parser.add_argument(flag, dest="to", metavar="FORMAT", default="qir", help=text)


def add_pass_arguments(parser: ArgumentParser, purpose: str) -> _ArgumentGroup:
    group = parser.add_argument_group("passes and plug-ins")
    group.add_argument(
        *("-p", "--pass-pipeline", "--passes"),
        dest="passes",
        action="append",
        metavar="PIPELINE",
        help=f"{purpose}, as a,b{{x=1}} or as builtin.module(a,func.func(b))",
    )
    add_plugin_argument(group)
    text = "accept unknown ops in the generic form"
    group.add_argument("--allow-unregistered-dialect", action="store_true", help=text)
    return group


def add_plugin_argument(parser: ArgumentParser | _ArgumentGroup) -> None:
    parser.add_argument(
        *("--load-dialect-plugin", "--load-pass-plugin"),
        dest="plugins",
        action="append",
        metavar="FILE.py",
        help="import a file, and know its passes, pipelines and dialects by name",
    )


def add_qir_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("QIR")
    group.add_argument(
        "--qis", choices=INSTRUCTION_SETS, default="portable", help="the instruction set"
    )
    group.add_argument(
        "--qir-version", type=int, choices=(1, 2), default=2, help="1 writes typed pointers"
    )
    group.add_argument(
        "--capabilities",
        metavar="NAMES",
        help="the optional parts of the Adaptive Profile that the device has (default: all)",
    )
    group.add_argument("-g", dest="debug", action="store_true", help="write source locations")


def add_watch_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("watching the passes")
    for flag, text in (
        ("--verify-each", "verify the IR after each pass"),
        ("--check-each", "simulate after each pass, and name the first to change the semantics"),
        ("--dump-pass-pipeline", "print the passes that ran as one pipeline, to standard error"),
        ("--pass-statistics", "print the ops that each pass adds and removes, to standard error"),
        ("--timing", "print the time of each pass, to standard error"),
        ("--print-ir-before-all", "print the IR before each pass, to standard error"),
        ("--print-ir-after-all", "print the IR after each pass, to standard error"),
        ("--print-ir-after-change", "print the IR after a pass only if the pass has changed it"),
        ("--print-ir-after-failure", "print the IR as a pass that fails leaves it"),
        ("--print-ir-module-scope", "change nothing, since the whole module is always printed"),
        ("--print-op-generic", "print ops in the generic form"),
        ("--print-debuginfo", "print the location of each op"),
    ):
        group.add_argument(flag, action="store_true", help=text)
    for when in ("before", "after"):
        group.add_argument(
            f"--print-ir-{when}",
            action="extend",
            type=split_names,
            metavar="NAMES",
            help=f"print the IR {when} these passes and pipelines, to standard error",
        )


def add_limit_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("limits")
    for name, default in Limits()._asdict().items():
        text = f"the most {UNITS[name]} (default: {default:,})"
        group.add_argument(f"--max-{name}", metavar="N", type=_positive, default=default, help=text)


def source_from(word: str) -> str | Path:
    """Make a path of a command-line word, so that the API never reads it as a program's text."""
    return word if word == STANDARD_STREAM else Path(word)


def limits_from(arguments: Namespace) -> Limits:
    return Limits(*(getattr(arguments, f"max_{name}") for name in Limits._fields))


def options_from(arguments: Namespace) -> Options:
    given = {name: value for name, value in vars(arguments).items() if name in Options._fields}
    return Options(**given, limits=limits_from(arguments)).validated()


def run_guarded(command: Callable[[], int]) -> int:
    """Run a command, and turn whatever stops it into a message and an exit status."""
    try:
        with warnings.catch_warnings(), recording_inputs():
            warnings.simplefilter("default", CompileWarning)
            warnings.showwarning = _show_warning
            status = command()
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        print("xquake: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("XQUAKE_TRACEBACK"):
            raise
        print(_describe(error), file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1


def run_and_exit(command: Callable[[], int]) -> NoReturn:
    """Call `run_guarded` and exit, without spending time on collecting the IR."""
    gc.disable()
    hasten_dataclasses()
    status = run_guarded(command)
    gc.freeze()
    sys.exit(status)


def _describe(error: Exception) -> str:
    if isinstance(error, CompileError):
        return "\n".join(error.diagnostics())
    if isinstance(error, MemoryError):
        return render("error", "out of memory", None)
    if isinstance(error, OSError):
        return render("error", str(error), None)
    message = f"internal error: {type(error).__name__}: {error} (this is a bug of xquake's)"
    return render("error", message, None)


def _show_warning(
    message: Warning | str, category: type[Warning], *_: object, **__: object
) -> None:
    located = issubclass(category, CompileWarning)
    print(message if located else render("warning", str(message), None), file=sys.stderr)


def _json_list(text: str) -> list[object]:
    if text == "[]":
        return []
    import json

    try:
        values = json.loads(text)
    except (ValueError, RecursionError) as error:
        message = f"not valid JSON ({error}); write a list such as [3, 0.5]"
        raise ArgumentTypeError(message) from None
    if not isinstance(values, list):
        raise ArgumentTypeError(f"expected a JSON list; write [{text[:40]}]")
    return values


def _positive(text: str) -> int:
    digits = text.replace(",", "").replace("_", "")
    if not digits.isdecimal() or not 0 < int(digits[:20]) < 10**18:
        raise ArgumentTypeError(f"expected a positive whole number, not '{text}'")
    return int(digits)
