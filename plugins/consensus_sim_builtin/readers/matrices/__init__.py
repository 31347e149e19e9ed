"""Readers of matrices, as tables and in the formats of NumPy, MATLAB and Matrix Market."""
