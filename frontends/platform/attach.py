"""Read the platform that the user names, and put its op into a module."""

import json
import operator
import os
import re
from collections.abc import Iterable
from math import prod
from typing import Any

from xdsl.dialects.builtin import ModuleOp, UnknownLoc
from xdsl.rewriter import InsertPoint, Rewriter

from xquake.algorithms.device import Device, Pair
from xquake.algorithms.device.shapes import SHAPES
from xquake.dialects.kernels import fresh_name, functions, short_name, symbols
from xquake.dialects.platform import PLATFORM, device_of, device_op, find_platform
from xquake.ir.locations import error_at
from xquake.support.diagnostics import UsageError, count, did_you_mean
from xquake.support.files import read_source
from xquake.support.limits import exceeded, limits

_SHAPE = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_FORMS = "a platform is path(N), ring(N), star(N), grid(W,H) or an OpenQL platform file"


def attach_platform(module: ModuleOp, platform: object) -> None:
    """Add the op for `platform`, in place of any that no function is mapped onto yet."""
    device = read_platform(platform)
    if (old := find_platform(module)) is not None:
        if device_of(old)[1:] == device_of(device_op(device, UnknownLoc()))[1:]:
            return
        for function in functions(module):
            if PLATFORM in function.attributes:
                message = f"'{short_name(function)}' is already mapped onto another platform"
                raise error_at(function, message, "leave out --platform, or start from the source")
        module.body.block.erase_op(old)
    op = device_op(device._replace(name=fresh_name(device.name, symbols(module))), UnknownLoc())
    Rewriter.insert_op(op, InsertPoint.at_start(module.body.block))


def read_platform(platform: object) -> Device:
    """Return the device for a shape such as "grid(4,3)", an OpenQL file or directed pairs.

    The pairs may be given as JSON text.
    """
    if not isinstance(platform, str | os.PathLike):
        return _from_couplings(platform)
    if isinstance(platform, str) and not os.path.exists(platform):
        if platform.lstrip().startswith("["):
            return _from_couplings(_json_list(platform))
        if shape := _SHAPE.fullmatch(platform):
            return _from_shape(shape[1].lower(), shape[2])
        if re.fullmatch(r"\w*", platform):
            raise UsageError(f"there is no platform or file '{platform}'", hint=_FORMS)
    from xquake.frontends.platform.openql import read_openql

    return read_openql(read_source(platform))


def platform_text(platform: object) -> str:
    """Return text that names the same platform, as the option of a pass needs it."""
    if isinstance(platform, str | os.PathLike):
        return os.fsdecode(platform)
    couplings = _from_couplings(platform).couplings or {}
    return json.dumps([[*pair, rate] if rate else pair for pair, rate in couplings.items()])


def _json_list(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "write a list such as [[0, 1], [1, 2, 0.01]]"
        raise UsageError(f"the couplings are not valid JSON: {error}", hint=hint) from None


def _from_shape(name: str, arguments: str) -> Device:
    if name not in SHAPES:
        raise UsageError(f"unknown shape '{name}'", hint=did_you_mean(name, SHAPES) or _FORMS)
    wanted, make = SHAPES[name]
    found = [re.fullmatch(r"\s*0*([1-9][0-9]{0,17})\s*", word) for word in arguments.split(",")]
    sizes = [int(size[1]) for size in found if size]
    if not wanted == len(sizes) == len(found):
        message = f"{name} takes {count(wanted, 'positive whole number')}, not '{arguments}'"
        raise UsageError(message, hint=_FORMS)
    if prod(sizes) > limits().qubits:
        raise exceeded("qubits", "the platform", None)
    couplings = {pair: 0.0 for a, b in make(*sizes) for pair in ((a, b), (b, a))}
    return Device(f"{name}_{'x'.join(map(str, sizes))}", range(prod(sizes)), couplings)


def _from_couplings(pairs: object) -> Device:
    if not isinstance(pairs, Iterable):
        raise UsageError(f"a {type(pairs).__name__} is not a platform", hint=_FORMS)
    couplings = dict(map(_coupling, pairs))
    if not couplings:
        raise UsageError("the list of couplings is empty")
    qubits = sorted({qubit for pair in couplings for qubit in pair})
    if qubits[-1] >= limits().qubits:
        raise exceeded("qubits", "the platform", None)
    return Device("device", qubits, couplings)


def _coupling(entry: Any) -> tuple[Pair, float]:
    try:
        first, second, *rest = entry
        pair = operator.index(first), operator.index(second)
        (rate,) = map(float, rest or [0])
    except (TypeError, ValueError, OverflowError):
        pass
    else:
        if min(pair) >= 0 and pair[0] != pair[1] and 0 <= rate <= 1:
            return pair, rate
    hint = "give two different qubit numbers, control first, and perhaps an error rate"
    raise UsageError(f"{entry!r} is not a coupling", hint=hint)
