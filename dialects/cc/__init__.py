"""`cc` is CUDA-Q's classical dialect: control flow, memory, lists, structs and callables."""

from xquake.dialects.cc.aggregates import ConstantArrayOp, ExtractValueOp, IndexedOp, InsertValueOp
from xquake.dialects.cc.callables import (
    CallableClosureOp,
    CallableFuncOp,
    CallCallableOp,
    CallIndirectCallableOp,
    CreateLambdaOp,
    FuncPtrOp,
    InstantiateCallableOp,
    NoInlineCallOp,
    closure_position,
    signature_of,
)
from xquake.dialects.cc.control import IfOp, LoopOp, ScopeOp
from xquake.dialects.cc.exits import (
    BreakOp,
    ConditionOp,
    ContinueOp,
    ExitOp,
    ReturnOp,
    UnwindBreakOp,
    UnwindContinueOp,
    UnwindOp,
    UnwindReturnOp,
)
from xquake.dialects.cc.host import (
    ArgumentSubstitutionOp,
    DeviceCallOp,
    ResolveDevicePtrOp,
    VarargCallOp,
)
from xquake.dialects.cc.memory import (
    AddressOfOp,
    AllocaOp,
    ComputePtrOp,
    GlobalOp,
    LoadOp,
    OffsetOfOp,
    SizeOfOp,
    StoreOp,
)
from xquake.dialects.cc.sequences import (
    ReifySpanOp,
    SequenceDataOp,
    SequenceInitOp,
    SequenceSizeOp,
    StringLiteralOp,
)
from xquake.dialects.cc.types import (
    ArrayType,
    CallableType,
    CharspanType,
    IndirectCallableType,
    MeasureHandleType,
    PointerType,
    SequenceType,
    SpanType,
    StructType,
    measure_handle,
    member_type,
    pointee,
)
from xquake.dialects.cc.values import CastOp, PoisonOp, UndefOp
from xquake.ir.canonicalization import Rule, attach
from xquake.ir.definition import collect_dialect

__all__ = [
    "CC",
    "AddressOfOp",
    "AllocaOp",
    "ArgumentSubstitutionOp",
    "ArrayType",
    "BreakOp",
    "CallCallableOp",
    "CallIndirectCallableOp",
    "CallableClosureOp",
    "CallableFuncOp",
    "CallableType",
    "CastOp",
    "CharspanType",
    "ComputePtrOp",
    "ConditionOp",
    "ConstantArrayOp",
    "ContinueOp",
    "CreateLambdaOp",
    "DeviceCallOp",
    "ExitOp",
    "ExtractValueOp",
    "FuncPtrOp",
    "GlobalOp",
    "IfOp",
    "IndexedOp",
    "IndirectCallableType",
    "InsertValueOp",
    "InstantiateCallableOp",
    "LoadOp",
    "LoopOp",
    "MeasureHandleType",
    "NoInlineCallOp",
    "OffsetOfOp",
    "PointerType",
    "PoisonOp",
    "ReifySpanOp",
    "ResolveDevicePtrOp",
    "ReturnOp",
    "ScopeOp",
    "SequenceDataOp",
    "SequenceInitOp",
    "SequenceSizeOp",
    "SequenceType",
    "SizeOfOp",
    "SpanType",
    "StoreOp",
    "StringLiteralOp",
    "StructType",
    "UndefOp",
    "UnwindBreakOp",
    "UnwindContinueOp",
    "UnwindOp",
    "UnwindReturnOp",
    "VarargCallOp",
    "closure_position",
    "measure_handle",
    "member_type",
    "pointee",
    "signature_of",
]

CC = collect_dialect("cc", *globals().values())


def _load_rules() -> tuple[Rule, ...]:
    from xquake.dialects.cc.canonicalization import control, values

    return *values.RULES, *control.RULES


attach(CC, _load_rules)
