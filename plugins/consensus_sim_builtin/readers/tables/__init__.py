"""Readers of edge lists and adjacency lists."""
