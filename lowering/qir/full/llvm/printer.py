"""Print a module as LLVM does, with the values of each function numbered from `%0`."""

import re
from collections import Counter
from collections.abc import Container, Iterable

from llvmlite import ir

from xquake.analysis.call_graph import reachable
from xquake.lowering.qir.full.llvm.values import Block, Function, Instruction, Phi
from xquake.lowering.qir.full.types import DOUBLE, I1
from xquake.lowering.qir.spelling import float_text, symbol_text

_CASTS = frozenset(
    {
        *("trunc", "zext", "sext", "fptrunc", "fpext", "bitcast"),
        *("sitofp", "uitofp", "fptosi", "fptoui", "ptrtoint", "inttoptr"),
    }
)
_NEEDLESS_QUOTES = re.compile(r'([%@])"([A-Za-z$._][\w$.]*)"', re.ASCII)
_SYMBOL = re.compile(r'@(?:[\w$.]+|"[^"]*")', re.ASCII)


def print_module(module: ir.Module, source_names: Container[str]) -> str:
    """Print types, variables, definitions, declarations and metadata, in that order.

    Every operand must be `current`, and every block must have a label. Of the symbols that no other
    module can see, only those in use and those of `source_names` are printed.
    """
    symbols = {symbol_text(name): symbol for name, symbol in module.globals.items()}
    texts = {name: _symbol(symbol) for name, symbol in symbols.items()}
    roots = [name for name, symbol in symbols.items() if _is_root(symbol, source_names)]
    used = set(reachable(roots, {name: set(_SYMBOL.findall(text)) for name, text in texts.items()}))
    variables, definitions, declarations = groups = [list[str]() for _ in range(3)]
    for name, symbol in symbols.items():
        if name in used:
            rank = 1 + (not symbol.blocks) if isinstance(symbol, Function) else 0
            groups[rank].append(texts[name])
    types = [_unquoted(type.get_declaration()) for type in module.get_identified_types().values()]
    metadata = [
        f"!{name} = !{{ {', '.join(node.get_reference() for node in named.operands)} }}"
        for name, named in module.namedmetadata.items()
    ]
    metadata += map(str, module.metadata)
    parts = [["; ModuleID = 'xquake'"], types, variables, *zip(definitions), declarations, metadata]
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def _is_root(symbol: ir.GlobalValue, source_names: Container[str]) -> bool:
    if isinstance(symbol, Function) and not symbol.blocks:
        return False
    return not symbol.linkage or symbol.name in source_names


def _symbol(symbol: ir.GlobalValue) -> str:
    return _unquoted(_function(symbol) if isinstance(symbol, Function) else str(symbol))


def _unquoted(text: str) -> str:
    """llvmlite puts quotes around every name."""
    return _NEEDLESS_QUOTES.sub(lambda found: found[1] + found[2], text) if '"' in text else text


def _function(function: Function) -> str:
    _number(function)
    lines = [_header(function)]
    position = {block: index for index, block in enumerate(function.blocks)}
    for block in function.blocks:
        lines.append(f"\n{block.label}:" if position[block] else f"{block.label}:")
        lines += [_phi(phi, position) for phi in block.phis]
        lines += [
            f"  {each.name}{' = ' if each.name else ''}{_instruction(each)}{each.metadata}"
            for each in block.instructions
        ]
        lines.append(_terminator(block))
    return "\n".join([*lines, "}"] if function.blocks else lines)


def _number(function: Function) -> None:
    values, labels = [*function.args] if function.blocks else [], Counter[str]()
    for block in function.blocks:
        repeats = labels[block.label]
        labels[block.label] += 1
        block.label += f".{repeats}" if repeats else ""
        values += block.phis
        values += [each for each in block.instructions if type(each.type) is not ir.VoidType]
    for number, value in enumerate(values):
        value.name = f"%{number}"


def _header(function: Function) -> str:
    result = function.ftype.return_type
    parameters = [
        _words(
            str(argument.type),
            _extension(argument.type),
            "sret(i8)" * (function.has_struct_return and argument is function.args[0]),
            argument.name,
        )
        for argument in function.args
    ]
    parameters += ["..."] * function.ftype.var_arg
    return _words(
        "define" if function.blocks else "declare",
        function.linkage,
        _extension(result),
        f"{result} {symbol_text(function.name)}({', '.join(parameters)})",
        *function.attributes,
        "{" * bool(function.blocks),
    )


def _extension(type: ir.Type) -> str:
    """Bools are passed and returned as in C."""
    return "zeroext" if type == I1 else ""


def _words(*words: str) -> str:
    return " ".join(filter(None, words))


def _reference(value: ir.Value) -> str:
    if isinstance(value, Instruction):
        return value.name
    number = value.constant
    if type(number) is float and value.type == DOUBLE:
        return float_text(number)
    if isinstance(number, int) and value.type == I1:
        return "true" if number % 2 else "false"
    return str(value.get_reference())


def _typed(values: Iterable[ir.Value]) -> str:
    return ", ".join([f"{value.type} {_reference(value)}" for value in values])


def _instruction(instruction: Instruction) -> str:
    opcode, operands, detail = instruction.opcode, instruction.operands, instruction.detail
    if opcode == "call":
        return _call(instruction)
    if opcode in _CASTS:
        return f"{opcode} {_typed(operands)} to {instruction.type}"
    if opcode in ("load", "store"):
        loaded = f"{instruction.type}, " if opcode == "load" else ""
        return f"{opcode} {loaded}{_typed(operands)}" + (f", align {detail}" if detail else "")
    if opcode == "alloca":
        return f"alloca {detail}"
    if opcode == "getelementptr":
        return f"getelementptr i8, {_typed(operands)}"
    if opcode in ("extractvalue", "insertvalue"):
        return f"{opcode} {_typed(operands)}, {', '.join(map(str, detail))}"
    if opcode in ("select", "fneg"):
        return f"{opcode} {_typed(operands)}"
    return f"{_words(opcode, detail)} {_typed(operands[:1])}, {_reference(operands[1])}"


def _call(call: Instruction) -> str:
    """Without a callee, the first operand is the address to call."""
    if (callee := call.detail) is not None:
        type = callee.ftype if callee.ftype.var_arg else call.type
        return f"call {type} {symbol_text(callee.name)}({_typed(call.operands)})"
    address, *arguments = call.operands
    listed = [_words(str(a.type), _extension(a.type), _reference(a)) for a in arguments]
    return f"call {call.type} {_reference(address)}({', '.join(listed)})"


def _phi(phi: Phi, position: dict[Block, int]) -> str:
    blocks = sorted(phi.incoming, key=position.__getitem__)
    pairs = [f"[ {_reference(phi.incoming[block])}, %{block.label} ]" for block in blocks]
    return f"  {phi.name} = phi {phi.type} {', '.join(pairs)}"


def _terminator(block: Block) -> str:
    end, targets = block.end, [f"label %{successor.label}" for successor in block.successors]
    assert end is not None
    if end.opcode == "switch":
        cases = [f"    {_typed([n])}, {target}\n" for n, target in zip(end.detail, targets[1:])]
        text = f"{_typed(end.operands)}, {targets[0]} [\n{''.join(cases)}  ]"
    else:
        text = ", ".join(filter(None, [_typed(end.operands), *targets]))
    return f"  {_words(end.opcode, text or 'void' * (end.opcode == 'ret'))}{end.metadata}"
