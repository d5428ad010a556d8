"""Give each memref and tensor type its `cc` type."""

from functools import lru_cache

from xdsl.dialects.builtin import (
    ArrayAttr,
    ComplexType,
    FunctionType,
    MemRefType,
    NoneAttr,
    TensorType,
    UnrankedMemRefType,
    UnrankedTensorType,
)
from xdsl.ir import Attribute, ParametrizedAttribute

from xquake.dialects import cc
from xquake.dialects.builder.shaped import descriptor_type
from xquake.dialects.scalars import is_real

Shaped = MemRefType | TensorType


class NoCounterpart(Exception):
    """A type has no `cc` form. The message names the type and says why."""


@lru_cache(maxsize=1024)
def cc_type(type: Attribute) -> Attribute:
    """Return `type` with each memref and tensor in it replaced. Raises `NoCounterpart`."""
    if isinstance(type, UnrankedMemRefType | UnrankedTensorType):
        raise NoCounterpart(f"{type}, whose rank is not known")
    if isinstance(type, Shaped):
        element, rank = type.get_element_type(), type.get_num_dims()
        is_outcome = element == cc.measure_handle
        if not (is_real(element) or is_outcome or isinstance(element, ComplexType)):
            raise NoCounterpart(f"{type}, whose elements are not numbers")
        if not isinstance(type.layout if isinstance(type, MemRefType) else type.encoding, NoneAttr):
            raise NoCounterpart(f"{type}, which has a layout of its own")
        return descriptor_type(element, rank)
    if isinstance(type, ArrayAttr):
        return ArrayAttr(map(cc_type, type.data))
    is_ours = isinstance(type, ParametrizedAttribute) and type.__module__ == cc.ArrayType.__module__
    if is_ours or isinstance(type, FunctionType):
        assert isinstance(type, ParametrizedAttribute)
        return type.new([cc_type(parameter) for parameter in type.parameters])
    return type


def is_retyped(type: Attribute) -> bool:
    """Whether `type` is or holds a memref or a tensor."""
    try:
        return cc_type(type) != type
    except NoCounterpart:
        return True
