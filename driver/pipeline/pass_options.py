"""Convert the options of a pass, which are the fields of its dataclass, from and to text.

xDSL's `from_spec` refuses MLIR's `{flag}` and `{flag=1}`, and its errors have no location.
"""

from collections.abc import Iterator, Sequence
from dataclasses import MISSING, fields
from enum import Enum
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from xdsl.passes import ModulePass

from xquake.support.diagnostics import CompileError, UsageError, did_you_mean
from xquake.support.source import Location

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_KINDS = {bool: "true or false", int: "an integer", float: "a number", str: "text"}


class Setting(NamedTuple):
    """A setting is one `name=a,b` of a pipeline. The `values` of a bare `name` are None."""

    name: str
    values: Sequence[str] | None
    location: Location


class Option(NamedTuple):
    name: str
    """With hyphens, as a pipeline spells it."""
    type: Any
    default: Any
    """`dataclasses.MISSING` if the option is required."""

    def describe(self) -> str:
        """Say in words what the option takes, and its default."""
        if self.default is MISSING and NoneType not in get_args(self.type):
            return f"{_describe(self.type)} (required)"
        if self.default in (MISSING, None, "", ()):
            return _describe(self.type)
        return f"{_describe(self.type)} (default: {','.join(_words(self.default))})"


def options_of(cls: type[ModulePass]) -> list[Option]:
    found = [field for field in fields(cls) if field.init]
    has_text = any(isinstance(field.type, str) for field in found)
    types = get_type_hints(cls) if has_text else {field.name: field.type for field in found}
    return [
        Option(
            field.name.replace("_", "-"),
            types[field.name],
            field.default if field.default_factory is MISSING else field.default_factory(),
        )
        for field in found
    ]


def configure(cls: type[ModulePass], settings: Sequence[Setting], where: Location) -> ModulePass:
    """Create the pass with these settings, or raise `UsageError`."""
    options = {option.name: option for option in options_of(cls)}
    chosen: dict[str, object] = {}
    is_decorated = "__dataclass_fields__" in vars(cls)
    for spelling, values, location in settings:
        name = spelling.replace("_", "-")
        if name not in options:
            listing = f"its options are {', '.join(options)}" if options else "it has no options"
            hint = did_you_mean(name, options) or listing
            if name.replace("-", "_") in cls.__annotations__ and not is_decorated:
                hint = f"put @dataclass(frozen=True) above the class {cls.__name__}"
            raise UsageError(f"the pass '{cls.name}' has no option '{spelling}'", location, hint)
        if name in chosen:
            raise UsageError(f"the option '{name}' is given twice", location)
        try:
            chosen[name] = _convert(values, options[name].type)
        except ValueError:
            given = f", not '{','.join(values)}'" if values else ""
            message = f"the option '{name}' of '{cls.name}' takes {_describe(options[name].type)}"
            raise UsageError(message + given, location) from None
    for name, type, default in options.values():
        if name not in chosen and default is MISSING:
            if NoneType not in get_args(type):
                message = f"the pass '{cls.name}' needs the option '{name}'"
                raise UsageError(message, where, f"write {cls.name}{{{name}=...}}")
            chosen[name] = None
    try:
        return cls(**{name.replace("-", "_"): value for name, value in chosen.items()})
    except ValueError as error:
        raise UsageError(f"the pass '{cls.name}' refuses its options: {error}", where) from None
    except CompileError:
        raise
    except Exception as error:
        message = f"creating the pass '{cls.name}' raised {type(error).__name__}: {error}"
        raise CompileError(message, where) from error


def settings_of(step: ModulePass) -> Iterator[tuple[str, list[str] | None]]:
    """Yield the name and values of each option that differs from its default, for `configure`."""
    for option in options_of(type(step)):
        value = getattr(step, option.name.replace("-", "_"))
        if value != option.default:
            yield option.name, None if value is None else _words(value)


def _words(value: object) -> list[str]:
    values = value if isinstance(value, tuple | list) else [value]
    return [str(v).lower() if isinstance(v, bool) else str(getattr(v, "value", v)) for v in values]


def _describe(type: Any) -> str:
    """What an option of this type takes, in words."""
    if get_origin(type) in (Union, UnionType):
        return " or ".join(_describe(kind) for kind in get_args(type) if kind is not NoneType)
    if _is_list(type):
        return f"a list, each {_describe(get_args(type)[0])}"
    if choices := _choices(type):
        return "one of " + ", ".join(choices)
    return _KINDS.get(type, "text")


def _convert(values: Sequence[str] | None, type: Any) -> object:
    if get_origin(type) in (Union, UnionType):
        # Text takes anything, so it comes last.
        for kind in sorted(get_args(type), key=lambda kind: kind is str):
            try:
                return _convert(values, kind)
            except ValueError:
                continue
    elif _is_list(type):
        return tuple(_convert([value], get_args(type)[0]) for value in values or ())
    elif type is NoneType:
        if not values:
            return None
    elif values is None:
        if type is bool:
            return True
    elif type in (str, Any, object):
        return ",".join(values)
    elif len(values) == 1:
        choices = _TRUTH if type is bool else _choices(type)
        spelling = values[0].lower() if type is bool else values[0]
        if spelling in choices:
            return choices[spelling]
        if type in (int, float):
            return type(spelling)
    raise ValueError


def _is_list(type: Any) -> bool:
    return get_origin(type) in (tuple, Sequence)


def _choices(kind: Any) -> dict[str, Any]:
    if get_origin(kind) is Literal:
        return {str(choice): choice for choice in get_args(kind)}
    if isinstance(kind, type) and issubclass(kind, Enum):
        return {str(choice.value): choice for choice in kind}
    return {}
