"""Read the command line of `xquake-opt` or `xquake-translate` as `mlir-opt` reads its own."""

import re
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Sequence

import xquake
from xquake.commands import common
from xquake.commands.parts import SPLIT_MARKER
from xquake.support.diagnostics import UsageError
from xquake.support.limits import limited

_FLAG = re.compile(r"--?([A-Za-z][\w.-]*)(?:=(.*)|(\{.*))?", re.DOTALL)
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_WITHOUT_EFFECT = (
    "disable-threading", "print-local-scope", "print-assume-verified", "print-op-on-diagnostic",
    "print-stacktrace-on-diagnostic", "fdisable-quantum-optimization",
)  # fmt: skip
_DISPLAYS = ("timing-display", "pass-statistics-display")


def new_parser(name: str, description: str) -> ArgumentParser:
    """Create the parser of a tool, with the flags that both tools have."""
    ignored = ", ".join(f"--{flag}" for flag in (*_WITHOUT_EFFECT, *_DISPLAYS))
    epilog = (
        "Each pass is also a flag: --NAME, or --NAME='option=value ...'. Passes run in the order "
        "written. Every flag takes one dash or two, and the prefix mlir-. "
        f"These are accepted and change nothing: {ignored}."
    )
    parser = ArgumentParser(name, description=description, epilog=epilog, allow_abbrev=False)
    common.add_source_argument(parser)
    common.add_output_argument(parser)
    parser.add_argument("--version", action="version", version=f"{name} {xquake.__version__}")
    for flag, text in (
        ("--list-passes", "list xquake's passes with their options, then other packages'"),
        ("--show-dialects", "list the dialects that can be read"),
    ):
        parser.add_argument(flag, action="store_true", help=text)
    parser.add_argument(
        "--split-input-file",
        nargs="?",
        const=SPLIT_MARKER,
        metavar="MARKER",
        help=f"treat the parts between '{SPLIT_MARKER}' lines, or =MARKER, as separate inputs",
    )
    parser.add_argument(
        "--output-split-marker",
        default=SPLIT_MARKER,
        metavar="MARKER",
        help=f"the line between the outputs of the parts (default: '{SPLIT_MARKER}')",
    )
    parser.add_argument(
        "--verify-diagnostics",
        nargs="?",
        const="all",
        choices=("all", "only-expected"),
        help="compare the diagnostics with expected-error comments; =only-expected allows others",
    )
    parser.add_argument("--no-verify-each", action="store_true", help=SUPPRESS)
    for flag in _WITHOUT_EFFECT:
        parser.add_argument(f"--{flag}", action="store_true", help=SUPPRESS)
    for flag in _DISPLAYS:
        parser.add_argument(f"--{flag}", help=SUPPRESS)
    return parser


def parse_arguments(parser: ArgumentParser, words: Sequence[str]) -> Namespace:
    """Parse `words`, and import the plug-ins, since their passes are flags too."""
    spelled, pass_names = _respelled(words, parser)
    arguments, extra = parser.parse_known_args(spelled)
    from xquake.pipeline.plugins import find_any_pass, load_plugins, suggest_pass

    with limited(common.limits_from(arguments)):
        arguments.plugins = load_plugins(arguments.plugins or ())
    with arguments.plugins.in_use():
        for name in pass_names:
            if find_any_pass(name) is None:
                flags = [flag.lstrip("-") for flag in parser._option_string_actions]
                hint = suggest_pass(name.removeprefix("mlir-"), flags)
                raise UsageError(f"unknown pass or flag '{name}'", hint=hint)
    if extra:
        parser.error(f"unrecognized arguments: {' '.join(extra)}")
    return arguments


def _respelled(words: Sequence[str], parser: ArgumentParser) -> tuple[list[str], list[str]]:
    """Return the words as argparse takes them, and the flags that can only be names of passes."""
    actions = parser._option_string_actions
    spelled: list[str] = []
    pass_names = []
    remaining = iter(words)
    for word in remaining:
        if word == "--":
            spelled += [word, *remaining]
        elif (flag := _FLAG.fullmatch(word)) is None:
            spelled.append(word)
        elif re.fullmatch(r"O\d+", flag[0].lstrip("-")) and "-O" in actions:
            spelled.append(f"-{flag[1]}")
        else:
            name, value, braces = flag.groups()
            own = "-" * min(2, len(name)) + name.removeprefix("mlir-")
            if own not in actions or braces:
                pass_names.append(name)
                options = braces or (f"{{{value}}}" if value else "")
                spelled.append(f"--pass-pipeline={name}{options}")
            elif actions[own].nargs in (0, "?"):
                # As in LLVM, such a flag never takes the next word, and its last use counts.
                negation = f"--no-{own[2:]}"
                spelled = [w for w in spelled if w.partition("=")[0] not in (own, negation)]
                truth = _TRUTH.get((value or "true").lower())
                if truth is False:
                    spelled += [negation] * (negation in actions)
                elif truth is None or actions[own].nargs:
                    spelled.append(f"{own}={actions[own].const if truth else value}")
                else:
                    spelled.append(own)
            elif value is None and (value := next(remaining, None)) is None:
                spelled.append(own)
            else:
                spelled += [f"{own}={value}"] if value else [own, value]
    return spelled, pass_names
