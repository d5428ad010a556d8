"""Kernels that hold the ops of `helpers.host`, each where a pass could mistake it for harmless."""

import re

_REF = "!quake.ref"


def _expanded(text):
    """Write out `h %q` and `x [%c] %q` as gates, `H %q` as the host's, and `ref` as a type."""

    def gate(match):
        name, control, target = match.groups()
        if name.isupper():
            return f'"host.gate"({target}) {{name = "{name.lower()}"}} : (ref) -> ()'
        controls, types = (f"[{control}] ", "ref, ref") if control else ("", "ref")
        return f"quake.{name} {controls}{target} : ({types}) -> ()"

    def measure(match):
        bit, qubit = match.groups()
        handle = f"{bit}_m = quake.mz {qubit} : (ref) -> !cc.measure_handle"
        return f"{handle}\n{bit} = quake.discriminate {bit}_m : (!cc.measure_handle) -> i1"

    text = text.replace("; ", "\n")
    text = re.sub(r"(?m)^ *([hstxzHSTX]) (?:\[(%\w+)\] )?(%\w+)$", gate, text)
    text = re.sub(r"(%\w+) = measure (%\w+)", measure, text)
    return re.sub(r"(?<![.\w])ref\b", _REF, text)


def kernel(body, functions="", result=None):
    """An entry point on the qubits %a and %b, which returns the bit `result` if there is one."""
    signature, end = ("-> i1", f"return {result} : i1") if result else ("", "return")
    return _expanded(f"""{functions}
func.func @main() {signature} attributes {{"cudaq-entrypoint", "cudaq-kernel"}} {{
%a = quake.alloca ref
%b = quake.alloca ref
{body}
{end}
}}""")


def _private(name, parameters, body):
    return f"func.func private @{name}({parameters}) {{\n{body}\nreturn\n}}\n"


def _lambda(name, body):
    return f"{name} = cc.create_lambda {{\n{body}\ncc.return\n}} : !cc.callable<() -> ()>"


def _region(op, body):
    return f"{op} ({{\n{body}\n}})"


def _twice(body):
    return _region('"host.twice"()', body) + " : () -> ()"


def _static(body):
    return f"""
func.func @main() attributes {{"cudaq-entrypoint", "cudaq-kernel", xquake.static}} {{
  %a = qtx.alloc[0]
  %b = qtx.alloc[1]
  %a1 = qtx.h %a
  {body}
  %a3 = qtx.h %a2
  %m, %a4 = qtx.mz %a3
  qtx.output %m
  qtx.release %a4
  qtx.release %b
  return
}}"""


_THUNK = "!cc.callable<() -> ()>"
_PHASED = _private("f", "%q: ref", "h %q; S %q; t %q")
_PAIR = _private("f", "%p: ref, %q: ref", "h %p; s %q; h %p")
_HANDLE = '%k = "host.same"(%a) : (ref) -> !host.handle'
_BY_HANDLE = '"host.gate"(%k) {name = "s"} : (!host.handle) -> ()'
_VARIABLE = """%one = arith.constant 1.0 : f64; %two = arith.constant 2.0 : f64
%p = cc.alloca f64; cc.store %one, %p : !cc.ptr<f64>"""
_ROTATE = "%{0} = cc.load %p : !cc.ptr<f64>; quake.rx (%{0}) %a : (f64, ref) -> ()"
_STORE = '"host.store"(%two, %p) : (f64, !cc.ptr<f64>) -> ()'
_BREAKING_LOOP = """%yes = arith.constant true
cc.loop while {; cc.condition %yes; } do {
h %a; cc.if(%yes) {; cc.unwind_break; }; x %a; cc.continue
}"""
_CHOSEN_BY_HOST = """
%f = cc.instantiate_callable @f() nocapture : () -> !cc.callable<(ref) -> ()>
%g = cc.instantiate_callable @g() nocapture : () -> !cc.callable<(ref) -> ()>
func.call @run(%f, %a) : (!cc.callable<(ref) -> ()>, ref) -> ()
"host.call"(%g, %b) {f = @run} : (!cc.callable<(ref) -> ()>, ref) -> ()"""
_RUN = (
    _private("f", "%q: ref", "h %q")
    + _private("g", "%q: ref", "s %q")
    + _private(
        "run",
        "%c: !cc.callable<(ref) -> ()>, %q: ref",
        "cc.call_callable %c, %q : (!cc.callable<(ref) -> ()>, ref) -> ()",
    )
)

