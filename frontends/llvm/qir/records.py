"""Turn the output records of a program into the value that its kernel returns."""

import re
from collections.abc import Callable

from xdsl.dialects import func
from xdsl.dialects.builtin import FunctionType, StringAttr, UnitAttr, f64, i1, i64
from xdsl.ir import Attribute, Block, Operation, SSAValue

from xquake.dialects import cc, quake
from xquake.dialects.cc.layout import size_of
from xquake.dialects.kernels import EXPLICIT_OUTPUT, LABELING_SCHEMA, OUTPUT, OUTPUT_LABELS
from xquake.frontends.llvm.builder import RaisingBuilder
from xquake.frontends.llvm.qir.shapes import CONTAINERS, Record, Shape, shapes_of
from xquake.ir import fast
from xquake.ir.locations import error_at, warn_at
from xquake.lowering.qir.labels import NO_RECORD, Labels
from xquake.lowering.qir.options import DEFAULT_SCHEMA, OUTPUT_LABEL, STREAM_LABEL
from xquake.support.diagnostics import CompileError, LimitError

_SCALARS: dict[str, Attribute] = {"bool": i1, "int": i64, "double": f64}
_DEFAULT_LABEL = re.compile(rf"{OUTPUT_LABEL}(\.([0-9]+|\*))*")
_WRONG_LENGTH = "an array is recorded with another number of elements than it announces"


class Records:
    """Marks each record with an op, and replaces those when all of them are known."""

    def __init__(self) -> None:
        self.sites: dict[Operation, Record] = {}
        self.returns: list[Operation] = []
        """Those of the entry point that a shot can reach without failing."""

    def add(self, builder: RaisingBuilder, record: Record) -> None:
        self.sites[builder.insert(quake.LogOutputOp([]))] = record

    def finish(self, kernel: func.FuncOp, symbols: dict[str, Operation], schema: str) -> None:
        builder, records = RaisingBuilder(Block(), symbols), self.sites.values()
        are_bits = all(record.kind == "bool" for record in records)
        if are_bits and all(record.label == STREAM_LABEL for record in records):
            return self._stream(builder, kernel)
        try:
            if site := next((site for site in self.sites if site.parent_op() is not kernel), None):
                raise error_at(site, "only the entry point can record a number, array or tuple")
            shapes = shapes_of(kernel, self.sites, self.returns)
        except CompileError as error:
            if not are_bits or isinstance(error, LimitError):
                raise
            if site := next((site for site in self.sites if self.sites[site].label), None):
                warn_at(site, "the records differ from path to path, so their labels are not kept")
            return self._stream(builder, kernel)
        root = shapes[0] if len(shapes) == 1 else Shape(Record(NO_RECORD, 0, ""), [], shapes)
        writer = _Writer(builder, self.sites)
        writer.write(kernel, root, self.returns)
        if (labels := writer.labels(root, schema == DEFAULT_SCHEMA)) != Labels():
            kernel.attributes[OUTPUT_LABELS] = labels.as_attribute()
            kernel.attributes[LABELING_SCHEMA] = StringAttr(schema)
        for site in self.sites:
            fast.remove(site)

    def _stream(self, builder: RaisingBuilder, kernel: func.FuncOp) -> None:
        """The output is a list of bits, to which each record appends."""
        kernel.attributes[EXPLICIT_OUTPUT] = UnitAttr()
        for site, record in self.sites.items():
            site.operands = [_before(builder, site).truth(record.value)]
            site.attributes[OUTPUT] = UnitAttr()


