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
from xquake.support.files import PathLike, read_source
from xquake.support.limits import exceeded, limits

_SHAPE = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_FORMS = "a platform is path(N), ring(N), star(N), star(N,CENTRE), grid(W,H), file(PATH) or a path"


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
    """Return the device for a shape such as "grid(4,3)", a file or directed pairs.

    A file is in the format of OpenQL or of CUDA-Q. The pairs may be given as JSON text.
    """
    if not isinstance(platform, str | os.PathLike):
        return _from_couplings(platform)
    if isinstance(platform, str) and not os.path.exists(platform):
        if platform.lstrip().startswith("["):
            return _from_couplings(_json_list(platform))
        if shape := _SHAPE.fullmatch(platform):
            if shape[1].lower() == "file":
                return _from_file(re.sub(r"(?s)^'(.*)'$", r"\1", shape[2].strip()), is_cudaq=True)
            return _from_shape(shape[1].lower(), shape[2])
        if re.fullmatch(r"\w*", platform):
            raise UsageError(f"there is no platform or file '{platform}'", hint=_FORMS)
    return _from_file(platform)


def platform_text(platform: object) -> str:
    """Return text that names the same platform, as the option of a pass needs it."""
    if isinstance(platform, str | os.PathLike):
        return os.fsdecode(platform)
    couplings = _from_couplings(platform).couplings or {}
    return json.dumps([[*pair, rate] if rate else pair for pair, rate in couplings.items()])


def _from_file(path: PathLike, is_cudaq: bool = False) -> Device:
    """The content tells the format. `is_cudaq` says which to expect if it does not."""
    from xquake.frontends.platform.architecture import is_architecture, read_architecture
    from xquake.frontends.platform.openql import device_name, read_openql

    source = read_source(path)
    if is_architecture(source) or (is_cudaq and '"hardware_settings"' not in source.text):
        return _undirected(device_name(source), *read_architecture(source))
    return read_openql(source)


def _undirected(name: str, size: int, pairs: Iterable[Pair]) -> Device:
    return Device(name, range(size), {pair: 0.0 for a, b in pairs for pair in ((a, b), (b, a))})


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
    words = arguments.split(",")
    has_centre = name == "star" and len(words) == 2
    centre = [_centre(words.pop())] if has_centre else []
    found = [re.fullmatch(r"\s*0*([1-9][0-9]{0,17})\s*", word) for word in words]
    sizes = [int(size[1]) for size in found if size]
    if not wanted == len(sizes) == len(found):
        message = f"{name} takes {count(wanted, 'positive whole number')}, not '{arguments}'"
        raise UsageError(message, hint=_FORMS)
    if prod(sizes) > limits().qubits:
        raise exceeded("qubits", "the platform", None)
    if centre and centre[0] >= sizes[0]:
        raise UsageError(f"a star of {count(sizes[0], 'qubit')} has no qubit {centre[0]}")
    label = f"{name}_{'x'.join(map(str, sizes))}"
    return _undirected(label, prod(sizes), make(*sizes, *centre))


def _centre(word: str) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,18}\s*", word):
        raise UsageError(f"the centre of a star is the number of a qubit, not '{word}'")
    return int(word)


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
