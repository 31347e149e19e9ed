"""Choosing a defence: the min-max loop, and a search for each kind of measure."""
