"""Writing a network with its cut marked."""
