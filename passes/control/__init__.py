"""Control flow and classical variables."""

PASSES = {
    "structure-control-flow": "structure:StructureControlFlow",
    "unwind-lowering": "unwind:UnwindLowering",
    "promote-variables": "promote:PromoteVariables",
}
