"""Choosing a defence. `min_max` has the loop, and each kind of measure is a reply in it."""
