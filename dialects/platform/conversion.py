"""Convert between a `platform.device` op and the `Device` that the algorithms read."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

from xdsl.dialects.builtin import (
    ArrayAttr,
    DictionaryAttr,
    FloatAttr,
    IntegerAttr,
    LocationAttr,
    StringAttr,
    UnitAttr,
    f64,
    i64,
)
from xdsl.ir import Attribute, Block, Operation, Region

from xquake.algorithms.device import Device, Instrument, Native, Pair, Sharing
from xquake.dialects.platform.ops import (
    CouplingsOp,
    DeviceOp,
    InstructionOp,
    InstrumentOp,
    integers,
    pairs_of,
    values_of,
)

_Op = TypeVar("_Op", bound=Operation)


def device_op(device: Device, location: LocationAttr) -> DeviceOp:
    body: list[Operation] = []
    if device.couplings is not None:
        body.append(CouplingsOp(list(device.couplings.items())))
    for native in device.natives:
        fields = native._asdict()
        body.append(_create(InstructionOp, mnemonic=fields.pop("name"), **fields))
    for instrument in device.instruments:
        fields = instrument._asdict()
        fields.update(sharing=instrument.sharing.value, couplings=[*chain(*instrument.couplings)])
        body.append(_create(InstrumentOp, label=fields.pop("name"), **fields))
    size = device.qubits[-1] + 1
    absent = sorted(set(range(size)).difference(device.qubits))
    header = {"sym_name": device.name, "size": size, "cycle_time": device.cycle_time}
    op = _create(DeviceOp, Region(Block(body)), absent=absent, **header)
    for part in (op, *body):
        part.location = location
    return op


def device_of(op: DeviceOp) -> Device:
    couplings: dict[Pair, float] | None = None
    natives, instruments = [], []
    for part in op.body.ops:
        if isinstance(part, CouplingsOp):
            couplings = (couplings or {}) | part.couplings
        elif isinstance(part, InstructionOp):
            natives.append(_native(part))
        elif isinstance(part, InstrumentOp):
            instruments.append(_instrument(part))
    cycle_time = op.cycle_time.value.data
    return Device(op.sym_name.data, op.qubits, couplings, cycle_time, (*natives,), (*instruments,))


def _native(op: InstructionOp) -> Native:
    return Native(
        op.mnemonic.data,
        op.cycles.value.data,
        None if op.gate is None else op.gate.data,
        None if op.angle is None else op.angle.value.data,
        values_of(op.qubits),
        values_of(op.reserves),
        {key: tag.data for key, tag in _entries(op.tags)},
        _strings(op.decomposition),
        None if op.error_rate is None else op.error_rate.value.data,
        op.own_bit is not None,
    )


def _instrument(op: InstrumentOp) -> Instrument:
    return Instrument(
        op.label.data,
        Sharing(op.sharing.data),
        _strings(op.function),
        {key: _strings(values) for key, values in _entries(op.one_qubit_tags)},
        {key: _strings(values) for key, values in _entries(op.two_qubit_tags)},
        values_of(op.qubits),
        values_of(op.first_operands),
        values_of(op.second_operands),
        pairs_of(op.couplings),
    )


def _create(cls: type[_Op], *regions: Region, **fields: Any) -> _Op:
    """An op with a property for each field that is not None, false or empty."""
    properties = {
        key: _attribute(value)
        for key, value in fields.items()
        if value or type(value) in (int, float, str)
    }
    return cls.create(properties=properties, regions=regions)


def _attribute(value: str | float | Sequence[Any] | Mapping[str, Any]) -> Attribute:
    if value is True:
        return UnitAttr()
    if isinstance(value, str):
        return StringAttr(value)
    if isinstance(value, int):
        return IntegerAttr(value, i64)
    if isinstance(value, float):
        return FloatAttr(value, f64)
    if isinstance(value, Mapping):
        return DictionaryAttr({key: _attribute(member) for key, member in value.items()})
    if value and isinstance(value[0], int):
        return integers(map(int, value))
    return ArrayAttr([_attribute(member) for member in value])


def _entries(dictionary: DictionaryAttr | None) -> Iterable[tuple[str, Any]]:
    return () if dictionary is None else dictionary.data.items()


def _strings(array: ArrayAttr[StringAttr] | None) -> tuple[str, ...]:
    return () if array is None else tuple(text.data for text in array.data)
