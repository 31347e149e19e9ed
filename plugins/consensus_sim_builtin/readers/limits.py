"""The bounds that several readers share."""

HEAD = 20_000
"""How many characters are searched for a format's signature, which comments may precede."""
MAX_DEPTH = 100
"""How deeply the lists, elements or subgraphs of a file may be nested."""
