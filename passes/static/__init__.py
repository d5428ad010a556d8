"""Binding a kernel's arguments, evaluating it into a circuit, and fitting that to a QIR profile."""

PASSES = {
    "select-entry": "entry:SelectEntry",
    "bind-arguments": "entry:BindArguments",
    "specialize": "specialize:Specialize",
    "fit-base-profile": "base_profile:FitBaseProfile",
    "fit-adaptive-profile": "adaptive_profile:FitAdaptiveProfile",
}
ALIASES = {"quake-synth": "specialize", "argument-synthesis": "bind-arguments"}
