"""Random sequences of the registered passes and pipelines, with options."""

import json
import warnings

from helpers.semantics import outcomes
from xquake.dialects.context import new_context
from xquake.dialects.kernels import find_entry
from xquake.pipeline.manager import PassManager
from xquake.pipeline.registry import own_passes
from xquake.pipeline.spec import parse_pipeline
from xquake.support.diagnostics import CompileError, InternalError

_BASES = ["basis=h,rz,x(1)", "basis=phased_rx,z(1)", "basis=h,s,t,rx,ry,rz,x,y,z,x(1),z(2)"]
_OPTIONS = {
    "aggressive-inlining": ["", "fatal-check"],
    "apply-op-specialization": ["", "constant-prop", "compute-action=0"],
    "argument-synthesis": ["ARGS"],
    "attach-platform": ["platform=ring(9)"],
    "basis-conversion": _BASES,
    "bind-arguments": ["ARGS"],
    "cc-loop-unroll": ["", "allow-early-exit", "unroll-only-wire-blocking-loops"],
    "decompose": ["", "basis=cx,rz,sx", "basis=cz,u3 tidy"],
    "decomposition": ["", *_BASES, "enable-patterns=SwapToCX,CCXToCCZ,U3ToRotations"],
    "expand-gates": ["", "qis=quantinuum", "qis=nvqir"],
    "memtoreg": ["", "quantum=0"],
    "optimize": ["", "level=2"],
    "quake-simplify": ["", "rotations-to-clifford-t"],
    "quake-synth": ["ARGS"],
    "qubit-mapping": ["device=path(9)", "device=star(9,2) placement=auto search=sabre"],
    "specialize": ["ARGS", "ARGS reuse-qubits"],
    "unrolling-pipeline": ["signal-failure-if-any-loop-cannot-be-completely-unrolled=0"],
    "variable-coalesce": ["", "hoist-only"],
}
_CHANGING = ("add-measurements", "remove-measurements")
NAMES = sorted(name for name in own_passes() if name not in _CHANGING)


def random_step(draw, args, names=NAMES):
    """The text of one pass. If it binds arguments, it binds `args`."""
    name = draw.choice(names)
    options = draw.choice(_OPTIONS.get(name, ["ARGS" * name.startswith("prepare-")]))
    return f"{name}{{{options.replace('ARGS', f'args={json.dumps(args)!r}')}}}"


def after_step(module, step):
    """A verified copy of `module` after `step`, or None if the pass refuses the module."""
    module = module.clone()
    try:
        with warnings.catch_warnings(action="ignore"):
            PassManager(new_context(), verify_each=True).run(parse_pipeline(step), module)
    except InternalError:
        raise
    except CompileError:
        return None
    return module


def unbound(module, args, entry=None):
    """`args`, or none once a pass has bound them."""
    return args if find_entry(module, entry).args else []


def distribution(module, args, entry=None):
    return {
        k: p for k, p in outcomes(module, unbound(module, args, entry), entry).items() if p > 1e-9
    }
