"""Raise the instructions of one function that do not end a block."""

from collections.abc import Callable, Sequence

from xdsl.dialects import func
from xdsl.dialects.builtin import IntegerType, i1, i64
from xdsl.ir import Attribute, SSAValue

from xquake.dialects import cc
from xquake.dialects.cc.layout import size_of
from xquake.frontends.llvm.arithmetic import ARITHMETIC, compute
from xquake.frontends.llvm.builder import RaisingBuilder, Scalar
from xquake.frontends.llvm.constants import Constants, check_size, steps_of, stored_type
from xquake.frontends.llvm.instructions import Instruction
from xquake.frontends.llvm.pointers import RETURNED, Pointers
from xquake.frontends.llvm.program import Program
from xquake.frontends.llvm.types import POINTER, Unsupported
from xquake.ir import fast
from xquake.lowering.qir.listing import Function, Operand


class Module:
    """What the functions of a program share while they are raised."""

    def __init__(self, program: Program, names: dict[str, str]) -> None:
        """`names` has the symbol for each function."""
        self.program, self.names = program, names
        self.pointers, self.constants = Pointers(program), Constants(program)

    def types_of(self, function: str, name: str, type: str) -> list[Attribute]:
        """Give the type of each leaf of a value."""
        leaves, is_handle = enumerate(self.program.types.leaves(type)), self.pointers.is_handle
        return [i64 if t is POINTER and is_handle(function, name, k) else t for k, (t, _) in leaves]

    def signature(self, function: Function) -> tuple[list[Attribute], list[Attribute]]:
        groups = (self.types_of(function.name, p.value, p.type) for p in function.parameters)
        inputs = [type for group in groups for type in group]
        return inputs, self.types_of(function.name, RETURNED, function.returns)


