"""Allocate and free heap memory and arrays of qubits, with what each runtime offers.

NVQIR links with the C library, so it gets `calloc`. Other runtimes get QIR's tuples, which can be
freed.
"""

from llvmlite import ir

from xquake.lowering.qir.full.types import I32, I64, POINTER_SIZE, VOID, number_in
from xquake.lowering.qir.full.writer import Writer
from xquake.support.limits import limits


def allocate(writer: Writer, count: ir.Value, stride: int = 1) -> ir.Value:
    """Allocate `count` zeroed elements of `stride` bytes, and return their address."""
    most, known = limits().bytes // max(stride, 1), number_in(count)
    if known is None or not 0 <= known <= most:
        message = f"cannot allocate {{}} elements: the limit is {limits().bytes} bytes in one array"
        writer.require(writer.icmp_unsigned("<=", count, I64(most)), message, count)
    size = writer.mul(count, I64(stride)) if stride != 1 else count
    if writer.unit.options.qis != "nvqir":
        return writer.cast_pointer(writer.runtime("tuple_create", size), writer.types.address)
    return writer.helper("allocate", writer.types.address, _allocate_from_c, size)


def _allocate_from_c(writer: Writer, size: ir.Value) -> ir.Value:
    calloc = writer.unit.declare("calloc", writer.types.address, [I64, I64])
    address = writer.call(calloc, [writer.add(size, I64(1)), I64(1)])
    writer.require(writer.not_(writer.is_null(address)), "out of memory")
    return address


def free(writer: Writer, address: ir.Value) -> None:
    """Free what `allocate` returned. A null address is ignored."""
    writer.helper("free", VOID, _free, address)


def _free(writer: Writer, address: ir.Value) -> None:
    if writer.unit.options.qis == "nvqir":
        writer.call(writer.unit.declare("free", VOID, [address.type]), [address])
        return
    with writer.when(writer.not_(writer.is_null(address))):
        handle = writer.cast_pointer(address, writer.types.handle("Tuple"))
        writer.runtime("tuple_update_reference_count", handle, I32(-1))


def new_array(writer: Writer, size: ir.Value) -> ir.Value:
    """Allocate an array with room for `size` qubits."""
    return writer.runtime("array_create_1d", I32(POINTER_SIZE), size)


def free_array(writer: Writer, array: ir.Value) -> None:
    """Free an array, but not its qubits. A null array is ignored."""
    writer.helper("free_array", VOID, _free_array, array)


def _free_array(writer: Writer, array: ir.Value) -> None:
    with writer.when(writer.not_(writer.is_null(array))):
        if writer.unit.options.qis == "nvqir":
            writer.runtime("array_release", array)
        else:
            writer.runtime("array_update_reference_count", array, I32(-1))
