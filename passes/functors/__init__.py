"""Callables, and the adjoint and controlled forms of kernels."""

PASSES = {
    "lambda-lifting": "lambda_lifting:LambdaLifting",
    "indirect-to-direct-calls": "direct_calls:IndirectToDirectCalls",
    "inline": "inline:Inline",
    "apply-op-specialization": "apply:ApplyOpSpecialization",
}
