"""Showing that no cut beats the best one found."""
