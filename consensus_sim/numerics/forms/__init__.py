"""Quadratic forms in the inverse of a Laplacian, which give the value of a cut in closed form."""
