"""Write the Adaptive Profile: mid-circuit measurements, branches, loops and arithmetic."""

from collections.abc import Sequence
from itertools import count

from xdsl.dialects import arith
from xdsl.dialects.builtin import AnyFloat, LocationAttr, i1
from xdsl.ir import Attribute, Operation, SSAValue

from xquake.algorithms.angles import Affine
from xquake.algorithms.instruction import MEASURE, Instruction
from xquake.analysis.adaptive_profile import (
    ADAPTIVE_INSTRUCTIONS,
    is_in_profile,
    is_signed_conversion,
)
from xquake.analysis.circuits.instructions import Origin
from xquake.analysis.circuits.program import Body, Branch, Item, Loop, Program
from xquake.dialects import qtx, scalars
from xquake.dialects.builder import constant_of
from xquake.ir.locations import error_at, resolve
from xquake.lowering.qir.options import QirOptions
from xquake.lowering.qir.profile.capabilities import Capabilities
from xquake.lowering.qir.profile.writer import ProfileWriter
from xquake.lowering.qir.spelling import float_text
from xquake.lowering.qir.weights import branch_weights
from xquake.support.diagnostics import CompileError

_FLOAT_TYPES = {"f16": "half", "bf16": "bfloat", "f32": "float", "f64": "double"}
_LOGIC = ("and", "or", "xor")


def _type(type: Attribute) -> str:
    return _FLOAT_TYPES.get(type.name) or f"i{scalars.bit_width(type)}"


