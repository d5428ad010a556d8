"""What a host needs in order to call a kernel and to learn about it."""

PASSES = {
    "add-callable-tables": "tables:AddCallableTables",
    "device-code-loader": "device_code:DeviceCodeLoader",
    "kernel-execution": "execution:KernelExecution",
    "quake-add-metadata": "feedback:AddMetadata",
}
