"""Solving linear systems that have a network's pattern, directly or by iteration."""
