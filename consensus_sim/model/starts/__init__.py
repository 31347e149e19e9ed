"""The states that a run starts from: named ones, given ones, and the worst one."""