class Values:
    """The leaves of each value of a function."""

    def __init__(self, module: Module, function: Function, builder: RaisingBuilder) -> None:
        self._module, self._name, self._builder = module, function.name, builder
        self._program, self._types = module.program, module.program.types
        self._variables = module.pointers.variables[function.name]
        self.leaves: dict[str, list[Scalar]] = {}
        self._copies: dict[SSAValue, SSAValue] = {}
        """For each loaded pointer that may be an address or a handle, a copy of its bytes."""

    def of(self, given: Operand) -> list[Scalar]:
        if given.value[0] == "%":
            return self.leaves[given.value]
        return self._module.constants.leaves(self._builder, given)

    def operands(self, given: Sequence[Operand], types: Sequence[Attribute]) -> list[SSAValue]:
        """Give the leaves of some values as SSA values, which have `types`."""
        leaves = [leaf for value in given for leaf in self.of(value)]
        return [self._builder.operand(*pair) for pair in zip(leaves, types, strict=True)]

    def types_of(self, name: str | None, type: str) -> list[Attribute]:
        return self._module.types_of(self._name, name or "", type)

    def define(self, each: Instruction) -> None:
        """Raise an instruction."""
        builder, types = self._builder, self.types_of(each.result, each.type)
        builder.instruction, builder.result_type = each, types[0] if types else i64
        raise_: Callable[[Instruction, list[Attribute]], Sequence[Scalar]]
        raise_ = self._arithmetic if each.opcode in ARITHMETIC else getattr(self, f"_{each.opcode}")
        leaves = raise_(each, types)
        if each.result:
            self.leaves[each.result] = [*leaves]

    def finish(self) -> None:
        """Remove each load whose pointer has only been copied, since its type is a guess."""
        for value in self._copies:
            if value.first_use is None and isinstance(value.owner, cc.LoadOp):
                fast.remove(value.owner)

    def _integer(self, given: Operand, signed: bool = True) -> Scalar:
        """An integer or a pointer as an i64."""
        (value,), builder = self.of(given), self._builder
        if given.type == "i1" and signed:
            return builder.apply("extsi", i1, value, to=i64)
        if given.type != "ptr":
            return builder.convert(value, self._types[given.type], i64, signed)
        is_address = isinstance(value, SSAValue) and value.type != i64
        return builder.value(cc.CastOp(value, i64)) if is_address else value

    def _arithmetic(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        type, values = self._types[each.operands[0].type], [self.of(x) for x in each.operands]
        if type is not POINTER:
            return [compute(self._builder, type, *(value for (value,) in values))]
        if each.opcode == "bitcast":
            return values[0]
        if each.detail in ("eq", "ne") and values[1] == [0]:
            if values[0][0] in self._builder.allocations:
                return [each.detail == "ne"]
            self._program.language.check_null_test(getattr(values[0][0], "type", i64) == i64)
        return [compute(self._builder, i64, *map(self._integer, each.operands))]

    def _freeze(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        return self.of(each.operands[0])

    def _select(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        (condition,), first, second = map(self.of, each.operands)
        return [self._builder.choose(condition, *leaf) for leaf in zip(first, second, types)]

    def _assert(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        (condition,), (expected, message) = self.of(each.operands[0]), each.detail
        self._builder.require(condition if expected else self._builder.invert(condition), message)
        return []

    def _inttoptr(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        number = self._integer(each.operands[0], signed=False)
        if types[0] is POINTER and isinstance(number, SSAValue):
            return [self._builder.value(cc.CastOp(number, POINTER))]
        return [number]

    def _ptrtoint(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        name = "trunci" if size_of(types[0]) <= 8 else "extui"
        number = self._integer(each.operands[0])
        return [number if types[0] == i64 else self._builder.apply(name, i64, number, to=types[0])]

    def _extractvalue(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        return self.of(each.operands[0])[self._types.span(each.type, each.detail)]

    def _insertvalue(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        whole = [*self.of(each.operands[0])]
        whole[self._types.span(each.type, each.detail)] = self.of(each.operands[1])
        return whole

    # Memory

    def _alloca(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        """The leaves of a variable are the addresses of its own leaves."""
        builder = self._builder
        if each.result in self._variables:
            leaves = self.types_of(f"*{each.result}", each.detail)
            return [builder.value(cc.AllocaOp(type)) for type in leaves]
        check_size(type := stored_type(self._types[each.detail]))
        sizes = [builder.operand(self._integer(size, signed=False)) for size in each.operands]
        builder.allocations.add(address := builder.cast(builder.value(cc.AllocaOp(type, *sizes))))
        return [address]

    def _getelementptr(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        builder, (address,) = self._builder, self.of(each.operands[0])
        indices = [self._integer(index) for index in each.operands[1:]]
        for index, stride in steps_of(self._types[each.detail], indices):
            if types[0] is POINTER:
                address = builder.offset(address, index, stride)
            else:
                address = builder.integer("addi", address, builder.integer("muli", index, stride))
        return [address]

    def _load(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        builder, addresses = self._builder, self.of(each.operands[0])
        if each.operands[0].value in self._variables:
            return [builder.value(cc.LoadOp(address)) for address in addresses]
        if types == [i64] and (known := self._program.language.load(builder, addresses[0])):
            return known
        values: list[Scalar] = []
        pointers, name = self._module.pointers, each.result or ""
        for k, (type, offset) in enumerate(self._types.leaves(each.type)):
            is_undecided = type is POINTER and pointers.is_undecided(self._name, name, k)
            if is_undecided and not pointers.is_observed(self._name, name, k):
                values.append(0)
                continue
            values.append(builder.load(addresses[0], types[k], offset))
            if is_undecided:
                copy = self._copies[values[-1]] = builder.value(cc.AllocaOp(i64))
                builder.copy(copy, builder.offset(addresses[0], offset), size_of(POINTER))
        return values

    def _store(self, each: Instruction, types: list[Attribute]) -> list[Scalar]:
        builder, (given, target) = self._builder, each.operands
        values, addresses = self.of(given), self.of(target)
        if target.value in self._variables:
            for value, address in zip(values, addresses):
                builder.insert(
                    cc.StoreOp(builder.operand(value, cc.pointee(address.type)), address)
                )
            return []
        for value, (type, offset) in zip(values, self._types.leaves(given.type)):
            if type is POINTER:
                type = getattr(value, "type", i64)
            if value in self._copies:
                builder.copy(
                    builder.offset(addresses[0], offset), self._copies[value], size_of(type)
                )
            elif value == 0 and isinstance(type, IntegerType) and size_of(type) > 1:
                # LLVM clears several values with one store, and cleared memory has no type.
                builder.fill(builder.offset(addresses[0], offset), 0, size_of(type))
            else:
                builder.store(value, addresses[0], type, offset)
        return []

    # Calls

    def _call(self, each: Instruction, types: list[Attribute]) -> Sequence[Scalar]:
        builder, program = self._builder, self._program
        if form := program.external(each):
            result = form.build(builder, *(self.of(x)[0] for x in program.used_operands(each)))
            return result if isinstance(result, list) else [result]
        if each.detail is not None:
            return self._call_directly(program.callees(each)[0], each)
        (pointer,), callees = self.of(each.operands[-1]), program.callees(each)
        if declared := [n for n in program.pointed_to if not program.listing.functions[n].blocks]:
            raise Unsupported(f"this call may reach '{declared[0]}', which has no definition")
        if not callees:
            raise Unsupported("no function whose address is taken has the type of this call")
        return self._call_among(builder.operand(pointer), callees, each)

    def _call_among(
        self, pointer: SSAValue, callees: list[Function], call: Instruction
    ) -> Sequence[SSAValue]:
        builder, half = self._builder, len(callees) // 2
        number = self._program.pointed_to[callees[half].name]
        if not half:
            builder.require(builder.compare("eq", pointer, number), "this calls no function")
            return self._call_directly(callees[0], call)
        return builder.branch(
            builder.compare("slt", pointer, number),
            lambda: self._call_among(pointer, callees[:half], call),
            lambda: self._call_among(pointer, callees[half:], call),
        )

    def _call_directly(self, callee: Function, call: Instruction) -> Sequence[SSAValue]:
        if callee is self._program.entry:
            raise Unsupported(f"the entry point '{callee.name}' is called, which cannot be raised")
        inputs, outputs = self._module.signature(callee)
        arguments = self._program.language.hidden_arguments(self._builder)
        arguments += self.operands(call.operands[: len(callee.parameters)], inputs)
        name = self._module.names[callee.name]
        return self._builder.insert(func.CallOp(name, arguments, outputs)).results
