"""Append instructions to a block, with the method names of llvmlite's `IRBuilder`."""

from collections.abc import Callable, Sequence

from llvmlite import ir

from xquake.ir.effects import Effect
from xquake.lowering.qir.full.llvm.folds import (
    ARITH_NAMES,
    COMMUTATIVE,
    NEGATED,
    fold_binary,
    inserted_at,
)
from xquake.lowering.qir.full.llvm.values import Block, Function, Instruction, Phi
from xquake.lowering.qir.full.types import I1, VOID

_RELATIONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}


def _binary(opcode: str) -> Callable[["Builder", ir.Value, ir.Value], ir.Value]:
    """As in LLVM, a constant goes on the right where it can."""

    def build(self: "Builder", a: ir.Value, b: ir.Value) -> ir.Value:
        if opcode in ARITH_NAMES and (found := fold_binary(opcode, a, b)) is not None:
            return found
        swaps = opcode in COMMUTATIVE and not isinstance(a, Instruction)
        return self.append(opcode, a.type, [b, a] if swaps else [a, b])

    return build


def _cast(opcode: str) -> Callable[["Builder", ir.Value, ir.Type], ir.Value]:
    return lambda self, a, type: a if a.type == type else self.append(opcode, type, [a])


class Builder:
    """Writes at the end of `block`. Assign to `block` to write elsewhere."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.metadata = ""
        """What is attached to each new instruction, such as its `!dbg` location."""

    def append(
        self,
        opcode: str,
        type: ir.Type,
        operands: list[ir.Value],
        detail: object = None,
        effect: Effect = Effect.NONE,
    ) -> ir.Value:
        instruction = Instruction(opcode, type, operands, detail, effect, self.metadata)
        self.block.instructions.append(instruction)
        return instruction

    # Numbers

    add, sub, mul, and_, or_, xor = map(_binary, ("add", "sub", "mul", "and", "or", "xor"))
    sdiv, udiv, srem, urem = map(_binary, ("sdiv", "udiv", "srem", "urem"))
    shl, lshr, ashr = map(_binary, ("shl", "lshr", "ashr"))
    fadd, fsub, fmul, fdiv, frem = map(_binary, ("fadd", "fsub", "fmul", "fdiv", "frem"))
    trunc, zext, sext, fptrunc, fpext = map(_cast, ("trunc", "zext", "sext", "fptrunc", "fpext"))
    sitofp, uitofp, fptosi, fptoui = map(_cast, ("sitofp", "uitofp", "fptosi", "fptoui"))
    bitcast, ptrtoint, inttoptr = map(_cast, ("bitcast", "ptrtoint", "inttoptr"))

    def neg(self, value: ir.Value) -> ir.Value:
        return self.append("sub", value.type, [value.type(0), value])

    def not_(self, value: ir.Value) -> ir.Value:
        if isinstance(value, Instruction) and value.opcode == "icmp":
            return self.append("icmp", I1, [*value.operands], NEGATED[value.detail])
        return self.xor(value, value.type(-1))

    def fneg(self, value: ir.Value) -> ir.Value:
        return self.append("fneg", value.type, [value])

    def icmp_signed(self, relation: str, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.append("icmp", I1, [a, b], "s" * (relation[0] in "<>") + _RELATIONS[relation])

    def icmp_unsigned(self, relation: str, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.append("icmp", I1, [a, b], "u" * (relation[0] in "<>") + _RELATIONS[relation])

    def fcmp_ordered(self, relation: str, a: ir.Value, b: ir.Value) -> ir.Value:
        predicate = f"o{_RELATIONS[relation]}" if relation in _RELATIONS else relation
        return self.append("fcmp", I1, [a, b], predicate)

    def fcmp_unordered(self, relation: str, a: ir.Value, b: ir.Value) -> ir.Value:
        predicate = f"u{_RELATIONS[relation]}" if relation in _RELATIONS else relation
        return self.append("fcmp", I1, [a, b], predicate)

    def select(self, condition: ir.Value, a: ir.Value, b: ir.Value) -> ir.Value:
        return self.append("select", a.type, [condition, a, b])

    # Aggregates and memory

    def extract_value(self, whole: ir.Value, path: int | Sequence[int]) -> ir.Value:
        type, path = whole.type, (path,) if isinstance(path, int) else tuple(path)
        for index in path:
            type = type.elements[index]
        return inserted_at(whole, path) or self.append("extractvalue", type, [whole], path)

    def insert_value(self, whole: ir.Value, part: ir.Value, path: int | Sequence[int]) -> ir.Value:
        path = (path,) if isinstance(path, int) else tuple(path)
        return self.append("insertvalue", whole.type, [whole, part], path)

    def alloca(self, type: ir.Type, pointer: ir.Type, align: int) -> ir.Value:
        """Allocate in the entry block, so that a loop does not make the stack grow."""
        detail = f"{type}, align {align}"
        buffer = Instruction("alloca", pointer, [], detail, Effect.ALLOCATES, self.metadata)
        self.block.function.blocks[0].instructions.append(buffer)
        return buffer

    def add_bytes(self, address: ir.Value, distance: ir.Value) -> ir.Value:
        return self.append("getelementptr", address.type, [address, distance])

    def load(
        self, type: ir.Type, pointer: ir.Value, align: int = 0, effect: Effect = Effect.READS
    ) -> ir.Value:
        return self.append("load", type, [pointer], align, effect)

    def store(self, value: ir.Value, pointer: ir.Value, align: int = 0) -> None:
        self.append("store", VOID, [value, pointer], align, Effect.ANY)

    # Control

    def call(
        self, callee: Function, arguments: Sequence[ir.Value], effect: Effect = Effect.ANY
    ) -> ir.Value:
        return self.append("call", callee.ftype.return_type, [*arguments], callee, effect)

    def new_block(self) -> Block:
        return self.block.function.new_block()

    def phi(self, type: ir.Type, block: Block) -> Phi:
        block.phis.append(phi := Phi(type))
        return phi

    def branch(self, target: Block) -> None:
        self._end("br", [], [target])

    def cbranch(self, condition: ir.Value, then: Block, otherwise: Block) -> Instruction:
        return self._end("br", [condition], [then, otherwise])

    def switch(self, flag: ir.Value, default: Block, cases: dict[int, Block]) -> None:
        self._end("switch", [flag], [default, *cases.values()]).detail = [*map(flag.type, cases)]

    def ret(self, value: ir.Value | None = None) -> None:
        """Return `value`, or nothing from a function without a result."""
        self._end("ret", [] if self.block.function.ftype.return_type == VOID else [value], [])

    def unreachable(self) -> None:
        self._end("unreachable", [], [])

    def _end(self, opcode: str, operands: list[ir.Value], successors: list[Block]) -> Instruction:
        self.block.end = end = Instruction(opcode, VOID, operands, None, Effect.ANY, self.metadata)
        self.block.successors = successors
        return end