class _Writer:
    """Makes each record a store into one variable, which the kernel loads and returns."""

    def __init__(self, builder: RaisingBuilder, records: dict[Operation, Record]) -> None:
        self._builder, self._records = builder, records
        self._types: dict[Shape, Attribute] = {}
        self._counters: list[SSAValue] = []
        """For each repeated array, the address of the number of elements that it still lacks."""

    def write(self, kernel: func.FuncOp, root: Shape, returns: list[Operation]) -> None:
        type, start = self._type(root), kernel.body.blocks[0].first_op
        assert start is not None
        output = _before(self._builder, start).value(cc.AllocaOp(type))
        self._fill(root, lambda: output, start)
        for op in returns:
            for counter in self._counters:
                self._require_complete(_before(self._builder, op), counter)
        for block in kernel.body.blocks:
            if isinstance(last := block.last_op, func.ReturnOp):
                last.operands = [_before(self._builder, last).value(cc.LoadOp(output))]
        kernel.function_type = FunctionType.from_lists(kernel.function_type.inputs.data, [type])

    def labels(self, shape: Shape, has_default_schema: bool) -> Labels:
        kind, _, text = shape.record
        members = tuple(self.labels(member, has_default_schema) for member in shape.members)
        is_struct = isinstance(self._types[shape], cc.StructType)
        return Labels(
            "" if has_default_schema and _DEFAULT_LABEL.fullmatch(text) else text,
            kind if is_struct and kind != "tuple" else "",
            members if any(member != Labels() for member in members) else (),
        )

    def _type(self, shape: Shape) -> Attribute:
        kind, members = shape.record.kind, [*map(self._type, shape.members)]
        if shape.is_repeated:
            self._types[shape] = cc.SequenceType(members[0])
        elif kind == "array" and all(member == members[0] for member in members):
            self._types[shape] = cc.ArrayType(members[0] if members else i1, len(members))
        else:
            self._types[shape] = _SCALARS.get(kind) or cc.StructType(members)
        return self._types[shape]

    def _fill(self, shape: Shape, address: Callable[[], SSAValue], start: Operation) -> None:
        """`address` computes the place of `shape` where the builder stands."""
        builder = self._builder
        if shape.is_repeated:
            return self._fill_list(shape, address, start)
        for site in shape.sites if shape.record.kind not in CONTAINERS else ():
            value = _before(builder, site).operand(self._records[site].value, self._types[shape])
            builder.insert(cc.StoreOp(value, address()))
        for index, member in enumerate(shape.members):

            def member_address(index: int = index) -> SSAValue:
                return builder.value(cc.ComputePtrOp(address(), [index]))

            self._fill(member, member_address, start)

    def _fill_list(self, shape: Shape, address: Callable[[], SSAValue], start: Operation) -> None:
        builder, (member,) = self._builder, shape.members
        element = self._types[member]
        self._counters.append(lacking := _before(builder, start).value(cc.AllocaOp(i64)))
        builder.store(0, lacking)
        for site in shape.sites:
            self._require_complete(_before(builder, site), lacking)
            length = builder.operand(self._records[site].value)
            memory = builder.allocate(builder.integer("muli", length, size_of(element)))
            elements = builder.cast(memory, cc.ArrayType(element))
            whole = builder.value(cc.SequenceInitOp(elements, length, self._types[shape]))
            builder.insert(cc.StoreOp(whole, address()))
            builder.store(length, lacking)
        for site in member.sites:
            left = _before(builder, site).load(lacking)
            builder.require(builder.compare("sgt", left, 0), _WRONG_LENGTH)
            builder.store(builder.integer("subi", left, 1), lacking)

        def current_element() -> SSAValue:
            whole = builder.value(cc.LoadOp(address()))
            done = builder.integer(
                "subi", builder.value(cc.SequenceSizeOp(whole)), builder.load(lacking)
            )
            index = builder.integer("subi", done, 1)
            return builder.value(cc.ComputePtrOp(builder.value(cc.SequenceDataOp(whole)), [index]))

        self._fill(member, current_element, start)

    def _require_complete(self, builder: RaisingBuilder, lacking: SSAValue) -> None:
        builder.require(builder.compare("eq", builder.load(lacking), 0), _WRONG_LENGTH)


def _before(builder: RaisingBuilder, op: Operation) -> RaisingBuilder:
    assert op.parent is not None
    builder.block, builder.anchor, builder.location = op.parent, op, op.location
    return builder