class AdaptiveWriter(ProfileWriter):
    def __init__(self, program: Program, options: QirOptions) -> None:
        super().__init__(program, options)
        self._capabilities = Capabilities(options.capabilities)
        self._names: dict[SSAValue, str] = {}
        self._results: dict[SSAValue, str] = {}
        self._numbers = count()
        self._block = "entry"
        self._can_fail = False
        self._location: LocationAttr = program.function.location
        self._records_results = False

    def text(self) -> str:
        *items, output = self.program.items
        assert isinstance(output, qtx.OutputOp)
        # Runners differ on a list that mixes results and bools, and NVQIR records no results.
        direct = all(isinstance(value.owner, qtx.MeasureOp) for value in output.operands)
        self._records_results = direct and self.options.qis != "nvqir"
        self.initialize()
        self._items(items)
        self._location = output.location
        tree = output.tree.map(self._recorded)
        self.add("br label %records")
        self._begin("records")
        self.record(tree)
        self.add("ret i64 0")
        if self._can_fail:
            self._begin("failure")
            self.add("ret i64 1")
        return self.module_text("adaptive", self._capabilities.flags())

    def _recorded(self, value: SSAValue) -> tuple[str, str, str]:
        if self._records_results:
            return "result", self.result_type, self._results[value]
        if value.type == i1:
            return "bool", "i1 zeroext", f"i1 zeroext {self._name(value)}"
        kind, wide = ("double", "double") if isinstance(value.type, AnyFloat) else ("int", "i64")
        if kind == "int" and scalars.bit_width(value.type) > 64:
            message = f"a value of the type {value.type} cannot be recorded as output"
            raise CompileError(message, resolve(self._location), "an integer has up to 64 bits")
        self._use(wide)
        widened = self._convert(self._name(value), _type(value.type), wide, True)
        return kind, wide, f"{wide} {widened}"

    def _begin(self, block: str) -> None:
        self.lines += ["", f"{block}:"]
        self._block = block

    def _items(self, items: Sequence[Item]) -> None:
        for item in items:
            if isinstance(item, Instruction):
                (self._measurement if item.name == MEASURE else self.gate)(item)
            elif isinstance(item, Branch):
                self._branch(item)
            elif isinstance(item, Loop):
                self._loop(item)
            else:
                self._location = item.location
                self._classical(item)

    def _measurement(self, measurement: Instruction) -> None:
        bit, self._location = measurement.payload, measurement.origin.location
        result = self._results[bit] = self.measure(measurement)
        users = (use.operation for use in bit.uses)
        if any(not (self._records_results and isinstance(user, qtx.OutputOp)) for user in users):
            read = self.declare("rt__read_result", [f"{self.result_type} readonly"], "i1")
            self._names[bit] = self._define(f"{read}{result})")

    # Control flow

    def _jump(self, condition: SSAValue, yes: str, no: str, origin: Operation | Origin) -> None:
        branch = f"br i1 {self._name(condition)}, label %{yes}, label %{no}"
        if pair := branch_weights(origin.attributes, origin.location):
            branch += f', !prof !{{!"branch_weights", i32 {pair[0]}, i32 {pair[1]}}}'
        self.add(branch, origin.location)

    def _body(self, body: Body, block: str, after: str) -> list[str]:
        """Write a body, and give what it hands to the block `after`, as a phi has it."""
        self._begin(block)
        self._items(body.items)
        self.add(f"br label %{after}")
        return [f"[ {self._name(value)}, %{self._block} ]" for value in body.results]

    def _branch(self, branch: Branch) -> None:
        number, origin = next(self._numbers), branch.origin
        then, otherwise, join = (f"{name}{number}" for name in ("then", "else", "join"))
        if not branch.otherwise.items and not branch.results:
            otherwise = join
        self._jump(branch.condition, then, otherwise, origin)
        first = self._body(branch.then, then, join)
        second = [] if otherwise == join else self._body(branch.otherwise, otherwise, join)
        self._begin(join)
        self._location = origin.location
        for result, a, b in zip(branch.results, first, second):
            self._names[result] = self._define(f"phi {self._use(_type(result.type))} {a}, {b}")

    def _loop(self, loop: Loop) -> None:
        number, self._location = next(self._numbers), loop.origin.location
        self._capabilities.use("backwards_branching", self._location)
        head, body, done = (f"{name}{number}" for name in ("loop", "body", "done"))
        entering = [f"[ {self._name(value)}, %{self._block} ]" for value in loop.initial]
        self.add(f"br label %{head}")
        self._begin(head)
        first_phi = len(self.lines)
        for argument, start in zip(loop.test.arguments, entering):
            self._names[argument] = f"%v{next(self._numbers)}"
            self.add(f"{self._names[argument]} = phi {self._use(_type(argument.type))} {start}")
        self._items(loop.test.items)
        self._jump(loop.condition, body, done, loop.origin)
        for value, argument, result in zip(loop.test.results, loop.body.arguments, loop.results):
            self._names[argument] = self._names[result] = self._name(value)
        for line, back in enumerate(self._body(loop.body, body, head), first_phi):
            self.lines[line] += f", {back}"
        self._begin(done)

    # Arithmetic

    def _name(self, value: SSAValue) -> str:
        if (number := constant_of(value)) is None:
            return self._names[value]
        if isinstance(value.type, AnyFloat):
            return float_text(number, value.type.name == "f64")
        return str(bool(number)).lower() if value.type == i1 else str(number)

    def _define(self, instruction: str) -> str:
        name = f"%v{next(self._numbers)}"
        self.add(f"{name} = {instruction}", self._location)
        return name

    def _use(self, type: str) -> str:
        name = "float_computations" if type in _FLOAT_TYPES.values() else "int_computations"
        self._capabilities.use(name, self._location, type)
        return type

    def angle(self, angle: Affine, gate: Instruction) -> str:
        self._location, total = gate.origin.location, None
        self._use("double")
        for value, weight in angle.terms.items():
            assert isinstance(value, SSAValue)
            term = self._convert(self._name(value), _type(value.type), "double", True)
            if weight != 1:
                term = self._define(f"fmul double {term}, {float_text(weight)}")
            total = term if total is None else self._define(f"fadd double {total}, {term}")
        if angle.constant:
            total = self._define(f"fadd double {total}, {float_text(angle.constant)}")
        return str(total)

    def _convert(self, name: str, source: str, target: str, signed: bool) -> str:
        if source == target:
            return name
        if source in _FLOAT_TYPES.values():
            widens = target == "double" or (target == "float" and source != "double")
            instruction = "fpext" if widens else "fptrunc"
        elif int(source[1:]) > int(target[1:]):
            instruction = "trunc"
        else:
            instruction = "sext" if signed else "zext"
        for type in {source, target} - {"i1"}:
            self._use(type)
        return self._define(f"{instruction} {source} {name} to {target}")

    def _classical(self, op: Operation) -> None:
        if isinstance(op, arith.ConstantOp):
            return
        names = [self._name(operand) for operand in op.operands]
        if op.name == "cf.assert":
            self._capabilities.use("multiple_return_points", op.location)
            self._can_fail, checked = True, f"checked{next(self._numbers)}"
            self._jump(op.operands[0], checked, "failure", op)
            return self._begin(checked)
        if not is_in_profile(op):
            raise error_at(op, f"the Adaptive Profile has no '{op.name}'", "use --to qir")
        self._names[op.results[0]] = self._compute(op, names, _type(op.operands[-1].type))

    def _compute(self, op: Operation, names: list[str], type: str) -> str:
        operands = ", ".join(names)
        if instruction := ADAPTIVE_INSTRUCTIONS.get(op.name):
            is_logic = type == "i1" and instruction in _LOGIC
            return self._define(f"{instruction} {type if is_logic else self._use(type)} {operands}")
        if isinstance(op, arith.CmpfOp):
            predicate = arith.CMPF_COMPARISON_OPERATIONS[op.predicate.value.data]
            return self._define(f"fcmp {predicate} {self._use(type)} {operands}")
        if isinstance(op, arith.CmpiOp):
            predicate = arith.CMPI_COMPARISON_OPERATIONS[op.predicate.value.data]
            if type != "i1" or predicate not in ("eq", "ne"):
                return self._define(f"icmp {predicate} {self._use(type)} {operands}")
            differ = self._define(f"xor i1 {operands}")
            return differ if predicate == "ne" else self._define(f"xor i1 {differ}, true")
        if isinstance(op, arith.SelectOp):
            condition, a, b = names
            if type != "i1":
                return self._define(f"select i1 {condition}, {self._use(type)} {a}, {type} {b}")
            # In plain logic, which every device has.
            change = self._define(f"and i1 {condition}, {self._define(f'xor i1 {a}, {b}')}")
            return self._define(f"xor i1 {b}, {change}")
        return self._convert(names[0], type, _type(op.results[0].type), is_signed_conversion(op))
