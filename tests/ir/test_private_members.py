"""Only `ir/fast.py` uses private members of xDSL, and the pinned xDSL has each as it expects."""

import ast
import inspect
import re
import tomllib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest
import xdsl
from packaging.requirements import Requirement
from xdsl.context import Context
from xdsl.dialects import arith
from xdsl.dialects.builtin import i64
from xdsl.ir import Block
from xdsl.parser import Parser, ParserState
from xdsl.printer import Printer
from xdsl.utils.lexer import Input
from xdsl.utils.mlir_lexer import MLIRLexer

from xquake.frontends.quake.parser import QuakeParser
from xquake.ir import fast

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
CHECKED_VERSION = "0.75"

PARSER_METHODS = {
    "_consume_token": "expected_kind",
    "_resume_from": "pos",
    "_register_ssa_definition": "name values span",
    "_parse_alias_def": "",
    "_parse_block": "",
    "_parse_block_body": "block",
    "_parse_bool_int_or_float": "",
    "_parse_builtin_dense_attr": "",
    "_parse_dense_literal_type": "",
    "_parse_extended_type_or_attribute": "attr_or_dialect_name is_type",
    "_parse_file_metadata_dictionary": "",
    "_parse_generic_operation": "op_type",
    "_parse_location": "",
    "_parse_op_result_list": "",
    "_parse_optional_block_arg_list": "block",
    "_parse_optional_builtin_parametrized_attr": "",
    "_parse_optional_complex": "",
    "_parse_tensor_literal": "",
}
PRIVATE_NAME = re.compile(r"\b_[A-Za-z]\w*")
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields", "_make"}


def other_members():
    """What each remaining private member holds in a small example, and what it must hold."""
    block = Block(arg_types=[i64])
    (x,) = block.args
    block.add_ops([first := arith.AddiOp(x, x), last := arith.MuliOp(first, x)])
    older, newer = first._operand_uses
    printer, parser = Printer(), Parser(Context(), "7 8")
    with printer.indented():
        indent = printer._indent
    printer.print_ssa_value(x)
    literal = parser._parse_tensor_literal()[0][0]
    return {
        "_first_op": (block._first_op, first),
        "_last_op": (block._last_op, last),
        "_next_op": (first._next_op, last),
        "_prev_op": (last._prev_op, first),
        "_operands": (tuple(last._operands), (first.result, x)),
        "_operand_uses": ((newer.operation, newer.index), (first, 1)),
        "_next_use": (newer._next_use, older),
        "_prev_use": (older._prev_use, newer),
        "_type": (first.result._type, i64),
        "_indent": (indent, 1),
        "_ssa_values": (printer._ssa_values, {x: "0"}),
        "_get_new_valid_name_id": (printer._get_new_valid_name_id(), "1"),
        "_TensorLiteralElement": ((type(literal), literal.value), (fast.TensorLiteralElement, 7)),
        "_current_token": (parser._current_token.text, "8"),
        "_parser_state": (type(parser._parser_state), ParserState),
    }


@cache
def private_names_of_xdsl():
    files = Path(xdsl.__file__).parent.rglob("*.py")
    pattern = re.compile(r"(?:\.|def |class |^)(_[A-Za-z]\w*)", re.MULTILINE)
    return {name for file in files for name in pattern.findall(file.read_text())} - OF_NAMED_TUPLES


@cache
def private_names_of_class(cls):
    is_xdsl = cls.__module__.startswith("xdsl.")
    return set(PRIVATE_NAME.findall(inspect.getsource(cls))) if is_xdsl else set()


def private_uses(text, find_class):
    """The private members of xDSL that a module reads, writes, imports or overrides."""
    if private_names_of_xdsl().isdisjoint(PRIVATE_NAME.findall(text)):
        return set()
    nodes = list(ast.walk(ast.parse(text)))
    own, foreign, inherited = set(), set(), set()
    for node in nodes:
        match node:
            case ast.Attribute(value=ast.Name(id="self" | "cls"), attr=name):
                own.add(name)
            case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
                own.add(name)
            case ast.Attribute(attr=name) | ast.Constant(value=str(name)) | ast.alias(name=name):
                foreign.add(name)
    for node in nodes:
        if isinstance(node, ast.ClassDef) and node.bases:
            members = [n for n in ast.walk(node) if isinstance(n, ast.Attribute | ast.FunctionDef)]
            names = {getattr(member, "attr", None) or member.name for member in members}
            if names := names & private_names_of_xdsl():
                for base in find_class(node.name).__mro__:
                    inherited |= names & private_names_of_class(base)
    return inherited | (foreign - own) & private_names_of_xdsl()


def uses_in_source():
    for package, folder in PROJECT["tool"]["setuptools"]["package-dir"].items():
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT / folder).with_suffix("").parts
            name = ".".join([package, *parts]).removesuffix(".__init__")
            find_class = lambda cls, name=name: getattr(import_module(name), cls, object)  # noqa: E731
            if uses := private_uses(file.read_text(), find_class):
                yield name, uses


def test_the_installed_xdsl_is_the_pinned_one():
    requirements = map(Requirement, PROJECT["project"]["dependencies"])
    (pin,) = [requirement.specifier for requirement in requirements if requirement.name == "xdsl"]
    assert version("xdsl") in pin and version("xdsl").startswith(f"{CHECKED_VERSION}.")
    major, minor = map(int, CHECKED_VERSION.split("."))
    assert f"{major}.{minor - 1}.99" not in pin and f"{major}.{minor + 1}" not in pin


def test_one_module_uses_private_members_and_each_is_checked_here():
    assert dict(uses_in_source()) == {"xquake.ir.fast": {*PARSER_METHODS, *other_members()}}


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("op._next_op", {"_next_op"}),
        ("getattr(op, '_operands')", {"_operands"}),
        ("from xdsl.utils.arg_spec import _is_optional", {"_is_optional"}),
        ("class A(Printer):\n def _write(self): self._indent = 0", {"_write", "_indent"}),
        ("class A:\n def _write(self): self._indent = pair._replace()", set()),
    ],
)
def test_the_search_finds_each_kind_of_use(text, found):
    assert private_uses(text, lambda name: Printer) == found


@pytest.mark.parametrize(("name", "parameters"), PARSER_METHODS.items())
def test_the_parser_has_each_method_and_calls_it(name, parameters):
    assert [*inspect.signature(getattr(Parser, name)).parameters][1:] == parameters.split()
    modules = {inspect.getmodule(base) for base in Parser.__mro__ if "xdsl" in base.__module__}
    assert any(re.search(rf"self\.{name}\b", inspect.getsource(module)) for module in modules)
    assert getattr(QuakeParser, name) is getattr(QuakeParser, name.removeprefix("_"))


def test_each_other_member_holds_what_is_expected():
    for name, (found, expected) in other_members().items():
        assert found == expected, name


def test_an_op_has_the_fields_that_xdsl_gives_it():
    (x,) = Block(arg_types=[i64]).args
    theirs = arith.AddiOp(x, x)
    ours = fast.create(arith.AddiOp, [x, x], [i64], theirs.properties, theirs.location)
    for made, expected in ((ours, theirs), (ours.result, theirs.result)):
        assert all(hasattr(made, field) for field in vars(expected))


def test_an_extensible_parser_reads_from_its_own_lexer():
    parser = fast.ExtensibleParser(Context(), MLIRLexer(Input("i64", "text")))
    assert (parser.parse_type(), parser.dialect_stack) == (i64, ["builtin"])
