"""What a host program needs in order to call and inspect kernels."""

PASSES: dict[str, str] = {}
