"""Choosing links to add: by low-rank gains, and with an attacker in mind."""
