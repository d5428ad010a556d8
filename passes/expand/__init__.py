"""Spelling out what Quake leaves implicit, on the way to full QIR."""

PASSES = {
    "add-dealloc": "deallocs:AddDealloc",
    "expand-gates": "gates:ExpandGates",
    "expand-measurements": "measurements:ExpandMeasurements",
    "lower-to-cfg": "cfg:LowerToCfg",
    "make-output-explicit": "output:MakeOutputExplicit",
}

ALIASES = {"convert-to-cfg": "lower-to-cfg"}
