"""Make circuits smaller. Each step takes a list of instructions and returns an equal one."""
