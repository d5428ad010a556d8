"""Writes docs/reference/ from the code. Run it after changing an op, a gate, a pass or a flag."""

import ast
import inspect
from argparse import SUPPRESS, Action, ArgumentParser
from collections.abc import Iterable, Sequence
from importlib import import_module
from inspect import cleandoc
from itertools import pairwise
from pathlib import Path

from xdsl.ir import TypeAttribute
from xdsl.irdl import IRDLOperation, OptionalDef, VariadicDef

import xquake
from xquake.algorithms.gates import GATES
from xquake.commands import main, opt, translate
from xquake.dialects import extensions, qtx, quake
from xquake.dialects.context import DIALECTS
from xquake.dialects.extensions.func import CallIndirectOp, FunctionConstantOp
from xquake.ir.assembly import SEGMENTS
from xquake.passes.cudaq_names import NAMES
from xquake.passes.registry import PACKAGES, aliases, packages_of_passes
from xquake.pipeline.formats import FORMATS
from xquake.pipeline.pass_options import options_of
from xquake.pipeline.registry import own_passes
from xquake.pipeline.spec import format_pipeline

FOLDER = Path(__file__).parent / "reference"
NOTICE = "This page is generated from the code by `python docs/generate.py`."


COMPILER_API = {
    "algorithms.gates": "",
    "analysis.evaluation": "",
    "algorithms.instruction": "Instruction MEASURE RESET BARRIER",
    "dialects.quake": "",
    "dialects.cc": "",
    "dialects.qtx": "",
    "dialects.builder": "Builder constant_of",
    "dialects.context": "new_context",
    "dialects.interfaces": "GateInterface GateBuilder",
    "ir.fast": "walk remove",
    "ir.locations": "error_at warn_at remark_at note_at",
    "dialects.printing": "print_module",
    "dialects.verifier": "verify",
    "frontends.quake": "read_quake",
    "passes.base": "Pass FunctionPass Pipeline Form",
    "passes.cleanup.canonicalize": "Canonicalize",
    "passes.forms.lift_to_value": "LiftToValue",
    "passes.link.kernel_execution.buffer": "Buffer",
    "passes.registry": "load_pass",
    "analysis.circuits.runs": "rewrite_runs Run",
    "pipeline.manager": "PassManager",
    "pipeline.spec": "parse_pipeline format_pipeline",
    "support.diagnostics": "raise_all",
    "support.files": "read_source",
    "support.source": "Source Location",
}


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = [[" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def described(thing: object) -> str:
    return cleandoc(thing.__doc__ or "")


def op_table(ops: Iterable[type[IRDLOperation]]) -> str:
    def parts(definitions: Iterable[tuple[str, object]]) -> str:
        marks = {OptionalDef: "?", VariadicDef: "..."}
        return code(
            name + next((mark for kind, mark in marks.items() if isinstance(definition, kind)), "")
            for name, definition in definitions
            if name != SEGMENTS
        )

    rows = []
    for op in sorted(ops, key=lambda op: op.name):
        shape = op.get_irdl_definition()
        groups = shape.operands, shape.properties.items(), shape.results, shape.regions
        rows.append([code([op.name]), described(op), *map(parts, groups)])
    return table(["Op", "Meaning", "Operands", "Properties", "Results", "Regions"], rows)


def ops_page() -> list[str]:
    blocks = [
        "A part marked `?` is optional, and one marked `...` stands for any number of values. "
        "The files `filecheck/dialects/*/ops.qke` show the syntax of each op."
    ]
    for name, factory in DIALECTS.items():
        dialect = factory()
        blocks += [f"## {name}", described(import_module(f"xquake.dialects.{name}"))]
        blocks.append(op_table(dialect.operations))
        sigils = {cls: "!" if issubclass(cls, TypeAttribute) else "#" for cls in dialect.attributes}
        if rows := [[code([sigil + cls.name]), described(cls)] for cls, sigil in sigils.items()]:
            blocks.append(table(["Type or attribute", "Meaning"], rows))
    added = [FunctionConstantOp, CallIndirectOp, *map(extensions.load, extensions.OPS.values())]
    return [*blocks, "## Ops of MLIR that xquake adds to xDSL's dialects", op_table(added)]


def gates_page() -> list[str]:
    def dialects_of(base: str) -> str:
        names = {base, GATES[base].adjoint}
        tables = {"quake": quake.GATE_OPS, "qtx": qtx.GATE_OPS}
        return ", ".join(dialect for dialect, ops in tables.items() if names & ops.keys())

    shapes = [
        [
            code([name]),
            gate.summary,
            str(GATES[gate.base or name].num_angles),
            str(gate.num_controls),
            str(GATES[gate.base or name].num_targets or "one a letter"),
            dialects_of(gate.base or name),
        ]
        for name, gate in GATES.items()
    ]
    formats = sorted({format for gate in GATES.values() for format in gate.names})
    spellings = [
        [code([name]), *(code(filter(None, [gate.names.get(format)])) for format in formats)]
        for name, gate in GATES.items()
        if gate.names
    ]
    return [
        "These are the names that `--basis` takes. A dialect writes a controlled gate as its base "
        "with controls, and an adjoint such as `sdg` as `s<adj>`.",
        table(["Gate", "Meaning", "Angles", "Controls", "Targets", "Dialects"], shapes),
        "## Names in each format",
        "A name in an instruction set of QIR follows `__quantum__qis__`; `-ctl` marks the form "
        "that takes an array of controls. A gate that a format lacks is decomposed.",
        table(["Gate", *formats], spellings),
    ]


def pass_section(name: str, heading: str | None = None) -> list[str]:
    cls = own_passes()[name]()
    blocks = [f"### {heading or code([name])}", described(cls)]
    if form := getattr(cls, "needs", None):
        blocks.append(f"It needs the {form.value} form, and the module is converted first.")
    if others := sorted(alias for alias, own in aliases().items() if own == name):
        blocks.append(f"Other names: {code(others)}.")
    meanings = {
        field.replace("_", "-"): text
        for base in reversed(cls.__mro__)
        if base.__module__.startswith("xquake.") and "__dataclass_fields__" in vars(base)
        for field, text in field_docstrings(base).items()
    }
    if rows := [[code([o.name]), o.describe(), meanings.get(o.name, "")] for o in options_of(cls)]:
        blocks.append(table(["Option", "Takes", "Meaning"], rows))
    return blocks


def passes_page() -> list[str]:
    blocks = ["Each pass is a flag of `xquake-opt`, and a name in its pipelines."]
    for package in PACKAGES:
        module = import_module(f"xquake.passes.{package}")
        blocks.append(f"## {described(module).splitlines()[0].rstrip('.')}")
        for name in sorted(n for n, home in packages_of_passes().items() if home == package):
            blocks += pass_section(name)
    blocks += [
        "## The preparation of each output",
        *pass_section("prepare-qir", "`prepare-FORMAT`"),
    ]
    blocks.append(f"The names are {code(f'prepare-{to}' for to in FORMATS)}.")
    others = "attach-platform", "qubit-mapping", "select-module"
    return [*blocks, *(block for name in others for block in pass_section(name))]


def cudaq_names_page() -> list[str]:
    renamed = [[code([name]), code([own])] for name, own in aliases().items()]
    blocks = [
        "These names of CUDA-Q's stand for passes that have other names in xquake. One that is "
        "not here, such as `decomposition` or `cc-loop-unroll`, is among the [passes](passes.md). "
        "[Coming from cudaq-opt](../how-to/from-cudaq-opt.md) says where the two tools differ.",
        "## Other names of a pass",
        table(["CUDA-Q's name", "The pass, whose options it takes"], renamed),
        "## Pipelines",
    ]
    for name, row in NAMES.items():
        if isinstance(row, str):
            continue
        cls = own_passes()[name]()
        blocks += [f"### `{name}`", row.summary]
        texts = (format_pipeline([step]) for step in cls().steps())
        if steps := [text.removeprefix("builtin.module(")[:-1] for text in texts]:
            blocks.append(f"By default it runs {code(steps)}.")
        notes = {option: f"No effect: {why}." for option, (_, why) in row.unneeded.items()}
        notes |= {option: f"Refused if changed: {why}." for option, (_, why) in row.refused.items()}
        if rows := [[code([o.name]), o.describe(), notes.get(o.name, "")] for o in options_of(cls)]:
            blocks.append(table(["Option", "Takes", "Note"], rows))
    return blocks


def flag_row(action: Action) -> list[str]:
    if action.choices:
        value = "|".join(map(str, action.choices))
    else:
        value = "" if action.nargs == 0 else str(action.metavar or action.dest).upper()
    value = f"[={value}]" if action.option_strings and action.nargs == "?" else f" {value}"
    spelling = f"{', '.join(action.option_strings)}{value}".strip()
    return [code([spelling]), (action.help or "") % vars(action)]


def commands_page() -> list[str]:
    parsers = []
    for name, summary in main.SUBCOMMANDS.items():
        parser = ArgumentParser(f"xquake {name}", description=summary)
        import_module(f"xquake.commands.{name}").add_arguments(parser)
        parsers.append(parser)
    blocks, seen = [], {}
    for parser in [*parsers, opt.build_parser(), translate.build_parser()]:
        summary = (parser.description or "").rstrip(".")
        blocks += [f"## `{parser.prog}`", f"{summary[:1].upper()}{summary[1:]}."]
        rows, shared = [], {}
        for action in parser._actions:
            if action.dest != "help" and action.help is not SUPPRESS:
                row = flag_row(action)
                home = seen.setdefault(tuple(row), parser.prog)
                if home != parser.prog and action.option_strings:
                    shared.setdefault(home, []).append(action.option_strings[-1])
                else:
                    rows.append(row)
        blocks += [table(["Argument", "Meaning"], rows), parser.epilog or ""]
        blocks += [f"As for `{home}`: {code(flags)}." for home, flags in shared.items()]
    return blocks


def api_page() -> list[str]:
    def signature(name: str, thing: object) -> str:
        if not inspect.isfunction(thing):
            return name
        bare = [
            parameter.replace(annotation=parameter.empty)
            for parameter in inspect.signature(thing).parameters.values()
        ]
        return f"{name}{inspect.Signature(bare)}"

    def summary(thing: object) -> str:
        return described(thing).partition("\n\n")[0]

    blocks = [
        "What this page lists is public, and keeps working in later releases. So do the commands "
        "and their flags, the names and options of the passes, and the text of the dialects. "
        "Every other name may change. `help()` has the whole description of each.",
        "## `xquake`",
    ]
    exported = {name: getattr(xquake, name) for name in xquake.__all__}
    rows = [[code([signature(name, thing)]), summary(thing)] for name, thing in exported.items()]
    blocks += [table(["Name", "Meaning"], rows), "## Options of `compile`"]
    defaults = xquake.Options._field_defaults
    meanings = field_docstrings(xquake.Options)
    rows = [[code([name]), code([repr(defaults[name])]), meanings[name]] for name in defaults]
    blocks += [table(["Keyword", "Default", "Meaning"], rows), "## For passes and embedding"]
    rows = []
    for module, names in COMPILER_API.items():
        found = import_module(f"xquake.{module}")
        listed = code(name for name in names.split() if getattr(found, name))
        rows.append([code([found.__name__]), listed or "All of `__all__`", summary(found)])
    return [*blocks, table(["Module", "Names", "Meaning"], rows)]


def field_docstrings(cls: type) -> dict[str, str]:
    statements = ast.parse(inspect.getsource(cls)).body[0].body
    return {
        field.target.id: text.value.value
        for field, text in pairwise(statements)
        if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


def pages() -> dict[Path, str]:
    makers = {
        "ops": ops_page,
        "gates": gates_page,
        "passes": passes_page,
        "CUDA-Q names": cudaq_names_page,
        "commands": commands_page,
        "API": api_page,
    }
    return {
        FOLDER / f"{name.lower().replace('-', '').replace(' ', '-')}.md": "\n\n".join(
            filter(None, [f"# {name[0].upper()}{name[1:]}", NOTICE, *make()])
        )
        + "\n"
        for name, make in makers.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
