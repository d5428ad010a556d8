"""Map each type of the IR to its LLVM type."""

from llvmlite import ir
from xdsl.dialects import builtin
from xdsl.dialects.builtin import ComplexType, FunctionType
from xdsl.ir import Attribute

from xquake.dialects import cc, qtx, quake
from xquake.dialects.cc.layout import size_of
from xquake.dialects.scalars import bit_width

VOID = ir.VoidType()
I1, I8, I32, I64 = (ir.IntType(width) for width in (1, 8, 32, 64))
DOUBLE = ir.DoubleType()

POINTER_SIZE = 8
_SCALARS = {"void": VOID, "i1": I1, "i8": I8, "i32": I32, "i64": I64, "double": DOUBLE}


class Unsupported(Exception):
    """QIR cannot express something. The caller that knows the op makes this a located error."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message, self.hint = message, hint


class Types:
    """Lowers types. Every classical address is a pointer to bytes, cast where QIR 1 needs it.

    A list is `{address, length}`, a callable `{function, environment}`, and the outcome of a
    measurement an i64 that is 0 or 1. A wire is the pointer of its qubit.
    """

    def __init__(self, context: ir.Context, opaque: bool) -> None:
        self._context = context
        self.opaque = opaque
        self._lowered: dict[Attribute, ir.Type] = {}
        self.address = self.pointer_to(I8)
        self.qubit, self.result, self.array = map(self.handle, ("Qubit", "Result", "Array"))
        self.span = ir.LiteralStructType([self.address, I64])
        self.callable = ir.LiteralStructType([self.address, self.address])

    def pointer_to(self, pointee: ir.Type) -> ir.Type:
        return ir.PointerType() if self.opaque else pointee.as_pointer()

    def handle(self, name: str) -> ir.Type:
        """Return the type of a pointer to one of the runtime's opaque types, such as "Qubit"."""
        if self.opaque:
            return ir.PointerType()
        return self._context.get_identified_type(name).as_pointer()

    def lower(self, type: Attribute) -> ir.Type:
        if (known := self._lowered.get(type)) is None:
            known = self._lowered[type] = self._lower(type)
        return known

    def signature(self, type: FunctionType) -> ir.FunctionType:
        """Lower a function type. Several results are returned as one struct."""
        outputs = [self.lower(output) for output in type.outputs]
        result = ir.LiteralStructType(outputs) if len(outputs) > 1 else (*outputs, VOID)[0]
        return ir.FunctionType(result, [self.lower(input) for input in type.inputs])

    def parse_signature(self, text: str) -> ir.FunctionType:
        """Read a result type and then parameter types, as in "ptr Array i64"."""
        known = {**_SCALARS, "ptr": self.address, "list": self.span}
        result, *parameters = (known[w] if w in known else self.handle(w) for w in text.split())
        return ir.FunctionType(result, parameters)

    def _lower(self, type: Attribute) -> ir.Type:
        match type:
            case builtin.IntegerType() | builtin.IndexType() if bit_width(type):
                return ir.IntType(bit_width(type))
            case builtin.Float64Type():
                return DOUBLE
            case builtin.Float32Type():
                return ir.FloatType()
            case ComplexType():
                return ir.LiteralStructType([self.lower(type.element_type)] * 2)
            case cc.PointerType() | FunctionType():
                return self.address
            case cc.ArrayType():
                return ir.ArrayType(self.lower(type.element_type), type.size or 0)
            case cc.StructType():
                members = [self.lower(member) for member in type.members]
                return ir.LiteralStructType(members, bool(type.packed.data))
            case cc.SequenceType() | cc.CharspanType():
                return self.span
            case cc.CallableType():
                return self.callable
            case cc.MeasureHandleType() | quake.MeasureType():
                return I64
            case quake.RefType() | quake.WireType() | quake.ControlType() | qtx.WireType():
                return self.qubit
            case quake.VeqType():
                return self.array
            case quake.StruqType():
                return ir.LiteralStructType([self.lower(member) for member in type.members])
            case quake.CableType() if type.size is not None:
                return ir.ArrayType(self.qubit, type.size)
        raise Unsupported(f"the type {type} cannot be lowered to QIR")


def storage_size(type: Attribute) -> int:
    """Extend `layout.size_of` to the quantum types, which a closure may hold."""
    if isinstance(type, quake.StruqType):
        return POINTER_SIZE * len(type.members)
    if isinstance(type, quake.CableType):
        return POINTER_SIZE * (type.size or 0)
    return size_of(type)


def number_in(value: ir.Value) -> int | None:
    """Return the value of an integer constant, and None for anything else."""
    number = value.constant if isinstance(value, ir.Constant) else None
    return number if isinstance(number, int) else None
