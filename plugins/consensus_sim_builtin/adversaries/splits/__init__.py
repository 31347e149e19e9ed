"""The attack that severs most nodes: the specialist of the objective `severed`."""
