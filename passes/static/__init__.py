"""Static kernels: binding arguments, evaluating to a circuit, and fitting a QIR profile."""
