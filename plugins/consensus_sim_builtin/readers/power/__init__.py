"""Readers of MATPOWER's power grid cases."""
