"""Tell which ops on numbers are instructions of QIR's Adaptive Profile."""

from xdsl.ir import Operation

from xquake.dialects import scalars

ADAPTIVE_INSTRUCTIONS = {
    **{f"arith.{name}i": name for name in ("add", "sub", "mul", "and", "or", "xor", "shl")},
    **{f"arith.{name}f": f"f{name}" for name in ("add", "sub", "mul", "div")},
    **{f"arith.{name}{sign}i": sign + name for name in ("div", "rem") for sign in "su"},
    "arith.shrui": "lshr",
    "arith.shrsi": "ashr",
}
"""LLVM's name for each binary op that the profile has."""

_CASTS = ("extsi", "extui", "trunci", "extf", "truncf", "index_cast", "index_castui")
_KEPT = {*ADAPTIVE_INSTRUCTIONS, *(f"arith.{name}" for name in ("cmpi", "cmpf", "select", *_CASTS))}


def is_in_profile(op: Operation) -> bool:
    """Whether an op on numbers is one instruction of the Adaptive Profile."""
    types = (*op.operand_types, *op.result_types)
    if op.name == "cc.cast" and all(map(scalars.is_real, types)):
        return len(set(map(scalars.is_integer, types))) == 1
    return op.name in _KEPT


def is_signed_conversion(op: Operation) -> bool:
    return "sint" in op.properties or op.name.endswith(("extsi", "sitofp", "fptosi", "index_cast"))
