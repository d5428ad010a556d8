"""Making circuits smaller. Each step takes a list of instructions, and gives an equal one."""
