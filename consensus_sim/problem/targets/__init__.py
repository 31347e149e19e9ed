"""What an attack can take: edges or nodes. `TARGETS` in problem/building.py lists them."""
