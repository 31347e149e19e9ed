"""Improving a cut step by step, from many starts."""
