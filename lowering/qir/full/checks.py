"""Turn each check that is left into a branch to a block that stops the program."""

from llvmlite import ir

from xquake.lowering.qir.full.llvm.values import Block, Function, Instruction
from xquake.lowering.qir.full.types import I32, I64, VOID, number_in
from xquake.lowering.qir.full.unit import Unit
from xquake.lowering.qir.full.writer import Writer

_TRAP_UNREACHABLE = 2
"""The code with which NVQIR reports that a program went where it must not."""
_STANDARD_ERROR = 2


def expand_checks(unit: Unit, function: Function) -> None:
    """The blocks that fail come last, so that the others read without a break."""
    blocks, failures = [], dict[object, Block]()
    for block in function.blocks:
        blocks.append(block)
        if any(instruction.opcode == "check" for instruction in block.instructions):
            blocks += _split(Writer(unit, block), failures)
    function.blocks = [*blocks, *failures.values()]


def _split(writer: Writer, failures: dict[object, Block]) -> list[Block]:
    """Split the writer's block after each check, and return the new blocks."""
    first, passed = writer.block, []
    instructions, end, successors = first.instructions, first.end, first.successors
    first.instructions = []
    for each in instructions:
        if each.opcode != "check":
            writer.block.instructions.append(each)
        elif number_in(each.operands[0]) == 0:
            _report(Writer(writer.unit, writer.block), each)
        else:
            key = (each.detail, each.metadata, *each.operands[1:])
            if key not in failures:
                failed = failures[key] = _new_block(first.function, "failed")
                _report(Writer(writer.unit, failed), each)
            passed.append(_new_block(first.function, "passed"))
            writer.metadata = each.metadata
            writer.cbranch(each.operands[0], passed[-1], failures[key])
            writer.block = passed[-1]
    writer.block.end, writer.block.successors = end, successors
    writer.block.rename_in_successors(first)
    return passed


def _new_block(function: Function, label: str) -> Block:
    block = Block(function)
    block.label = label
    return block


def _report(writer: Writer, check: Instruction) -> None:
    pieces = [writer.unit.string(text.replace("\0", " ")) for text in check.detail]
    writer.metadata = check.metadata
    call = writer.helper("fail", VOID, _stop, *pieces, *check.operands[1:])
    call.detail.attributes = ["noreturn"]
    writer.unreachable()


def _stop(writer: Writer, *arguments: ir.Value) -> None:
    """The arguments are the pieces of a message, and then the numbers that go between them."""
    split = len(arguments) // 2 + 1
    parts = [arguments[0]]
    for number, piece in zip(arguments[split:], arguments[1:split]):
        parts += number, piece
    unit = writer.unit
    if unit.options.qis == "nvqir":
        template = "error: " + "".join("%lld" if part.type == I64 else "%s" for part in parts)
        dprintf = unit.declare("dprintf", I32, [I32, unit.types.address], variadic=True)
        writer.call(dprintf, [I32(_STANDARD_ERROR), unit.string(template + "\n"), *parts])
        writer.call(unit.declare("__quantum__qis__trap", VOID, [I64]), [I64(_TRAP_UNREACHABLE)])
        writer.call(unit.declare("llvm.trap", VOID, []), [])
    else:
        text, *rest = [
            writer.runtime("int_to_string" if part.type == I64 else "string_create", part)
            for part in parts
        ]
        for following in rest:
            text = writer.runtime("string_concatenate", text, following)
        writer.runtime("fail", text)
    writer.unreachable()
