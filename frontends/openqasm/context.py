"""Hold the state of a translation: the names in scope, and the function that is being built."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from xdsl.dialects import func
from xdsl.dialects.builtin import LocationAttr, SymbolRefAttr, f64, i1
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.algorithms.angles import Affine, Angle
from xquake.dialects import cc, quake
from xquake.dialects.builder import Builder
from xquake.dialects.kernels import KERNEL_PREFIX
from xquake.frontends.openqasm.classical.builder import QasmBuilder
from xquake.frontends.openqasm.classical.functions import CONSTANTS
from xquake.frontends.openqasm.classical.places import Fixed, Place
from xquake.frontends.openqasm.classical.values import FLOAT, VOID, Type, Value
from xquake.frontends.openqasm.quantum.library import LibraryGate, built_in
from xquake.frontends.openqasm.quantum.qubits import Operand
from xquake.frontends.openqasm.syntax import tree
from xquake.ir import fast
from xquake.ir.locations import Locator
from xquake.support.diagnostics import CompileError, did_you_mean, warn
from xquake.support.limits import exceeded, limits
from xquake.support.source import Location, Source

Entity = Place | Operand
"""What a name or an indexed expression refers to."""

ENTRY_NAME = KERNEL_PREFIX + "main"
ENDED = "end"
"""The key of the flag by which a subroutine tells its caller that the program has ended."""


class UserGate(NamedTuple):
    name: str
    num_angles: int
    num_qubits: int
    symbol: SymbolRefAttr
    size: int
    """How many gates it expands to, with each loop counted once."""
    definition: tree.GateDefinition
    locator: Locator
    callees: dict[str, "Gate"]
    """What the names in its body meant, since a later definition may shadow them."""
    has_phase_of_u: bool
    """Whether it applies `U`, and leaves the phase of that to the reader's convention."""


Gate = LibraryGate | UserGate


class Routine(NamedTuple):
    """A `def` or an `extern`."""

    symbol: str
    parameters: list[tuple[Type, bool]]
    """Each type, and whether it is a `readonly` array. A `qubit[n]` has the width n."""
    result: Type
    frame: "Frame | None"


class Frame:
    """A function that is being written: the program itself, a gate or a subroutine."""

    def __init__(self, kind: str, location: LocationAttr, result: Type = VOID) -> None:
        self.kind = kind
        self.result = result
        self.block = Block()
        self.prologue = Builder(Block(), location)
        """Inserts ops that come before the body, and so may be used anywhere in it."""
        self.loops: list[Block] = []
        """The body of each enclosing loop."""
        self.shared: dict[str, SSAValue] = {}
        """The physical qubits and the `ENDED` flag. A subroutine gets them as further arguments."""
        self.registers: list[Operand] = []
        """The qubits that it declares or takes."""
        self.anchor: SSAValue | None = None
        """The qubit that global phases are applied to."""
        self.size = 0
        self.angles: dict[float, SSAValue] = {}
        self.callees: dict[str, Gate] = {}
        self.calls_itself = False
        self.measures = False
        self.has_phase_of_u = False

    def parameter(self, type: Attribute) -> SSAValue:
        return self.block.insert_arg(type, len(self.block.args))

    def finish(self) -> Block:
        """Put the prologue before the body, and give the block. Nothing is hoisted after this."""
        first = self.block.first_op
        assert first is not None
        for op in fast.ops_of(self.prologue.block):
            self.prologue.block.detach_op(op)
            fast.insert_before(first, op)
        return self.block


