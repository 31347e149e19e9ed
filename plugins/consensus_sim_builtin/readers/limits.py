"""The bounds that several readers share."""

HEAD = 20_000
"""How many characters are searched for a format's signature, which comments may precede."""
MAX_DEPTH = 100
