"""Remove the phis that merge only one value, and the instructions that no effect needs."""

from collections import defaultdict

from xquake.ir.effects import Effect
from xquake.lowering.qir.full.llvm.values import Function, Instruction, Phi, current


def remove_trivial_phis(function: Function) -> None:
    """Braun et al., "Simple and Efficient Construction of Static Single Assignment Form", 3.1."""
    merges = [block for block in function.blocks if block.phis]
    pending = [phi for block in merges for phi in block.phis]
    users: dict[Phi, list[Phi]] = defaultdict(list)
    while pending:
        if (phi := pending.pop()).replacement is not None:
            continue
        values = (value for value in map(current, phi.incoming.values()) if value is not phi)
        first = next(values)
        other = next((value for value in values if value != first), None)
        if other is None:
            phi.replacement = first
            pending += users.pop(phi, ())
        # The phi stays as long as these two values do.
        for value in () if other is None else (first, other):
            if isinstance(value, Phi):
                users[value].append(phi)
    for block in merges:
        block.phis = [phi for phi in block.phis if phi.replacement is None]


def remove_dead_code(function: Function) -> None:
    """Also make every operand that is left `current`."""
    blocks = function.blocks
    pending = [each for block in blocks for each in block.instructions if each.effect is Effect.ANY]
    pending += [block.end for block in blocks if block.end]
    live = set(pending)
    while pending:
        instruction = pending.pop()
        if type(instruction) is Phi:
            incoming = instruction.incoming
            operands = [*map(current, incoming.values())]
            instruction.incoming = dict(zip(incoming, operands))
        else:
            operands = instruction.operands
        for index, value in enumerate(operands):
            if isinstance(value, Instruction) and value not in live:
                if value.replacement is not None:
                    value = operands[index] = current(value)
                if isinstance(value, Instruction) and value not in live:
                    live.add(value)
                    pending.append(value)
    for block in blocks:
        block.phis = [phi for phi in block.phis if phi in live]
        block.instructions = [each for each in block.instructions if each in live]