class Context:
    def __init__(self, source: Source, version: int) -> None:
        self.version = version
        self.locator = Locator(source)
        """Makes the locations in the file that is being read."""
        self.program = self.frame = Frame("program", self.locator.at(1, 1))
        self.builder = QasmBuilder(self.program.block, self.locator.at(1, 1))
        self.gates: dict[str, Gate] = {gate.name: gate for gate in built_in(version)}
        self.routines: dict[str, Routine] = {}
        self.symbols: dict[str, Operation] = {}
        """The functions of the module, but for the entry point."""
        constants = CONSTANTS[version].items()
        self.globals: dict[str, Entity] = {n: Fixed(Value(FLOAT, x), n) for n, x in constants}
        self._scopes: list[dict[str, Entity]] = []
        self.num_qubits = 0
        self.inputs: list[str] = []
        self.outputs: dict[str, Place] = {}
        self.bit_registers: dict[str, Place] = {}
        """The output of a program that declares none."""
        self.ends: list[Operation] = []
        """Each return from the middle of the program, which does not know the output yet."""
        self.has_library = False
        """Whether the program has included a built-in file."""
        self.has_classical_statements = False
        """Whether an include file has added assignments and comparisons to version 2."""
        self.final_measurements: list[tuple[LocationAttr, list[SSAValue] | None]] = []
        """The qubits that each result pragma asks for, or None for all."""
        self.verbatim_box: int | None = None
        """The offset of the box that a pragma has just announced."""
        self.is_verbatim = False
        self.stretches: set[str] = set()
        # The rest is for `disagreements.py`.
        self.uses: dict[int, Type] = {}
        """For an operator's offset, the type that its result is on the way to."""
        self.has_warned_of_u = False
        self.unreported: set[str] = set()
        """The global variables that only `output` would make a part of the output."""
        self.lost_measurements: dict[str, Location] = {}
        """Where each of those first gets a measured value."""

    @property
    def measures(self) -> bool:
        frames = [self.program, *(routine.frame for routine in self.routines.values())]
        return any(frame and frame.measures for frame in frames)

    # Errors

    def error(self, at: int, message: str, hint: str | None = None) -> CompileError:
        return CompileError(message, self.locator.source.locate(at), hint)

    def located(self, error: CompileError, at: int) -> CompileError:
        """Give `error` the source offset `at` as its location, unless it has one."""
        if error.location is not None:
            return error
        return type(error)(error.message, self.locator.source.locate(at), error.hint, error.notes)

    def warn(self, at: int, message: str) -> None:
        warn(message, self.locator.source.locate(at))

    def add_gates(self, number: int, subject: str = "the program") -> None:
        """Count operations before they are built, so that a runaway program fails at once."""
        self.frame.size += number
        if self.frame is self.program and self.frame.size > limits().gates:
            raise exceeded("gates", subject, None)

    # Names

    @property
    def is_global(self) -> bool:
        return not self._scopes

    @contextmanager
    def scope(self) -> Iterator[None]:
        self._scopes.append({})
        try:
            yield
        finally:
            self._scopes.pop()

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[None]:
        """Build the body of a gate or a subroutine until the `with` ends."""
        saved = self.frame, self._scopes, self.builder.location
        self.frame, self._scopes = frame, [{}]
        try:
            with self.builder.inside(frame.block):
                yield
        finally:
            self.frame, self._scopes, self.builder.location = saved

    @contextmanager
    def reopened(self, gate: UserGate) -> Iterator[None]:
        """Look names up as in the body of `gate`, but go on building the current function."""
        saved = self.locator, self.gates, self._scopes
        self.locator, self.gates, self._scopes = gate.locator, gate.callees, [{}]
        try:
            yield
        finally:
            self.locator, self.gates, self._scopes = saved

    def declare(self, at: int, name: str, entity: Entity) -> None:
        scope = self._scopes[-1] if self._scopes else self.globals
        if name in scope:
            is_built_in = scope is self.globals and name in CONSTANTS[self.version]
            state = "a built-in constant" if is_built_in else "already declared"
            raise self.error(at, f"'{name}' is {state}", "choose another name")
        scope[name] = entity

    def look_up(self, node: tree.Name) -> Entity:
        name = node.name
        for scope in reversed(self._scopes):
            if name in scope:
                return scope[name]
        if name.startswith("$"):
            return self._physical(node)
        entity = self.globals.get(name)
        if entity is None:
            visible = [known for scope in (self.globals, *self._scopes) for known in scope]
            if name in self.gates or name in self.routines:
                raise self.error(node.at, f"'{name}' is not a variable, and needs arguments")
            raise self.error(node.at, f"'{name}' is not declared", did_you_mean(name, visible))
        if self.frame is not self.program and type(entity) is not Fixed:
            message = f"'{name}' is not a constant, so it cannot be seen in a {self.frame.kind}"
            raise self.error(node.at, message, "pass it as an argument")
        return entity

    def _physical(self, node: tree.Name) -> SSAValue:
        if self.frame.kind == "gate":
            raise self.error(node.at, f"a gate cannot use the physical qubit '{node.name}'")
        digits = node.name[1:].lstrip("0") or "0"
        if len(digits) > 18 or self.num_qubits + int(digits) >= limits().qubits:
            raise exceeded("qubits", f"'{node.name[:40]}'", self.locator.source.locate(node.at))
        return self.shared(f"${digits}")

    # Values and functions

    def shared(self, key: str) -> SSAValue:
        """Give a physical qubit or the `ENDED` flag. The program's qubits start as placeholders."""
        frame = self.frame
        if key not in frame.shared:
            if frame.calls_itself:
                raise CompileError(f"'{key}' is not supported after a subroutine calls itself")
            if frame is not self.program:
                value = frame.parameter(cc.PointerType(i1) if key == ENDED else quake.ref)
            elif key == ENDED:
                value = frame.prologue.value(cc.AllocaOp(i1))
                frame.prologue.insert(cc.StoreOp(frame.prologue.constant(0, i1), value))
            else:
                value = placeholder()
            frame.shared[key] = value
        return frame.shared[key]

    def all_qubits(self) -> list[Operand]:
        """List the registers of the current function, and then its physical qubits so far."""
        physical = [qubit for key, qubit in self.frame.shared.items() if key != ENDED]
        return [*self.frame.registers, *physical]

    def angle(self, angle: Angle) -> SSAValue:
        """Make the f64 for an angle. Outside branches and loops, each constant is made once."""
        builder, angles = self.builder, self.frame.angles
        if isinstance(angle, Affine):
            return builder.angle(angle)
        value = angles.get(angle)
        if value is None:
            value = builder.constant(angle, f64)
            if builder.block is self.frame.block:
                angles[angle] = value
        return value

    def fresh_symbol(self, name: str) -> str:
        symbol = KERNEL_PREFIX + name
        while symbol in self.symbols or symbol == ENTRY_NAME:
            symbol += f".{len(self.symbols)}"
        return symbol

    def declare_function(
        self, name: str, inputs: Sequence[Attribute], outputs: Sequence[Attribute]
    ) -> None:
        if name not in self.symbols:
            self.symbols[name] = declaration = func.FuncOp.external(name, inputs, outputs)
            declaration.location = self.builder.location


def placeholder() -> SSAValue:
    """Make a reference for a qubit that is allocated later, when its uses are replaced."""
    return Block(arg_types=[quake.ref]).args[0]