KERNELS = {
    "gate between inverses": kernel("h %a; S %a; h %a; t %b; x [%b] %a; H %b; x [%b] %a; t %b"),
    "gate in a callee": kernel("h %a; func.call @f(%a) : (ref) -> (); h %a", _PHASED),
    "gate under a control": kernel("quake.apply @f [%b] (%a) : (ref, ref) -> ()", _PHASED),
    "gate in an adjoint": kernel("quake.apply<adj> @f (%a) : (ref) -> ()", _PHASED),
    "gate on a wire": kernel(
        """%w = qtx.unwrap %a; %w1 = qtx.h %w
        %w2 = "host.gate"(%w1) {name = "s"} : (!qtx.wire) -> !qtx.wire
        %w3 = qtx.h %w2; qtx.wrap %w3 to %a; h %a"""
    ),
    "alias": kernel('%c = "host.same"(%a) : (ref) -> ref; h %a; s %c; h %a'),
    "register with a qubit twice": kernel(
        """%r = "host.concat"(%a, %a) : (ref, ref) -> !quake.veq<2>
        %p = quake.extract_ref %r[0] : (!quake.veq<2>) -> ref
        %q = quake.extract_ref %r[1] : (!quake.veq<2>) -> ref
        h %p; s %q; h %p"""
    ),
    "captured qubit": kernel(f"{_HANDLE}; h %a; {_BY_HANDLE}; h %a"),
    "captured qubit in a branch": kernel(
        f"{_HANDLE}; h %b; %m = measure %b; cc.if(%m) {{; h %a; {_BY_HANDLE}; h %a; }}"
        "; %r = measure %a",
        result="%r",
    ),
    "release": kernel('h %a; %r = measure %a; "host.free"(%a) : (ref) -> ()', result="%r"),
    "measurement in the output": kernel(
        'x %a; %m = measure %a; %n = "host.measure"(%b) : (ref) -> i1; h %a; %o = measure %a'
    ),
    "measurement between two on wires": kernel(
        'x %a; %m = measure %a; %n = "host.call"() {f = @f} : () -> i1; h %b; h %b',
        "func.func private @f() -> i1 {; %q = quake.alloca ref; %m = measure %q; return %m : i1; }",
    ),
    "store": kernel(f"{_VARIABLE}; {_ROTATE.format('u')}; {_STORE}; {_ROTATE.format('v')}"),
    "store in an adjoint": kernel(
        "quake.apply<adj> @f (%a) : (ref) -> ()",
        _private(
            "f",
            "%a: ref",
            f"{_VARIABLE}; %yes = arith.constant true; cc.if(%yes) {{; {_ROTATE.format('u')}; }}"
            f"; {_STORE}; s %a",
        ),
    ),
    "captured variable": kernel(
        f"""{_VARIABLE}; %k = "host.same"(%p) : (!cc.ptr<f64>) -> !host.handle
        {_ROTATE.format("u")}; "host.store"(%two, %k) : (f64, !host.handle) -> ()
        {_ROTATE.format("v")}"""
    ),
    "region between inverses": kernel("h %a; " + _twice("t %a; h %b; s %b") + "; h %a; h %b"),
    "region that stores": kernel(
        f"{_VARIABLE}; " + _twice(f"{_ROTATE.format('u')}; cc.store %two, %p : !cc.ptr<f64>")
    ),
    "region that allocates": kernel(
        "h %a; "
        + _twice(
            "%c = quake.alloca ref; %yes = arith.constant true; x %c"
            "; cc.if(%yes) {; t [%c] %a; x %c; }"
        )
        + "; h %a; %r = measure %a",
        result="%r",
    ),
    "region with a jump": kernel("s %a; " + _twice(f"t %a; {_BREAKING_LOOP}; t %a")),
    "region with a call": kernel(_twice("func.call @f(%a, %b) : (ref, ref) -> ()"), _PAIR),
    "region that runs later": kernel(
        "%k = " + _region('"host.lambda"()', "s %a") + " : () -> !host.handle"
        '; h %a; "host.invoke"(%k) : (!host.handle) -> (); h %a'
    ),
    "region under a control": kernel(
        _region('"host.controlled"(%b)', "s %a; h %a; t %a; t %a; x %a; z %a; x %a; z %a")
        + " : (ref) -> ()"
    ),
    "feedback": kernel(
        "h %b; %m = measure %b; h %a; scf.if %m {; z %a; }; h %a; %r = measure %a", result="%r"
    ),
    "qubit chosen by a region": kernel(
        """h %b; %m = measure %b
        %c = scf.if %m -> (ref) {; scf.yield %a : ref; } else {; scf.yield %b : ref; }
        h %a; z %c; h %a; %r = measure %a""",
        result="%r",
    ),
    "function named only by the host": kernel(
        'h %a; "host.call"(%a) {f = #host.function<@f>} : (ref) -> (); h %a', _PHASED
    ),
    "function given one qubit twice": kernel(
        """func.call @f(%a, %b) : (ref, ref) -> ()
        "host.call"(%a, %a) <{callee = @f}> : (ref, ref) -> ()""",
        _PAIR,
    ),
    "function on wires": kernel(
        """%w = qtx.unwrap %a
        %w1 = "host.call"(%w) {f = @f} : (!qtx.wire) -> !qtx.wire; qtx.wrap %w1 to %a""",
        "func.func @f(%w: !qtx.wire) -> !qtx.wire {; %v = qtx.h %w; return %v : !qtx.wire; }",
    ),
    "function under the host's control": kernel(
        '"host.control"(%b, %a) {f = @f} : (ref, ref) -> ()',
        _private(
            "f",
            "%q: ref",
            "%t = arith.constant 0.7 : f64; quake.phase (%t) %q : (f64, ref) -> (); s %q",
        ),
    ),
    "closure": kernel(
        _lambda("%c", "s %a") + f'; h %a; "host.invoke"(%c) : ({_THUNK}) -> (); h %a'
    ),
    "callable passed by the host": kernel(_CHOSEN_BY_HOST, _RUN),
    "callable made by the host": kernel(
        "%c = " + _region('"host.lambda"()', "s %a") + f" : () -> {_THUNK}"
        f"; {_lambda('%d', 'h %a')}; cc.call_callable %d : ({_THUNK}) -> ()"
        f"; quake.apply<adj> %c () : () -> ()"
    ),
    "static kernel with a gate": _static(
        '%a2 = "host.gate"(%a1) {name = "z"} : (!qtx.wire) -> !qtx.wire'
    ),
    "static kernel with a call": _static('"host.call"() {f = @f} : () -> ()\n%a2 = qtx.s %a1')
    + _private("f", "", ""),
}
